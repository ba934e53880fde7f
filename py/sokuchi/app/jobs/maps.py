"""The map's pictures and readings, layers as PNG files, and fitted formulas."""

import json
import math

import numpy as np

from sokuchi import places
from sokuchi.analysis import approximations, layers, picture
from sokuchi.app.answer import Answer, Field, Listing, Request, Words
from sokuchi.app.jobs import regions, values
from sokuchi.diagnostics import Diagnostic
from sokuchi.errors import SokuchiError
from sokuchi.geodesy.box import JAPAN, Box
from sokuchi.geodesy.zones import ZONES
from sokuchi.grids import catalogue
from sokuchi.grids.grid import Family, Grid
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_angle, format_number
from sokuchi.polynomials import PUBLISHED
from sokuchi.systems import System
from sokuchi.transformer import Transformer

_SIDES = ("south", "north", "west", "east")
_COUNTRY = Box(23.5, 46.0, 122.5, 149.5)
_WIDTHS = (200, 4000)
_GRATICULE_STEPS = (10, 5, 2, 1, 30 / 60, 10 / 60, 5 / 60, 2 / 60, 1 / 60)
_SAMPLES, _LEAST_SHOWN, _NAMED_WIDTH = 80, 25, 9  # along the view; of those, for a name; degrees
_AXIS_FRACTIONS = np.linspace(-1, 1, 33)


def _horizontal_grid(request: Request) -> Grid:
    """The first horizontal grid of the user's, or else the bundled one."""
    return next(
        (grid for grid in request.route.grids if grid.family.shifts_position), None
    ) or catalogue.bundled("tky2jgd")


def _make_layer(request: Request, name: str) -> layers.MapLayer:
    return layers.layer(
        name, _horizontal_grid(request), tuple(g for g in request.route.grids if g.family == Family.GEOID)
    )


def _land_layer(request: Request) -> layers.MapLayer:
    grids = [grid for grid in request.route.grids if grid.family == Family.TKY2JGD]
    return layers.layer("db", catalogue.before_bundled(grids, "tky2jgd")[-1], ())


def _read_box(request: Request) -> Box | None:
    if not any(map(request.text, _SIDES)):
        return None
    box = Box(*values.read_angles(request, *_SIDES))
    if not (-85 <= box.south < box.north <= 85 and box.west < box.east):
        raise SokuchiError("map.bad_box")
    return box


def _legend(layer: layers.MapLayer) -> dict[str, object]:
    unit = layers.UNITS[layer.name]
    return {
        "unit": unit,
        "ticks": picture.ticks(layer),
        "colours": picture.colours(layer),
        "about": Message(f"layer.{layer.name}"),
    }


def draw(request: Request) -> Answer:
    """The picture for the page's map as it now stands, with its graticule and a zone's axes."""
    box, name = Box(*(float(request.values[side]) for side in _SIDES)), request.text("layer")
    layer = _make_layer(request, name) if name not in ("", regions.LAYER) else None
    view = picture.View(box, int(request.values["width"]), int(request.values["height"]))
    request.destination.open("map", ".png").write(
        picture.png(picture.paint(view, _land_layer(request), layer), layer, True)
    )
    lines = _graticule(box) + _zone_axes(request.text("zone")) + _place_labels(box)
    if name == regions.LAYER:
        return Answer(
            data={"lines": json.dumps(regions.outlines(request) + lines), "legend": regions.legend(request)}
        )
    return Answer(data={"lines": json.dumps(lines), "legend": layer and _legend(layer)})


def _graticule(box: Box) -> list[dict[str, object]]:
    step = next(
        (step for step in _GRATICULE_STEPS if (box.north - box.south) / step >= 2.5), _GRATICULE_STEPS[-1]
    )

    def marks(low: float, high: float) -> list[tuple[float, str]]:
        angles = (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1))
        return [
            (angle, format_angle(angle, Notation.SEXAGESIMAL, 0)[: -3 if step < 1 else -6])
            for angle in angles
        ]

    parallels = [([[at, box.west], [at, box.east]], label) for at, label in marks(box.south, box.north)]
    meridians = [([[box.north, at], [box.south, at]], label) for at, label in marks(box.west, box.east)]
    return [
        {"kind": "graticule", "points": points, "label": label} for points, label in parallels + meridians
    ]


def _place_labels(box: Box) -> list[dict[str, object]]:
    """Each prefecture's with its zone, amid what shows of it; or, from far above, only the zones'."""
    steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    latitude = np.repeat(box.south + steps * (box.north - box.south), _SAMPLES)
    longitude = np.tile(box.west + steps * (box.east - box.west), _SAMPLES)
    numbers, listed = places.numbers_at(latitude, longitude), places.listed()
    is_near = box.east - box.west < _NAMED_WIDTH
    members: dict[tuple[str, int], list[int]] = {}
    for number in np.unique(numbers).tolist():
        if (place := listed[number]).is_ashore:
            members.setdefault((place.prefectures[0] * is_near, place.zones[0]), []).append(number)
    labels: list[dict[str, object]] = []
    for (prefecture, zone), own in members.items():
        points = np.column_stack([latitude, longitude])[np.isin(numbers, own)]
        if len(points) >= _LEAST_SHOWN * is_near:
            middle = points[np.abs(points - points.mean(axis=0)).sum(axis=1).argmin()].tolist()
            names = {"en": prefecture, "ja": places.PREFECTURES.get(prefecture, "")}
            labels.append(
                {
                    "kind": "name" if is_near else "zone",
                    "points": [middle],
                    "names": names,
                    "label": ZONES[zone].numeral,
                }
            )
    return labels


def _zone_axes(zone: str) -> list[dict[str, object]]:
    """As far as sheets are numbered, starting from the positive end, which carries the label."""
    if not zone.isdecimal():
        return []
    projection = System.parse(f"jgd2011:{zone}").projection
    axes = {
        "+X": (-300_000 * _AXIS_FRACTIONS, 0 * _AXIS_FRACTIONS),
        "+Y": (0 * _AXIS_FRACTIONS, -160_000 * _AXIS_FRACTIONS),
    }
    return [
        {"kind": "axis", "points": np.column_stack(projection.inverse(*axis)).tolist(), "label": name}
        for name, axis in axes.items()
    ]


def read_at_point(request: Request) -> Answer:
    """What is at a place on the map: the layer's value, and with a source, its coordinates in that system."""
    latitude, longitude = float(request.values["north"]), float(request.values["east"])
    text = f"{latitude:.4f}°N {longitude:.4f}°E"
    name = request.text("layer")
    if name == regions.LAYER:
        text = f"{text} {regions.describe_point(request, latitude, longitude)}".strip()
    elif name:
        value = float(_make_layer(request, name).at(np.array([latitude]), np.array([longitude]))[0])
        text += (
            ""
            if math.isnan(value)
            else f": {format_number(value, 0 if layers.UNITS[name] == 'ppm' else 3)} {layers.UNITS[name]}"
        )
    data: dict[str, object] = {"text": text}
    if request.route.source and JAPAN.holds(np.array(latitude), np.array(longitude)):
        source = System.parse(request.route.source)
        result = Transformer("wgs84", source).transform(latitude, longitude)
        decimals, mark = (0, "") if source.zone else (5, "°")  # with the mark, it cannot be dd.mmss
        data["point"] = {
            key: format_number(getattr(result, key), decimals) + mark for key in ("north", "east")
        }
    return Answer(data=data)


def write_layers(request: Request) -> list[Answer]:
    width = round(values.read_optional_number(request, "width") or 1600)
    view = picture.View.fitting(_read_box(request) or _COUNTRY, width)
    if not _WIDTHS[0] <= width <= _WIDTHS[1] or view.height > 2 * _WIDTHS[1]:
        raise SokuchiError("map.bad_size", least=_WIDTHS[0], most=_WIDTHS[1])
    answers = []
    for name in request.values["layers"]:
        layer = _make_layer(request, name)
        pixels = picture.with_legend(picture.paint(view, _land_layer(request), layer), layer)
        request.destination.open(name, ".png").write(picture.png(pixels, layer, clear_sea=False))
        span = Field("range", Message("map.colours"), "{:g} … {:g}".format(*layer.range), layers.UNITS[name])
        answers.append(
            Answer(Message(f"layer.{name}"), fields=[span], data={"layer": name, "range": layer.range})
        )
    return answers


def fit(request: Request) -> Answer:
    """A polynomial for a region, beside the published ones on the same nodes."""
    grid, box = _horizontal_grid(request), _read_box(request)
    if grid.family != Family.TKY2JGD:
        raise SokuchiError("map.needs_tky2jgd")
    nodes = approximations.Nodes.of(grid, box)
    fitted = nodes.fit(round(values.read_optional_number(request, "degree") or 1))
    errors = {name: nodes.errors(formula) for name, formula in {"fitted": fitted, **PUBLISHED}.items()}
    texts = approximations.formulas(fitted)

    answer = Answer(Message("map.fitted", count=nodes.latitude.size, grid=grid.title))
    answer.fields = [
        Field(key, Message(f"map.{key}"), f"{value:.3f}", "m")
        for key, value in errors["fitted"]._asdict().items()
    ]
    answer.fields += [Field(key, Message(f"map.{key}"), text) for key, text in texts.items()]
    rows: list[list[Words]] = [
        [Message(f"method.{name}"), *(f"{v:.2f}" for v in found)] for name, found in errors.items()
    ]
    columns = [Message("map.method"), Message("map.greatest"), Message("map.mean")]
    answer.listings = [Listing("errors", Message("map.errors"), columns, rows)]
    answer.diagnostics = [Diagnostic.note(Message("map.only_there" if box else "map.not_on_islands"))]
    answer.data = {
        "accuracy": {name: found._asdict() for name, found in errors.items()},
        "polynomial": fitted,
        **texts,
    }
    return answer
