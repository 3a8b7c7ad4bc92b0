"""XES and MXML."""

import re

import pytest

from tests.logs.samples import at


def text(key, value, nested=""):
    return f'<string key="{key}" value="{value}">{nested}</string>'


def event(name=None, day=None, more=""):
    named = text("concept:name", name) if name else ""
    time = f'<date key="time:timestamp" value="2024-01-0{day}T01:00:00+01:00"/>' if day else ""
    return f"<event>{named}{time}{more}</event>\n"


def trace(name, *events):
    return f"<trace>{text('concept:name', name) if name else ''}{''.join(events)}</trace>"


def log(*parts):
    return f"<log>{''.join(parts)}</log>"


PLAIN = log(trace("1", event("é &amp; b", 2, text("org:resource", "Al")), event("a", 1)))
FORMS = {
    "plain": PLAIN,
    "namespace": PLAIN.replace("<log>", '<log xmlns="http://www.xes-standard.org/">'),
    "prefix": re.sub(r"<(/?)", r"<\1x:", PLAIN).replace("<x:log>", '<x:log xmlns:x="urn:x">'),
    "comments": "<!-- <!ENTITY a 'b'> -->" + PLAIN.replace("<event>", "<event><!-- c --><?p i?>"),
    "bare DOCTYPE": "<!DOCTYPE log>" + PLAIN,
    "blank first line": '\n<?xml version="1.0"?>' + PLAIN,
    "Latin-1": ('<?xml version="1.0" encoding="ISO-8859-1"?>' + PLAIN).encode("latin-1"),
    "UTF-16": ('<?xml version="1.0" encoding="UTF-8"?>' + PLAIN).encode("utf-16"),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_xes_give_the_same_events(read, form):
    assert read(FORMS[form]) == [
        ("1", "a", at("2024-01-01"), None, False),
        ("1", "é & b", at("2024-01-02"), "Al", True),
    ]


def test_only_direct_children_count(read):
    nested = text("note", "x", text("concept:name", "inner") + text("org:resource", "inner"))
    content = log(f"<trace>{event('a', 1, nested)}{text('concept:name', 'late')}{nested}</trace>")
    assert read(content) == [("late", "a", at("2024-01-01"), None, True)]


def test_each_trace_is_a_case_whatever_its_name(read):
    names = ["x", "x", None, None, "x #2", "trace #3", "NA"]
    events = read(log(*(trace(name, event("a")) for name in names)))
    assert [event.case for event in events][:3] == ["x", "x #2", "trace #3"]
    assert len({event.case for event in events}) == len(names)
    assert all(event.end for event in events)


def test_globals_fill_in_values_but_never_a_time_or_a_placeholder(read, refusal):
    def with_default(name):
        defaults = event(name, 9, text("lifecycle:transition", "start"))
        globals_ = defaults.replace("<event>", '<global scope="event">').replace(
            "event>", "global>"
        )
        return log(globals_, trace("1", event("a", 1), event()))

    assert [event[1:3] for event in read(with_default("Other"), lifecycle="join")] == [
        ("a+start", at("2024-01-01")),
        ("Other+start", None),
    ]
    message = refusal(with_default("__INVALID__"))
    assert "line 3, attribute 'concept:name': the activity is missing" in message


@pytest.mark.parametrize("keys", ["concept:name 'cost centre'", "concept:name cost centre"])
def test_a_classifier_is_used_only_when_asked_for(read, refusal, keys):
    content = log(
        f'<global scope="event">{text("cost centre", "UNKNOWN")}</global>',
        f'<classifier name="Fine" keys="{keys}"/>',
        trace("1", event("a", 1, text("cost centre", "7"))),
    )
    assert read(content)[0].activity == "a"
    assert read(content, classifier="fine")[0].activity == "a+7"
    assert "is not in the log. It has 'Fine'" in refusal(content, classifier="other")


def test_flags_name_attributes(read, refusal):
    content = log(
        trace("1", text("customer", "k"), event("a", 1, text("order", "o1"))),
        trace("2", text("customer", "k"), event("b", 2, text("order", "o2"))),
    )
    assert [event[:2] for event in read(content, case="customer", activity="order")] == [
        ("k", "o1"),
        ("k", "o2"),
    ]
    assert [event.case for event in read(content, case="order")] == ["o1", "o2"]
    assert "no event has the attribute 'when'. There are" in refusal(content, timestamp="when")


def test_events_outside_traces_need_a_case(read, refusal):
    content = log(event("a", 1, text("order", "o1")))
    assert "--case" in refusal(content)
    assert read(content, case="order")[0][:2] == ("o1", "a")


def test_a_bad_event_far_down_is_named_by_its_line(refusal):
    bad = '<event>\n<string key="x" value="y"/>\n</event>\n'
    content = log(trace("1", event("a"), "\n" * 70_000, bad))
    assert "line 70002, attribute 'concept:name'" in refusal(content)


@pytest.mark.parametrize(
    "doctype",
    [
        '<!DOCTYPE log [<!ENTITY e "expanded">]>',
        '<!DOCTYPE log [<!ENTITY e SYSTEM "{uri}">]>',
        '<!DOCTYPE log SYSTEM "{uri}">',
    ],
)
@pytest.mark.parametrize("padding", [0, 100_000])
def test_entities_are_never_expanded_or_fetched(refusal, tmp_path, doctype, padding):
    other = tmp_path / "other.dtd"
    other.write_text('<!ENTITY e "fetched">')
    prolog = f"<!--{' ' * padding}-->{doctype.format(uri=other.as_uri())}"
    assert "never expanded or fetched" in refusal(prolog + log(trace("1", event("&e;"))))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (PLAIN[:-20], "cut short"),
        (PLAIN.removesuffix("</log>"), "cut short"),
        (PLAIN.replace("&amp;", "&"), "broken"),
        (PLAIN.replace("&amp;", "&nbsp;"), "broken"),
        (PLAIN.replace("</trace>", "&nbsp;</trace>"), "broken"),
        (PLAIN + PLAIN, "broken"),
    ],
    ids=range(6),
)
def test_broken_xml_is_never_read_in_part(refusal, content, cause):
    assert cause in refusal(content, skip_bad_rows=True)


def test_mxml(read):
    instance = """<ProcessInstance id="007"><AuditTrailEntry>
        <Data><Attribute name="Originator">no</Attribute></Data>
        <WorkflowModelElement> a </WorkflowModelElement><EventType>start</EventType>
        <Timestamp>2024-01-01T02:00:00.000+02:00</Timestamp><Originator>Al</Originator>
    </AuditTrailEntry></ProcessInstance>"""
    content = f"<WorkflowLog>{f'<Process>{instance}</Process>' * 2}</WorkflowLog>"
    assert read(content, lifecycle="join") == [
        (case, "a+start", at("2024-01-01"), "Al", True) for case in ("007", "007 #2")
    ]
