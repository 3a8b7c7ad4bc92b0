"""A shop's orders in PostgreSQL, and what SQL says of them."""

import random
from pathlib import Path

END = "delivered"
ORDERS = 60
ROUNDS = 10


def _life(number, chance):
    """The statements of one order, which may be edited at any time, stop, or be deleted."""

    def change(assignment):
        return f"update orders set {assignment} where id = {number};"

    def elsewhere(activity, source):
        return (
            f"insert into steps (id, activity, source) values ({number}, '{activity}', '{source}');"
        )

    life = [f"insert into orders values ({number}, 'created', 10.5);"]
    life += [elsewhere("payments", "payments"), change("amount = amount + 1")]
    life += [change("status = 'held'"), change("status = 'created'")] * (chance.random() < 0.2)
    life += [change("status = 'shipped'"), elsewhere("Ship", "shipments")]
    if chance.random() < 0.25:
        life = life[: chance.randint(1, len(life))]
    else:
        life.append(change(f"status = '{END}'"))
        life += [change("note = 'archived'"), change("note = 'read'")] * (chance.random() < 0.5)
        life += [change("status = 'returned'")] * (chance.random() < 0.15)
    return life + [f"delete from orders where id = {number};"] * (chance.random() < 0.2)


class Shop:
    def __init__(self, database):
        self._database = database
        database.run(Path(__file__).with_name("schema.sql").read_text())
        chance = random.Random(0)
        lives = [_life(number, chance) for number in range(1, ORDERS + 1)]
        timed = [(n / 20 + at, it) for n, life in enumerate(lives) for at, it in enumerate(life)]
        self._statements = [statement for _, statement in sorted(timed)]
        self._size = -(-len(timed) // ROUNDS)

    def work(self, rounds):
        """No two steps share a millisecond."""
        count = rounds * self._size
        now, self._statements = self._statements[:count], self._statements[count:]
        self._database.run("select pg_sleep(0.01);\n".join(now))

    def steps(self, source):
        query = f"select id, ms::bigint from timed_steps where source = '{source}' order by number"
        return self._database.rows(query)

    def truth(self, sources, ends):
        """The arcs, and the cases, of the steps from these sources."""
        steps = f"select * from timed_steps where source = any('{{{','.join(sources)}}}')"
        arcs = f"""
            select before as source, activity as target, count(*), sum(ms - since) as ms
            from (
                select *, lag(activity) over life as before, lag(ms) over life as since
                from ({steps}) steps window life as (partition by id order by number)
            ) pairs where before is not null group by 1, 2"""
        cases = f"""
            select count(*) - count(ended) as open, count(ended) as ended,
                count(*) filter (where last > ended) as continued, sum(ended - began) as ms
            from (
                select min(ms) as began, max(ms) as last,
                    min(ms) filter (where activity = any('{{{",".join(ends)}}}')) as ended
                from ({steps}) steps group by id
            ) lives"""
        return self._database.rows(arcs), self._database.rows(cases)[0]
