"""The spans of the elements of an XML text, by which KML, GPX and LandXML are edited in place."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass

from sokuchi.crs.evidence import Evidence
from sokuchi.io.streams import Text
from sokuchi.messages import Message
from sokuchi.pipeline.geometries import EditableText, Span
from sokuchi.pipeline.inspection import Inspection
from sokuchi.systems import Datum, System
from sokuchi.xmlcheck import check_xml

# A comment, CDATA, a processing instruction or a tag. Only a tag has groups: 1 is the slash of a closing tag,
# 2 the name without its prefix, and 3 the slash of an empty element.
_TOKEN = re.compile(
    r"""<!--.*?-->|<!\[CDATA\[.*?\]\]>|<\?.*?\?>|<(/?)(?:[^\s<>/:]+:)?([^\s<>/]+)(?:[^>"'/]++|"[^"]*"|'[^']*')*+(/?)>""",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(r"""([^\s=]+)\s*=\s*(["'])\s*(.*?)\s*\2""", re.DOTALL)
_NOT_CONTENT = re.compile(r"<!--.*?-->|<!\[CDATA\[|\]\]>|&#(?:9|10|13|32|x[9ADad]|x20);", re.DOTALL)
_FEATURE_NAME = re.compile(r"<name>(.*?)</name>", re.DOTALL)
_DATA = re.compile(r'<(?:Simple)?Data name="([^"]*)">(?:\s*<value>)?([^<]*)')
_CHECK_CHUNK = 1 << 20  # characters that are passed to the XML check at a time


@dataclass(slots=True)
class XmlElement:
    """An element's name, and the spans of its opening tag and of its content."""

    name: str  # without its namespace prefix
    tag: Span
    content: Span = (0, 0)


def has_root(text: Text, name: str) -> bool:
    """Tell whether the text is XML whose root element has this name, which must be given in lower case."""
    start = text.start.lstrip()
    root = next((match[2] for match in _TOKEN.finditer(start) if match[2] and match[2][0] != "!"), "")
    return start.startswith("<") and root.lower() == name


def read_checked_xml(text: Text) -> str:
    """Return the file's whole text, after `check_xml` has accepted it."""
    whole = text.read()
    readable = text.encoding.plain(whole).lstrip("\ufeff")
    check_xml(readable[start : start + _CHECK_CHUNK] for start in range(0, len(readable), _CHECK_CHUNK))
    return whole


def first_element(text: str, name: str) -> XmlElement | None:
    """Return the first element of this name, or None. Only its opening tag is located, not its content."""
    if name not in text:
        return None
    for match in _TOKEN.finditer(text):
        if match[2] == name:
            return XmlElement(name, match.span())
    return None


def open_document(text: Text, inspection: Inspection) -> EditableText:
    """Check the XML, start its conversion and return it as an `EditableText`.

    KML and GPX are WGS 84 by definition, so a target on a different datum gets a warning.
    """
    whole = read_checked_xml(text)
    conversion = inspection.start(Evidence(presumed=System(Datum.WGS84)))
    if conversion.target.datum.horizontal != Datum.JGD2011:
        conversion.report.warn(
            Message("convert.not_wgs84", format=conversion.format.title, target=conversion.target.title),
            of_output=True,
        )
    document = EditableText(whole, conversion)
    document.read_about = _read_fields
    return document


def _read_fields(feature: str) -> list[tuple[str, str]]:
    """Return (title, value) pairs for a feature's name and for its KML ExtendedData."""
    fields = [("name", title) for title in _FEATURE_NAME.findall(feature)[:1]] + _DATA.findall(feature)
    return [(name, html.unescape(re.sub(r"<!\[CDATA\[|\]\]>", "", text))) for name, text in fields]


def elements(text: str) -> Iterator[tuple[XmlElement, list[XmlElement]]]:
    """Yield each element as it closes, with the list of its ancestors, outermost first.

    The list is reused, so it is valid only until the next element. The XML must be well formed.
    """
    stack: list[XmlElement] = []
    for match in _TOKEN.finditer(text):
        if not match[2]:  # not a tag
            continue
        if match[1]:  # </name>
            element = stack.pop()
            element.content = element.tag[1], match.start()
            yield element, stack
        elif match[3]:  # <name/>
            yield XmlElement(match[2], match.span(), (match.end(), match.end())), stack
        else:
            stack.append(XmlElement(match[2], match.span()))


def attributes(text: str, element: XmlElement) -> dict[str, Span]:
    """Return the span of each attribute's value, by the attribute's name."""
    return {match[1]: match.span(3) for match in _ATTRIBUTE.finditer(text, *element.tag)}


def content(text: str, element: XmlElement) -> str:
    """Return an element's text with blanks in place of comments and CDATA brackets, so offsets still hold."""
    return _NOT_CONTENT.sub(lambda match: " " * len(match[0]), text[slice(*element.content)])


def value_span(text: str, element: XmlElement) -> Span:
    """Return the span of an element's text without the blanks around it."""
    inside, start = content(text, element), element.content[0]
    leading_blanks = len(inside) - len(inside.lstrip())
    return start + leading_blanks, start + max(leading_blanks, len(inside.rstrip()))
