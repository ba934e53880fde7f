"""A DXF file as tags: a line with a group code, and a line with its value. Text is never decoded."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from sokuchi.errors import SokuchiError
from sokuchi.messages import quote

_FOLLOWERS = ("VERTEX", "ATTRIB", "SEQEND")
_LARGEST = 1e30


@dataclass(slots=True)
class Entity:
    """`span` is its tags, by number. `followers` are its vertices, or its attributes."""

    kind: str
    span: range
    followers: list["Entity"] = field(default_factory=list)

    @property
    def line(self) -> int:
        return 2 * self.span.start + 1


class Tags:
    def __init__(self, data: bytes) -> None:
        self._lines = data.splitlines(keepends=True)
        self.codes: list[int] = []
        self._added: dict[int, bytes] = {}  # what follows a line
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
        return self._lines[2 * tag + 1].strip().decode("latin-1")

    def whole_text(self, tag: int) -> str:
        """Return a value with the blanks round it, which matter in a piece of a longer text."""
        return self._lines[2 * tag + 1].rstrip(b"\r\n").decode("latin-1")

    def number(self, tag: int) -> float:
        try:
            value = float(self._lines[2 * tag + 1])
        except ValueError:
            value = math.nan
        if not abs(value) < _LARGEST:
            raise SokuchiError("value.not_a_number", text=quote(self.text(tag))).at_line(2 * tag + 2)
        return value

    def find(self, span: range, code: int) -> int | None:
        try:
            return self.codes.index(code, span.start, span.stop)
        except ValueError:
            return None

    def get(self, span: range, code: int, default: float = 0.0) -> float:
        tag = self.find(span, code)
        return default if tag is None else self.number(tag)

    def name(self, span: range, code: int = 2) -> str:
        tag = self.find(span, code)
        return "" if tag is None else self.text(tag).upper()

    def point(self, tag: int) -> complex:
        """Its y is the next tag, ten codes on; or one on, in a hatch's pattern."""
        if self.codes[tag + 1] - self.codes[tag] not in (1, 10):
            raise SokuchiError("delivery.dxf_point", code=self.codes[tag]).at_line(2 * tag + 1)
        return complex(self.number(tag), self.number(tag + 1))

    def height_tag(self, tag: int) -> int | None:
        return tag + 2 if self.codes[tag + 2] == self.codes[tag] + 20 else None

    def _ending(self, tag: int) -> bytes:
        line = self._lines[2 * tag]
        return line[len(line.rstrip(b"\r\n")) :]

    def put(self, tag: int, value: float, decimals: int) -> None:
        """One that comes to what it was keeps its bytes."""
        if abs(value - self.number(tag)) >= 10.0**-decimals:
            self._lines[2 * tag + 1] = _printed(value, decimals) + self._ending(tag)

    def put_point(self, tag: int, point: complex, decimals: int) -> None:
        self.put(tag, point.real, decimals)
        self.put(tag + 1, point.imag, decimals)

    def insert(self, after: int, code: int, value: float, decimals: int) -> None:
        """A tag that the writer left out, since it had its default value."""
        end = self._ending(after)
        self._added[2 * after + 1] = self._added.get(2 * after + 1, b"") + b"%3d%b%b%b" % (
            code,
            end,
            _printed(value, decimals),
            end,
        )

    def remove(self, tag: int) -> None:
        self._lines[2 * tag] = self._lines[2 * tag + 1] = b""

    def sections(self) -> dict[str, list[Entity]]:
        """Each starts with the entity SECTION, which in the header holds all the variables."""
        found: dict[str, list[Entity]] = {}
        starts = [tag for tag, code in enumerate(self.codes) if not code]
        entities: list[Entity] = []
        for start, stop in pairwise(starts):
            entity = Entity(self.text(start).upper(), range(start, stop))
            if entity.kind == "SECTION":
                entities = found.setdefault(self.name(entity.span), [])
            if entity.kind in _FOLLOWERS and entities and entities[-1].kind in ("POLYLINE", "INSERT"):
                entities[-1].followers.append(entity)
            elif entity.kind != "ENDSEC":
                entities.append(entity)
        return found

    def pieces(self) -> Iterator[bytes]:
        return (line + self._added.get(number, b"") for number, line in enumerate(self._lines))


def _printed(value: float, decimals: int) -> bytes:
    text = f"{value:z.{decimals}f}".rstrip("0")
    return (text + "0" * text.endswith(".")).encode()
