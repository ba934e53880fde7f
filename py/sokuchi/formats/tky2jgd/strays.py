"""Lines of an .in that read as X and Y, and may be no points: placeholders, and those far from the rest."""

from collections.abc import Sequence

import numpy as np

from sokuchi.formats.tky2jgd.lines import words_of
from sokuchi.messages import Message
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.checks.heights import HIGHEST
from sokuchi.pipeline.conversion import Conversion
from sokuchi.result import Floats, Status
from sokuchi.tables import words
from sokuchi.tables.blocks import HEAD_ROWS
from sokuchi.tables.cloud import FEW, Cloud, near_origin


class Strays:
    """Judges by the file's first points. A line that names another zone is not judged."""

    def __init__(self, conversion: Conversion) -> None:
        self._conversion = conversion
        self._cloud: Cloud | None = None
        self._far_lines: list[int] = []

    def check(self, batch: Batch, comments: Sequence[str] = ()) -> None:
        """`comments` are of lines that may start with a whole number."""
        conversion, points = self._conversion, np.array([batch.north, batch.east])
        if not conversion.source.zone or conversion.route.trust_from:
            return
        if batch.zones is not None:
            points[:, batch.zones != conversion.source.zone] = np.nan
        if not self._cloud:
            readable = points[:, np.isfinite(points).all(axis=0)]
            if not readable.size:
                return
            self._cloud = Cloud(readable[:, :HEAD_ROWS])
        rough = np.flatnonzero(self._cloud.placeholders(points))
        batch.missing = rough[words.is_filler(points[:, rough]).all(axis=0)].tolist()
        batch.errors |= dict.fromkeys(batch.missing, Status.MISSING.explain()[0])
        for index in _numbered(points, comments, self._cloud) if comments else ():
            batch.errors.setdefault(index, Message("convert.number_first"))
        if len(self._far_lines) <= FEW:
            is_far = self._cloud.outside(points) & (self._cloud.is_far(points) | near_origin(points))
            far = (index for index in np.flatnonzero(is_far).tolist() if index not in batch.errors)
            self._far_lines += [batch.lines[index] for index in far]

    def conclude(self) -> None:
        if 0 < len(self._far_lines) <= FEW:
            self._conversion.report.warn(Message("table.far_rows", lines=tuple(self._far_lines)))


def _numbered(points: Floats, comments: Sequence[str], cloud: Cloud) -> list[int]:
    """The lines that start with a whole number, and whose second number and third are the point."""
    whole = np.flatnonzero(points[0] % 1 == 0)
    texts = (next((word[0] for word in words_of(comments[index])), "") for index in whole.tolist())
    third = np.array([words.number_in(text) if "." in text else np.nan for text in texts])
    is_no_height = (np.abs(third) > HIGHEST) | cloud.outside(points[:, whole])
    found: list[int] = whole[is_no_height & cloud.fits(np.array([points[1, whole], third]))].tolist()
    return found
