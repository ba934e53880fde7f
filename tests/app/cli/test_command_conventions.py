"""What all commands share: exit statuses, languages, pipes, progress and help."""

import argparse
import io
import re
import subprocess
import sys

import pytest

from converting import NEW_X, NEW_Y, PLANE_FLAGS, X, Y
from helpers import ROOT, SAMPLE_IN
from sokuchi.app.cli import arguments, help_text, progress

TABLE = f"名称,X,Y\r\n西,{X},{Y}\r\n".encode("cp932")
NEW = f"名称,X,Y\r\n西,{NEW_X},{NEW_Y}\r\n".encode("cp932")


@pytest.mark.parametrize(
    "arguments",
    [
        ("point", "abc", Y, *PLANE_FLAGS),
        ("point", X, Y, "--from", "tokyo:99", "--to", "jgd2000"),
        ("point", X, Y, *PLANE_FLAGS, "--grid", "absent.par"),
        ("convert", "absent.in", *PLANE_FLAGS),
        ("check", ".", *PLANE_FLAGS),
        ("convert", "a.in", "--to", "jgd2000"),
        ("convert", "a.in", *PLANE_FLAGS, "--decimals", "many"),
        ("convert", "a.in", *PLANE_FLAGS, "-o", "a.in/b.out"),
        ("grid", "ntv2", "jpgeo2024"),
        ("xyz", "0", "0", "0", "--given", "xyz"),
    ],
)
def test_bad_input_gives_a_message_and_status_2(arguments, command, write, tmp_path):
    write("a.in", SAMPLE_IN)
    status, out, err = command(*arguments)
    assert status == 2
    assert out == ""
    assert err.startswith("error: ")
    assert [path.name for path in tmp_path.iterdir()] == ["a.in"]


def test_messages_follow_a_japanese_locale(command, monkeypatch):
    monkeypatch.setenv("LC_ALL", "ja_JP.UTF-8")
    assert "数値として読めません" in command("point", "abc", Y, *PLANE_FLAGS).err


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
    monkeypatch.setattr(progress, "_DELAY_SECONDS", 0)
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
