"""What users of pyproj and GDAL expect of a library and a command."""

import argparse
import io
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest

import sokuchi
from converting import NEW_X, NEW_Y, PLANE, X, Y
from helpers import ROOT, made_up_tohoku
from printed import expect_refusal
from sokuchi.app.cli import arguments, help_text, progress

TABLE = f"名称,X,Y\r\n西,{X},{Y}\r\n".encode("cp932")
NEW = f"名称,X,Y\r\n西,{NEW_X},{NEW_Y}\r\n".encode("cp932")


def test_unpacking_a_result_warns_if_a_status_would_be_lost(recwarn):
    transformer = sokuchi.Transformer(**PLANE)
    north, east = transformer.transform(X, Y)
    assert (f"{north:.4f}", f"{east:.4f}") == (NEW_X, NEW_Y)
    assert not recwarn
    assert tuple(transformer.transform(X, Y, 5))[2] == 5
    with pytest.warns(sokuchi.ConversionWarning, match="three parameters"):
        north, east = transformer.transform([X, 0], [Y, 200_000])


def test_a_transformer_shows_its_arguments_and_pickles_small(write):
    plain = sokuchi.Transformer("tokyo:9", 2451, "sea")
    assert repr(plain) == "Transformer('tokyo:9', 2451, method='sea')"
    assert len(pickle.dumps(plain)) < 500
    assert f"{pickle.loads(pickle.dumps(plain)).transform(X, Y).north:.4f}" == NEW_X
    data = pickle.dumps(sokuchi.Transformer("jgd2000", "jgd2011", grids=[write("t.par", made_up_tohoku())]))
    assert len(data) < 2000
    assert pickle.loads(data).transform(38.26, 140.87).north == pytest.approx(38.26 - 0.03 / 3600, abs=1e-12)


def test_convert_file_writes_its_output_and_reports_failed_rows(write, tmp_path):
    report = sokuchi.convert_file(write("a.csv", TABLE), tmp_path / "b.csv", **PLANE)
    assert report.ok is True
    assert report.counts == {"ok": 1}
    assert report.written == (tmp_path / "b.csv",)
    assert report.written[0].read_bytes() == NEW
    partly = sokuchi.convert_file(write("c.csv", TABLE + b"a,1x,2\r\n"), decimals=2, **PLANE)
    assert not partly.ok
    assert partly.errors
    assert b"58354.10," in partly.written[0].read_bytes()


def test_convert_file_raises_questions_and_errors_as_exceptions(write):
    path = write("a.csv", TABLE)
    with expect_refusal("place.which_zone") as refusal:
        sokuchi.convert_file(path, source="tokyo:unknown", target="jgd2000:same")
    assert PLANE in [choice.options for choice in refusal.value.choices]
    with expect_refusal("input"):
        sokuchi.convert_file(path, path, **PLANE)
    with pytest.raises(TypeError, match="metod"):
        sokuchi.convert_file(path, metod="sea", **PLANE)


@pytest.mark.parametrize(("data", "status", "output"), [(TABLE, 0, NEW), (b"nothing", 2, b"")])
def test_convert_works_in_a_pipe(data, status, output):
    words = [sys.executable, "-m", "sokuchi", "convert", "-", "--from", "tokyo:9", "--to", "jgd2000:9"]
    process = subprocess.run(words, input=data, capture_output=True, cwd=ROOT / "py")
    assert (process.returncode, process.stdout) == (status, output)
    assert process.stderr


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(is_terminal, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "_WAIT", 0)
    with progress.ProgressBar() as bar:
        bar.show(0.5)
    assert ("50%" in stream.getvalue()) == is_terminal


def help_texts(parser):
    """Yield every help text of a parser and of its subcommands."""
    yield from (parser.description, parser.epilog, *(group.title for group in parser._action_groups))
    for action in parser._actions:
        yield action.help
        if isinstance(action, argparse._SubParsersAction):
            yield from (choice.help for choice in action._choices_actions)
            yield from (text for command in action.choices.values() for text in help_texts(command))


def test_all_the_help_is_translated():
    english = {" ".join(text.split()) for text in help_texts(arguments.make_parser()) if text} | {"usage"}
    names = re.compile(r"(\w+, )+\w+|[^a-z]*")
    assert {text for text in english if not names.fullmatch(text)} == set(help_text.japanese())


@pytest.mark.parametrize("words", ["--lang ja --help", "convert --help --lang ja", "grid add -h --lang=ja"])
def test_help_follows_the_language(words, capsys):
    with pytest.raises(SystemExit):
        arguments.parse(words.split())
    assert "この説明を表示します" in capsys.readouterr().out


def test_masked_values_are_not_converted():
    north = np.ma.masked_array([58000, 58000], [False, True])
    result = sokuchi.Transformer("tokyo:9", "jgd2000:9").transform(north, 35400.234)
    assert result.converted.tolist() == [True, False]
    assert np.isnan(result.east[1])
