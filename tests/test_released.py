"""What has been released keeps working. The records in `released/` are never edited, only added to."""

import argparse
import ast

import pytest

import interface
import sokuchi
from helpers import ROOT
from sitebuild import markup
from sokuchi.app.cli import arguments


def lost_facts(part, offered):
    """Return the facts that some release recorded for this part and that are no longer among `offered`."""
    records = list((ROOT / "tests/released").glob(f"*/{part}.txt"))
    assert records
    recorded = {line for path in records for line in path.read_text(encoding="utf-8").splitlines()}
    offered = set(offered)
    return sorted(fact for fact in recorded - offered if not is_only_relaxed(fact, offered))


def is_only_relaxed(fact, offered):
    """Tell whether a fact about a signature has changed in a way that breaks no call."""
    name, _, required = fact.partition(" requires ")
    if required:
        now = [line.partition(" requires ")[2] for line in offered if line.startswith(f"{name} requires ")]
        return any(set(ast.literal_eval(names)) <= set(ast.literal_eval(required)) for names in now)
    if fact.startswith("convert_file takes options in place"):  # they are keywords, whatever their place
        return any(line.startswith("convert_file takes options ") for line in offered)
    has_gained_a_default = (line.startswith(f"{fact}, default ") for line in offered)
    return " takes " in fact and any(has_gained_a_default)


def test_released_names_signatures_members_and_status_values_remain():
    assert lost_facts("library", interface.library_facts()) == []


def test_released_commands_and_flags_remain():
    assert lost_facts("flags", interface.flag_facts()) == []


def test_released_exit_statuses_json_keys_and_output_names_remain(command, write):
    assert lost_facts("answers", interface.answer_facts(command, write)) == []


def test_released_page_links_remain():
    assert lost_facts("links", interface.link_facts(markup.assembled(ROOT))) == []


def test_a_removed_name_is_detected(monkeypatch):
    monkeypatch.setattr(sokuchi, "__all__", [name for name in sokuchi.__all__ if name != "load_grids"])
    assert "load_grids is in sokuchi.grids.load" in lost_facts("library", interface.library_facts())


def test_a_removed_member_and_a_changed_default_are_detected(monkeypatch):
    monkeypatch.delattr(sokuchi.System, "epsg")
    monkeypatch.setattr(sokuchi.geoid_height, "__defaults__", ("gsigeo2011",))
    assert lost_facts("library", interface.library_facts()) == [
        "System.epsg is a value",
        "geoid_height takes model in place 2, default 'jpgeo2024+hrefconv2024'",
    ]


@pytest.mark.parametrize("flag", ["--echo", "--from", "-o"])
def test_a_removed_flag_is_detected(flag):
    parser = arguments.make_parser()
    commands = next(action for action in parser._actions if isinstance(action, argparse._SubParsersAction))
    actions = commands.choices["convert"]._actions
    actions[:] = [action for action in actions if flag not in action.option_strings]
    assert any(
        fact.startswith(f"sokuchi convert {flag}:")
        for fact in lost_facts("flags", interface.flag_facts(parser))
    )


def test_a_renamed_control_of_the_page_is_detected():
    page = markup.assembled(ROOT).replace('name="lat_lon"', 'name="angles_too"')
    assert lost_facts("links", interface.link_facts(page)) == ["#file takes lat_lon"]
