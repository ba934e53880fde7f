"""Finds or makes cell styles that suit the new numbers.

Metres must not be shown as an angle, nor degrees to only three decimals.
"""

import html
import math
import re

from sokuchi.formats.xlsx.markup import attribute, element, rebuild, with_attribute
from sokuchi.tables.read import number_formats
from sokuchi.tables.read.number_formats import BUILT_IN, GENERAL

_STYLES, _STYLE, _FORMATS, _FORMAT = map(element, ("cellXfs", "xf", "numFmts", "numFmt"))
_FONTS, _FONT, _SIZE, _BOLD = map(element, ("fonts", "font", "sz", "b"))
_FIRST_CUSTOM_FORMAT_ID = 164
_GENERAL_WIDTH = 11  # characters, after which General rounds
_DECIMALS_ALWAYS_SHOWN = 3  # if a number has more, its last may stay hidden; in metres, 0.1 mm at most
_DEFAULT_FONT_POINTS = 11
_BOLD_WIDTH_RATIO = 1.15
_CHARACTERS_PER_INDENT = 2
_SAMPLE_DAYS = 5.5  # 132 hours, which stand for an angle with three digits of degrees


class Styles:
    """The workbook's styles.xml.

    When a cell needs another number format, a copy of its style is added here.
    """

    def __init__(self, xml: str) -> None:
        self._xml = xml
        listed, formats = _STYLES.search(xml), _FORMATS.search(xml)
        self._styles = [match[0] for match in _STYLE.finditer(listed[3] or "")] if listed else []
        # The code of each number format, by its id.
        self._codes = {str(number): code for number, code in BUILT_IN.items()}
        for entry in _FORMAT.finditer(formats[0] if formats else ""):
            self._codes[attribute(entry[2], "numFmtId") or ""] = attribute(entry[2], "formatCode") or GENERAL
        used_ids = map(int, re.findall(r"numFmtId=.(\d{1,9})", xml))
        self._next_id = max(_FIRST_CUSTOM_FORMAT_ID, max(used_ids, default=0) + 1)
        fonts = _FONTS.search(xml)
        self._digit_widths = (
            [_digit_width(font[0]) for font in _FONT.finditer(fonts[3] or "")] if fonts else []
        )
        self._new_ids: dict[str, int] = {}  # of the added number formats, by code
        self._cache: dict[tuple[str | None, str, bool], tuple[str | None, int]] = {}

    def style_for(self, style: str | None, number: str, is_new_kind: bool) -> tuple[str | None, int]:
        """Return a style like `style` that shows the number properly, and the number's width in characters.

        The style is added to the workbook if it is new. A style is an index as text, or None for the default.
        `is_new_kind` means that the column now holds another kind of quantity, so its old number format no
        longer applies.
        """
        key = style, re.sub(r"\d", "1", number), is_new_kind  # only the number's shape matters
        if key not in self._cache:
            self._cache[key] = self._find_or_add(*key)
        return self._cache[key]

    def _find_or_add(self, style: str | None, number: str, is_new_kind: bool) -> tuple[str | None, int]:
        """Compute the result of `style_for`, adding a copy of the style if it needs another number format."""
        index = int(style) if style and style.isdecimal() else 0
        old = _STYLE.match(self._styles[index]) if index < len(self._styles) else None
        if not old:
            return style, min(len(number), _GENERAL_WIDTH)
        code = self._codes.get(attribute(old[2], "numFmtId") or "", GENERAL)
        if ":" in number:  # an angle kept as a time, measured on a sample value
            new_code = number_formats.with_milliseconds(code)
            text = number_formats.format_as_shown(_SAMPLE_DAYS, new_code)
        else:
            new_code = _suitable_format(code, number, is_new_kind)
            text = number_formats.format_as_shown(float(number), new_code)
        width = len(text.encode("cp932", "replace"))  # a full-width character counts as two
        if "," in new_code:  # thousands separators
            width += len(number.partition(".")[0]) // 3
        indent = _leading_integer(attribute(old[3] or "", "indent"))
        width = math.ceil(width * self._font_scale(old[2])) + _CHARACTERS_PER_INDENT * indent
        if new_code == code:
            return style, width
        format_id = self._new_ids.setdefault(new_code, self._next_id + len(self._new_ids))
        copy = rebuild(
            old, with_attribute(with_attribute(old[2], "numFmtId", format_id), "applyNumberFormat", 1)
        )
        if copy not in self._styles:
            self._styles.append(copy)
        return str(self._styles.index(copy)), width

    def _font_scale(self, style: str) -> float:
        """Return how wide a style's font is relative to the workbook's first font.

        Column widths are measured in characters of that first font.
        """
        index = _leading_integer(attribute(style, "fontId"))
        return self._digit_widths[index] / self._digit_widths[0] if index < len(self._digit_widths) else 1

    def text(self) -> str:
        """Return styles.xml with the added styles and number formats."""
        if not self._new_ids:
            return self._xml
        count, styles = len(self._styles), "".join(self._styles)
        xml = _STYLES.sub(
            lambda old: rebuild(old, with_attribute(old[2], "count", count), styles), self._xml, 1
        )
        root, old = re.search(r"<((?:\w+:)?)styleSheet\b[^>]*>", xml), _FORMATS.search(xml)
        if not root:
            return self._xml
        formats = (old and old[3]) or ""
        for code, number in self._new_ids.items():
            formats += f'<{root[1]}numFmt numFmtId="{number}" formatCode="{html.escape(code)}"/>'
        listed = f'<{root[1]}numFmts count="{len(_FORMAT.findall(formats))}">{formats}</{root[1]}numFmts>'
        start, end = old.span() if old else (root.end(), root.end())  # it is the first child
        return xml[:start] + listed + xml[end:]


def _leading_integer(text: str | None) -> int:
    """Return the number of up to four digits that the text starts with, or 0."""
    found = re.match(r"\d{1,4}", text or "")
    return int(found[0]) if found else 0


def _digit_width(font: str) -> float:
    """Return a figure proportional to the width of a digit, given a font's XML."""
    size = _SIZE.search(font)
    points = _leading_integer(attribute(size[2], "val") if size else None) or _DEFAULT_FONT_POINTS
    return points * _BOLD_WIDTH_RATIO if _BOLD.search(font) else points


def _suitable_format(code: str, number: str, is_new_kind: bool) -> str:
    """Return a number format that shows `number` properly, keeping the old format `code` if it can.

    A format with too few decimals gets as many as the number has. A plain one such as 0.000 replaces it if
    the column holds a new kind of quantity, or if it cannot be given more decimals.
    """
    decimals = len(number.partition(".")[2])
    shown = number_formats.decimals(code)  # None if the format fixes no decimals, or scales the number
    if not is_new_kind and code in (GENERAL, "@") and len(number) <= _GENERAL_WIDTH:
        return code
    if is_new_kind or shown is None or (number_formats.has_literal_point(code) and shown < decimals):
        return f"{0:.{decimals}f}"
    may_hide_last = decimals > _DECIMALS_ALWAYS_SHOWN
    enough = decimals - 1 if may_hide_last else decimals
    return code if shown >= enough else number_formats.with_decimals(code, decimals)
