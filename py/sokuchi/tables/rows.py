"""A small table read as it stands, such as a list of control points."""

from sokuchi import limits
from sokuchi.files.streams import InputFile, Text
from sokuchi.tables.splitter import DELIMITERS, Splitter, likely_delimiters
from sokuchi.tables.workbook import first_sheet, is_workbook


def read_rows(file: InputFile) -> tuple[list[tuple[int, list[str]]], bool]:
    """The rows, less blanks and comments, with their lines; and whether commas are decimal marks."""
    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    if is_workbook(file):
        numbered, delimiter = list(enumerate(first_sheet(file), 1)), ""
    else:
        text = Text(file, None, lambda _: None)
        delimiter = likely_delimiters(text)[0]
        blocks = (records.block for records in Splitter(DELIMITERS[delimiter]).records(text.blocks()))
        lines = (entry for block in blocks for entry in zip(block.lines, block.rows, strict=True))
        numbered = [(line, list(map(text.encoding.plain, row))) for line, row in lines]
    rows = [(line, [cell.strip() for cell in row]) for line, row in numbered]
    return [
        (line, row) for line, row in rows if any(row) and row[0] != "#" and not row[0].startswith("# ")
    ], delimiter == "semicolon"
