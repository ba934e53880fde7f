"""Widens a sheet's columns. In a column that is too narrow, Excel rounds a number or shows ####."""

import re

from sokuchi.formats.xlsx.markup import attribute, element, with_attribute

_COLUMNS, _COLUMN, _DEFAULTS = map(element, ("cols", "col", "sheetFormatPr"))
_DATA = re.compile(r"<((?:\w+:)?)sheetData\b")
_DEFAULT_WIDTH = 9.0  # characters, if the sheet states none
_MARGIN = 1.7  # characters to spare in a widened column
_MAX_MERGED_COLUMNS = 100  # that count towards the width of a merged cell

_Run = tuple[int, int, str]  # a <col> element: its first and last column, counted from 1, and its attributes


def _number_attribute(attributes: str, name: str, default: float) -> float:
    """Return an attribute as a number, or `default` if it is absent or malformed."""
    text = attribute(attributes, name) or ""
    return float(text) if re.fullmatch(r"\d{1,5}(\.\d*)?", text) else default


def _run_of(number: int, runs: list[_Run]) -> _Run:
    """Return the <col> element that covers this column, as (first column, last column, attributes).

    If there is none, return an entry for this column alone, without attributes.
    """
    return next((run for run in runs if run[0] <= number <= run[1]), (number, number, ""))


def _set_column(runs: list[_Run], number: int, attributes: str) -> list[_Run]:
    """Return the runs with one column split off from its run and given these attributes."""
    first, last, old_attributes = _run_of(number, runs)
    runs = [run for run in runs if run[0] != first]
    runs += [
        (first, number - 1, old_attributes),
        (number, number, attributes),
        (number + 1, last, old_attributes),
    ]
    return sorted(run for run in runs if run[0] <= run[1])


def widen_columns(head: str, wanted: dict[int, int], spans: dict[int, int], unhidden: range) -> str:
    """Return `head`, the start of a sheet's XML, with columns widened to hold the `wanted` characters.

    `wanted` is by column. `spans` maps the first column of a merged cell to its last. The columns in
    `unhidden` are also made visible.
    """
    data = _DATA.search(head)
    if not data:
        return head
    old, defaults = _COLUMNS.search(head, 0, data.start()), _DEFAULTS.search(head, 0, data.start())
    default_width = _number_attribute(defaults[2] if defaults else "", "defaultColWidth", _DEFAULT_WIDTH)
    runs = [
        (int(_number_attribute(run[2], "min", 1)), int(_number_attribute(run[2], "max", 1)), run[2])
        for run in _COLUMN.finditer(old[0] if old else "")
    ]
    old_runs = list(runs)
    for column, characters in wanted.items():
        number = column + 1
        _, _, attributes = _run_of(number, runs)
        # The other columns of a merged cell provide part of the width.
        last_number = spans.get(column, column) + 1
        merged = range(number + 1, min(last_number + 1, number + _MAX_MERGED_COLUMNS))
        characters -= int(
            sum(_number_attribute(_run_of(other, runs)[2], "width", default_width) for other in merged)
        )
        is_narrow = _number_attribute(attributes, "width", default_width) < characters + 1
        if is_narrow or (column in unhidden and attribute(attributes, "hidden")):
            attributes = with_attribute(attributes, "width", f"{characters + _MARGIN:g}")
            attributes = with_attribute(attributes, "customWidth", 1)
            if column in unhidden:
                attributes = with_attribute(attributes, "hidden", None)
            runs = _set_column(runs, number, attributes)
    if runs == old_runs:
        return head
    prefix = data[1]
    listed = "".join(
        f"<{prefix}col{with_attribute(with_attribute(attributes, 'min', first), 'max', last)}/>"
        for first, last, attributes in runs
    )
    start, end = old.span() if old else (data.start(), data.start())
    return f"{head[:start]}<{prefix}cols>{listed}</{prefix}cols>{head[end:]}"
