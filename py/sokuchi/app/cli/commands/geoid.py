"""The command `geoid`, which behaves like GSI's geoidcalc so that existing scripts keep working."""

import sys
from pathlib import Path
from typing import Any

from sokuchi.app.answer import Answer, Outcome
from sokuchi.app.cli.flags import add_command
from sokuchi.app.cli.outputs import Outputs
from sokuchi.app.cli.printing import AnswerPrinter
from sokuchi.errors import SokuchiError
from sokuchi.grids.load import load_grid
from sokuchi.heights import MODELS
from sokuchi.messages import LANGUAGES, Message
from sokuchi.version import __version__

# Not the sum with the island correction: a script that adds Hrefconv2024 itself would count it twice.
_DEFAULT_GEOID_FILE = "./JPGEO2024.isg"
_LOG = "log.txt"


def add_to(commands: Any) -> None:
    """Add the command `geoid`, with geoidcalc's flags, to the parser's commands."""
    parser = add_command(commands, "geoid", "geoid heights for a file of points, in place of GSI's geoidcalc")
    parser.add_argument("-g", dest="label", metavar="MODEL_OR_FILE", help="default: JPGEO2024, as geoidcalc")
    parser.add_argument(
        "-i", dest="input", default="./input.txt", metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument(
        "-o", "-O", dest="output", default="./output.txt", metavar="FILE", help="default: %(default)s"
    )
    parser.add_argument("-v", "-V", action="version", version=f"sokuchi {__version__}")


def prepare(values: dict[str, Any]) -> None:
    """Put the input file, the geoid model and the label that is printed for it into `values`.

    The model is read from the file that `-g` names. If that is a bundled model's name, and there is no such
    file in the working folder, the bundled model stands in.
    """
    path = Path(values["label"] or _DEFAULT_GEOID_FILE)
    values["files"], values["also_read"] = [values["input"]], [path]
    name = path.name.lower().removesuffix(".isg")
    if name in MODELS and path.parent == Path() and not path.is_file():
        values["model"], values["label"] = name, f"{path.name.removesuffix('.isg')} (bundled)"
    else:
        values["label"] = values["label"] or _DEFAULT_GEOID_FILE
        values["model"] = load_grid(path)


def finish(values: dict[str, Any], answer: Answer, printer: AnswerPrinter) -> None:
    """Print what geoidcalc prints, or JSON with `--json`, and write any diagnostics to log.txt.

    A failure to write the log is only reported on standard error.
    """
    if values["json"]:
        printer.show([answer], [])
    else:
        print(
            f"Geoid file: {values['label']}\nInput file: {values['input']}\nOutput file: {values['output']}"
        )
        print(
            "Calculation failed" if answer.outcome == Outcome.NOTHING else "Calculation succeeded", flush=True
        )
        end = "\n" if answer.diagnostics else ""
        print(*printer.diagnostics(answer), sep="\n", end=end, file=sys.stderr)
    if answer.diagnostics:
        try:
            _write_log(printer.diagnostics(answer), [values["input"], values["output"]])
        except (OSError, SokuchiError) as error:
            cause = printer.text_of(error.message) if isinstance(error, SokuchiError) else error.strerror
            print(f"{_LOG}: {cause}", file=sys.stderr)


def _write_log(lines: list[str], protected: list[str]) -> None:
    """Write the lines to log.txt.

    Raise `SokuchiError` if that file is another program's log, or one of the `protected` files.
    """
    if Path(_LOG).exists() and not _is_our_log():
        raise SokuchiError("file.foreign_log")
    with Outputs(_LOG, protected, force=True) as outputs:
        outputs.open("log", ".txt").write("".join(f"{line}\n" for line in lines).encode())
        outputs.commit()


def _is_our_log() -> bool:
    """Return whether log.txt is empty or starts with one of sokuchi's messages.

    Many other programs write a file of that name.
    """
    levels = ("note", "warning", "error")
    starts = tuple(
        f"{Message(f'answer.{level}').text(language)}: " for level in levels for language in LANGUAGES
    )
    with Path(_LOG).open(encoding="utf-8", errors="replace") as stream:
        first_line = stream.readline(100)
    return not first_line or first_line.startswith(starts)
