"""Files that real tools wrote."""

from collections import Counter

import pytest

from tests.support.answers import expected
from tests.support.needs import public_log


def arcs(events):
    last = {}
    counts = Counter()
    for event in events:
        if event.case in last:
            counts[last[event.case], event.activity] += 1
        last[event.case] = event.activity
    return counts


@pytest.mark.parametrize(
    ("name", "options", "counts"),
    [
        ("01_running-example.xes.gz", {}, (42, 6, 8, 16)),
        (
            "BPI2016_Clicks_NOT_Logged_In_sample1000.csv",
            {"activity": "PAGE_NAME"},
            (1000, 603, 56, 48),
        ),
        ("L1_complete_events_only_with_resources_missing_timestamps.xes", {}, (23, 6, 5, 8)),
        ("Pizza_Event.xlsx", {}, (15_809, 1826, 15, 88)),
        ("PurchasingExample.csv", {}, (1842, 101, 21, 28)),
        ("cycle10.bpmn.mxml.gz", {}, (19_760, 1000, 7, 18)),
        ("event_log_rev38.csv", {}, (1847, 100, 36, 52)),
        ("log1.xes", {}, (32, 7, 5, 10)),
        ("patients.csv", {}, (5442, 500, 7, 16)),
        ("receipt.parquet", {}, (8577, 1434, 27, 99)),
        ("roadtraffic100traces.csv", {}, (390, 100, 10, 18)),
        ("running_example.csv", {}, (42, 6, 8, 16)),
        ("test1-valid-ddMM.csv", {"ignore_times": True}, (101, 4, 2, 4)),
    ],
)
def test_events_cases_activities_and_arcs(read, name, options, counts):
    events = read(public_log(f"formats/{name}"), **options)
    cases, activities, *_ = map(set, zip(*events, strict=True))
    assert (len(events), len(cases), len(activities), len(arcs(events))) == counts
    assert sum(event.end for event in events) == len(cases)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("ocel20_example.jsonocel", "object-centric log (OCEL)"),
        ("test1-valid-ddMM.csv", "'03/19/2019 15:13:05' (line 102"),
        ("BPI2016_Clicks_NOT_Logged_In_sample1000.csv", "choose with --activity"),
    ],
)
def test_files_that_a_person_would_ask_about(refusal, name, cause):
    assert cause in refusal(public_log(f"formats/{name}"))


def test_a_csv_and_its_xes_twin_give_the_same_events(read):
    twin = read(public_log("formats/01_running-example.xes.gz"))
    assert read(public_log("formats/running_example.csv")) == twin


def test_sepsis_gives_its_exact_map(read):
    events, truth = read(public_log("real/sepsis.xes.gz")), expected("sepsis")
    firsts = {event.case: event.activity for event in reversed(events)}
    assert Counter(event.activity for event in events) == truth["activities"]
    assert arcs(events) == {(source, target): count for source, target, count in truth["arcs"]}
    assert Counter(firsts.values()) == truth["starts"]
    assert Counter(event.activity for event in events if event.end) == truth["ends"]
