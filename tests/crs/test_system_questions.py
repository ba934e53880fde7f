"""The questions that are asked when neither the user nor the file names the source system."""

import pyproj
import pytest

import dm_making
from converting import EACH_FORMAT, NEW_X, X, Y, convert, run

KOBE, OSAKA = (34.69, 135.195), (34.69123, 135.50789)
DEFAULT_SYSTEMS = {"source": "tokyo:9", "target": "jgd2000:9", "source_is_default": True}


def offered_choices(result):
    """Return the options of each choice in the run's first question, by its label."""
    return {str(choice.label): choice.options for choice in result.warnings[0].choices}


def test_an_unknown_zone_gives_a_list_in_both_orders():
    east, north = pyproj.Proj(6674)(*OSAKA[::-1])
    systems = {"source": "jgd2011:unknown", "target": "jgd2011"}
    assert offered_choices(run("point", {}, north=north, east=east, **systems))[
        "Zone VI: Osaka Prefecture (34.69°N 135.51°E)"
    ] == {"source": "jgd2011:6", "target": "jgd2011"}
    table = f"name,X,Y\na,{east:.4f},{north:.4f}\n"
    question = convert(table, **systems)
    answer = offered_choices(question)["Zone VI: Osaka Prefecture (34.69°N 135.51°E), with X and Y exchanged"]
    assert not question.files
    assert "34.69123" in convert(table, **answer).text


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.sim", "a.dxf", "a.tfw", "parcels.zip"])
def test_a_default_is_never_taken_for_a_plane_files_system(name):
    data = EACH_FORMAT[name][0]
    datum = convert(data, name, **DEFAULT_SYSTEMS)
    assert datum.outcome == 2
    assert datum.choice() == {"source": "tokyo:unknown", "target": "jgd2000:same"}
    zones = offered_choices(convert(data, name, **datum.choice()))
    assert {"source": "tokyo:9", "target": "jgd2000:9"} in zones.values()


def test_a_sheet_without_a_zone_is_asked_about():
    data = dm_making.sheet(dm_making.EVERY_KIND, name="A1")
    assert "place.which_zone" in convert(data, "a.dm", **DEFAULT_SYSTEMS).messages


def test_angles_get_the_one_question_of_their_datum():
    question = convert("名称,緯度,経度\n大阪,34.69123,135.50789\n", **DEFAULT_SYSTEMS)
    assert question.outcome == 2
    assert "place.which_datum" in question.messages
    assert "IX" not in question.messages
    assert question.choice(2) == {"source": "jgd2011", "target": "jgd2000"}


def test_a_zone_that_puts_it_just_offshore_is_offered_too():
    east, north = pyproj.Proj(6670)(131.035, 33.845)  # Kitakyushu Airport
    question = run("point", {}, north=north, east=east, source="jgd2011:unknown", target="jgd2011")
    assert {"source": "jgd2011:2", "target": "jgd2011"} in offered_choices(question).values()


def test_no_document_is_made_on_a_default_system():
    assert (
        "place.which_datum"
        in run("documents", {"a.csv": f"点名,X,Y\na,{X},{Y}\n"}, **DEFAULT_SYSTEMS).messages
    )


def test_a_remembered_system_passes_with_a_warning():
    result = convert(f"X,Y\n{X},{Y}\n", source_is_remembered=True, **DEFAULT_SYSTEMS)
    assert NEW_X in result.text
    assert "convert.assumed" in result.messages


def test_the_same_zone_without_a_source_does_not_blame_a_file_that_names_its_system():
    run = convert("# 日本測地系 第9系\n点名,X,Y\nA,58000.071,35400.234\n", target="jgd2000:same")
    assert run.outcome == 2
    assert "--to jgd2000:9" in run.messages
    assert "does not name" not in run.messages
