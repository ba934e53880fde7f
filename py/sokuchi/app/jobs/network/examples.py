"""The empty template for a network, and a worked sample.

The sample is a made-up network of class 2, with old distances and old results.
"""

from typing import IO

from sokuchi.messages import Message
from sokuchi.spreadsheets import HeadingCell, OutputRow, PageSetup, Value, to_cell_value, write_xlsx

CHOICES = {"system": "jgd2000:9", "survey_class": "2", "method": "recompute"}

_SAMPLE = {
    "observations": """\
301,302,0-00-00,
301,1,40-48-17,876.727
302,303,0-00-00,
302,3,40-54-23,959.927
303,304,0-00-00,
303,4,55-30-48,808.235
304,301,0-00-00,
304,5,47-42-59,889.973
1,301,0-00-00,
1,2,183-21-43,837.666
1,5,232-05-43,1255.915
2,1,0-00-00,
2,3,98-52-17,1053.447
2,4,189-14-16,834.459
2,5,270-33-56,944.059
3,2,0-00-00,
3,302,183-56-08,
4,2,0-00-00,
4,303,184-52-31,
5,304,0-00-00,
5,1,133-20-46,
5,2,175-10-36,
""",
    "known": """\
301,12480.315,21630.742
302,12905.128,24510.366
303,10312.577,24160.904
304,10090.461,21905.233
""",
    "old": """\
1,11655.874,22664.113,21.35
2,11166.215,23343.712,31.55
3,11915.599,24083.890,22.21
4,10576.056,23933.568,19.84
5,10405.885,22784.370,30.65
""",
}
_SHEETS = ("observations", "gnss", "levelling", "known", "old")
_COLUMN_WIDTH, _GUIDE_WIDTH = 18.0, 110.0  # characters


def _template_text(name: str, language: str) -> str:
    """Return the named text of the template in this language, or in English if none is given."""
    return Message(f"template.{name}").text(language or "en")


def sample_tables(language: str) -> dict[str, str]:
    """Return each table of the sample by its name, as CSV text with a header row in this language."""
    return {name: _template_text(f"sample_{name}", language) + "\n" + rows for name, rows in _SAMPLE.items()}


def write_template(stream: IO[bytes], language: str, is_filled: bool = False) -> None:
    """Write a workbook with a sheet for each table and a guide. With `is_filled`, it holds the sample."""
    tables = (
        sample_tables(language)
        if is_filled
        else {name: _template_text(f"titles_{name}", language) for name in _SHEETS}
    )
    sheets: dict[str, list[OutputRow]] = {}
    setups = {}
    for name, text in tables.items():
        titles, *rows = (line.split(",") for line in text.splitlines())
        cells: list[list[Value]] = [
            list(map(HeadingCell, titles)),
            *(list(map(to_cell_value, row)) for row in rows),
        ]
        title = _template_text(f"sheet_{name}", language)
        sheets[title] = [OutputRow(row, is_boxed=True) for row in cells]
        setups[title] = PageSetup([_COLUMN_WIDTH] * len(titles), landscape=True, header=title, title_row=1)
    title = _template_text("sheet_guide", language)
    sheets[title] = [OutputRow([line], spans=True) for line in _template_text("guide", language).splitlines()]
    setups[title] = PageSetup([_GUIDE_WIDTH], landscape=True, header=title, title_row=None)
    write_xlsx(stream, sheets, setups)
