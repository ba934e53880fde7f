"""The counting of a file's rows or geometries by status, which also ends a preview after its first batch."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from sokuchi.messages import Message
from sokuchi.pipeline import reporting
from sokuchi.pipeline.batches import Converted
from sokuchi.pipeline.report import MarkedRow, Report


class PreviewDone(Exception):
    """Raised to stop the conversion after the first batch, which is all that a preview needs."""


class Tally:
    """A counter of a file's rows by status.

    Rows whose status is not `ok` are passed to `on_marks`, as a list of `MarkedRow`.
    """

    def __init__(
        self,
        report: Report,
        on_marks: Callable[[list[MarkedRow]], None] = lambda _: None,
        is_preview: bool = False,
    ) -> None:
        self._report, self._on_marks, self._is_preview = report, on_marks, is_preview

    def read_to_the_end(self) -> None:
        """Stop a preview from ending at its first batch, for a format that must read the whole file first."""
        self._is_preview = False

    def count(
        self,
        lines: Sequence[int],
        status: NDArray[np.uint32],
        causes: Mapping[int, Message],
        corrections: Mapping[int, tuple[Message, ...]] | None = None,
    ) -> None:
        """Count a batch in the report, pass its marks to `on_marks`, and raise `PreviewDone` in a preview.

        By row index, `causes` explains the status of some rows, and `corrections` names the corrections that
        they lack. An empty batch does not end a preview.
        """
        self._announce_marks(reporting.count_groups(self._report, lines, status, causes, corrections or {}))
        self._end_batch(lines)

    def count_many(self, lines: Sequence[int], converted: Converted) -> None:
        """Count a batch of a point cloud, and pass points whose status is not `ok` to `on_marks`.

        Only the first such points in the file are passed on. Raise `PreviewDone` if this is a preview and the
        batch had any points.
        """
        self._announce_marks(reporting.count_point_cloud(self._report, lines, converted))
        self._end_batch(lines)

    def count_skipped(
        self, lines: Sequence[int], status: NDArray[np.uint32], causes: Mapping[int, Message]
    ) -> None:
        """Count rows that never reached a batch, and pass their marks to `on_marks`.

        Unlike `count`, this never ends a preview, since such rows give it no coordinates to show.
        """
        self._announce_marks(reporting.count_groups(self._report, lines, status, causes, {}))

    def _announce_marks(self, marks: list[MarkedRow]) -> None:
        if marks:
            self._on_marks(marks)

    def _end_batch(self, lines: Sequence[int]) -> None:
        """Raise `PreviewDone` if this is a preview and the batch had any rows."""
        if self._is_preview and len(lines):
            raise PreviewDone
