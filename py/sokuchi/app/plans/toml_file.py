"""Writes a saved plan as TOML, and reads it again."""

import json
import re
import tomllib
from collections.abc import Iterator
from dataclasses import fields
from pathlib import Path
from typing import Any

from sokuchi import limits
from sokuchi.app.plans.saved import LISTS, OPTIONS, SECTIONS, SWITCHES, VERSION, ExpectedFile, SavedPlan
from sokuchi.errors import SokuchiError
from sokuchi.grids import kept
from sokuchi.io.streams import InputFile, Text
from sokuchi.messages import Message, quote

_KEYS = {"source": "from", "target": "to"}  # as the flags are named. Other keys are their options' names.
_OPTION_OF_KEY = {_KEYS.get(option, option): option for option in OPTIONS} | {"grid": "grids"}
_EXPECTED = "expected"
_MAX_BYTES = limits.MEGABYTE
_MAX_COORDINATE_METRES = 1e9  # for `near`; the comparison also rejects infinity and NaN


def write(plan: SavedPlan, folder: Path, language: str) -> bytes:
    """Return the plan as the bytes of a TOML file in `folder`, with comments in `language`."""
    lines = [_comment(Message("plan.preface", name=quote(plan.made_from)), language), f"version = {VERSION}"]
    for section, options in SECTIONS.items():
        if entries := _section_lines(plan, options, folder, language):
            lines += ["", f"[{section}]", *entries]
    lines += ["", f"[{_EXPECTED}]", _comment(Message("plan.expected"), language)]
    lines += _expected_lines(plan.expected, language)
    return ("\n".join(lines) + "\n").encode("utf-8", "replace")


def _comment(message: Message, language: str) -> str:
    """Return a message as a TOML comment."""
    return "\n".join(f"# {line}" for line in message.text(language).splitlines())


def _section_lines(plan: SavedPlan, options: tuple[str, ...], folder: Path, language: str) -> list[str]:
    """Return the TOML lines for one section of the plan, whose options are `options`.

    Options that the plan sets come first. Options that are left to be detected follow as comments.
    """
    lines = []
    for option in options:
        if option in plan.options:
            entry = _entry(option, _with_portable_paths(option, plan.options[option], folder))
            if option in plan.reasons:
                entry += f"  {_comment(plan.reasons[option], language)}"
            lines.append(entry)
    detected = [f"# {_entry(option, plan.detected[option])}" for option in options if option in plan.detected]
    if detected:
        lines += [_comment(Message("plan.left_open"), language), *detected]
    return lines


def _expected_lines(expected: ExpectedFile, language: str) -> Iterator[str]:
    """Yield a line of TOML for each field of `expected` that is set."""
    for field in fields(ExpectedFile):
        if value := getattr(expected, field.name):
            entry = _entry(field.name, value)
            if field.name in ("columns", "near", "warnings"):
                entry += "  " + _comment(Message(f"plan.about_{field.name}"), language)
            yield entry


def _entry(option: str, value: object) -> str:
    """Return one line of TOML. JSON writes strings, numbers, booleans and lists as TOML does."""
    return f"{_KEYS.get(option, option)} = {json.dumps(value, ensure_ascii=False)}"


def _with_portable_paths(option: str, value: Any, folder: Path) -> Any:
    """Return an option's value with its paths made portable, so that the plan can be moved.

    A file under the plan's folder gets a relative path, and a kept grid gets its bare name.
    """

    def portable(name: object) -> str:
        if not isinstance(name, str):
            raise SokuchiError("plan.grid_without_file")
        path = Path(name)
        if option == "grids" and path.parent == kept.folder().resolve():
            return path.stem
        return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()

    if option == "grids":
        return list(map(portable, value))
    return portable(value) if option == "control" else value


def read(file: InputFile, folder: Path) -> SavedPlan:
    """Read a plan that lies in `folder`, in any encoding that an editor may have saved it in."""
    try:
        limits.check_size(file.size, _MAX_BYTES)
        decoded = Text(file, None, lambda _: None)
        return _Reader(decoded.encoding.plain(decoded.read()), folder).read_plan()
    except SokuchiError as error:
        raise error.in_file(file.name) from None


class _Reader:
    """Parses and checks the text of a plan. Its errors name the line at fault."""

    def __init__(self, text: str, folder: Path) -> None:
        self._lines, self._folder = re.split(r"\r\n?|\n", text), folder

    def read_plan(self) -> SavedPlan:
        """Return the plan. Raise `SokuchiError` for a bad version, or a bad or repeated key or value."""
        document = self._parse()
        version = document.pop("version", None)
        if type(version) is not int or version < 1:
            raise SokuchiError("plan.no_version", version=VERSION)
        if version > VERSION:
            raise SokuchiError("plan.too_new", version=version)
        expected = self._read_expected(document.pop(_EXPECTED, {}))
        options: dict[str, Any] = {}
        for key, value in self._entries(document):
            option = _OPTION_OF_KEY.get(key.replace("-", "_"))
            if not option:
                raise self._error(key, "plan.unknown_key")
            if option in options:
                raise self._error(key, "plan.twice")
            options[option] = self._with_absolute_paths(option, self._checked_value(key, option, value))
        return SavedPlan(options, expected)

    def _parse(self) -> dict[str, Any]:
        """Return the TOML document. Raise `SokuchiError` with the line if the text is not TOML."""
        try:
            return tomllib.loads("\n".join(self._lines))
        except (ValueError, RecursionError) as error:
            refusal = SokuchiError("plan.not_toml")
            line = re.search(r"at line (\d+)", str(error))
            raise refusal.at_line(int(line[1]) if line else len(self._lines)) from None

    def _entries(self, document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
        """Yield every key of the plan with its value.

        Section headings only help the reader, so a key may be in any section.
        """
        for key, value in document.items():
            if not isinstance(value, dict):
                yield key, value
            elif key in SECTIONS:
                yield from value.items()
            else:
                raise self._error(key, "plan.unknown_key")

    def _error(self, key: str, cause: str, **arguments: object) -> SokuchiError:
        """Return an error about a key, which points to the last line of the plan that has this key."""
        error = SokuchiError(cause, key=quote(key), **arguments)
        pattern = re.compile(rf"\s*\[?{re.escape(key)}\s*[=\]]")
        numbers = [number for number, line in enumerate(self._lines, 1) if pattern.match(line)]
        return error.at_line(numbers[-1]) if numbers else error

    def _checked_value(self, key: str, option: str, value: Any) -> Any:
        """Return an option's value, with numbers and dates as text. Raise if it has the wrong type."""
        if option in SWITCHES:
            if not isinstance(value, bool):
                raise self._error(key, "plan.bad_value", wanted=Message("plan.true_or_false"))
            return value
        items = value if option in LISTS and isinstance(value, list) else [value]
        if any(isinstance(item, bool | list | dict) for item in items):
            raise self._error(key, "plan.bad_value", wanted=Message("plan.text"))
        return list(map(str, items)) if option in LISTS else str(value)

    def _with_absolute_paths(self, option: str, value: Any) -> Any:
        """Return an option's value with paths resolved from the plan's folder, or among the kept grids."""

        def absolute(name: str) -> str:
            path = self._folder / name
            is_bare = Path(name).name == name and option == "grids" and not path.exists()
            return str((is_bare and kept.path_of(name)) or path)

        if option == "grids":
            return list(map(absolute, value))
        return absolute(value) if option == "control" else value

    def _read_expected(self, table: Any) -> ExpectedFile:
        """Return the plan's [expected] table. Raise if a key or a value does not belong there."""
        if not isinstance(table, dict):
            raise self._error(_EXPECTED, "plan.unknown_key")
        for key, value in table.items():
            if key not in {field.name for field in fields(ExpectedFile)}:
                is_option = key.replace("-", "_") in _OPTION_OF_KEY
                raise self._error(key, "plan.option_under_expected" if is_option else "plan.unknown_key")
            if not _has_expected_type(key, value):
                raise self._error(key, "plan.bad_value", wanted=Message("plan.as_written"))
        values: dict[str, Any] = {
            key: tuple(value) if isinstance(value, list) else value for key, value in table.items()
        }
        return ExpectedFile(**values)


def _has_expected_type(key: str, value: object) -> bool:
    """Return whether a value has the type of this field of `ExpectedFile`."""
    if key == "column_count":
        return type(value) is int
    if key == "near":
        numbers = value if isinstance(value, list) else []
        return len(numbers) == 2 and all(
            type(number) in (int, float) and abs(number) < _MAX_COORDINATE_METRES for number in numbers
        )
    if key in ("columns", "titles", "warnings"):
        return isinstance(value, list) and all(isinstance(item, str) for item in value)
    return isinstance(value, str)
