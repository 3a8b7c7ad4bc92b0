"""A case's attributes come from any of its sources."""

from tests.gather.simulated import message, source


def test_attributes_pass_through_gather_and_its_restart(sim):
    sim.start(by=("region", "method"))
    sources = [source("orders", by=["ship_to.region"]), source("payments", by=["method=via"])]
    for first in (0, 10):
        gather = sim.gather(sources)
        for n in range(first, first + 10):
            region = {"ship_to": {"region": "north" if n % 2 else "south"}}
            sim.write("orders", message(n, "Order", 2 * n) | region)
            sim.write("payments", message(n, "Pay", 2 * n + 1, True) | {"via": "card"})
        sim.run(15)
        gather.kill()
    found = {it.name: {r.value: r.ended for r in it.values} for it in sim.published().segments}
    assert found == {"region": {"north": 10, "south": 10}, "method": {"card": 20}}
