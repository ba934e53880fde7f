"""Every example in the docs runs and prints what they show, and every link leads somewhere."""

import doctest
import inspect
import re
import shlex

import pytest

import dm_making
import sokuchi
from converting import PLANE, convert
from helpers import MANUAL, ROOT, SAMPLE_IN
from sokuchi.app import batch

PAGES = sorted(
    [*ROOT.glob("README*.md"), *ROOT.glob("docs/*.md"), ROOT / "data/README.md", ROOT / "CONTRIBUTING.md"]
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def pages_with(language):
    chosen = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.name)


@pages_with("console")
def test_console_examples_print_what_they_show(page, command, write):
    write("sample.in", SAMPLE_IN.encode("cp932"))
    write("points.csv", f"名称,X,Y\n西,{MANUAL[0][0]},{MANUAL[0][1]}\n")
    write("control.csv", "".join(f"p{n},{a},{b},{c},{d}\n" for n, (a, b, _, _, c, d, _) in enumerate(MANUAL)))
    write("input.txt", "Unit:Decimal\n36.104394 140.085365\n")
    write("sheet.dm", dm_making.sheet(dm_making.EVERY_KIND))
    for example in "".join(blocks(page, "console")).split("$ sokuchi ")[1:]:
        arguments, *shown = example.splitlines()
        status, out, err = command(*shlex.split(arguments))
        assert status == 0, (arguments, err)
        assert set(shown) <= set((out + err).splitlines()), arguments


@pages_with("pycon")
def test_python_examples_print_what_they_show(page):
    examples = doctest.DocTestParser().get_doctest("".join(blocks(page, "pycon")), {}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(examples)
    assert attempted and not failed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_to_a_file_and_heading(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("name", ["docs/architecture.md", "CONTRIBUTING.md"])
def test_the_maintainers_pages_name_only_files_and_types_that_exist(name):
    text = (ROOT / name).read_text("utf-8")
    package = ROOT / "py/sokuchi"
    paths = re.findall(r"`([a-z][\w/.]*(?:/|\.py|\.toml|\.js|\.json))`", text)
    missing = [path for path in paths if not (ROOT / path).exists() and not (package / path).exists()]
    assert paths and [path for path in missing if "NAME" not in path] == []
    for type_name, module in re.findall(r"^\| `(\w+)` \| `(\S+\.py)` \|", text, re.MULTILINE):
        assert re.search(rf"^class {type_name}\b", (package / module).read_text("utf-8"), re.MULTILINE)


@pytest.mark.parametrize("name", [name for name in sokuchi.__all__ if callable(getattr(sokuchi, name))])
def test_each_public_class_and_function_has_an_example(name):
    """The examples themselves run as doctests of their modules."""
    assert ">>> " in inspect.getdoc(getattr(sokuchi, name))


def test_the_example_of_a_format_converts_the_manuals_point(monkeypatch):
    (code,) = blocks(ROOT / "docs/architecture.md", "python")
    module = {}
    exec(code, module)
    monkeypatch.setattr(batch, "FORMATS", (module["FORMAT"],))
    run = convert("#PNT\r\n西 58000.071 35400.234\r\n東 ? 1\r\n", "a.pnt", **PLANE)
    assert run.data.decode() == "#PNT\r\n西 58354.0996 35106.9733\r\n東 ? 1\r\n"
    assert run.outcome == 1
