"""What the rest of the pipeline needs to know about a file format."""

from dataclasses import dataclass
from enum import Flag, auto


class Holds(Flag):
    """What a file of a format can hold."""

    PLANE = auto()
    GEOGRAPHIC = auto()
    SYSTEM = auto()  # it names its reference system, or the format implies one
    BOTH_AT_ONCE = auto()  # a row may give its point twice: as angles, and as X and Y
    TABLE = auto()  # rows and columns, to which more can be added
    WORLD_PLANES = auto()  # UTM and Web Mercator, besides the 19 zones
    COORDINATES = PLANE | WORLD_PLANES | GEOGRAPHIC


@dataclass(frozen=True, kw_only=True)
class FormatTraits:
    """A format's names, what its files can hold, and which options and sidecar files it takes."""

    name: str  # for --format
    title: str  # the same in every language
    holds: Holds
    axes: str | None = None  # the order of its two coordinates, if the format defines it
    takes: tuple[str, ...] = ()  # its options, besides the route, the encoding and the decimals
    saves_as: tuple[str, ...] = ()  # the other formats that it can be written in
    suffixes: tuple[str, ...] = ()  # a file in a zip that has one of these is never taken for an attachment
    parts: tuple[str, ...] = ()  # suffixes of the sidecar files that it reads and writes
    rewrites: tuple[str, ...] = ()  # suffixes of optional sidecar files, which it rewrites if they are there
    marks_failures: bool = False  # the output marks failed rows, so it is worth writing even if all failed
    has_lines: bool = True  # else its points are found by the numbers of their records
