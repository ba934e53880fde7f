"""A file's own words may show that a correction is in it already. None is applied over them unasked."""

import re
from collections.abc import Collection, Iterable, Sequence

from sokuchi import methods
from sokuchi.chain import Epoch
from sokuchi.choices import APPLY_AGAIN, use_source
from sokuchi.errors import SokuchiError
from sokuchi.grids.grid import Family
from sokuchi.heights import Height
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.checks.base import Check
from sokuchi.pipeline.checks.heights import kind_titled
from sokuchi.systems import Datum, System

_CURRENT = re.compile(r"今期(?=の?(?:座標|成果|[緯経]度|[XYBL])|[\W_]|$)")
_EPOCHS = {"今期": Epoch.TO_CURRENT, "元期": Epoch.TO_REFERENCE}
_EPOCH_ALONE = re.compile("[(（]?(今期|元期)(?:の?座標|成果)?[)）]?")


def epoch_named(cells: Iterable[str]) -> Epoch | None:
    """By a cell that says nothing else. It is given as the way that leads there."""
    return next(
        (_EPOCHS[found[1]] for text in cells if (found := _EPOCH_ALONE.fullmatch(text.strip()))), None
    )


class DoubleCorrectionCheck(Check):
    """Stops a correction that the file says it has had already. Formats report what it says."""

    is_per_sheet = False

    def start(self) -> None:
        self._names_2024 = ""  # the words that do
        self._is_current = False
        self.applied: set[str] = set()  # the files of corrections that a header names, in lower case

    def see_datum(self, datums: Collection[Datum], text: str) -> None:
        if set(datums) == {Datum.JGD2024}:
            self._names_2024 = text

    def see_heights(self, title: str) -> None:
        if kind_titled(title) == Height.ELEVATION_2024:
            self._names_2024 = self._names_2024 or title

    def forget_datum(self) -> None:
        self._names_2024 = ""

    def observe(self, batch: Batch, converted: Converted) -> None:
        """Stop at a second correction, and ask for no date where the file has had the correction."""
        self._check_2024(self._job.report.steps)
        for caveat in list(converted.caveats):
            if caveat.file.lower() in self.applied and not caveat.status:
                del converted.caveats[caveat]

    def _check_2024(self, steps: Sequence[Message]) -> None:
        """JGD2024 has JGD2011's positions, but for the corrections after 2011."""
        source, route = self._job.report.source, self._job.route
        if not self._names_2024 or not source or source.datum != Datum.JGD2011 or route.trust_from:
            return
        if methods.took_grid(steps, Family.PATCH) and not route.reverse:
            error = SokuchiError("convert.corrected_by_name", text=quote(self._names_2024))
            own = System(Datum.JGD2024, source.zone)
            raise error.offering(use_source(own), APPLY_AGAIN)

    def see_epoch(self, texts: Iterable[str]) -> None:
        """Of the titles and captions that describe the coordinates. With 元期 too, they tell a story."""
        texts = list(texts)
        if not any("元期" in text for text in texts):
            for text in [text for text in texts if _CURRENT.search(narrow(text))][:1]:
                self.see_current(text.strip("# "), is_kept=True)

    def see_current(self, text: str, is_kept: bool) -> None:
        """The coordinates are of the current epoch. `is_kept` says that the new file has these words too."""
        route, about = self._job.route, {"text": quote(text)}
        if route.epoch == Epoch.TO_REFERENCE:
            if is_kept:
                self._job.report.warn(Message("convert.current_no_more", **about), of_output=True)
        elif route.trust_from:
            return
        elif route.epoch:
            raise SokuchiError("convert.current_already", **about).offering(APPLY_AGAIN)
        else:
            self._is_current = True
            self._job.report.warn(Message("convert.current_stays", **about))

    @property
    def epoch(self) -> Epoch | None:
        """Of the results, if anything has said it."""
        asked = self._job.route.epoch
        return Epoch(asked) if asked else Epoch.TO_CURRENT if self._is_current else None
