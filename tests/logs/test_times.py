"""Times: their spellings, their zones, and what the whole column decides."""

import pytest

from livemap.settings import MessageSettings
from livemap.times.parser import NUMBER
from tests.logs.samples import at
from tests.support.times import NO_TIMES, SPELLINGS


def column(*times):
    return "case\tactivity\ttime\n" + "".join(f"1\t{n}\t{time}\n" for n, time in enumerate(times))


def instants(events):
    return [event.time for event in sorted(events, key=lambda event: int(event.activity))]


@pytest.mark.parametrize(("text", "utc"), SPELLINGS)
def test_spellings(read, text, utc):
    assert read(column(text))[0].time == at(utc)


@pytest.mark.parametrize("text", [*NO_TIMES, "0"])
def test_what_is_no_time_is_a_bad_row(refusal, text):
    message = refusal(column("2024-01-01T00:00Z", "2024-01-02T00:00Z", text))
    assert f"line 4, column 'time': {text!r}" in message


def test_offsets_order_events_across_a_clock_change(read):
    events = read(column("2024-10-27T02:10:00+01:00", "2024-10-27T02:50:00.5+02:00"))
    assert [event[1:3] for event in events] == [
        ("1", at("2024-10-27 00:50:00.5")),
        ("0", at("2024-10-27 01:10")),
    ]


def test_the_timezone_serves_only_times_without_an_offset(read, refusal):
    content = column("2024-03-31 01:30:00", "2024-03-31 03:30:00", "2024-03-31 05:00:00Z")
    assert "--timezone" in refusal(content)
    assert instants(read(content, timezone="Europe/Berlin")) == [
        at("2024-03-31 00:30"),
        at("2024-03-31 01:30"),
        at("2024-03-31 05:00"),
    ]
    assert read(content, timezone="-03:00")[0].time == at("2024-03-31 04:30")


def test_a_time_that_a_clock_change_repeats_is_reported(read, caplog):
    [event] = read(column("2024-10-27 02:30:00"), timezone="Europe/Berlin")
    assert event.time == at("2024-10-27 00:30")
    assert "repeats '2024-10-27 02:30:00' (line 2, column 'time')" in caplog.text


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (["01/02/2024"] * 300 + ["02/02/2024", "13/02/2024"], "2024-02-01"),
        (["01/02/2024", "01/13/2024"], "2024-01-02"),
        (["14.03.24", "15.03.24"], "2024-03-14"),
        (["01/01/2024", "02/02/2024"], "2024-01-01"),
    ],
)
def test_the_whole_column_decides_the_date_order(read, dates, first):
    assert instants(read(column(*dates)))[0] == at(first)


@pytest.mark.parametrize(
    ("dates", "order", "first"),
    [
        (["01/02/2024", "03/04/2024"], "day-first", "2024-02-01"),
        (["01/02/2024", "03/04/2024"], "month-first", "2024-01-02"),
        (["24/03/14", "24/03/15"], "year-first", "2024-03-14"),
    ],
)
def test_an_open_date_order_is_asked_for(read, refusal, dates, order, first):
    assert f"--date-order {order}" in refusal(column(*dates), skip_bad_rows=True)
    assert instants(read(column(*dates), date_order=order))[0] == at(first)


def test_two_date_orders_are_both_shown(refusal):
    message = refusal(column("13/02/2024", "02/14/2024"))
    assert "'02/14/2024' (line 3, column 'time') cannot be day-first" in message
    assert "'13/02/2024' (line 2, column 'time') cannot be month-first" in message


def test_one_mistyped_date_does_not_turn_a_column_round(read, refusal):
    content = column(*["03/09/2019", "05/09/2019"] * 10, "03/19/2019")
    assert "'03/19/2019' (line 22, column 'time') can only be month-first" in refusal(content)
    events = read(content, date_order="day-first", skip_bad_rows=True)
    assert instants(events) == [at("2019-09-03"), at("2019-09-05")] * 10


def test_a_number_of_unclear_unit_is_asked_about(read, refusal):
    assert "--epoch-unit" in refusal(column(5, 40_000))
    assert "differ in unit" in refusal(column(1710513000, 1710513000123))
    assert instants(read(column(5, 40_000), epoch_unit="ms")) == [5000, 40_000_000]


def test_an_epoch_that_a_spreadsheet_rounded_is_a_bad_row(refusal):
    assert "line 2, column 'time': '1.71051E+12'" in refusal(column("1.71051E+12"))


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Sao_Paulo", "+05:30", "UTC-3"])
def test_a_file_and_a_message_agree_on_every_time(read, zone):
    # Left out: numbers, whose unit a column shares, day-first dates, and the edge of the years.
    texts = [text for text, _ in SPELLINGS if not NUMBER.fullmatch(text)]
    texts = [text for text in texts if not text.startswith(("15.03", "14:30 15", "0001"))]
    texts += ["2024-10-27 02:30:00", "2024-03-31 02:30:00"]
    settings = {"timezone": zone, "date_order": "month-first"}
    fields = MessageSettings(**settings).new_fields()
    messages = [{"case_id": "1", "activity": "a", "timestamp": text} for text in texts]
    assert instants(read(column(*texts), **settings)) == [
        fields.read(message, None).time for message in messages
    ]


def test_a_timezone_that_no_time_needs_is_reported(read, caplog):
    assert read(column(1710513000), timezone="Asia/Tokyo")[0].time == at("2024-03-15 14:30")
    assert "--timezone changed nothing" in caplog.text
