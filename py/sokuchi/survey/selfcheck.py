"""The program check of article 7: published examples, worked by the program as it is installed."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sokuchi.errors import GridMissingError
from sokuchi.heights import geoid_height
from sokuchi.messages import Message
from sokuchi.notation import Notation, format_angle, read_angle
from sokuchi.survey.control import ControlPoints
from sokuchi.survey.local import LocalTransformer
from sokuchi.transformer import Transformer

# Source, zone, old X and Y, and the published new values. An angle is ddmmss.sssss.
_CONVERSIONS = (
    ("article_15", 9, (58000.071, 35400.234), ("58354.0996", "35106.9733", "363131.05144", "1401331.28512")),
    ("article_15", 9, (58700.522, 39800.783), ("59054.5013", "39507.4553", "363153.15730", "1401628.30715")),
    ("article_15", 9, (58400.423, 35231.832), ("58754.4525", "34938.5728", "363144.06270", "1401324.58086")),
    ("article_15", 9, (58100.659, 33300.152), ("58454.7216", "33006.9243", "363134.58519", "1401206.88117")),
    ("accuracy_sample", 9, (-26906.788, -11477.017), ("-26551.269", "-11770.136")),
    ("accuracy_sample", 9, (-26648.544, -10684.440), ("-26293.028", "-10977.562")),
    ("dm_sample", 10, (72300, -22000), ("72606.855", "-22298.021")),
    ("dm_sample", 10, (72000, -21600), ("72306.865", "-21898.025")),
)
_GEOID = (((36.104394, 140.085365), "40.2920"), ((35.160410123, 139.615526456), "36.7434"))
# What GSI's calculator gives at sea, as the tests of p4ken/jgd quote it.
_AT_SEA = ("361835.99000", "1430000.00000"), ("361847.72512", "1425947.29009")
# The manual has no example of local parameters, so these are derived from article 37's formulas.
# A, B and C lie 1, 2 and 5 km from the point: weights of 10, 5 and 2, and barycentric ones of 3, 2 and 1.
_LOCAL_POINT = (10_000, 10_000)
# Old X and Y, and the corrections to X and Y, in metres.
_CONTROLS = (
    (11_000, 10_000, 354.0, -293.0),
    (10_000, 12_000, 354.06, -293.03),
    (7000, 6000, 354.03, -292.97),
)
_LOCAL = {"affine": ("10354.0250", "9706.9950"), "idw": ("10354.0212", "9706.9947")}


class Example(NamedTuple):
    """One published value and the program's own, both as text. `computed` is empty if the grid is missing."""

    source: Message
    given: str
    quantity: str
    expected: str
    computed: str

    @property
    def difference(self) -> int | None:
        """Return computed minus expected in units of the last published digit, or None if not computed."""
        if not self.computed:
            return None
        return int(self.computed.replace(".", "")) - int(self.expected.replace(".", ""))

    @property
    def passed(self) -> bool:
        """Tell whether the value was computed, and agrees to within one in the last digit.

        The manual's values are from grid version 2.0.5, which may differ by that much.
        """
        return self.difference is not None and abs(self.difference) <= 1


def _format_like(expected: str, value: float, angle: bool = False) -> str:
    """Format a value with as many decimals as `expected` has, as ddmmss if it is an `angle`."""
    decimals = len(expected.partition(".")[2])
    return format_angle(value, Notation.PACKED, decimals) if angle else f"{value:.{decimals}f}"


def _conversion_examples(
    source: str, zone: int, old: tuple[float, float], expected: tuple[str, ...]
) -> Iterator[Example]:
    """Yield the examples for one of the manual's points, converted from the Tokyo Datum to JGD2000."""
    title, given = Message(f"selfcheck.{source}", zone=zone), f"{old[0]:.3f}, {old[1]:.3f}"
    result = Transformer(f"tokyo:{zone}", f"jgd2000:{zone}").transform(*old)
    values = result.north, result.east, result.latitude, result.longitude
    for quantity, text, value in zip("XYBL", expected, values, strict=False):
        yield Example(title, given, quantity, text, _format_like(text, value, angle=quantity in "BL"))


def _backward_examples() -> Iterator[Example]:
    """Yield the examples for article 15's first point, converted back from its latitude and longitude."""
    _, zone, old, (*_, latitude, longitude) = _CONVERSIONS[0]
    result = Transformer("jgd2000", f"tokyo:{zone}").transform(
        read_angle(latitude)[0], read_angle(longitude)[0]
    )
    for quantity, text, value in zip(
        "XY", (f"{coordinate:.3f}" for coordinate in old), (result.north, result.east), strict=True
    ):
        yield Example(
            Message("selfcheck.backward", zone=zone),
            f"{latitude}, {longitude}",
            quantity,
            text,
            _format_like(text, value),
        )


def _geoid_examples(position: tuple[float, float], expected: str) -> Iterator[Example]:
    """Yield the example for one published geoid height."""
    height = geoid_height(*position, "jpgeo2024")
    yield Example(
        Message("selfcheck.geoid"),
        f"{position[0]}, {position[1]}",
        "N",
        expected,
        _format_like(expected, height),
    )


def _three_parameter_examples() -> Iterator[Example]:
    """Yield the examples for a point at sea, converted by three parameters."""
    given, expected = _AT_SEA
    result = Transformer("tokyo", "jgd2000", "3param").transform(*(read_angle(text)[0] for text in given))
    for quantity, text, value in zip("BL", expected, (result.north, result.east), strict=True):
        yield Example(
            Message("selfcheck.three_parameters"),
            ", ".join(given),
            quantity,
            text,
            _format_like(text, value, angle=True),
        )


def _local_examples(method: str, expected: tuple[str, str]) -> Iterator[Example]:
    """Yield the examples for a point converted from three control points by this local method."""
    old, corrections = np.array(_CONTROLS)[:, :2], np.array(_CONTROLS)[:, 2:]
    result = LocalTransformer(ControlPoints("ABC", old, old + corrections), method).transform(*_LOCAL_POINT)
    for quantity, text, value in zip("XY", expected, (result.north, result.east), strict=True):
        yield Example(
            Message(f"selfcheck.{method}"),
            "{}, {}".format(*_LOCAL_POINT),
            quantity,
            text,
            _format_like(text, value),
        )


def run_examples() -> list[Example]:
    """Compute and return all the examples.

    A case whose grid is missing gives one blank example, with the error's message as its `source`.
    """
    examples: list[Example] = []
    for case in (
        *(_conversion_examples(*row) for row in _CONVERSIONS),
        _backward_examples(),
        _three_parameter_examples(),
        *(_local_examples(*row) for row in _LOCAL.items()),
        *(_geoid_examples(*row) for row in _GEOID),
    ):
        try:
            examples += case
        except GridMissingError as error:
            examples.append(Example(error.message, "", "", "", ""))
    return examples
