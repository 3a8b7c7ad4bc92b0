"""The mining rules as plainly as they can be written: a scan for every eviction."""


class NaiveMiner:
    def __init__(self, policy, budget, max_cases, timeout, end_activities):
        self.policy, self.budget, self.max_cases = policy, budget, max_cases
        self.timeout, self.end_activities = timeout, end_activities
        self.activities, self.arcs, self.cases = {}, {}, {}
        self.index = self.age = self.observed = self.late = self.ended = self.dropped = 0
        self.clock = None

    def observe(self, case, activity, time, end):
        self.index += 1
        self.clock = time if self.clock is None else max(self.clock, time)
        for other, (last, _, touched) in list(self.cases.items()) if self.timeout else ():
            if self.clock - touched > self.timeout:
                del self.cases[other]
                self.end(last)

        self.count(self.activities, activity, spared=())
        if case in self.cases:
            last, last_time, _ = self.cases.pop(case)
            self.observed += 1
            self.late += time < last_time
            if last in self.activities:
                self.count(self.arcs, (last, activity), spared=(last, activity))
                if time >= last_time:
                    self.arcs[last, activity]["times"].append(time - last_time)
        else:
            self.activities[activity]["starts"] += 1

        if end or activity in self.end_activities:
            self.end(activity)
        else:
            self.cases[case] = (activity, time, self.clock)
            if len(self.cases) > self.max_cases:
                del self.cases[next(iter(self.cases))]
                self.dropped += 1

    def end(self, activity):
        self.ended += 1
        if activity in self.activities:
            self.activities[activity]["ends"] += 1

    def count(self, table, name, spared):
        if name not in table:
            if len(self.activities) + len(self.arcs) == self.budget:
                self.evict(spared)
            table[name] = {"count": 0, "age": self.age, "starts": 0, "ends": 0, "times": []}
        table[name]["count"] += 1
        table[name]["seen"] = self.index

    def key(self, entry):
        keys = {
            "lru": entry["seen"],
            "lfu": entry["count"],
            "lfu-da": entry["count"] + entry["age"],
        }
        return keys[self.policy]

    def lowest(self, table, spared=()):
        ranks = [(self.key(e), e["seen"], name) for name, e in table.items() if name not in spared]
        return min(ranks, default=None)

    def evict(self, spared):
        activity, arc = self.lowest(self.activities, spared), self.lowest(self.arcs)
        if arc and (activity is None or arc[0] < activity[0]):
            self.age = arc[0]
            del self.arcs[arc[2]]
        else:
            self.age = activity[0]
            del self.activities[activity[2]]
            for ends in [ends for ends in self.arcs if activity[2] in ends]:
                del self.arcs[ends]
