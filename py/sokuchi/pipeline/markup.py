"""Walking the elements of an XML text in place, for KML, GPX and LandXML."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from sokuchi.crs.evidence import Evidence
from sokuchi.io.streams import Text
from sokuchi.messages import Message
from sokuchi.pipeline.geometries import Document, Span
from sokuchi.pipeline.inspection import Inspection
from sokuchi.systems import Datum, System
from sokuchi.xmlcheck import check_xml

_TOKEN = re.compile(
    r"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(/?)(?:[^\s<>/:]+:)?([^\s<>/]+)(?:[^>"'/]++|"[^"]*"|'[^']*')*+(/?)>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""([^\s=]+)\s*=\s*(["'])\s*(.*?)\s*\2""", re.DOTALL)
_NOT_CONTENT = re.compile(r"<!--.*?-->|<!\[CDATA\[|\]\]>|&#(?:9|10|13|32|x[9ADad]|x20);", re.DOTALL)
_OWN_NAME = re.compile(r"<name>(.*?)</name>", re.DOTALL)
_DATA = re.compile(r'<(?:Simple)?Data name="([^"]*)">(?:\s*<value>)?([^<]*)')
_SLICE = 1 << 20


@dataclass(slots=True)
class XmlElement:
    name: str  # without its namespace prefix
    tag: Span
    content: Span = (0, 0)


def has_root(text: Text, name: str) -> bool:
    start = text.start.lstrip()
    root = next((match[2] for match in _TOKEN.finditer(start) if match[2] and match[2][0] != "!"), "")
    return start.startswith("<") and root.lower() == name


def checked(text: Text) -> str:
    whole = text.read()
    readable = text.encoding.plain(whole).lstrip("\ufeff")
    check_xml(readable[start : start + _SLICE] for start in range(0, len(readable), _SLICE))
    return whole


def first(text: str, name: str) -> XmlElement | None:
    """Only its opening tag."""
    found = (match for match in _TOKEN.finditer(text) if match[2] == name) if name in text else iter(())
    return next((XmlElement(name, match.span()) for match in found), None)


def open_document(text: Text, inspection: Inspection) -> Document:
    """Check the XML and start its conversion. KML and GPX are WGS 84 by definition."""
    whole = checked(text)
    conversion = inspection.start(Evidence(presumed=System(Datum.WGS84)))
    if conversion.target.datum.horizontal != Datum.JGD2011:
        conversion.report.warn(
            Message("convert.not_wgs84", format=conversion.format.title, target=conversion.target.title),
            of_output=True,
        )
    document = Document(whole, conversion)
    document.read_about = _fields
    return document


def _fields(feature: str) -> list[tuple[str, str]]:
    """Its name, and KML's ExtendedData."""
    found = [("name", own) for own in _OWN_NAME.findall(feature)[:1]] + _DATA.findall(feature)
    return [(name, html.unescape(re.sub(r"<!\[CDATA\[|\]\]>", "", text))) for name, text in found]


def elements(text: str) -> Iterator[tuple[XmlElement, list[XmlElement]]]:
    """Each element as it closes, with the ones still open round it. The XML is known to be well formed."""
    stack: list[XmlElement] = []
    for match in _TOKEN.finditer(text):
        if not match[2]:
            continue
        if match[1]:
            element = stack.pop()
            element.content = element.tag[1], match.start()
            yield element, stack
        elif match[3]:
            yield XmlElement(match[2], match.span(), (match.end(), match.end())), stack
        else:
            stack.append(XmlElement(match[2], match.span()))


def attributes(text: str, element: XmlElement) -> dict[str, Span]:
    return {match[1]: match.span(3) for match in _ATTRIBUTE.finditer(text, *element.tag)}


def content(text: str, element: XmlElement) -> str:
    """An element's text at its full length, with blanks in place of comments and CDATA brackets."""
    return _NOT_CONTENT.sub(lambda match: " " * len(match[0]), text[slice(*element.content)])


def value(text: str, element: XmlElement) -> Span:
    """The span of an element's text without the blanks round it."""
    inside, start = content(text, element), element.content[0]
    first = len(inside) - len(inside.lstrip())
    return start + first, start + max(first, len(inside.rstrip()))
