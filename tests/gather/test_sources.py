"""The file of sources."""

import re
from pathlib import Path

import pytest

from livemap.errors import LivemapError
from livemap.settings import KafkaSettings
from livemap_producer.gather.sources import read_sources

ORDERS = '[[source]]\ntopic = "orders"\n'


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "s.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_sources(tmp_path / "s.toml", KafkaSettings())

    return read


def test_the_example_in_the_docs(read):
    docs = (Path(__file__).parents[2] / "docs/gather.md").read_text()
    sources = read(re.search("```toml\n(.*?)```", docs, re.DOTALL)[1])
    assert [source.topic for source in sources] == ["orders", "payments", "shipments"]


def test_keys_are_spelled_as_flags_or_as_variables(read):
    (source,) = read(f'\ufeff{ORDERS}end-mark = "done"\ntime_unit = "ms"\nwhere = "op=c,u"')
    assert (source.end_mark, source.time_unit, source.where) == ("done", "ms", ("op=c,u",))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "no list of sources"),
        ('[source]\ntopic = "a"', "no list of sources"),
        ('[[sources]]\ntopic = "a"', "'sources' outside any source"),
        ("[[source]]\ntopic = orders", "not valid TOML.*line 2"),
        (ORDERS.encode("utf-16"), "not UTF-8"),
        (ORDERS + '[[source]]\ncase = "id"', "source 2: topic: Field required"),
        (ORDERS + 'activty = "a"', "no key 'activty'. Did you mean activity?"),
        (ORDERS + "skip-repeats = true", "Give --skip-repeats to serve"),
        (ORDERS + 'end-mark = "a"\nend_mark = "b"', "given twice"),
        (ORDERS + "case = 7", "case: Input should be a valid string"),
        (ORDERS + 'case = ""', "case is empty"),
        (ORDERS + 'where = ["op"]', "where: expected PATH=VALUE"),
        (ORDERS + 'timezone = "Mars"', "timezone: "),
        (ORDERS * 2, "source 2: it repeats source 1"),
        ('[[source]]\ntopic = "a.*"', "topic: Kafka allows only"),
        ('[[source]]\ntopic = "process-events"', "gather writes to process-events"),
    ],
)
def test_a_fault_is_named(read, text, problem):
    with pytest.raises(LivemapError, match=rf"s\.toml.*{problem}"):
        read(text)


def many_sources(count):
    return "".join(f'[[source]]\ntopic = "t{number}"\n' for number in range(count))


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (many_sources(5001), "5,001 sources, and may have 5,000"),
        (ORDERS + "a." * 2000 + "a = 1", "a key of over 100 parts"),
        (ORDERS + "case = {" + "'a' . " * 2000 + "a = 1}", "a key of over 100 parts"),
        (ORDERS + "k" * 500_000 + " = 1", "there is no key 'kkk"),
        ("k" * 500_000 + " = 1", "outside any source"),
        (ORDERS + f'timezone = "{"z" * 500_000}"', "is not a time zone"),
        (ORDERS + f"where = {['op'] * 2000}", "where: expected PATH=VALUE"),
    ],
    ids=lambda text: text[-20:],
)
def test_too_much_gets_a_short_refusal(read, text, problem):
    with pytest.raises(LivemapError, match=problem) as caught:
        read(text)
    assert len(str(caught.value)) < 1000


def test_as_many_sources_as_the_limit_and_a_long_list_of_values(read):
    ids = ",".join(f"id.{number}" for number in range(30_000))
    sources = read(f'{many_sources(5000)}where = "id={ids}"')
    assert (len(sources), sources[-1].where) == (5000, (f"id={ids}",))
