"""A small table read as it stands, such as a list of control points."""

from sokuchi import limits
from sokuchi.formats import delimited, xlsx
from sokuchi.formats.files import InputFile, Text


def read_rows(file: InputFile) -> tuple[list[tuple[int, list[str]]], bool]:
    """The rows, less blanks and comments, with their lines; and whether commas are decimal marks."""
    limits.check_size(file.size, limits.DOCUMENT_BYTES)
    if xlsx.recognise(file):
        numbered, delimiter = list(enumerate(xlsx.first_sheet(file), 1)), ""
    else:
        text = Text(file, None, lambda _: None)
        delimiter = delimited.likely_delimiters(text)[0]
        blocks = (
            records.block
            for records in delimited.Splitter(delimited.DELIMITERS[delimiter]).records(text.blocks())
        )
        lines = (entry for block in blocks for entry in zip(block.lines, block.rows, strict=True))
        numbered = [(line, list(map(text.encoding.plain, row))) for line, row in lines]
    rows = [(line, [cell.strip() for cell in row]) for line, row in numbered]
    return [
        (line, row) for line, row in rows if any(row) and not row[0].startswith("# ")
    ], delimiter == "semicolon"
