"""Rows of text as a format hands them to a table, and the changes that it gets back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sokuchi.messages import Message
from sokuchi.pipeline.batches import Converted

Row = list[str]
Columns = tuple[int, ...]
Place = tuple[int, int]  # row and column of a cell

HEAD_ROWS = 200  # from which a table's layout is found
WIDEST = 500  # columns that are looked at without being named


def cell(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def numbered(columns: Columns) -> str:
    """As the flags take them."""
    return ",".join(str(column + 1) for column in columns)


@dataclass
class Block:
    """Some rows in order. `refused` names rows that the format cannot write to, by their line.

    `shown` is the same rows as a new file is to have them, where that differs from how they are read.
    """

    rows: list[Row]
    lines: Sequence[int]
    refused: dict[int, Message] = field(default_factory=dict)
    shown: list[Row] | None = None

    @property
    def saved(self) -> list[Row]:
        return self.rows if self.shown is None else self.shown


@dataclass
class Edits:
    """`points` is the rows that were counted, in the order of `converted`.

    `replaced` is (column, rows, new texts), and `titles` the rows among them that hold no point.
    `appended` gives rows new cells, from `Table.width` on.
    """

    points: list[int]
    converted: Converted
    replaced: list[tuple[int, list[int], list[str]]] = field(default_factory=list)
    appended: dict[int, Row] = field(default_factory=dict)
    titles: set[int] = field(default_factory=set)

    def apply(self, rows: list[Row], width: int, pads: bool = True) -> None:
        """Without `pads`, as between blanks, there are no empty cells: new ones follow the last."""
        for column, places, texts in self.replaced:
            for place, text in zip(places, texts, strict=True):
                row = rows[place]
                row += [""] * (column + 1 - len(row))
                row[column] = text
        for place, texts in self.appended.items():
            row = rows[place]
            if place in self.titles and not pads:
                row += texts
                continue
            row += [""] * (width - len(row))
            # The spare cells of an overlong row move right, and the columns stay true.
            row[width:width] = texts
