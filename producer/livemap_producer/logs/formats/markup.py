"""XML as a stream of elements, with no entity ever expanded or fetched."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import TypeAlias
from xml.parsers import expat

from lxml import etree

from livemap.core.quoting import quote
from livemap_producer.logs.files.text import MAX_LINE_LENGTH, Text
from livemap_producer.logs.notes import logger
from livemap_producer.logs.records import LogError

Element: TypeAlias = etree._Element

_CHUNK = 1 << 16
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")


class _Root(Exception):
    """The root element has begun."""


def root_name(text: Text) -> str:
    """The root element's local name. Refuses a document that could define entities.

    libxml2 expands entities in attribute values whatever it is told, so the part before the root
    is vetted here, by a parser that can be stopped at a declaration.
    """

    def doctype(name: str, system: str | None, public: str | None, subset: bool) -> None:
        if system or subset:
            raise LogError(
                f"line {parser.CurrentLineNumber}: the DOCTYPE can define XML entities, which "
                "are never expanded or fetched. An event log needs none: remove it"
            )

    def start(name: str, attributes: dict[str, str]) -> None:
        raise _Root(name.rpartition(":")[2])

    parser = expat.ParserCreate()
    parser.StartDoctypeDeclHandler = doctype
    parser.StartElementHandler = start
    try:
        for chunk in _chunks(text):
            parser.Parse(chunk)
        parser.Parse("", True)
    except _Root as root:
        return str(root)
    except expat.ExpatError as error:
        raise LogError(f"the XML is broken or cut short: {error}") from None
    raise LogError("the XML has no elements")


def elements(text: Text, *names: str) -> Iterator[Element]:
    """Each element of these names, in any namespace, as it closes. Call `root_name` first."""
    parser = etree.XMLPullParser(
        events=("end",),
        tag=[f"{{*}}{name}" for name in names],
        resolve_entities=False,
        no_network=True,
        load_dtd=False,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    try:
        for chunk in _chunks(text):
            parser.feed(chunk)
            # With entities off, lxml forgives an undefined one, though libxml2 has stopped at it.
            if errors := parser.feed_error_log.filter_from_fatals():
                raise LogError(f"line {errors[0].line}: the XML is broken: {errors[0].message}")
            for _, element in parser.read_events():
                yield element
    except etree.XMLSyntaxError as error:
        raise LogError(f"the XML is broken: {error.msg}") from None
    try:
        parser.close()
    except etree.XMLSyntaxError as error:
        raise LogError(f"the XML is cut short or broken: {error.msg}") from None
    for _, element in parser.read_events():
        yield element


def line_of(text: Text, name: str, number: int) -> int:
    """The line of the `number`th element of this name. libxml2 only counts exactly to 65,535."""
    lines: list[int] = []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if tag.rpartition(":")[2] == name:
            lines.append(parser.CurrentLineNumber)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    with suppress(expat.ExpatError):  # A fault further down is for `elements` to report.
        for chunk in _chunks(text):
            parser.Parse(chunk)
            if len(lines) >= number:
                break
    return lines[number - 1] if len(lines) >= number else parser.CurrentLineNumber


def local_name(element: Element) -> str:
    return str(element.tag).rpartition("}")[2]


def discard(element: Element) -> None:
    """Free an element that has been read, and those before it, so that memory stays flat."""
    element.clear()
    parent = element.getparent()
    while parent is not None and (previous := element.getprevious()) is not None:
        if previous.tag != element.tag:
            break
        parent.remove(previous)


class CaseIds:
    """Gives each trace a case id of its own: its name, unless that is missing or taken.

    Args:
        part: how many files of the log come before this one, whose made-up ids must differ.
    """

    def __init__(self, part: int) -> None:
        self._prefix = f"{part + 1}." if part else ""
        self._taken: set[str] = set()
        self._warned = False

    def claim(self, name: str) -> str:
        number = f"{self._prefix}{len(self._taken) + 1}"
        case = name or f"trace #{number}"
        while case in self._taken:
            case = f"{case} #{number}"
        if name and case != name and not self._warned:
            self._warned = True
            logger.warning(
                "Traces share a name, such as %s: each is a case of its own", quote(name)
            )
        self._taken.add(case)
        return case


def _chunks(text: Text) -> Iterator[str]:
    with text.open() as stream:
        # The text is decoded already, so its declaration could only mislead the parser.
        yield _DECLARATION.sub(lambda match: "\n" * match[0].count("\n"), stream.read(_CHUNK))
        # A document may be one line, so the limit is on what a parser has to hold at once.
        length = 0
        while chunk := stream.read(_CHUNK):
            length = len(chunk.rpartition("<")[2]) + (0 if "<" in chunk else length)
            if length > MAX_LINE_LENGTH:
                raise LogError(
                    "a tag or a text in the XML is longer than the limit of "
                    f"{MAX_LINE_LENGTH:,} characters"
                )
            yield chunk
