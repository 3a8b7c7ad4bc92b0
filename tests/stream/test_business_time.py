"""An office's calendar, pauses, backlog and periods, on several instances and across a kill."""

from livemap.mining.periods import of_period
from livemap.render.text.cases import queues
from livemap.settings import MiningSettings
from tests.support.offices import Firm, office_events

SETTINGS = {
    "timezone": "America/New_York",
    "working_hours": "Mon-Fri 08:00-18:00",
    "holidays": ["2024-03-13"],
    "deadline": ["Placed -> Delivered | Cancelled within 1 working day"],
    "pause_activity": ["Shipped"],
}
WEEK = ("2024-03-08", "2024-03-15", "previous")


def test_the_service_gives_one_miners_answers(sim):
    events = office_events(Firm(2, zone="America/New_York", holiday=True), 6, faults=["stop"])
    sim.send(events[:1500])
    first, _ = (sim.start(checkpoint_interval=0.5, **SETTINGS) for _ in range(2))
    sim.run(3)
    first.kill()
    sim.send(events[1500:])
    sim.run(12)
    miner = MiningSettings(**SETTINGS).new_miner()
    miner.observe_many(events)
    (whole, timeline), true = sim.running[0].state.history(), miner.snapshot(*WEEK)
    got = of_period(whole, timeline, *WEEK)
    assert (got.checks, got.period, got.warnings) == (true.checks, true.period, [])
    assert got.checks[0].violated > 50
    assert got.comparison.arcs[0] == true.comparison.arcs[0]
    assert queues(sim.published()) == queues(miner.snapshot())
    assert [queue.waiting_for for queue in queues(whole) if queue.backlog] == [["Shipped"]] * 2
