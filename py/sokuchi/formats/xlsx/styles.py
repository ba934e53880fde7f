"""Cell styles for numbers of another kind: metres must not show as an angle, nor degrees to three places."""

import re

_STYLES = re.compile(r"<((?:\w+:)?)cellXfs\b[^>]*>(.*?)</\1cellXfs>", re.DOTALL)
_STYLE = re.compile(r"<((?:\w+:)?)xf\b[^>]*?(?:/>|>.*?</\1xf>)", re.DOTALL)
_FORMATS = re.compile(r"<((?:\w+:)?)numFmts\b[^>]*?(?:/>|>(.*?)</\1numFmts>)", re.DOTALL)
_FORMAT_ID = re.compile(r"""\snumFmtId=["'](\d+)["']""")
_FIRST_OWN_FORMAT = 164
_GENERAL, _TEXT = "0", "49"


class Styles:
    """The workbook's styles.xml, to which copies of styles are added with another number format."""

    def __init__(self, data: bytes) -> None:
        self._xml = data.decode("utf-8", "surrogateescape")
        self._list = _STYLES.search(self._xml)
        self._styles = [match[0] for match in _STYLE.finditer(self._list[2])] if self._list else []
        self._added: dict[tuple[str, int], str] = {}
        self._formats: dict[int, int] = {}  # decimals → the format's id
        self._next_format = max([_FIRST_OWN_FORMAT - 1, *map(int, _FORMAT_ID.findall(self._xml))]) + 1

    def plain_for(self, style: str, number: str) -> str:
        """The index of a style like this one, that shows the number with all its decimals."""
        key = style, len(number.partition(".")[2])
        if key not in self._added:
            self._added[key] = self._copy(*key)
        return self._added[key]

    def _copy(self, style: str, decimals: int) -> str:
        old = self._styles[int(style)] if style.isdecimal() and int(style) < len(self._styles) else ""
        own = _FORMAT_ID.search(old)
        if not own or own[1] in (_GENERAL, _TEXT):
            return style
        code = self._formats.setdefault(decimals, self._next_format + len(self._formats))
        new = re.sub(r"""\sapplyNumberFormat=["']\w*["']""", "", old)
        self._styles.append(_FORMAT_ID.sub(f' numFmtId="{code}" applyNumberFormat="1"', new, count=1))
        return str(len(self._styles) - 1)

    def to_bytes(self) -> bytes:
        xml = self._xml
        if self._list and self._formats:
            prefix, styles = self._list[1], "".join(self._styles)
            listed = f'<{prefix}cellXfs count="{len(self._styles)}">{styles}</{prefix}cellXfs>'
            xml = self._with_formats(xml[: self._list.start()] + listed + xml[self._list.end() :], prefix)
        return xml.encode("utf-8", "surrogateescape")

    def _with_formats(self, xml: str, prefix: str) -> str:
        old = _FORMATS.search(xml)
        formats = (old and old[2]) or ""
        for decimals, code in self._formats.items():
            formats += f'<{prefix}numFmt numFmtId="{code}" formatCode="{0:.{decimals}f}"/>'
        count = formats.count(f"<{prefix}numFmt ")
        # The list of formats is the style sheet's first child.
        after_root = xml.index(">", xml.index("styleSheet")) + 1
        start, end = old.span() if old else (after_root, after_root)
        return f'{xml[:start]}<{prefix}numFmts count="{count}">{formats}</{prefix}numFmts>{xml[end:]}'
