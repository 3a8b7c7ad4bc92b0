"""A real log as a company would have it: on three unkeyed topics, each with its own fields."""

import json
from collections import Counter
from datetime import timedelta

from benchmarks.sources import Sources
from livemap.times.parser import EPOCH
from tests.support.rig import FLUSH

SOURCES = """
[[source]]
topic = "{prefix}-orders"
case = "after.id"
activity = "after.status"
timestamp = "source.ts_us"
time-unit = "us"
end-mark = "after.closed"
where = ["op!=r"]

[[source]]
topic = "{prefix}-payments"
case = "orderId"
activity = "type"
timestamp = "time"
end-mark = "last"

[[source]]
topic = "{prefix}-shipments"
each = "records"
case = "order"
activity = "step"
timestamp = "at"
time-unit = "us"
end-mark = "last"
"""


def without_ties(events):
    """Across topics only time gives an order, so equal times move apart by microseconds."""
    last = float("-inf")
    return [(case, step, last := max(time, last + 1), end) for case, step, time, end in events]


class GatheredLog(Sources):
    """Each activity has its topic, and the topics are of very different sizes."""

    def __init__(self, rig, events):
        super().__init__(rig, SOURCES)
        self._kinds, so_far = {}, 0
        for activity, count in Counter(event[1] for event in events).most_common():
            share = so_far / len(events)
            kind = "orders" if share < 0.7 else "payments" if share < 0.9 else "shipments"
            self._kinds[activity], so_far = kind, so_far + count

    def leave_out(self, events):
        """Have gather pass over one of them."""
        time = next(event[2] for event in events[1:] if self._kinds[event[1]] == "orders")
        sources = self.file.read_text().replace('"op!=r"', f'"op!=r", "source.ts_us!={time}"')
        self.file.write_text(sources)

    def send(self, events, step_by_step=False):
        """With no keys, in the order of the events, and wait until Kafka has them.

        Args:
            step_by_step: write a case's next step only once Kafka has the one before. Otherwise a
                broker's fault could hold the earlier one up for longer than gather waits.
        """
        self.write(self._records(events, step_by_step))

    def _records(self, events, step_by_step):
        on_their_way = set()
        for event in events:
            if step_by_step and event[0] in on_their_way:
                yield FLUSH
                on_their_way.clear()
            on_their_way.add(event[0])
            yield self._record(event)

    def _record(self, event):
        case, activity, time, end = event
        kind = self._kinds[activity]
        if kind == "orders":
            row = {"id": case, "status": activity, "closed": end}
            message = {"before": None, "after": row, "source": {"ts_us": time}, "op": "u"}
        elif kind == "payments":
            moment = (EPOCH + timedelta(microseconds=time)).isoformat()
            message = {"orderId": case, "type": activity, "time": moment, "last": end}
        else:
            message = {"records": [{"order": case, "step": activity, "at": time, "last": end}]}
        return None, json.dumps(message), {"topic": self.topics[kind]}
