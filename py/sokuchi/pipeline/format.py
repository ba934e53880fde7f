"""How a file format declares itself. The command's help and the page's controls are made from this."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Flag, auto
from importlib import import_module
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from sokuchi.io.streams import InputFile, Output, Text

if TYPE_CHECKING:
    from sokuchi.pipeline.inspection import Inspection

Source = TypeVar("Source", InputFile, Text)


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
class Format(Generic[Source]):
    name: str  # for --format
    title: str  # the same in every language
    reads: type[Source]  # bytes, or decoded text
    recognise: Callable[[Source], bool]
    convert: Callable[[Source, "Inspection", Output], None]
    holds: Holds
    axes: str | None = None  # the order of its two coordinates, if the format defines it
    takes: tuple[str, ...] = ()  # its options, besides the route, the encoding and the decimals
    saves_as: tuple[str, ...] = ()  # the other formats that it can be written in
    suffixes: tuple[str, ...] = ()  # a file in a zip that has one of these is never taken for an attachment
    parts: tuple[str, ...] = ()  # suffixes of the files that it reads and writes beside the main one
    rewrites: tuple[str, ...] = ()  # the same, of those that it does without as a rule
    marks_failures: bool = False  # in the output itself, which is then worth writing even if all failed
    has_lines: bool = True  # else its points are found by the numbers of their records

    @property
    def options(self) -> tuple[str, ...]:
        return self.takes + (("encoding",) if self.reads is Text else ())


def on_demand(module: str) -> Callable[[Any, "Inspection", Output], None]:
    """That module's `convert`, which is loaded, and in the page fetched, when a file first needs it."""
    return lambda *arguments: import_module(module).convert(*arguments)
