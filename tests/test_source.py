"""Rules about the source itself."""

import ast
import graphlib
import re
import string

import pytest

from helpers import ROOT
from sokuchi.messages import LANGUAGES, topic

PACKAGE = ROOT / "py" / "sokuchi"
SOURCES = sorted(PACKAGE.rglob("*.py"))
# Lowest first. A module may import from its importer layer and those before it.
LAYERS = [
    {
        "version",
        "messages",
        "errors",
        "limits",
        "result",
        "notation",
        "archives",
        "xmlcheck",
        "spreadsheets",
        "dates",
        "validation",
        "diagnostics",
        "decisions",
        "step_records",
    },
    {"geodesy"},
    {"grids"},
    {
        "choices",
        "codes",
        "places",
        "methods",
        "unconverted_heights",
        "systems",
        "heights",
        "steps",
        "sea",
        "polynomials",
        "chain",
        "corrections",
        "transformer",
        "options",
    },
    {"io"},
    {"crs"},
    {"pipeline"},
    {"tables"},
    {"formats"},
    {"survey"},
    {"analysis"},
    {"importers"},
    {"app", "__init__", "__main__"},
]
# Handling files, the survey's procedures and analysis do not know each other.
BRANCHES = dict.fromkeys(range(4, 9), "files") | {9: "survey", 10: "analysis"}
WORDINGS = {
    f"{path.stem}.{name}": texts
    for path in PACKAGE.glob("messages/*.toml")
    for name, texts in topic(path.stem).items()
}


def layer(name):
    return next(number for number, names in enumerate(LAYERS) if name in names)


def may_import(importer, other):
    return (
        other <= importer
        and len({BRANCHES[number] for number in (importer, other) if number in BRANCHES}) <= 1
    )


def nodes(path):
    return ast.walk(ast.parse(path.read_text(encoding="utf-8")))


def placeholders(template):
    return {name for _, name, _, _ in string.Formatter().parse(template) if name}


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: str(path.relative_to(PACKAGE)))
def test_imports_point_one_way(path):
    importer = layer(path.relative_to(PACKAGE).parts[0].removesuffix(".py"))
    imports = [node for node in nodes(path) if isinstance(node, ast.ImportFrom)]
    names = [f"{node.module}.{alias.name}".split(".") for node in imports for alias in node.names]
    assert [name for name in names if name[0] == "sokuchi" and not may_import(importer, layer(name[1]))] == []


def test_every_message_is_in_both_languages_with_the_same_blanks():
    for key, texts in WORDINGS.items():
        assert tuple(name for name in texts if name not in ("code", "code_from")) == LANGUAGES, key
        assert placeholders(texts["en"]) == placeholders(texts["ja"]), key


def test_every_message_that_the_code_names_exists_and_is_filled_in():
    calls = [node for path in SOURCES for node in nodes(path) if isinstance(node, ast.Call)]
    calls = [call for call in calls if re.fullmatch(r"Message|\w+Error", getattr(call.func, "id", ""))]
    literal = [
        call
        for call in calls
        if re.fullmatch(r"\w+\.\w+", str(call.args and getattr(call.args[0], "value", "")))
    ]
    assert len(literal) > 100
    for call in literal:
        given = {keyword.arg for keyword in call.keywords}
        assert None in given or placeholders(WORDINGS[call.args[0].value]["en"]) == given, call.args[0].value


def test_no_message_is_dead():
    code = "".join(path.read_text(encoding="utf-8") for path in SOURCES)
    built = set(re.findall(r'f"(\w+)\.\w*\{', code))  # topics whose keys are put together at run time
    assert [key for key in WORDINGS if f'"{key}"' not in code and key.partition(".")[0] not in built] == []


def test_no_code_looks_at_a_messages_key():
    """A key only says where the wording is kept. Logic goes by types, and by the codes of diagnostics."""
    pattern = re.compile(r"\b(message|step|doubt|cause|note|verdict|mark|text)s?(\[\w+\])?\.key\b")
    assert [path.name for path in SOURCES if pattern.search(path.read_text(encoding="utf-8"))] == [
        "errors.py"
    ]


def module_name(path):
    return ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__")


def test_no_imports_form_a_circle():
    """Imports inside functions, and those for type checking, count too."""
    modules = {module_name(path): path for path in SOURCES}
    imported = {name: set() for name in modules}
    for name, path in modules.items():
        for node in (node for node in nodes(path) if isinstance(node, ast.ImportFrom)):
            for alias in node.names:
                submodule = f"{node.module}.{alias.name}"
                imported[name].add(submodule if submodule in modules else node.module)
    order = list(graphlib.TopologicalSorter(imported).static_order())  # which raises CycleError
    assert set(modules) <= set(order)
