import re

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from livemap import Miner
from livemap.errors import LivemapError
from livemap.render.formats import render
from livemap.render.graph.scene import compose
from livemap.render.simplify import LONGEST_DETOUR, extended, simplify, steady
from livemap.render.view import View
from tests.render.maps import MINUTE, any_map, mined, orders, public

any_view = st.builds(
    View, activities=st.none() | st.integers(1, 10), paths=st.none() | st.integers(0, 20)
)


def reached(links, backward=False):
    """The activities that the start reaches, or that reach the end."""
    links = [link[::-1] if backward else link for link in links]
    found = {None}
    while more := {target for source, target in links if source in found} - found:
        found |= more
    return found - {None}


def assert_nothing_is_stranded(snapshot, view):
    shown, whole = simplify(snapshot, view).selection, simplify(snapshot, View()).selection
    assert shown.links <= whole.links
    assert {name for link in shown.links for name in link} <= {None, *shown.names}
    for backward in (False, True):
        assert reached(shown.links, backward) == reached(whole.links, backward) & shown.names

    def linked(links):
        return {name for link in links if link[0] != link[1] for name in link}

    assert linked(whole.links) & shown.names <= linked(shown.links)


@settings(max_examples=400)
@given(any_map, any_view)
def test_no_view_strands_an_activity(snapshot, view):
    assert_nothing_is_stranded(snapshot, view)


@pytest.mark.parametrize("log", ["bpic2011", "bpic2015_1", "sepsis"])
def test_no_view_strands_an_activity_of_a_real_log(log):
    snapshot = public(log)
    for activities, paths in [(1, 0), (7, 5), (40, 0), (150, 300), (None, 10)]:
        assert_nothing_is_stranded(snapshot, View(activities=activities, paths=paths))


@given(any_map, any_view)
def test_the_arcs_not_marked_as_connectors_are_the_most_frequent(snapshot, view):
    shown = simplify(snapshot, view)
    names = shown.selection.names
    between = [arc for arc in snapshot.arcs if {arc.source, arc.target} <= names]
    frequent = [arc for arc in shown.arcs if not shown.connects(arc.source, arc.target)]
    assert frequent == between[: view.paths]


@given(any_map, st.integers(1, 10))
def test_asking_for_more_activities_hides_none(snapshot, count):
    fewer, more = (simplify(snapshot, View(activities=n)).selection for n in (count, count + 1))
    assert fewer.names <= more.names
    assert len(fewer.names) >= min(count, len(snapshot.activities))


def test_a_rare_activity_is_connected_by_marked_arcs():
    shown = simplify(orders(), View(paths=3))
    assert shown.selection.connectors == {("Check", "Audit"), ("Audit", "Pack")}
    assert shown.summary() == "5 of 5 activities (100% of events), 5 of 7 paths (87.5% of steps)"


def test_an_activity_brings_those_it_needs_and_no_rarer_ones():
    assert simplify(mined("abbc", "abbc", "xbby"), View(activities=1)).selection.names == set("abc")


@given(any_map, any_view)
def test_the_main_way_in_and_out_always_shows(snapshot, view):
    shown = simplify(snapshot, view)
    for kind in ("starts", "ends"):
        most = max((getattr(each, kind) for each in snapshot.activities), default=0)
        assert max((getattr(each, kind) for each in getattr(shown, kind)), default=0) == most


def test_sepsis_at_five_activities_shows_where_its_cases_start_and_end():
    shown = simplify(public("sepsis"), View(activities=5, paths=0))
    assert len(shown.activities) == 5
    assert ("ER Registration", 995) in [(each.name, each.starts) for each in shown.starts]
    assert ("Release A", 393) in [(each.name, each.ends) for each in shown.ends]


def test_a_new_main_way_in_replaces_the_selection():
    def entered(a, b):
        loop = "xy" * 100
        return simplify(mined(*["a" + loop] * a, *["b" + loop] * b), View(activities=3))

    assert "b" in steady(entered(5, 4).selection, entered(5, 9)).selection.names


def test_include_adds_a_rare_activity():
    assert "Audit" not in simplify(orders(), View(activities=4)).selection.names
    assert "Audit" in simplify(orders(), View(activities=4, include="Audit")).selection.names
    with pytest.raises(LivemapError, match="no activity 'audit'"):
        simplify(orders(), View(include="audit"))


def test_one_endless_case_is_cut_short():
    shown = simplify(mined([f"step {n}" for n in range(3000)]), View(activities=10))
    assert 10 <= len(shown.activities) <= 10 + 2 * LONGEST_DETOUR
    assert len(shown.arcs) == len(shown.activities) - 2  # Its beginning, and its end.
    assert [each.name for each in (*shown.starts, *shown.ends)] == ["step 0", "step 2999"]


def choice(**counts):
    traces = [["in", name, "out"] for name, count in counts.items() for _ in range(count)]
    return simplify(mined(*traces), View(activities=3))


def test_a_near_tie_at_the_cut_keeps_the_selection_with_fresh_counts():
    held = steady(choice(a=100, b=99).selection, choice(a=101, b=102))
    assert {each.name: each.count for each in held.activities} == {"in": 203, "out": 203, "a": 101}


@pytest.mark.parametrize("later", [{"a": 100, "b": 130}, {"b": 100}], ids=["overtaken", "evicted"])
def test_a_real_change_replaces_the_selection(later):
    assert "b" in steady(choice(a=100, b=99).selection, choice(**later)).selection.names


def test_a_new_arc_joins_a_whole_map_however_rare():
    before, after = (simplify(mined(*["abc"] * 500, *more), View()) for more in ([], ["ac"]))
    assert ("a", "c") in steady(before.selection, after).selection.links


def slow_detour():
    """Most cases go a, b, c, d. A few wait for a month between x and y."""
    miner = Miner()
    for case, path in enumerate(["abcd"] * 50 + ["aefd"] * 20 + ["axyd"] * 2):
        for step, name in enumerate(path):
            miner.observe(
                str(case), name, (step + 50_000 * ("y" in path[: step + 1])) * MINUTE, step == 3
            )
    return miner.snapshot()


@pytest.mark.parametrize("format", ["table", "csv", "json", "dot"])
def test_by_time_a_map_keeps_the_arc_that_takes_most_of_it(format):
    def has_detour(**view):
        written = render(slow_detour(), format, View(activities=4, paths=1, **view)).decode()
        return re.search(r"\by\b", written.partition('"variants"')[0]) is not None

    assert (has_detour(), has_detour(measure="performance")) == (False, True)


def test_a_loop_is_as_thick_as_its_count_deserves():
    shown = simplify(mined(*["abbbbc"] * 2, "ac"), View())
    widths = {(edge.source, edge.target): edge.width for edge in compose(shown, View()).edges}
    assert widths["b", "b"] > widths["a", "b"] > widths["a", "c"]


@given(any_map, st.integers(1, 4), st.data())
def test_what_is_named_is_added_and_takes_nothing_away(snapshot, activities, data):
    assume(snapshot.arcs)
    arc = data.draw(st.sampled_from(snapshot.arcs))
    before = simplify(snapshot, View(activities=activities, paths=0))
    after = extended(before, [], [(arc.source, arc.target)]).selection
    assert after.links >= before.selection.links | {(arc.source, arc.target)}
    assert {name for link in after.links for name in link} <= after.names | {None}
