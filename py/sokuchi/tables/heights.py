"""Which column of a table holds its heights."""

from sokuchi.errors import Choice, SokuchiError
from sokuchi.files.conversion import Conversion
from sokuchi.files.heights import check_title
from sokuchi.geodesy.zones import ZONES
from sokuchi.messages import Message
from sokuchi.tables import asked
from sokuchi.tables.columns import Sample
from sokuchi.tables.options import TableReading
from sokuchi.tables.readings import Reading, Shape
from sokuchi.tables.titles import Role


def _could_be_zones(sample: Sample, column: int) -> bool:
    """PatchJGD HV's layout is X Y zone H."""
    own = sample[column]
    is_small = own.is_numeric and not own.has_decimals and set(own.numbers.tolist()) <= set(ZONES)
    return is_small and sample[column + 1].is_numeric


def untitled_zones(sample: Sample, main: Reading, conversion: Conversion) -> int | None:
    """Without titles, a column after X and Y that only repeats the source's zone."""
    following, source = max(main.columns) + 1, conversion.chosen_source
    if sample.outline.header is not None or main.geographic or not source:
        return None
    repeats = set(sample[following].numbers.tolist()) == {source.zone}
    return following if repeats and _could_be_zones(sample, following) else None


def possible(sample: Sample, main: Reading, zone: int | None) -> list[int]:
    """Those that are titled so; without titles, the numbers after the coordinates."""
    found = [c for c in sample.indexes if sample[c].title.role is Role.HEIGHT and not sample[c].title.derived]
    following = max(main.columns) + 1
    following += following == zone
    if found or sample.outline.header is not None or not sample[following].is_numeric:
        return [column for column in found if sample[column].given] or found
    return [following, following + 1] if _could_be_zones(sample, following) else [following]


def column(sample: Sample, main: Reading, zone: int | None, conversion: Conversion) -> int | None:
    """The one to read, if heights are wanted."""
    if not conversion.wants_heights and "elevation" not in conversion.writing.add:
        return None
    spec, outline = conversion.options[TableReading].height_column, sample.outline
    found = asked.columns(outline, spec) if spec else possible(sample, main, zone)
    if not found and main.shape is Shape.WKT:
        return None
    if len(found) != 1:
        choices = (
            Choice(Message("choice.height", name=outline.name(c)), {"height_column": str(c + 1)})
            for c in found
        )
        raise SokuchiError("table.which_height").offering(*choices)
    check_title(outline.name(found[0]), conversion.route)
    return found[0]
