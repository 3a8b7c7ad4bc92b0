"""The time of a message."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from livemap.errors import Unreadable
from livemap.times.parser import EPOCH
from livemap.times.reader import TimeReader
from livemap.times.zones import parse_zone
from tests.logs.samples import at
from tests.support.times import NO_TIMES, SPELLINGS

# A file's column settles these. A message needs a flag.
UNCLEAR = {"202403151430": {"date_order": "year-first"}, "45366,6041666667": {"unit": "excel-days"}}

ISO_TIMES = st.builds(
    lambda moment, fraction, zone: moment.isoformat(timespec="seconds") + fraction + zone,
    st.datetimes(datetime(1960, 1, 1), datetime(2110, 1, 1)),
    st.sampled_from(["", ".5", ",5", ".123", ".000001", ".123456789"]),
    st.sampled_from(["Z", "+00:00", "+05:45", "-23:59", "+0200", "-03", ""]),
)


def outcome(value):
    try:
        return TimeReader().read(value)
    except Unreadable:
        return None


@pytest.mark.parametrize(("text", "utc"), SPELLINGS)
def test_spellings(text, utc):
    assert TimeReader(**UNCLEAR.get(text, {})).read(text) == at(utc)


@pytest.mark.parametrize("text", [*NO_TIMES, "", "1.71051E+12", "9" * 5000])
def test_what_is_no_time_is_unreadable(text):
    with pytest.raises(Unreadable, match="the timestamp"):
        TimeReader().read(text)


@pytest.mark.parametrize(
    ("number", "utc"),
    [
        (20240315143000, "2024-03-15 14:30"),
        (20240315143000.0, "2024-03-15 14:30"),
        (20240315, "2024-03-15"),
        (0, "1970-01-01"),
        (1.5, "1970-01-01 00:00:01.5"),
        (946684800000, "2000-01-01"),
        (32472144000000, "2999-01-01"),
    ],
)
def test_numbers(number, utc):
    assert TimeReader().read(number) == at(utc)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("01/02/2024", "day-first or month-first. Give --date-order"),
        ("15.03.24", "day-first or year-first. Give --date-order"),
        (202403151430, "--date-order year-first, or --time-unit ms"),
        (45366.6042, "Excel's days, or seconds"),
        ("2024-03-15 10:00 IST", "no one zone has this abbreviation"),
    ],
)
def test_what_may_be_either_of_two_times_is_never_guessed(value, cause):
    with pytest.raises(Unreadable, match=cause):
        TimeReader().read(value)


def test_a_setting_settles_a_doubt():
    assert TimeReader(date_order="day-first").read("01/02/2024") == at("2024-02-01")
    assert TimeReader("ms").read(202403151430) == 202403151430_000
    with pytest.raises(Unreadable, match="is not a day-first date"):
        TimeReader(date_order="day-first").read("01/13/2024")


@pytest.mark.parametrize(
    ("value", "settings", "utc"),
    [
        ([2024, 3, 4], {}, "2024-03-03 23:00"),
        ([2024, 3, 4, 9, 0], {}, "2024-03-04 08:00"),
        ("[2024,3,4,9,30,15]", {}, "2024-03-04 08:30:15"),
        ([2024, 3, 4, 9, 30, 15, 5_000_000], {}, "2024-03-04 08:30:15.005"),
        ("2024030509-0500", {}, "2024-03-05 14:00"),
        ("202403050930+0530", {}, "2024-03-05 04:00"),
        ("20240305100000.5-0500", {}, "2024-03-05 15:00:00.5"),
        ("21-Nov-28 09:00", {}, "2028-11-21 08:00"),
        ("21-Nov-28 09:00", {"date_order": "year-first"}, "2021-11-28 08:00"),
        ("21-Nov-2028 09:00", {"date_order": "year-first"}, "2028-11-21 08:00"),
        (19786, {"unit": "days"}, "2024-03-03 23:00"),
        (1_719_835_200_000_001, {}, "2024-07-01 12:00:00.000001"),
        (1_719_835_200_000_001, {"unit": "local-us"}, "2024-07-01 10:00:00.000001"),
        ("1704110400000", {"unit": "local-ms"}, "2024-01-01 11:00"),
    ],
    ids=str,
)
def test_the_times_of_databases_and_serializers_in_a_zone(value, settings, utc):
    assert TimeReader(zone=ZoneInfo("Europe/Berlin"), **settings).read(value) == at(utc)


@pytest.mark.parametrize(
    "value", [[], [2024, 3], [2024, 3, 4, 9], [2024, 2, 30], [2024, 3, 4, 25, 0], [2024, 3, "4"]]
)
def test_an_array_that_is_no_time_is_unreadable(value):
    with pytest.raises(Unreadable, match="the timestamp"):
        TimeReader().read(value)


def test_a_time_that_a_clock_change_repeats_is_reported_once(caplog):
    reader = TimeReader(zone=parse_zone("Europe/Berlin"))
    assert reader.read("2024-10-27 02:30") == at("2024-10-27 00:30")
    assert reader.read("2024-10-27 02:31") == at("2024-10-27 00:31")
    assert caplog.text.count("skips or repeats") == 1


@given(ISO_TIMES)
def test_iso_times_read_as_python_reads_them(text):
    right = datetime.fromisoformat(text)
    since = right.replace(tzinfo=right.tzinfo or UTC) - EPOCH
    assert TimeReader().read(text) == since // timedelta(microseconds=1)


@settings(max_examples=500)
@given(ISO_TIMES, st.integers(0, 34), st.sampled_from("0123456789-+:.TZx"))
def test_the_fast_path_agrees_with_the_parser_on_typos(text, place, typo):
    text = text[:place] + typo + text[place + 1 :]
    assert outcome(text) == outcome(f" {text}")  # The fast path takes no space.


@given(st.integers(0, 19).flatmap(lambda digits: st.integers(-(10**digits), 10**digits)))
def test_the_fast_path_agrees_with_the_parser_on_numbers(number):
    if len(str(number)) not in (8, 12, 14, 17):  # These may be dates, which have no sign.
        assert outcome(number) == outcome(f"{number:+}")
    assert outcome(number) == outcome(str(number))


@pytest.mark.parametrize(
    "text",
    [
        "20.06.2023 14.15",
        "20-06-2023:14.15",
        "06.20.2023 14-15-00",
        "2023-06-20 14-15",
        "2023-06-20T14-15-00Z",
        "20 juin 2023 à 14h15",
        "20/06/2023 141500",
        "20/06/2023 2:15:00 p. m.",
        "2023. 6. 20. 오후 2:15:00",
        "2023/6/20 下午2:15",
        "2023年6月20日 14時15分",
        "/Date(1687270500000)/",
    ],
)
def test_other_ways_to_write_a_time_of_day(text):
    assert TimeReader().read(text) == 1_687_270_500 * 10**6


def test_the_zone_settles_its_abbreviations_even_in_the_hour_that_repeats():
    reader = TimeReader(zone=ZoneInfo("America/Chicago"))
    assert reader.read("2023-11-05 01:30 CDT") == reader.read("2023-11-05T06:30:00Z")
    assert reader.read("2023-11-05 01:30 CST") == reader.read("2023-11-05T07:30:00Z")
    with pytest.raises(Unreadable, match="--timezone"):
        reader.read("2023-06-20 01:30 CST")
