"""The declaration of a file format, from which the command's help and the page's controls are made."""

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
    """A file format's traits, together with the functions that recognise and convert its files."""

    reads: type[Source]  # bytes, or decoded text
    recognise: Callable[[Source], bool]
    convert: Callable[[Source, Inspection, Output], None]

    @property
    def options(self) -> tuple[str, ...]:
        """Return the names of the options that the format takes, including "encoding" if it reads text."""
        return self.takes + (("encoding",) if self.reads is Text else ())


def on_demand(module: str) -> Callable[[Any, Inspection, Output], None]:
    """Return a function that imports `module` on first use and calls its `convert`.

    The page then fetches a format's code only when a file needs it.
    """
    return lambda *arguments: import_module(module).convert(*arguments)
