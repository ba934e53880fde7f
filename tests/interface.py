"""Generators that describe the public interface of this checkout, as one fact a line.

`tests/released/` records the facts of each release. A later version may add facts, but must not lose any.
"""

import argparse
import dataclasses
import enum
import inspect
import json
import shlex
from html.parser import HTMLParser
from pathlib import Path

import numpy as np

import dm_making
import sokuchi
from converting import EACH_FORMAT
from helpers import MANUAL, SAMPLE_IN, made_up_tohoku
from sokuchi.app.cli import arguments

SYSTEMS = "--from tokyo:9 --to jgd2000:9"
AGREEING = [MANUAL[0], *MANUAL[2:]]  # within article 37's 10 cm
KNOWN_POINTS = {"A": (10_000, 20_000), "B": (10_000, 20_800), "C": (11_200, 20_400)}
DISTANCES_TO_P = {"A": 500.05, "B": 500.05, "C": 900.09}
GAMA_FILE = (
    '<gama-local><network><points-observations distance-stdev="5">'
    + "".join(f'<point id="{name}" x="{x}" y="{y}" fix="xy"/>' for name, (x, y) in KNOWN_POINTS.items())
    + '<point id="P" adj="xy"/><obs from="P">'
    + "".join(f'<distance to="{name}" val="{metres}"/>' for name, metres in DISTANCES_TO_P.items())
    + "</obs></points-observations></network></gama-local>"
)
DELIVERIES = ("a.las", "a.dxf", "a.tfw", "a.xml", "a.gpkg", "a.xlsx", "a.xls", "a.sim", "parcels.zip")
INPUTS = {
    "a.in": SAMPLE_IN.encode(),
    "a.csv": b"name,X,Y\na,58000.071,35400.234\n",
    "partly.csv": b"name,X,Y\na,58000.071,35400.234\nb,58700.522,?\n",
    "control.csv": "".join(f"p{n},{r[0]},{r[1]},{r[4]},{r[5]}\n" for n, r in enumerate(AGREEING)).encode(),
    "input.txt": b"Unit:Decimal\n36.104394 140.085365\n",
    "a.dm": dm_making.sheet(dm_making.EVERY_KIND),
    "t.par": made_up_tohoku(),
    "known.csv": "name,X,Y\n" + "".join(f"{name},{x},{y}\n" for name, (x, y) in KNOWN_POINTS.items()),
    "obs.csv": "from,to,distance\n" + "".join(f"{name},P,{d}\n" for name, d in DISTANCES_TO_P.items()),
    "net.gkf": GAMA_FILE,
    **{f"in_{name}": EACH_FORMAT[name][0] for name in DELIVERIES},
}
# Every command, and every exit status.
CALLS = [
    f"point 58000.071 35400.234 60 {SYSTEMS}",
    f"point 0 200000 {SYSTEMS} --method sea",
    f"point 0 200000 {SYSTEMS} --method grid",
    f"point abc 1 {SYSTEMS}",
    "to-plane 36.1 140.1 --system jgd2011:9",
    "from-plane 11611.8 22691.8 --system jgd2011:9",
    "height 26.21 127.68 100",
    "height 26.21 127.68 100 --given elevation",
    "xyz 36 140 1000 --shift tokyo97",
    f"convert a.in {SYSTEMS}",
    f"convert a.csv {SYSTEMS}",
    f"convert partly.csv {SYSTEMS}",
    f"convert a.in a.csv {SYSTEMS} -o both.zip",
    "convert a.csv --to jgd2000:9",
    "convert a.dm --to jgd2000:10",
    "convert a.csv --method affine --control control.csv",
    f"check a.in {SYSTEMS}",
    f"documents a.in {SYSTEMS}",
    "selfcheck",
    "sheet 09LD184",
    "sheet -35363.24 -5992.92 --system jgd2011:9",
    f"sheet-tables 09LD184 {SYSTEMS}",
    "layer gradient --width 400",
    "fit --box 35 36 139 140",
    "geoid",
    "grid info t.par",
    "grid pack t.par",
    "grid ntv2 t.par",
    f"grid make control.csv {SYSTEMS}",
    f"point 53394546 {SYSTEMS}",
    *(f"convert in_{name} {SYSTEMS} -o {name.replace('.', '_')}/" for name in DELIVERIES),
    "convert a.dm --to jgd2000:10 --dm-recut -o recut/",
    "convert a.dm --to jgd2000:10 --dm-report --dm-plot -o papers/",
    "adjust obs.csv --known known.csv --system jgd2011:9 --class 3",
    "adjust obs.csv --known known.csv --system jgd2011:9 --class 3 --documents",
    "adjust obs.csv --known known.csv --system jgd2011:9",
    "adjust net.gkf --documents",
    "adjust --template",
    "adjust --sample",
    "grid add t.par",
    "grid info",
    "grid remove t",
]


def _signature_facts(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    yield f"{name} requires {[p.name for p in parameters if p.default is p.empty]}"
    for place, parameter in enumerate(parameters):
        position = "by keyword" if parameter.kind is parameter.KEYWORD_ONLY else f"in place {place}"
        value = "a function" if inspect.isfunction(parameter.default) else repr(parameter.default)
        default = "" if parameter.default is parameter.empty else f", default {value}"
        yield f"{name} takes {parameter.name} {position}{default}"


def _class_facts(name, kind):
    yield from (f"{name} is a {base.__name__}" for base in kind.__mro__[1:-1])
    if issubclass(kind, enum.Enum):
        yield from (f"{name}.{key} = {member.value!r}" for key, member in kind.__members__.items())
    elif inspect.isfunction(kind.__init__):
        yield from _signature_facts(name, kind.__init__)
    if dataclasses.is_dataclass(kind):
        yield from (f"{name}.{field.name} is a value" for field in dataclasses.fields(kind))
    our_bases = [base for base in kind.__mro__ if base.__module__.startswith("sokuchi")]
    for member in {key for base in our_bases for key in vars(base) if not key.startswith("_")}:
        found = getattr(kind, member, None)
        if inspect.isroutine(found) and callable(found):
            yield from _signature_facts(f"{name}.{member}", found)
        else:
            yield f"{name}.{member} is a value"


def _instances():
    """Return an instance of each public class whose attributes exist only on instances."""
    control = sokuchi.ControlPoints(list("abcd"), [row[:2] for row in MANUAL], [row[4:6] for row in MANUAL])
    return [
        sokuchi.Transformer("tokyo:9", "jgd2000:9"),
        sokuchi.LocalTransformer(control, "affine"),
        sokuchi.SokuchiError("value.empty"),
        control,
    ]


def _results():
    """Return, by description, examples of the library's return values whose classes are not in `__all__`."""
    rows = [sokuchi.Observation(name, "P", distance=metres) for name, metres in DISTANCES_TO_P.items()]
    adjustment = sokuchi.adjust(rows, KNOWN_POINTS, "jgd2011:9", survey_class=3)
    old = [row[:2] for row in MANUAL]
    new = [row[4:6] for row in MANUAL]
    on_tokyo = sokuchi.Transformer("tokyo:9", "tokyo").transform(*np.transpose(old))
    on_jgd2000 = sokuchi.Transformer("jgd2000:9", "jgd2000").transform(*np.transpose(new))
    return {
        "an adjusted point": adjustment.points["P"],
        "an error ellipse": adjustment.points["P"].ellipse,
        "a stage of an adjustment": adjustment.stages[0],
        "a check of an adjustment": adjustment.stages[0].checks[0],
        "a residual": adjustment.stages[0].residuals[0],
        "a distance check": sokuchi.check_distances(old, new),
        "a made grid": sokuchi.make_grid(np.transpose([*on_tokyo]), np.transpose([*on_jgd2000])),
    }


def _result_values():
    for description, result in _results().items():
        names = (name for name in dir(result) if not name.startswith("_"))
        yield from (f"{description} has {name}" for name in names if not callable(getattr(result, name)))


def _convert_file_keywords():
    """Yield the keywords that `convert_file` takes through `**options`, which its signature hides."""
    for name, default in arguments.defaults("convert").items():
        try:
            sokuchi.convert_file("absent.csv", **({name: default} | {"target": "jgd2011"}))
        except TypeError:
            continue
        except sokuchi.SokuchiError:  # the keyword was accepted, and the file was not found
            yield f"convert_file takes the option {name}"


def library_facts():
    """Yield the library's names, signatures, members and status values."""
    yield from _result_values()
    yield from _convert_file_keywords()
    for name in sokuchi.__all__:
        offered = getattr(sokuchi, name)
        if inspect.isclass(offered) or inspect.isfunction(offered):
            yield f"{name} is in {offered.__module__}"
        if inspect.isclass(offered):
            yield from _class_facts(name, offered)
        elif inspect.isfunction(offered):
            yield from _signature_facts(name, offered)
        elif isinstance(offered, str):
            yield f"{name} is a str"
        else:
            yield f"{name} = {offered!r}"
    for instance in _instances():
        values = [key for key in vars(instance) if not key.startswith("_")]
        yield from (f"{type(instance).__name__}.{key} is a value" for key in values)
    yield from (f"status {status.label} converted={status.converted}" for status in sokuchi.Status)


def flag_facts(parser=None):
    """Yield a fact for each command, argument and flag of a parser, by default sokuchi's own parser."""
    parser = parser or arguments.make_parser()
    required = []
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command in action.choices.values():
                yield from flag_facts(command)
            continue
        names = action.option_strings or [f"argument {action.dest}"]
        if action.required:
            required.append(names[-1])
        default = "the locale's" if action.dest == "language" else repr(action.default)
        kind = type(action).__name__.strip("_")
        for name in names:
            yield f"{parser.prog} {name}: {kind} into {action.dest}, nargs {action.nargs}, default {default}"
            if action.nargs == "?":  # An optional argument still accepts what a required one accepted.
                yield f"{parser.prog} {name}: {kind} into {action.dest}, nargs None, default {default}"
        yield from (f"{parser.prog} {names[-1]} takes {choice}" for choice in action.choices or ())
    yield f"{parser.prog} requires {required}"
    positionals = [action for action in parser._actions if not action.option_strings]
    optional = [f"argument {action.dest}" for action in positionals if action.nargs == "?"]
    if optional:
        # A call that was complete when the first of these was required is complete still.
        given = sum(name.startswith("argument") for name in required)
        yield f"{parser.prog} requires {required[:given] + optional[:1] + required[given:]}"


def _json_key_facts(value, path=""):
    """Yield the path and the type of everything within a JSON value."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _json_key_facts(item, f"{path}.{key}")
    elif isinstance(value, list):
        yield f"{path or '.'}: list"
        for item in value:
            yield from _json_key_facts(item, f"{path}[]")
    else:
        yield f"{path}: {'number' if type(value) in (int, float) else type(value).__name__}"


def answer_facts(command, write):
    """Run every call of CALLS, and yield its exit status, its JSON keys and the names of its outputs.

    `command` and `write` are the fixtures of those names.
    """
    for name, data in INPUTS.items():
        write(name, data)
    for call in CALLS:
        status, out, _ = command(*shlex.split(call), "--json")
        yield f"{call} exits with {status}"
        answer = json.loads(out)
        yield from (f"{call} gives {key}" for key in _json_key_facts(answer))
        if isinstance(answer, dict):
            yield from (f"{call} writes {Path(name).as_posix()}" for name in answer.get("written", ()))


class _Outline(HTMLParser):
    """An HTML parser that collects the names of the views, and the start tags in each form and template."""

    def __init__(self):
        super().__init__()
        self.views, self.parts, self._tags = [], {}, []

    def handle_starttag(self, tag, attributes):
        attributes = dict(attributes)
        self.views += attributes.get("data-view", "").split()
        if tag in ("form", "template"):
            self._tags = self.parts[attributes["id"]] = []
        self._tags.append((tag, attributes))

    def handle_endtag(self, tag):
        if tag in ("form", "template"):
            self._tags = []

    def expanded(self, name):
        """Yield (tag, attributes) for each tag in a form or template, and in any template it includes."""
        for tag, attributes in self.parts[name]:
            yield tag, attributes
            if "data-include" in attributes:
                for included in attributes["data-include"].split():
                    yield from self.expanded(included)


def link_facts(page):
    """Yield what a link to this page can name: the views, their controls, and the controls' values."""
    outline = _Outline()
    outline.feed(page)
    yield from (f"#{view} is a view" for view in outline.views)
    for form in [name.removesuffix("-form") for name in outline.parts if name.endswith("-form")]:
        control = None
        for tag, attributes in outline.expanded(f"{form}-form"):
            if tag in ("input", "select", "textarea") and "name" in attributes:
                control = attributes["name"]
                yield f"#{form} takes {control}"
                if "data-default" in attributes:
                    yield f"#{form} has {control}={attributes['data-default']} by default"
            if tag in ("input", "option") and attributes.get("value"):
                yield f"#{form} takes {control}={attributes['value']}"
