"""The rows of text that a file format passes to the table converter, and the edits that it gets back."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from sokuchi.messages import Message
from sokuchi.pipeline.batches import Converted

Row = list[str]
Columns = tuple[int, ...]
Place = tuple[int, int]  # row and column of a cell

HEAD_ROWS = 200  # the first rows, from which a table's layout is detected
WIDEST = 500  # the columns that detection looks at; the user must name any further ones


def cell(row: Row, column: int) -> str:
    """Return the text in a column, or an empty string if the row is too short."""
    return row[column] if column < len(row) else ""


def format_columns(columns: Columns) -> str:
    """Format column indexes for a command-line flag: counted from 1 and joined by commas."""
    return ",".join(str(column + 1) for column in columns)


@dataclass
class Block:
    """Consecutive rows of a table, with the line number of each.

    `refused` gives, by line number, the reason why the format cannot write to a row. `shown` holds the same
    rows as they are to appear in a new file, if that differs from how they are read.
    """

    rows: list[Row]
    lines: Sequence[int]
    refused: dict[int, Message] = field(default_factory=dict)
    shown: list[Row] | None = None

    @property
    def saved(self) -> list[Row]:
        """Return the rows as they are to be written to a new file."""
        return self.rows if self.shown is None else self.shown


@dataclass
class Edits:
    """The changes to make to a block. Rows are given by their index in the block."""

    points: list[int]  # the rows that count as points, in the order of `converted`
    converted: Converted
    replaced: list[tuple[int, list[int], list[str]]] = field(default_factory=list)  # column, rows, new texts
    appended: dict[int, Row] = field(default_factory=dict)  # new cells, which follow the table's last column
    titles: set[int] = field(default_factory=set)  # rows such as headers and captions, which hold no point

    def apply(self, rows: list[Row], width: int, pads: bool = True) -> None:
        """Make the changes to `rows` in place. Appended cells start at column `width`.

        Short rows are padded with empty cells. If `pads` is false, as in a table separated by blanks, new
        titles follow the last title directly.
        """
        for column, indexes, texts in self.replaced:
            for index, text in zip(indexes, texts, strict=True):
                row = rows[index]
                row += [""] * (column + 1 - len(row))
                row[column] = text
        for index, texts in self.appended.items():
            row = rows[index]
            if index in self.titles and not pads:
                row += texts
                continue
            row += [""] * (width - len(row))
            # The spare cells of an overlong row move right, so that the new columns line up.
            row[width:width] = texts
