"""The jobs that look up map sheet numbers, and make the conversion tables for paper sheets."""

import re
import zipfile

from sokuchi.app.answer import Answer, Field, Listing, Request, Words
from sokuchi.app.jobs import values
from sokuchi.app.jobs.documents import job_details
from sokuchi.choices import in_zone
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import Choice, SokuchiError
from sokuchi.geodesy.sheets import SIZES, Sheet, check_level
from sokuchi.messages import Message, quote
from sokuchi.notation import narrow, read_number
from sokuchi.result import Status
from sokuchi.survey.papers import html_output, sheet_papers, workbook_output
from sokuchi.survey.papers.overlay import overlay
from sokuchi.survey.papers.sheet_papers import kilometres
from sokuchi.survey.sheet_conversion import SheetConversion, disagreements
from sokuchi.systems import System
from sokuchi.transformer import Transformer, merge_steps

_MAX_SHEETS = 500
_LISTED_SHEETS = 12
# The sides of a sheet, in metres of paper. Kilometres taken for metres would give a sheet of a millimetre.
_SHORTEST_SIDE, _LONGEST_SIDE = 0.02, 2.5
_CORNERS = ("upper_left", "upper_right", "lower_left", "lower_right")


def find(request: Request) -> Answer:
    """Return the extent of the sheet with the given number, or else the sheets that hold the given point."""
    number = request.text("number")
    return _extent_of_sheet(number) if number else _sheets_at_point(request)


def _extent_of_sheet(number: str) -> Answer:
    """Return an answer with the four edges of a numbered sheet, in metres."""
    sheet = Sheet.numbered(number)
    edges = [
        values.length_field(side, getattr(sheet, side), f"sheet.{side}")
        for side in ("north", "south", "west", "east")
    ]
    for field in edges:
        field.text = str(field.text).removesuffix(".0000")
    title = Message("sheet.title", name=sheet.name, level=sheet.level, zone=sheet.zone)
    return Answer(title, fields=edges, data=vars(sheet))


def _sheets_at_point(request: Request) -> Answer:
    """Return an answer with the number of the sheet that holds the point, at every map level."""
    if not request.text("system"):
        raise SokuchiError("sheet.needs_system")
    system = System.parse(request.text("system")).check_national()
    if request.text("given") == "geographic":
        result = Transformer(system.in_zone(None), system).transform(
            *values.read_angles(request, "north", "east")
        )
        x, y = result.north, result.east
    else:
        x, y = values.read_numbers(request, "north", "east")
    if not system.zone:
        raise SokuchiError("system.needs_zone", system=str(system))
    names = {level: Sheet.containing(system.zone, x, y, level).name for level in SIZES}
    fields = [
        Field(f"level_{level}", Message("sheet.level", level=level), name) for level, name in names.items()
    ]
    diagnostics = values.sexagesimal_warnings(request) if request.text("given") == "geographic" else []
    return Answer(
        system.title,
        fields=fields,
        diagnostics=diagnostics,
        data={str(level): name for level, name in names.items()},
    )


def _read_sheets(request: Request, zone: int | None) -> list[Sheet]:
    """Return the sheets that the user listed, without repeats. Raise if there are none or too many.

    Each line has sheet numbers, or else a name and the X and Y of two opposite corners.
    """
    sheets = []
    for number, line in enumerate(request.text("sheets").splitlines(), 1):
        words = re.split(r"[\s,]+", narrow(line).strip())
        try:
            is_name_and_corners = len(words) == 5 and not re.search("[A-Za-z]", "".join(words[1:]))
            if is_name_and_corners:
                sheets.append(_sheet_from_corners(words, zone, request))
            else:
                sheets += [Sheet.numbered(word) for word in words if word]
        except SokuchiError as error:
            raise error.at_line(number) from None
    if not 0 < len(sheets) <= _MAX_SHEETS:
        raise SokuchiError("sheet.how_many", limit=_MAX_SHEETS)
    return list(dict.fromkeys(sheets))


def _sheet_from_corners(words: list[str], zone: int | None, request: Request) -> Sheet:
    """Return the sheet for the words NAME X1 Y1 X2 Y2. Raise `SokuchiError` if its size is implausible."""
    if not zone:
        raise SokuchiError("sheet.needs_system")
    level = check_level(round(read_number(request.text("level") or "2500")))
    x1, y1, x2, y2 = map(read_number, words[1:])
    if not all(_SHORTEST_SIDE <= abs(side) / level <= _LONGEST_SIDE for side in (x1 - x2, y1 - y2)):
        raise SokuchiError("sheet.bad_corners", level=level)
    return Sheet(quote(words[0]), zone, level, min(x1, x2), max(x1, x2), min(y1, y2), max(y1, y2))


def make_tables(request: Request) -> Answer:
    """Convert the listed sheets and return their corners. Unless previewing, write the documents too."""
    conversions = _convert_sheets(request)
    if not request.values.get("preview"):
        _write_tables(request, conversions)
    steps: list[Message] = []
    for conversion in conversions:
        merge_steps(steps, conversion.steps)
    answer = Answer(Message("sheet.tables"), diagnostics=_diagnostics(conversions), steps=steps)
    answer.diagnostics += map(
        Diagnostic.of_caveat, {caveat: None for converted in conversions for caveat in converted.caveats}
    )
    answer.listings.append(_corners_listing(conversions))
    answer.data["corners"] = {
        conversion.sheet.name: conversion.corners.tolist() for conversion in conversions
    }
    answer.data["disagreements"] = [disagreement._asdict() for disagreement in disagreements(conversions)]
    if request.writing.draw:
        answer.drawing = overlay(conversions[0], for_screen=True)
    return answer


def _convert_sheets(request: Request) -> list[SheetConversion]:
    """Return the conversion of each listed sheet. Raise `SokuchiError` if one is in another zone."""
    route = request.route
    source, target = (System.parse(name or "").check_national() for name in (route.source, route.target))
    sheets = _read_sheets(request, source.zone)
    for sheet in sheets:
        if {source.zone, target.zone} - {None, sheet.zone}:
            raise SokuchiError("sheet.other_zone", name=sheet.name, zone=sheet.zone).offering(
                in_zone(source, target, sheet.zone)
            )
    if (method := request.text("sheet_method")) not in ("", *sheet_papers.METHODS):
        raise SokuchiError("system.unknown_name", text=quote(method), names=tuple(sheet_papers.METHODS))
    interval = values.read_optional_number(request, "interval")
    return [SheetConversion(sheet, source, target, route, interval) for sheet in sheets]


def _diagnostics(conversions: list[SheetConversion]) -> list[Diagnostic]:
    """Return the diagnostics for the converted sheets.

    They cover sheets at sea, corners that adjoining sheets convert differently, and any other status flags.
    """
    marks = Status.OK
    for conversion in conversions:
        marks |= conversion.status
    diagnostics = []
    for rule in dict.fromkeys(conversion.sea_rule for conversion in conversions if conversion.sea_rule):
        names = tuple(conversion.sheet.name for conversion in conversions if conversion.sea_rule == rule)
        if len(names) > _LISTED_SHEETS:
            names = (*names[:_LISTED_SHEETS], "…")
        diagnostics.append(
            Diagnostic.warning(Message("sheet.at_sea", whence=Message(f"sheet.sea_{rule}"), names=names))
        )
    if apart := disagreements(conversions):
        worst = max(apart, key=lambda disagreement: disagreement.metres)
        about = {"count": len(apart), "first": worst.first, "second": worst.second, "metres": worst.metres}
        same_land = Choice(Message("sheet.choice_sea"), {"method": "sea"})
        diagnostics.append(Diagnostic.warning(Message("sheet.corners_disagree", **about), same_land))
    return diagnostics + values.status_diagnostics(marks & ~Status.FROM_LAND)


def _corners_listing(conversions: list[SheetConversion]) -> Listing:
    """Return a table of the first sheets' corners before and after conversion, in kilometres."""
    rows: list[list[Words]] = [
        [
            "" if corner else conversion.sheet.name,
            Message(f"sheet.{name}"),
            *map(kilometres, (*conversion.sheet.corners[corner], *conversion.corners[corner])),
        ]
        for conversion in conversions[:_LISTED_SHEETS]
        for corner, name in enumerate(_CORNERS)
    ]
    columns = [Message("sheet.sheet"), Message("sheet.corner")]
    columns += [Message(f"answer.{when}", name=axis) for when in ("before", "after") for axis in "XY"]
    title = Message("sheet.corners", shown=min(len(conversions), _LISTED_SHEETS), count=len(conversions))
    return Listing("corners", title, columns, rows)


def _write_tables(request: Request, conversions: list[SheetConversion]) -> None:
    """Write the tables as HTML and xlsx, and the overlays: one as an SVG file, or several as a zip."""
    names = [re.sub(r"\W", "_", conversion.sheet.name) for conversion in conversions]
    stem = names[0] if len(names) == 1 else "sheets"
    for_print, for_workbook = sheet_papers.papers(
        conversions, request.text("sheet_method"), job_details(request)
    )
    html_output.write(request.destination.open(stem, ".html"), for_print)
    workbook_output.write(request.destination.open(stem, ".xlsx", main=False), for_workbook)
    if len(conversions) == 1:
        request.destination.open(stem, ".svg", main=False).write(overlay(conversions[0]).encode())
        return
    with zipfile.ZipFile(
        request.destination.open(stem, ".overlays.zip", main=False), "w", zipfile.ZIP_DEFLATED
    ) as archive:
        for number, (name, conversion) in enumerate(zip(names, conversions, strict=True), 1):
            unique_name = f"{name}_{number}" if names.count(name) > 1 else name
            archive.writestr(f"{unique_name}.svg", overlay(conversion))
            request.progress(0.5 + number / len(conversions) / 2)  # the second half of the bar
