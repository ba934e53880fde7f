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
# A grid with an unknown name and no year is taken for a listed file if their overlap exceeds this share.
_SAME_REGION = 0.8


@dataclass(frozen=True, eq=False)
class CorrectionFile:
    """One of GSI's regional correction files for an event. `shift` is its greatest shift, in metres."""

    name: str
    shift: float
    region: Region
    beyond: Region | None = None  # a part of the region for which GSI has no parameters
    guessed: bool = False  # the region is an estimate, which gives way to that of the grid itself


@dataclass(frozen=True, eq=False)
class Event:
    """An earthquake or a re-survey. Results from `date` on need none of its corrections."""

    title: Message
    date: datetime.date
    corrects: str  # the name of the datum whose results it revised
    files: tuple[CorrectionFile, ...]

    @property
    def is_tohoku(self) -> bool:
        """Return whether this is the 2011 Tohoku earthquake, the only event that changed the datum's name."""
        return self.files[0].name == _TOHOKU_FILE


def _parse_file(entry: dict[str, Any]) -> CorrectionFile:
    """Build a `CorrectionFile` from its entry in corrections.toml."""
    beyond = entry.get("beyond", "")
    region = Region.parse(f"{entry['meshes']} {beyond}")
    return CorrectionFile(
        entry["name"], entry["shift"], region, Region.parse(beyond) if beyond else None, "guessed" in entry
    )


@cache
def all_events() -> tuple[Event, ...]:
    """Return the events of corrections.toml in order of date."""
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


def tohoku_file() -> CorrectionFile:
    """Return the listed file of the 2011 Tohoku earthquake."""
    return next(event.files[0] for event in all_events() if event.is_tohoku)


def file_of(grid: Grid) -> CorrectionFile | None:
    """Return the file in corrections.toml that a grid of horizontal corrections is a copy of, or None.

    If the grid's name starts with a listed file's name, that file is chosen. Otherwise the files are matched
    by year and by region.
    """
    if grid.family == Family.TOHOKU:
        return tohoku_file()
    if grid.family != Family.PATCH:
        return None
    event_of = {file: event for event in all_events() if not event.is_tohoku for file in event.files}
    if named := [file for file in event_of if grid.name.lower().startswith(file.name.lower())]:
        return max(named, key=lambda file: len(file.name))
    meshes = region_of(grid).meshes

    def overlap(file: CorrectionFile) -> float:
        """Return the share of meshes in common, not counting those that GSI's file is known to lack."""
        beyond = file.beyond.meshes - meshes if file.beyond else frozenset()
        return len(meshes & file.region.meshes) / len((meshes | file.region.meshes) - beyond)

    def has_same_year(file: CorrectionFile) -> bool:
        return grid.year == event_of[file].date.year or str(grid.year) in file.name

    if grid.year:
        candidates = [file for file in event_of if has_same_year(file) and overlap(file) > 0]
    else:
        candidates = [file for file in event_of if overlap(file) > _SAME_REGION]
    return max(candidates, key=overlap, default=None)
