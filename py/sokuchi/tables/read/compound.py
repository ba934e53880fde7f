"""Parses cells that hold more than a number: `X=…`, both coordinates of a point, or a geometry in WKT."""

import re

from sokuchi.notation import narrow

Span = tuple[int, int]
Vertex = tuple[Span, Span, Span | None]  # the two coordinates in the order written, and the height

LABEL = re.compile(
    r"\s*((?i:[XYBLNE]|lat|lon|lng)(?:座標)?|[緯経]度)\s*[=:]\s*|\s*([緯経]度)\s*(?=\d+[.°度])"
)
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_WKT = re.compile(
    r"\s*(?:SRID=\d+;\s*)?(?:(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION)\s*(ZM|Z|M)?\s*(?=\(|EMPTY)",
    re.IGNORECASE,
)
_VERTEX = re.compile(rf"(?<=[(,])\s*({_NUMBER})\s+({_NUMBER})(?:\s+({_NUMBER})(?:\s+{_NUMBER})?)?\s*(?=[,)])")
_INNER = re.compile(r"\s*[(\[]?\s*(.*?)\s*[)\]]?\s*", re.DOTALL)
# Where the second coordinate may start, the surest first.
_BREAKS = tuple(
    re.compile(pattern)
    for pattern in (
        r"\s*[,、;/|\n]\s*",
        r"[\s,、]*(?=東経|北緯|[緯経]度|[XYBLNE]\s*[=:])",
        r"(?<=[NE])\s+(?=\d)|\s*(?=[NE]\s*\d)",
        r"\s+",
    )
)
# Positions that we do not convert: well-known binary, GeoJSON, and links to a map.
_UNSUPPORTED_POSITION = re.compile(
    r"""0[01][0-9A-Fa-f]{40,}$|.*"coordinates"\s*:|https?://.*\b[2-4]\d\.\d{3,}[,/]\s*1[2-5]\d\.\d{3,}""",
    re.DOTALL,
)
_LONGEST_PAIR = 80  # characters in a cell that holds both coordinates


def strip_label(text: str) -> str:
    """Return a cell's text without a leading label such as X= or 緯度:.

    >>> strip_label("Ｘ＝-34567.891")
    '-34567.891'
    """
    match = LABEL.match(narrow(text))
    return text[match.end() :] if match else text


def label_of(text: str) -> str:
    """Return the name in a cell's leading label, such as the X of X=1.5, or an empty string."""
    match = LABEL.match(narrow(text))
    return (match[1] or match[2]) if match else ""


def split_pair(text: str) -> tuple[Span, Span] | None:
    """Return the spans of the two coordinates in one cell, labels included, or None if it does not split.

    >>> split_pair("(35.68, 139.69)")
    ((1, 6), (8, 14))
    """
    inner = _INNER.fullmatch(narrow(text)) if len(text) <= _LONGEST_PAIR else None
    if not inner:
        return None
    start, end = inner.span(1)
    for pattern in _BREAKS:
        breaks = [
            match for match in pattern.finditer(inner[1]) if match.start() > 0 and match.end() < end - start
        ]
        if len({match.end() for match in breaks}) == 1:
            breaks = breaks[:1]
        # Between blanks alone, each half may be degrees and minutes (3 breaks in all), or have seconds (5).
        if len(breaks) == 1 or (pattern is _BREAKS[-1] and len(breaks) in (3, 5)):
            middle = breaks[len(breaks) // 2]
            return (start, start + middle.start()), (start + middle.end(), end)
    return None


def is_wkt(text: str) -> bool:
    """Tell whether a text starts as a WKT geometry does. The rest is not checked."""
    return bool(_WKT.match(text))


def vertices(text: str) -> list[Vertex] | None:
    """Return the spans of each vertex's numbers in a WKT geometry.

    Return None if the text is not WKT, has unbalanced brackets, or has a number that belongs to no vertex.
    """
    kind = _WKT.match(text)
    if (
        not kind
        or text.count("(") != text.count(")")
        or re.search(r"\d", _VERTEX.sub("", text[kind.end() :]))
    ):
        return None
    has_heights = (kind[1] or "").upper() != "M"
    return [
        (match.span(1), match.span(2), match.span(3) if match[3] and has_heights else None)
        for match in _VERTEX.finditer(text, kind.end())
    ]


def is_unsupported_position(text: str) -> bool:
    """Tell whether a cell holds a position in a form that we cannot convert.

    The forms recognised are well-known binary, GeoJSON and links to a map.
    """
    return bool(_UNSUPPORTED_POSITION.match(text))


def separate_numbers(changes: list[tuple[Span, str]]) -> list[tuple[Span, str]]:
    """Put a blank before a new number that would run into the one before it, once their labels are gone.

    >>> separate_numbers([((0, 5), "18.1"), ((5, 11), "23.5")])
    [((0, 5), '18.1'), ((5, 11), ' 23.5')]
    """
    ends = {end for (_, end), _ in changes}
    return [
        (span, " " + new if span[0] in ends and re.match(r"[-+\d]", new) else new) for span, new in changes
    ]


def splice(text: str, changes: list[tuple[Span, str]]) -> str:
    """Return the text with each span replaced by its new text. The spans must not overlap."""
    pieces, position = [], 0
    for (start, end), new in sorted(changes):
        pieces += [text[position:start], new]
        position = end
    return "".join([*pieces, text[position:]])
