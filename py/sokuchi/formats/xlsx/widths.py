"""Widening a sheet's columns. In one that is too narrow, Excel rounds a number or shows ####."""

import re

from sokuchi.formats.xlsx.markup import attribute, element, with_attribute

_COLUMNS, _COLUMN, _DEFAULTS = map(element, ("cols", "col", "sheetFormatPr"))
_DATA = re.compile(r"<((?:\w+:)?)sheetData\b")
_USUAL = 9.0
_MARGIN = 1.7  # characters


def _number_attribute(attributes: str, name: str, default: float) -> float:
    text = attribute(attributes, name) or ""
    return float(text) if re.fullmatch(r"\d{1,5}(\.\d*)?", text) else default


def _run_of(number: int, runs: list[tuple[int, int, str]]) -> tuple[int, int, str]:
    return next((run for run in runs if run[0] <= number <= run[1]), (number, number, ""))


def widen_columns(head: str, wanted: dict[int, int], spans: dict[int, int], shown: range) -> str:
    """`head` is the start of the sheet's XML, and `wanted` the characters that some columns must hold.

    `spans` has the last column of a merged cell by its first. The columns `shown` are no longer hidden.
    """
    data = _DATA.search(head)
    if not data:
        return head
    old, defaults = _COLUMNS.search(head, 0, data.start()), _DEFAULTS.search(head, 0, data.start())
    usual = _number_attribute(defaults[2] if defaults else "", "defaultColWidth", _USUAL)
    runs = [
        (int(_number_attribute(run[2], "min", 1)), int(_number_attribute(run[2], "max", 1)), run[2])
        for run in _COLUMN.finditer(old[0] if old else "")
    ]
    before = list(runs)
    for column, characters in wanted.items():
        number = column + 1
        first, last, own = _run_of(number, runs)
        beside = range(number + 1, min(spans.get(column, column) + 2, number + 100))
        characters -= int(sum(_number_attribute(_run_of(other, runs)[2], "width", usual) for other in beside))
        if _number_attribute(own, "width", usual) < characters + 1 or (
            column in shown and attribute(own, "hidden")
        ):
            wider = with_attribute(
                with_attribute(own, "width", f"{characters + _MARGIN:g}"), "customWidth", 1
            )
            wider = with_attribute(wider, "hidden", None) if column in shown else wider
            runs = [run for run in runs if run[0] != first]
            runs += [(first, number - 1, own), (number, number, wider), (number + 1, last, own)]
            runs = sorted(run for run in runs if run[0] <= run[1])
    if runs == before:
        return head
    prefix = data[1]
    listed = "".join(
        f"<{prefix}col{with_attribute(with_attribute(own, 'min', first), 'max', last)}/>"
        for first, last, own in runs
    )
    start, end = old.span() if old else (data.start(), data.start())
    return f"{head[:start]}<{prefix}cols>{listed}</{prefix}cols>{head[end:]}"
