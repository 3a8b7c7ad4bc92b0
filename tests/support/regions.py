"""A firm of several regions, each with its own hours, and attributes that mean nothing."""

import random

from livemap import CaseAnalysis, HistoryAnalysis, SegmentAnalysis
from tests.support.offices import Firm, office_events

REGIONS = {
    "north": Firm(12),
    "south": Firm(6, None),
    "east": Firm(5, zone="Asia/Kolkata"),
    "west": Firm(5, zone="America/New_York", unpaid=0.05),
    "islands": Firm(2, slowness=2),
    "city": Firm(3, slowness=0.3),
}


def analyses():
    return [CaseAnalysis(), HistoryAnalysis(), SegmentAnalysis(["region", "desk"], ["amount"])]


def regional_events(weeks, seed=0, **faults):
    """The events, and each case's attributes. `faults` has one of the offices' for any region."""
    chance, events, attributes = random.Random(seed), [], {}
    for region, firm in REGIONS.items():
        own = [faults[region]] if region in faults else []
        for case, *rest in office_events(firm, weeks, seed, own):
            events.append((name := f"{region}-{case}", *rest))
            desk, amount = random.Random(name).choice("abcdefgh"), chance.lognormvariate(5, 1)
            attributes.setdefault(name, {"region": region, "desk": desk, "amount": f"{amount:.2f}"})
    return sorted(events, key=lambda event: event[2]), attributes
