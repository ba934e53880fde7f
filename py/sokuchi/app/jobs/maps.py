"""The jobs that draw the page's map, read values from it, write layers as PNG files, and fit formulas."""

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
_MAX_LATITUDE = 85  # degrees, north or south, that a box may reach
_MIN_WIDTH, _DEFAULT_WIDTH, _MAX_WIDTH = 200, 1600, 4000  # pixels of a PNG file
_GRATICULE_STEPS = (10, 5, 2, 1, 30 / 60, 10 / 60, 5 / 60, 2 / 60, 1 / 60)  # degrees
_MIN_GRATICULE_INTERVALS = 2.5  # from the bottom of the view to its top
_SAMPLES = 80  # along each side of the view, to find which prefectures it shows
_MIN_SAMPLES_FOR_NAME = 25  # a prefecture with fewer samples in the view gets no label
_MAX_DEGREES_FOR_NAMES = 9  # of longitude; a wider view labels only the zones
_AXIS_FRACTIONS = np.linspace(-1, 1, 33)  # where an axis has its vertices, as shares of its half length
_X_AXIS_METRES, _Y_AXIS_METRES = 300_000, 160_000  # from the origin, as far as map sheets are numbered


def _horizontal_grid(request: Request) -> Grid:
    """Return the user's first horizontal grid, or else the bundled TKY2JGD grid."""
    return next(
        (grid for grid in request.route.grids if grid.family.shifts_position), None
    ) or catalogue.bundled("tky2jgd")


def _make_layer(request: Request, name: str) -> layers.MapLayer:
    """Return the named map layer, computed from the user's grids or the bundled ones."""
    return layers.layer(
        name,
        _horizontal_grid(request),
        tuple(grid for grid in request.route.grids if grid.family == Family.GEOID),
    )


def _land_layer(request: Request) -> layers.MapLayer:
    """Return a layer of the TKY2JGD grid, whose coverage is drawn as the land."""
    grids = [grid for grid in request.route.grids if grid.family == Family.TKY2JGD]
    return layers.layer("db", catalogue.with_bundled_fallback(grids, "tky2jgd")[-1], ())


def _read_box(request: Request) -> Box | None:
    """Return the box that the user gave, or None. Raise `SokuchiError` if it is not valid."""
    if not any(map(request.text, _SIDES)):
        return None
    box = Box(*values.read_angles(request, *_SIDES))
    if not (-_MAX_LATITUDE <= box.south < box.north <= _MAX_LATITUDE and box.west < box.east):
        raise SokuchiError("map.bad_box")
    return box


def _legend(layer: layers.MapLayer) -> dict[str, object]:
    """Return a layer's legend for the page: its unit, ticks, colours and description."""
    unit = layers.UNITS[layer.name]
    return {
        "unit": unit,
        "ticks": picture.ticks(layer),
        "colours": picture.colours(layer),
        "about": Message(f"layer.{layer.name}"),
    }


def draw(request: Request) -> Answer:
    """Write the PNG for the page's current view of the map, and return its lines, labels and legend."""
    box, name = Box(*(float(request.values[side]) for side in _SIDES)), request.text("layer")
    layer = _make_layer(request, name) if name not in ("", regions.LAYER) else None
    view = picture.View(box, int(request.values["width"]), int(request.values["height"]))
    request.destination.open("map", ".png").write(
        picture.png(picture.paint(view, _land_layer(request), layer), layer, clear_sea=True)
    )
    lines = _graticule(box) + _zone_axes(request.text("zone")) + _place_labels(box)
    if name == regions.LAYER:
        return Answer(
            data={"lines": json.dumps(regions.outlines(request) + lines), "legend": regions.legend(request)}
        )
    return Answer(data={"lines": json.dumps(lines), "legend": layer and _legend(layer)})


def _graticule(box: Box) -> list[dict[str, object]]:
    """Return the labelled parallels and meridians for a view of the map.

    The spacing is the widest that still puts a few parallels in view. Points are latitude and longitude, in
    degrees.
    """
    height = box.north - box.south
    suitable = (step for step in _GRATICULE_STEPS if height / step >= _MIN_GRATICULE_INTERVALS)
    step = next(suitable, _GRATICULE_STEPS[-1])
    # A label such as 35°30′00″ loses its seconds, and also its minutes if the step is whole degrees.
    unused_characters = len("00″") if step < 1 else len("00′00″")

    def ticks(low: float, high: float) -> list[tuple[float, str]]:
        angles = (n * step for n in range(math.ceil(low / step), math.floor(high / step) + 1))
        return [
            (angle, format_angle(angle, Notation.SEXAGESIMAL, 0)[:-unused_characters]) for angle in angles
        ]

    parallels = [([[at, box.west], [at, box.east]], label) for at, label in ticks(box.south, box.north)]
    meridians = [([[box.north, at], [box.south, at]], label) for at, label in ticks(box.west, box.east)]
    return [
        {"kind": "graticule", "points": points, "label": label} for points, label in parallels + meridians
    ]


def _place_labels(box: Box) -> list[dict[str, object]]:
    """Return map labels that name each visible prefecture and its zone. A wide view labels only the zones.

    A label stands in the middle of the visible part of its area.
    """
    steps = (np.arange(_SAMPLES) + 0.5) / _SAMPLES
    latitude = np.repeat(box.south + steps * (box.north - box.south), _SAMPLES)
    longitude = np.tile(box.west + steps * (box.east - box.west), _SAMPLES)
    numbers, all_places = places.indexes_at(latitude, longitude), places.all_places()
    names_prefectures = box.east - box.west < _MAX_DEGREES_FOR_NAMES
    areas: dict[tuple[str, int], list[int]] = {}  # the numbers of the places, by prefecture and zone
    for number in np.unique(numbers).tolist():
        place = all_places[number]
        if place.is_ashore:
            prefecture = place.prefectures[0] if names_prefectures else ""
            areas.setdefault((prefecture, place.zones[0]), []).append(number)
    labels: list[dict[str, object]] = []
    for (prefecture, zone), place_numbers in areas.items():
        points = np.column_stack([latitude, longitude])[np.isin(numbers, place_numbers)]
        if names_prefectures and len(points) < _MIN_SAMPLES_FOR_NAME:
            continue
        # The sample nearest to the mean, since the mean itself may lie outside the area.
        middle = points[np.abs(points - points.mean(axis=0)).sum(axis=1).argmin()].tolist()
        labels.append(
            {
                "kind": "name" if names_prefectures else "zone",
                "points": [middle],
                "names": {"en": prefecture, "ja": places.PREFECTURES.get(prefecture, "")},
                "label": ZONES[zone].numeral,
            }
        )
    return labels


def _zone_axes(zone: str) -> list[dict[str, object]]:
    """Return a zone's X and Y axes as lines of latitude and longitude, or none if `zone` is not a number.

    Each line starts at its positive end, which carries the label.
    """
    if not zone.isdecimal():
        return []
    projection = System.parse(f"jgd2011:{zone}").projection
    axes = {
        "+X": (-_X_AXIS_METRES * _AXIS_FRACTIONS, 0 * _AXIS_FRACTIONS),
        "+Y": (0 * _AXIS_FRACTIONS, -_Y_AXIS_METRES * _AXIS_FRACTIONS),
    }
    return [
        {"kind": "axis", "points": np.column_stack(projection.inverse(*axis)).tolist(), "label": name}
        for name, axis in axes.items()
    ]


def read_at_point(request: Request) -> Answer:
    """Return the layer's value at a point of the map, which is given in degrees on WGS 84.

    If a source system is given and the point is in Japan, the answer also has its coordinates in that system.
    """
    latitude, longitude = float(request.values["north"]), float(request.values["east"])
    text = f"{latitude:.4f}°N {longitude:.4f}°E"
    name = request.text("layer")
    if name == regions.LAYER:
        text = f"{text} {regions.describe_point(request, latitude, longitude)}".strip()
    elif name:
        value = float(_make_layer(request, name).at(np.array([latitude]), np.array([longitude]))[0])
        if not math.isnan(value):
            unit = layers.UNITS[name]
            text += f": {format_number(value, 0 if unit == 'ppm' else 3)} {unit}"
    data: dict[str, object] = {"text": text}
    if request.route.source and JAPAN.holds(np.array(latitude), np.array(longitude)):
        source = System.parse(request.route.source)
        result = Transformer("wgs84", source).transform(latitude, longitude)
        decimals, mark = (0, "") if source.zone else (5, "°")  # with °, it is not read as dd.mmss
        data["point"] = {
            key: format_number(getattr(result, key), decimals) + mark for key in ("north", "east")
        }
    return Answer(data=data)


def write_layers(request: Request) -> list[Answer]:
    """Write each requested layer as a PNG file with its legend, and return an answer for each.

    Raise if the requested picture is too small or too large.
    """
    width = round(values.read_optional_number(request, "width") or _DEFAULT_WIDTH)
    view = picture.View.fitting(_read_box(request) or _COUNTRY, width)
    if not _MIN_WIDTH <= width <= _MAX_WIDTH or view.height > 2 * _MAX_WIDTH:
        raise SokuchiError("map.bad_size", least=_MIN_WIDTH, most=_MAX_WIDTH)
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
    """Fit a polynomial to the TKY2JGD grid in a region, and compare it with the published formulas."""
    grid, box = _horizontal_grid(request), _read_box(request)
    if grid.family != Family.TKY2JGD:
        raise SokuchiError("map.needs_tky2jgd")
    nodes = approximations.GridNodes.of(grid, box)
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
        [Message(f"method.{name}"), *(f"{metres:.2f}" for metres in accuracy)]
        for name, accuracy in errors.items()
    ]
    columns = [Message("map.method"), Message("map.greatest"), Message("map.mean")]
    answer.listings = [Listing("errors", Message("map.errors"), columns, rows)]
    answer.diagnostics = [Diagnostic.note(Message("map.only_there" if box else "map.not_on_islands"))]
    answer.data = {
        "accuracy": {name: accuracy._asdict() for name, accuracy in errors.items()},
        "polynomial": fitted,
        **texts,
    }
    return answer
