"""How a file format declares itself. The command's help and the page's controls are made from this."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

from sokuchi.io.streams import InputFile, Output, Text
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.traits import FormatTraits

Source = TypeVar("Source", InputFile, Text)


@dataclass(frozen=True, kw_only=True)
class Format(FormatTraits, Generic[Source]):
    reads: type[Source]  # bytes, or decoded text
    recognise: Callable[[Source], bool]
    convert: Callable[[Source, Inspection, Output], None]

    @property
    def options(self) -> tuple[str, ...]:
        return self.takes + (("encoding",) if self.reads is Text else ())


def on_demand(module: str) -> Callable[[Any, Inspection, Output], None]:
    """That module's `convert`, which is loaded, and in the page fetched, when a file first needs it."""
    return lambda *arguments: import_module(module).convert(*arguments)
