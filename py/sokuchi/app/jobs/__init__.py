"""The registry of jobs. A job takes a `Request` and returns answers. Its module is loaded on first use."""

from dataclasses import replace
from importlib import import_module

from sokuchi.app.answer import Answer, Request
from sokuchi.crs import system_questions
from sokuchi.errors import SokuchiError

# Each job's name, with the module and the function in this package that run it.
JOBS = {
    "point": "point.convert",
    "system": "point.normalise_system",
    "pasted": "pasted.split",
    "mesh": "mesh.convert",
    "to_plane": "plane.to_plane",
    "from_plane": "plane.from_plane",
    "height": "height.at_point",
    "xyz": "geocentric.convert",
    "convert": "files.convert",
    "inspect": "inspecting.inspect",
    "geoid": "files.write_geoid_heights",
    "survey": "survey.check",
    "documents": "survey.write_documents",
    "adjust": "network.adjust",
    "adjust_template": "network.write_template",
    "adjust_sample": "network.give_sample",
    "selfcheck": "selfcheck.check_program",
    "sheet": "sheets.find",
    "sheet_tables": "sheets.make_tables",
    "map": "maps.draw",
    "map_reading": "maps.read_at_point",
    "layer": "maps.write_layers",
    "fit": "maps.fit",
    "grid_make": "control.make_grid",
    "grid_info": "grids.describe",
    "grid_add": "kept_grids.add",
    "grid_remove": "kept_grids.remove",
    "grid_fetch": "kept_grids.fetch",
    "grid_pack": "grids.pack",
    "grid_ntv2": "grids.export_ntv2",
}
_JOBS_THAT_ASK_FOR_ZONES = ("point", "convert", "inspect", "survey", "documents")


def run(name: str, request: Request) -> list[Answer]:
    """Run the named job, and return its answers.

    A `SokuchiError`, which the user can put right, comes back as an answer. Other exceptions are raised.
    """
    module, function = JOBS[name].split(".")
    try:
        if name in _JOBS_THAT_ASK_FOR_ZONES:
            request = replace(request, values=system_questions.fill_in_zones(request.values))
        result: Answer | list[Answer] = getattr(import_module(f"{__name__}.{module}"), function)(request)
    except SokuchiError as error:
        return [Answer.refusal(error)]
    return result if isinstance(result, list) else [result]
