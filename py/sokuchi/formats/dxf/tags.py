"""Reads and edits a DXF file as tags, each a line with a group code and a line with its value.

A tag is referred to by its index in the file. Text is read as Latin-1, so the file's encoding never matters.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote

_FOLLOWER_KINDS = ("VERTEX", "ATTRIB", "SEQEND")
_MAX_MAGNITUDE = 1e30


@dataclass(slots=True)
class Entity:
    """An entity, or any other record that starts with group code 0.

    `span` holds the indexes of its tags. `followers` are the separate records that belong to it: a polyline's
    vertices or a block reference's attributes, and the SEQEND after them.
    """

    kind: str
    span: range
    followers: list["Entity"] = field(default_factory=list)

    @property
    def line(self) -> int:
        """Return the number of the entity's first line in the file, counted from 1."""
        return 2 * self.span.start + 1


class Tags:
    """The tags of a file, editable in place. `codes` holds the group code of each.

    The constructor raises SokuchiError if a code is not a number, or if the file ends without EOF.
    """

    def __init__(self, data: bytes) -> None:
        self._lines = data.splitlines(keepends=True)
        self.codes: list[int] = []
        self._added: dict[int, bytes] = {}  # inserted tags, by the index of the line that they follow
        for number in range(0, len(self._lines) - 1, 2):
            text = self._lines[number] if number else self._lines[0].removeprefix(b"\xef\xbb\xbf")
            try:
                self.codes.append(int(text))
            except ValueError:
                error = SokuchiError("delivery.dxf_code", text=quote(text.decode("cp932", "replace")))
                raise error.at_line(number + 1) from None
            if not self.codes[-1] and self._lines[number + 1].strip() == b"EOF":
                return
        raise SokuchiError("delivery.dxf_cut_short").at_line(len(self._lines))

    def text(self, tag: int) -> str:
        """Return a tag's value without surrounding blanks."""
        return self._lines[2 * tag + 1].strip().decode("latin-1")

    def whole_text(self, tag: int) -> str:
        """Return a tag's value with its surrounding blanks.

        The blanks matter when a long text is split over several tags.
        """
        return self._lines[2 * tag + 1].rstrip(b"\r\n").decode("latin-1")

    def number(self, tag: int) -> float:
        """Return a tag's value as a number. Raise SokuchiError if it is not one, or is absurdly large."""
        try:
            value = float(self._lines[2 * tag + 1])
        except ValueError:
            value = math.nan
        if not abs(value) < _MAX_MAGNITUDE:
            raise SokuchiError("value.not_a_number", text=quote(self.text(tag))).at_line(2 * tag + 2)
        return value

    def find(self, span: range, code: int) -> int | None:
        """Return the index of the first tag in `span` with this group code, or None."""
        try:
            return self.codes.index(code, span.start, span.stop)
        except ValueError:
            return None

    def get(self, span: range, code: int, default: float = 0.0) -> float:
        """Return the number in the first tag in `span` with this group code, or `default`."""
        tag = self.find(span, code)
        return default if tag is None else self.number(tag)

    def name(self, span: range, code: int = 2) -> str:
        """Return the upper-case text of the first tag in `span` with this group code, or ""."""
        tag = self.find(span, code)
        return "" if tag is None else self.text(tag).upper()

    def point(self, tag: int) -> complex:
        """Return the point whose x is in this tag, as x + iy.

        Raise SokuchiError unless the next tag is its y, with a code 10 higher, or 1 higher in a hatch's
        pattern.
        """
        if self.codes[tag + 1] - self.codes[tag] not in (1, 10):
            raise SokuchiError("delivery.dxf_point", code=self.codes[tag]).at_line(2 * tag + 1)
        return complex(self.number(tag), self.number(tag + 1))

    def height_tag(self, tag: int) -> int | None:
        """Return the index of the z tag of the point that starts at `tag`, or None if it has no z."""
        return tag + 2 if self.codes[tag + 2] == self.codes[tag] + 20 else None

    def _line_ending(self, tag: int) -> bytes:
        line = self._lines[2 * tag]
        return line[len(line.rstrip(b"\r\n")) :]

    def put(self, tag: int, value: float, decimals: int) -> None:
        """Set a tag's number. If it changes by less than its last decimal, the tag keeps its bytes."""
        if abs(value - self.number(tag)) >= 10.0**-decimals:
            self._lines[2 * tag + 1] = _format_number(value, decimals) + self._line_ending(tag)

    def put_point(self, tag: int, point: complex, decimals: int) -> None:
        """Set the x and y of the point that starts at `tag`."""
        self.put(tag, point.real, decimals)
        self.put(tag + 1, point.imag, decimals)

    def insert(self, after: int, code: int, value: float, decimals: int) -> None:
        """Add a numeric tag after the tag `after`. It appears only in the output, so no index changes."""
        line, ending = 2 * after + 1, self._line_ending(after)
        new_tag = b"%3d%b%b%b" % (code, ending, _format_number(value, decimals), ending)
        self._added[line] = self._added.get(line, b"") + new_tag

    def remove(self, tag: int) -> None:
        """Leave a tag out of the output. No index changes."""
        self._lines[2 * tag] = self._lines[2 * tag + 1] = b""

    def sections(self) -> dict[str, list[Entity]]:
        """Return the entities of each section, by the section's name.

        Each list starts with the SECTION record itself, which in the header holds all the variables.
        """
        found: dict[str, list[Entity]] = {}
        starts = [tag for tag, code in enumerate(self.codes) if not code]
        entities: list[Entity] = []
        for start, stop in pairwise(starts):
            entity = Entity(self.text(start).upper(), range(start, stop))
            if entity.kind == "SECTION":
                entities = found.setdefault(self.name(entity.span), [])
            if entity.kind in _FOLLOWER_KINDS and entities and entities[-1].kind in ("POLYLINE", "INSERT"):
                entities[-1].followers.append(entity)
            elif entity.kind != "ENDSEC":
                entities.append(entity)
        return found

    def output_lines(self) -> Iterator[bytes]:
        """Return the lines of the edited file, as bytes with their line endings."""
        return (line + self._added.get(number, b"") for number, line in enumerate(self._lines))


def _format_number(value: float, decimals: int) -> bytes:
    """Format a number without trailing zeros, but with at least one decimal."""
    text = f"{value:z.{decimals}f}".rstrip("0")
    if text.endswith("."):
        text += "0"
    return text.encode()
