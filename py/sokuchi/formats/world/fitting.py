"""Converts a world file: its six new numbers are the affine map that best fits the converted image."""

import re

import numpy as np

from sokuchi.crs.evidence import Evidence
from sokuchi.errors import SokuchiError
from sokuchi.formats.world import images, metadata
from sokuchi.geodesy.ellipsoid import GRS80
from sokuchi.io import rasters
from sokuchi.io.streams import InputFile, Output, Text
from sokuchi.messages import Message, quote
from sokuchi.notation import read_number
from sokuchi.pipeline import truncation
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.sidecar_output import write_prj
from sokuchi.result import Floats

_MOST_BYTES = 4096
_LARGEST_NUMBER = 1e9  # metres or degrees
_LEAST_PIXEL_AREA = 1e-24  # in the same units, squared: a smaller pixel has collapsed to a line
_STEPS = 21  # points fitted along each side
# An image that does not come with its world file is taken to be a square, as wide as the smaller of these.
_ASSUMED_PIXELS, _ASSUMED_METRES = 5000, 20_000
_METRES_PER_DEGREE = 111_000
_METRE_DECIMALS, _DEGREE_DECIMALS = 12, 16  # of the six numbers that are written


def _pixel_area(matrix: Floats) -> float:
    return float(abs(matrix[0, 0] * matrix[1, 1] - matrix[0, 1] * matrix[1, 0]))


def _read_matrix(text: str) -> Floats:
    """Parse a world file into the 3 × 2 matrix that takes a pixel's (column, row, 1) to (east, north).

    Raise `SokuchiError` unless it has six numbers that make a usable map.
    """
    numbers = []
    for line, words in enumerate(text.splitlines(), 1):
        try:
            numbers += [read_number(word, decimal_comma=True) for word in words.split()]
        except SokuchiError as error:
            raise error.at_line(line) from None
    if len(numbers) != 6:
        raise SokuchiError("delivery.world_count", count=len(numbers))
    matrix = np.array(numbers).reshape(3, 2)
    if np.abs(matrix).max() > _LARGEST_NUMBER or _pixel_area(matrix) < _LEAST_PIXEL_AREA:
        raise SokuchiError("delivery.world_flat")
    return matrix


def _find_image(file: InputFile) -> InputFile | None:
    """Return the image that came with a world file, or None.

    Raise `SokuchiError` if the image has its own georeferencing, as a GeoTIFF does.
    """
    found = [file.parts[suffix] for suffix in rasters.image_suffixes_of(file.suffix) if suffix in file.parts]
    for image in found:
        if images.places_itself(image):
            raise SokuchiError("delivery.world_geotiff", name=quote(image.name))
    return found[0] if found else None


def _image_size(image: InputFile | None, matrix: Floats, conversion: Conversion) -> tuple[int, int]:
    """Return the image's columns and rows. Without an image, assume a size and warn of that."""
    if image:
        if not (size := images.size(image)):
            raise SokuchiError("delivery.world_image", name=quote(image.name))
        return size
    pixel = float(np.abs(matrix[:2]).max()) * (1 if conversion.source.zone else _METRES_PER_DEGREE)
    side = max(1, min(_ASSUMED_PIXELS, round(_ASSUMED_METRES / pixel)))
    conversion.report.warn(Message("delivery.world_alone", side=side))
    return side, side


def _report_fit(
    errors: Floats, matrix: Floats, size: tuple[int, int], latitude: float, conversion: Conversion
) -> None:
    """Report the fit's greatest error in metres and in pixels, and any rotation of more than a pixel.

    An error of more than a pixel also gets a warning. `errors` has a row of east and north for each fitted
    point, in the target's units. `matrix` is the new one.
    """
    metres_per_unit = (
        np.ones(2) if conversion.target.zone else GRS80.metres_a_degree(np.array(latitude))[::-1].ravel()
    )
    metres = float(np.hypot(*(errors * metres_per_unit).T).max())
    pixels = float(np.hypot(*(errors @ np.linalg.inv(matrix[:2])).T).max())
    report = conversion.report
    report.figures |= {"greatest_error": metres, "greatest_error_pixels": pixels}
    fit = Message("delivery.world_fit", columns=size[0], rows=size[1], metres=metres, pixels=pixels)
    report.note(fit)
    if pixels > 1:
        report.warn(Message("delivery.world_bent", metres=metres, pixels=pixels))
    turned = abs(matrix[0, 1] / np.hypot(*matrix[0])) * max(size)
    if turned > 1:
        report.note(Message("delivery.world_turned", pixels=turned))


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Write the world file that places the image in the target system, and copy the image unchanged.

    The six numbers are fitted by least squares to a lattice of converted points over the image. Nothing is
    written if any of those points fails. The target is stated in the image's .aux.xml, and in a .prj if the
    input came with a file that stated its system.
    """
    if file.size > _MOST_BYTES:
        raise SokuchiError("delivery.world_count", count=len(file.head.split()))
    text, image = Text(file, None, lambda _: None), _find_image(file)
    whole = text.read()
    old = _read_matrix(whole)
    conversion = inspection.start(Evidence(is_a_picture=True))
    conversion.tally.read_to_the_end()
    truncation.check_last_line(text, conversion.report)
    size = _image_size(image, old, conversion)

    # Pixels are counted at their centres, so the image's edges lie half a pixel farther out.
    columns, rows = np.meshgrid(*(np.linspace(-0.5, count - 0.5, _STEPS) for count in size))
    pixels = np.column_stack([columns.ravel(), rows.ravel(), np.ones(columns.size)])
    east, north = (pixels @ old).T
    converted = conversion.convert(Batch(north, east, [1], sizes=[east.size]))
    if not converted.ok[0]:
        return
    wanted = np.column_stack([converted.east, converted.north])
    # Solve the normal equations relative to the first point, which keeps the numbers small.
    new = np.linalg.solve(pixels.T @ pixels, pixels.T @ (wanted - wanted[0]))
    new[2] += wanted[0]
    _report_fit(pixels @ new - wanted, new, size, float(converted.latitude.mean()), conversion)

    decimals = _METRE_DECIMALS if conversion.target.zone else _DEGREE_DECIMALS
    printed = (f"{value:z.{decimals}f}" for value in new.ravel().tolist())
    text.write(output(file.suffix or ".wld"), iter([re.sub(r"\S+", lambda _: next(printed), whole)]))
    write_prj(file, conversion.plan, output)
    if image:
        output(image.suffix).writelines(image.chunks())
        if not conversion.is_unnamed:  # GDAL reads no .prj beside an image
            suffix = image.suffix + rasters.METADATA
            output(suffix).write(metadata.restate(file.parts.get(suffix), conversion.target))
