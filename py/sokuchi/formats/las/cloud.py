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
from sokuchi.pipeline.batches import Batch
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.sidecar_output import write_prj
from sokuchi.result import Floats, Status

MOST_BYTES = 64 * 1024 * limits.MEGABYTE
_BLOCK_POINTS, _BLOCK_BYTES = 1 << 16, 8 * limits.MEGABYTE
_LARGEST_COUNT = 2**31 - 1
_METRE_STEP, _DEGREE_STEP = 0.001, 1e-9
_LATTICE_STEPS = 9  # along each side of the box that is converted to find the new offsets
_METRES_PER_DEGREE = 111_000  # metres
_INDEX_USERS = (b"copc", b"LAStools")  # the users of records that say where the points are


def _read_blocks(file: InputFile, header: LasHeader) -> Iterator[bytearray]:
    points = min(_BLOCK_POINTS, _BLOCK_BYTES // header.point_size)
    if header.is_compressed:
        yield from laz.blocks(file, header, points)
        return
    for start in range(header.start, header.end, points * header.point_size):
        yield bytearray(read_at(file, start, min(points * header.point_size, header.end - start)))


def _coordinate_view(block: bytearray, header: LasHeader) -> NDArray[np.int32]:
    """Rows x, y and z, which write through to the block."""
    return np.ndarray((3, len(block) // header.point_size), "<i4", block, 0, (4, header.point_size))


@dataclass
class _Scaling:
    scales: Floats
    offsets: Floats

    def values(self, stored: NDArray[np.int32] | Floats) -> Floats:
        """Each row in one piece, on which all later arithmetic is much quicker."""
        return stored.astype(np.float64, order="C") * self.scales[:, None] + self.offsets[:, None]

    def counts(self, values: Floats) -> Floats:
        return np.rint((values - self.offsets[:, None]) / self.scales[:, None])


def _find_extent(file: InputFile, header: LasHeader, old: _Scaling) -> Floats:
    """Two corners. Many writers get the header's wrong, so those hold only if the first points lie within."""
    found = []
    for block in _read_blocks(file, header):
        values = old.values(_coordinate_view(block, header))
        found += [values.min(axis=1), values.max(axis=1)]
        slack = 2 * header.scales + 1e-9
        if (
            len(found) == 2
            and (found[0] >= header.low - slack).all()
            and (found[1] <= header.high + slack).all()
        ):
            spans = (header.high - header.low) / header.scales
            if (spans < 2 * _LARGEST_COUNT).all():
                return np.array([header.low, header.high])
    return np.array([np.min(found, axis=0), np.max(found, axis=0)])


def _sample_box(extent: Floats) -> Floats:
    """Return points that fill the box with these two corners, as rows of x, y and z."""
    return np.array(np.meshgrid(*np.linspace(extent[0], extent[1], _LATTICE_STEPS).T)).reshape(3, -1)


def _rows_of_north_and_east(order: str) -> tuple[int, int]:
    return (0, 1) if order == NORTH_FIRST else (1, 0)


class _CloudConverter:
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
        """The old steps and offsets where they will do, so that what does not move keeps its bytes."""
        conversion, new = self._conversion, _Scaling(self._old.scales.copy(), self._old.offsets.copy())
        box = _sample_box(extent)
        conversion.checks.coordinate_kind.examine(box[self._north], box[self._east])
        result = conversion.transformer().transform(box[self._north], box[self._east], box[2])
        box[self._north], box[self._east] = result.north, result.east
        box[2] = result.height if conversion.wants_heights else box[2]
        box = box[:, result.converted]
        if bool(conversion.source.zone) != bool(conversion.target.zone):
            new.scales[:2] = _METRE_STEP if conversion.target.zone else _DEGREE_STEP
        for axis in range(3) if box.size else ():
            if np.abs(new.counts(box)[axis]).max() > _LARGEST_COUNT * (
                1 if np.allclose(box[axis, [0, -1]], extent[:, axis], 0, 1e-7) else 0.98
            ):
                middle = (box[axis].min() + box[axis].max()) / 2
                new.offsets[axis] = round(middle, 0 if conversion.target.zone or axis == 2 else 4)
            while np.abs(new.counts(box)[axis]).max() > _LARGEST_COUNT:
                new.scales[axis] *= 10
        return new

    def converted(self) -> Iterator[bytearray]:
        header, conversion, done = self._header, self._conversion, 0
        for block in _read_blocks(self._file, header):
            stored = _coordinate_view(block, header)
            values, numbers = self._old.values(stored), range(done + 1, done + 1 + stored.shape[1])
            heights = (
                values[2] if conversion.checks.heights.takes_geometry(not stored[2].any(), False) else None
            )
            result = conversion.convert(
                Batch(values[self._north], values[self._east], numbers, heights, is_vast=True)
            )
            for axis, own in ((self._north, result.north), (self._east, result.east), (2, result.height)):
                np.copyto(values[axis], own, where=~np.isnan(own))
            counts = self.new.counts(values)
            extremes = np.column_stack([counts.min(axis=1), counts.max(axis=1)])
            if np.abs(extremes).max() > _LARGEST_COUNT:
                record = numbers[int(np.abs(counts).max(axis=0).argmax())]
                is_kept = not result.ok[record - numbers[0]]
                if result.status[record - numbers[0]] == Status.MISSING:
                    error = SokuchiError("delivery.las_placeholder", record=record)
                    raise error.offering(*conversion.report.take_as_real)
                cause = conversion.report.marks[0].causes if is_kept else Message("delivery.las_outside")
                error = SokuchiError("delivery.las_overflow", record=record, cause=cause)
                raise error.offering(
                    *conversion.report.remedies, *(conversion.plan.exchange if is_kept else ())
                )
            for row, own in zip(stored, counts, strict=True):
                row[:] = own
            ends = self.new.values(extremes)
            self.low, self.high = np.minimum(self.low, ends[:, 0]), np.maximum(self.high, ends[:, 1])
            done += len(numbers)
            conversion.progress(done / header.count)
            yield block

    @property
    def numbers(self) -> Floats:
        return np.concatenate(
            [self.new.scales, self.new.offsets, np.column_stack([self.high, self.low]).ravel()]
        )

    def note_coarse_steps(self) -> None:
        conversion = self._conversion
        metres = self.new.scales * (*[1 if conversion.target.zone else _METRES_PER_DEGREE] * 2, 1)
        step = float(metres[: 3 if conversion.wants_heights else 2].max())
        if step > 1.5 * _METRE_STEP:
            conversion.report.note(Message("delivery.las_step", step=step))


def _copy(file: InputFile, start: int, end: int, stream: IO[bytes]) -> None:
    for first in range(start, end, _BLOCK_BYTES):
        stream.write(read_at(file, first, min(_BLOCK_BYTES, end - first)))


def _should_copy(record: VariableLengthRecord) -> bool:
    return not crs.states_system(record) and record.user not in _INDEX_USERS


def _write_after_points(
    file: InputFile, header: LasHeader, stream: IO[bytes], place: int
) -> tuple[int, tuple[int, int]]:
    """What follows the points. Gives the waveforms' new start, and the extended records' start and count."""
    if not header.extended:
        _copy(file, header.end, file.size, stream)
        return header.waveforms and header.waveforms - header.end + place, (0, 0)
    kept, waveforms = list(filter(_should_copy, header.extended)), 0
    first = place * bool(kept)
    for record in kept:
        waveforms = place if record.span[0] == header.waveforms else waveforms
        _copy(file, *record.span, stream)
        place += record.span[1] - record.span[0]
    return waveforms, (first, len(kept))


def _start_conversion(header: LasHeader, extent: Floats, inspection: Inspection) -> tuple[Conversion, str]:
    """Make the plan, and return its conversion together with the order of x and y."""
    asked = inspection.options[LasOptions].las_axes or inspection.reading.axis_order
    if asked and asked not in ORDERS:
        raise SokuchiError("system.unknown_name", text=quote(asked), names=ORDERS)
    order, stated = inspection.decide_axis_order(asked), crs.LasSystem(header)
    evidence = Evidence(
        definition=Definition.read(stated.system, stated.vertical),
        is_a_picture=True,
        exchange=axis_order.choice_of_other(order, "las_axes"),
    )
    box, (north, east) = _sample_box(extent), _rows_of_north_and_east(order)
    plan = planning.confirmed(inspection.resolve(evidence), box[north], box[east])
    return inspection.run(plan), order


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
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
    if any(record.user == _INDEX_USERS[0] for record in header.records):
        conversion.report.warn(Message("delivery.las_copc"))

    stream = output(file.suffix or ".las")
    place = stream.write(header.packed(records, cloud.numbers, 0, (0, 0)))
    if header.is_compressed:
        compressor = laz.Compressor(stream, records)
        for block in cloud.converted():
            compressor.write(block)
        compressor.finish()
        place = stream.seek(0, 2)
    else:
        place += sum(map(stream.write, cloud.converted()))
    conversion.tell_of_coded_heights()
    after = _write_after_points(file, header, stream, place)
    streams.rewrite_start(stream, header.packed(records, cloud.numbers, *after))
    write_prj(file, conversion.plan, output, vertical)
