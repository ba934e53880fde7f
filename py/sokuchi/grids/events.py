"""The earthquakes and re-surveys for which GSI has corrections, and which of them a grid belongs to."""

import datetime
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from sokuchi.grids.grid import Family, Grid
from sokuchi.grids.regions import Region, region_of
from sokuchi.messages import Message, Name

_TOHOKU_FILE = "touhokutaiheiyouoki2011"
_SAME_REGION = 0.8  # the share of meshes in common, by which a grid without a name or a year is known


@dataclass(frozen=True, eq=False)
class File:
    """One of an event's regional files. `shift` is its greatest, in metres."""

    name: str
    shift: float
    region: Region
    beyond: Region | None = None  # a part of the region for which GSI has no parameters
    guessed: bool = False


@dataclass(frozen=True, eq=False)
class Event:
    title: Message
    date: datetime.date
    corrects: str  # the name of a datum
    files: tuple[File, ...]

    @property
    def is_tohoku(self) -> bool:
        """It alone changed the datum's name."""
        return self.files[0].name == _TOHOKU_FILE


def _parse_file(entry: dict[str, Any]) -> File:
    beyond = entry.get("beyond", "")
    region = Region.parse(f"{entry['meshes']} {beyond}")
    return File(
        entry["name"], entry["shift"], region, Region.parse(beyond) if beyond else None, "guessed" in entry
    )


@cache
def listed() -> tuple[Event, ...]:
    """In order of date."""
    entries = tomllib.loads(Path(__file__).with_name("corrections.toml").read_text(encoding="utf-8"))["event"]
    events = (
        Event(
            Name("event", en=entry["en"], ja=entry["ja"]),
            entry["date"],
            entry["corrects"],
            tuple(map(_parse_file, entry["file"])),
        )
        for entry in entries
    )
    return tuple(sorted(events, key=lambda event: event.date))


def tohoku() -> File:
    return next(event.files[0] for event in listed() if event.is_tohoku)


def file_of(grid: Grid) -> File | None:
    """The listed file that a grid of positions is: by its name, or else by its year and where it lies."""
    if grid.family != Family.PATCH:
        return tohoku() if grid.family == Family.TOHOKU else None
    files = {file: event for event in listed() if not event.is_tohoku for file in event.files}
    if named := [file for file in files if grid.name.lower().startswith(file.name.lower())]:
        return max(named, key=lambda file: len(file.name))
    own = region_of(grid).meshes

    def likeness(file: File) -> float:
        beyond = file.beyond.meshes - own if file.beyond else frozenset()
        return len(own & file.region.meshes) / len((own | file.region.meshes) - beyond)

    def is_of_its_year(file: File) -> bool:
        return grid.year == files[file].date.year or str(grid.year) in file.name

    least = 0 if grid.year else _SAME_REGION
    possible = [file for file in files if (not grid.year or is_of_its_year(file)) and likeness(file) > least]
    return max(possible, key=likeness, default=None)
