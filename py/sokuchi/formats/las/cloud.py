"""Streaming a LAS file's points through the conversion. Of a point, only its first twelve bytes change."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np
from numpy.typing import NDArray

from sokuchi import limits
from sokuchi.crs import axis_order
from sokuchi.crs.axis_order import NORTH_FIRST, ORDERS
from sokuchi.crs.evidence import Definition, Evidence
from sokuchi.errors import SokuchiError
from sokuchi.formats.las import LasOptions, crs, laz
from sokuchi.formats.las.header import LasHeader, VariableLengthRecord, read_at
from sokuchi.io import streams
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.pipeline import planning
from sokuchi.pipeline.batches import Batch, Converted
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.sidecar_output import write_prj
from sokuchi.result import Floats, Status

MOST_BYTES = 64 * 1024 * limits.MEGABYTE
_BLOCK_POINTS, _BLOCK_BYTES = 1 << 16, 8 * limits.MEGABYTE
_LARGEST_COUNT = 2**31 - 1  # a coordinate is stored as a signed 32-bit count of steps
_HEADROOM = 0.98  # the share of that range which coordinates that move may fill before they are re-centred
_METRE_STEP, _DEGREE_STEP = 0.001, 1e-9  # the new scales, when metres become degrees or the reverse
_LATTICE_STEPS = 9  # along each side of the box that is converted to find the new offsets
_METRES_PER_DEGREE = 111_000
_BOUNDS_ROUNDING = 1e-9  # by which a header's bounds may be off, besides two steps of the scale
_UNMOVED = 1e-7  # metres or degrees: an axis whose ends change by no more than this has not moved
_DEGREE_OFFSET_DECIMALS = 4  # of a new offset in degrees; one in metres is whole
_COPC = b"copc"
_INDEX_USERS = (_COPC, b"LAStools")  # the user IDs of spatial indexes, which a conversion makes wrong


def _read_blocks(file: InputFile, header: LasHeader) -> Iterator[bytearray]:
    """Yield the point records in writable blocks, decompressed if the file is LAZ."""
    points = min(_BLOCK_POINTS, _BLOCK_BYTES // header.point_size)
    if header.is_compressed:
        yield from laz.blocks(file, header, points)
        return
    for start in range(header.start, header.end, points * header.point_size):
        yield bytearray(read_at(file, start, min(points * header.point_size, header.end - start)))


def _coordinate_view(block: bytearray, header: LasHeader) -> NDArray[np.int32]:
    """Return a view of a block's stored integers as rows of x, y and z. Writing to it changes the block."""
    return np.ndarray((3, len(block) // header.point_size), "<i4", block, 0, (4, header.point_size))


@dataclass
class _Scaling:
    """The scales and offsets of x, y and z. A coordinate is its stored count × scale + offset."""

    scales: Floats
    offsets: Floats

    def values(self, stored: NDArray[np.int32] | Floats) -> Floats:
        """Convert rows of stored counts to coordinates, in contiguous rows for faster arithmetic."""
        return stored.astype(np.float64, order="C") * self.scales[:, None] + self.offsets[:, None]

    def counts(self, values: Floats) -> Floats:
        """Convert rows of coordinates to whole counts, as floats, which may be too large to store."""
        return np.rint((values - self.offsets[:, None]) / self.scales[:, None])


def _find_extent(file: InputFile, header: LasHeader, scaling: _Scaling) -> Floats:
    """Return the least and the greatest x, y and z of the points, as two rows.

    Many programs write wrong bounds in the header. So the header's bounds are used only if they are plausible
    and contain the first block of points. Otherwise all the points are read.
    """
    corners: list[Floats] = []
    for block in _read_blocks(file, header):
        values = scaling.values(_coordinate_view(block, header))
        low, high = values.min(axis=1), values.max(axis=1)
        is_first_block = not corners
        if is_first_block and _are_bounds_credible(header, low, high):
            return np.array([header.low, header.high])
        corners += [low, high]
    return np.array([np.min(corners, axis=0), np.max(corners, axis=0)])


def _are_bounds_credible(header: LasHeader, low: Floats, high: Floats) -> bool:
    """Return whether the bounds in the header are plausible.

    They must contain the box from `low` to `high`, and span no more than 32-bit coordinates can at the
    header's scales.
    """
    slack = 2 * header.scales + _BOUNDS_ROUNDING
    if not ((low >= header.low - slack).all() and (high <= header.high + slack).all()):
        return False
    spans = (header.high - header.low) / header.scales
    return bool((spans < 2 * _LARGEST_COUNT).all())


def _sample_box(extent: Floats) -> Floats:
    """Return a regular lattice of points, as rows of x, y and z, that fills the bounding box `extent`."""
    return np.array(np.meshgrid(*np.linspace(extent[0], extent[1], _LATTICE_STEPS).T)).reshape(3, -1)


def _rows_of_north_and_east(order: str) -> tuple[int, int]:
    """Return the indices of north and of east among x, y and z, for this axis order."""
    return (0, 1) if order == NORTH_FIRST else (1, 0)


class _CloudConverter:
    """Converts a file's points block by block, and collects the values for the output's header.

    `new` has the output's scales and offsets. `low` and `high` are the bounds of x, y and z in the blocks
    converted so far. The constructor notes the axis order in the report.
    """

    def __init__(
        self, file: InputFile, header: LasHeader, extent: Floats, order: str, conversion: Conversion
    ) -> None:
        self._file, self._header, self._conversion = file, header, conversion
        self._north, self._east = _rows_of_north_and_east(order)
        conversion.report.note_how_read(Message("delivery.las_read", axes=axis_order.title_of(order)))
        self._old = _Scaling(header.scales, header.offsets)
        self.new = self._scaling_for(extent)
        self.low, self.high = np.full(3, math.inf), np.full(3, -math.inf)

    def _scaling_for(self, extent: Floats) -> _Scaling:
        """Choose scales and offsets with which the converted points fit in 32-bit integers.

        The input's scales and offsets are kept where possible, so that a coordinate that does not move keeps
        its bytes. Otherwise the offset is re-centred, and then the scale is made coarser until the extent
        fits. A change between metres and degrees always gets new scales for x and y.

        Sample points from `extent` are also passed to the check of the kind of coordinates.
        """
        conversion, new = self._conversion, _Scaling(self._old.scales.copy(), self._old.offsets.copy())
        box = _sample_box(extent)
        conversion.checks.coordinate_kind.examine(box[self._north], box[self._east])
        result = conversion.transformer().transform(box[self._north], box[self._east], box[2])
        box[self._north], box[self._east] = result.north, result.east
        if conversion.wants_heights:
            box[2] = result.height
        box = box[:, result.converted]
        if bool(conversion.source.zone) != bool(conversion.target.zone):
            new.scales[:2] = _METRE_STEP if conversion.target.zone else _DEGREE_STEP
        if not box.size:
            return new
        for axis in range(3):
            is_unmoved = np.allclose(box[axis, [0, -1]], extent[:, axis], rtol=0, atol=_UNMOVED)
            limit = _LARGEST_COUNT if is_unmoved else _LARGEST_COUNT * _HEADROOM
            if np.abs(new.counts(box)[axis]).max() > limit:
                middle = (box[axis].min() + box[axis].max()) / 2
                is_in_metres = conversion.target.zone or axis == 2
                new.offsets[axis] = round(middle, 0 if is_in_metres else _DEGREE_OFFSET_DECIMALS)
            while np.abs(new.counts(box)[axis]).max() > _LARGEST_COUNT:
                new.scales[axis] *= 10
        return new

    def converted_blocks(self) -> Iterator[bytearray]:
        """Yield the blocks of point records with their new coordinates, and widen `low` and `high` to them.

        A point that fails keeps its old coordinates. Raise `SokuchiError` if one cannot be stored.
        """
        header, conversion, done = self._header, self._conversion, 0
        for block in _read_blocks(self._file, header):
            stored = _coordinate_view(block, header)
            values, numbers = self._old.values(stored), range(done + 1, done + 1 + stored.shape[1])
            is_flat = not stored[2].any()
            heights = values[2] if conversion.checks.heights.takes_geometry(is_flat, False) else None
            result = conversion.convert(
                Batch(values[self._north], values[self._east], numbers, heights, is_point_cloud=True)
            )
            for axis, new in ((self._north, result.north), (self._east, result.east), (2, result.height)):
                np.copyto(values[axis], new, where=~np.isnan(new))
            counts = self.new.counts(values)
            extremes = np.column_stack([counts.min(axis=1), counts.max(axis=1)])
            if np.abs(extremes).max() > _LARGEST_COUNT:
                index = int(np.abs(counts).max(axis=0).argmax())
                raise self._overflow_error(result, index, numbers[index])
            for row, new_counts in zip(stored, counts, strict=True):
                row[:] = new_counts
            bounds = self.new.values(extremes)
            self.low, self.high = np.minimum(self.low, bounds[:, 0]), np.maximum(self.high, bounds[:, 1])
            done += len(numbers)
            conversion.progress(done / header.count)
            yield block

    def _overflow_error(self, result: Converted, index: int, record: int) -> SokuchiError:
        """Return the error for a point that the new scaling cannot store.

        `index` is its place in `result`, and `record` its number in the file.
        """
        report = self._conversion.report
        if result.status[index] == Status.MISSING:
            return SokuchiError("delivery.las_placeholder", record=record).offering(*report.take_as_real)
        if result.ok[index]:
            error = SokuchiError(
                "delivery.las_overflow", record=record, cause=Message("delivery.las_outside")
            )
            return error.offering(*report.remedies)
        error = SokuchiError("delivery.las_overflow", record=record, cause=report.marks[0].causes)
        return error.offering(*report.remedies, *self._conversion.plan.exchange)

    @property
    def header_numbers(self) -> Floats:
        """Return the header's twelve numbers: scales, offsets, and each axis's maximum and minimum."""
        return np.concatenate(
            [self.new.scales, self.new.offsets, np.column_stack([self.high, self.low]).ravel()]
        )

    def note_coarse_steps(self) -> None:
        """Add a note to the report if the output stores coordinates in steps coarser than about 1 mm."""
        conversion = self._conversion
        metres_per_unit = 1 if conversion.target.zone else _METRES_PER_DEGREE
        metres = self.new.scales * (metres_per_unit, metres_per_unit, 1)
        step = float(metres[: 3 if conversion.wants_heights else 2].max())
        if step > 1.5 * _METRE_STEP:
            conversion.report.note(Message("delivery.las_step", step=step))


def _copy(file: InputFile, start: int, end: int, stream: IO[bytes]) -> None:
    """Copy the file's bytes from `start` to `end` to the stream."""
    for first in range(start, end, _BLOCK_BYTES):
        stream.write(read_at(file, first, min(_BLOCK_BYTES, end - first)))


def _should_copy(record: VariableLengthRecord) -> bool:
    """Return whether to copy a variable-length record to the output.

    Records that define the coordinate system or a spatial index are left out, as the conversion makes them
    wrong.
    """
    return not crs.states_system(record) and record.user not in _INDEX_USERS


def _write_after_points(
    file: InputFile, header: LasHeader, stream: IO[bytes], place: int
) -> tuple[int, tuple[int, int]]:
    """Copy what follows the points to the stream, which has `place` bytes so far.

    Return the new start of the waveforms (0 for none), and the start and the count of the extended records.
    """
    if not header.extended:
        _copy(file, header.end, file.size, stream)
        waveforms = header.waveforms - header.end + place if header.waveforms else 0
        return waveforms, (0, 0)
    kept, waveforms = list(filter(_should_copy, header.extended)), 0
    first = place if kept else 0
    for record in kept:
        if record.span[0] == header.waveforms:
            waveforms = place
        _copy(file, *record.span, stream)
        place += record.span[1] - record.span[0]
    return waveforms, (first, len(kept))


def _start_conversion(header: LasHeader, extent: Floats, inspection: Inspection) -> tuple[Conversion, str]:
    """Make the plan, and return its conversion together with the order of x and y."""
    chosen = inspection.options[LasOptions].las_axes or inspection.reading.axis_order
    if chosen and chosen not in ORDERS:
        raise SokuchiError("system.unknown_name", text=quote(chosen), names=ORDERS)
    order, stated = inspection.decide_axis_order(chosen), crs.LasSystem(header)
    evidence = Evidence(
        definition=Definition.read(stated.system, stated.vertical),
        is_a_picture=True,
        exchange=axis_order.choice_of_other(order, "las_axes"),
    )
    box, (north, east) = _sample_box(extent), _rows_of_north_and_east(order)
    plan = planning.confirm_source(inspection.resolve(evidence), box[north], box[east])
    return inspection.run(plan), order


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Convert a LAS or LAZ file, and state the target system in its records, and in a .prj if it had one.

    Spatial indexes are dropped. The header is written twice, as the new bounds are known only after the last
    point.
    """
    limits.check_size(file.size, MOST_BYTES)
    header = LasHeader(file)
    if not header.count:
        raise NoCoordinatesError("convert.no_points")
    extent = _find_extent(file, header, _Scaling(header.scales, header.offsets))
    conversion, order = _start_conversion(header, extent, inspection)
    cloud, vertical = _CloudConverter(file, header, extent, order, conversion), conversion.plan.new_vertical
    cloud.note_coarse_steps()
    records = [laz.in_even_chunks(record) for record in header.records if _should_copy(record)]
    records.insert(0, crs.system_record(conversion.target, vertical, header.takes_wkt))
    if any(record.user == _COPC for record in header.records):
        conversion.report.warn(Message("delivery.las_copc"))

    stream = output(file.suffix or ".las")
    place = stream.write(header.packed(records, cloud.header_numbers, 0, (0, 0)))
    if header.is_compressed:
        compressor = laz.Compressor(stream, records)
        for block in cloud.converted_blocks():
            compressor.write(block)
        compressor.finish()
        place = stream.seek(0, 2)
    else:
        place += sum(map(stream.write, cloud.converted_blocks()))
    conversion.report_uncoded_heights()
    after = _write_after_points(file, header, stream, place)
    streams.rewrite_start(stream, header.packed(records, cloud.header_numbers, *after))
    write_prj(file, conversion.plan, output, vertical)
