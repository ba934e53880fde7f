"""A format declares itself once, and the rest follows from that."""

import importlib
import pkgutil

from converting import EACH_FORMAT, convert
from helpers import ROOT
from interface import link_facts
from sitebuild.markup import assembled
from sokuchi import formats
from sokuchi.app.cli.arguments import parse
from sokuchi.formats import FORMATS

NAMES = {kind.name for kind in FORMATS}


def test_the_package_holds_listed_formats_and_nothing_else():
    modules = [
        importlib.import_module(f"sokuchi.formats.{m.name}") for m in pkgutil.iter_modules(formats.__path__)
    ]
    assert sorted(module.FORMAT.name for module in modules) == sorted(NAMES)


def test_each_format_has_a_sample_for_the_browser_and_mutation_tests():
    runs = [convert(data, name, **systems) for name, (data, systems, _) in EACH_FORMAT.items()]
    assert {run.answers[0].data["detected"]["format"] for run in runs} == NAMES


def test_each_format_is_offered_and_each_of_its_options_has_a_control_and_a_flag():
    on_page = set(link_facts(assembled(ROOT)))
    options = {option for kind in FORMATS for option in kind.options}
    assert {f"#file takes format={name}" for name in NAMES} <= on_page
    assert {f"#file takes {option}" for option in options} <= on_page
    assert options <= set(parse(["convert", "a.dm", "--dm-point", "0", "0"]))
