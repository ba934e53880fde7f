"""Converting a copy of a GeoPackage in place, by the standard library's SQLite."""

import errno
import itertools
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from sokuchi import codes, limits
from sokuchi.crs.evidence import Definition, Evidence
from sokuchi.errors import SokuchiError
from sokuchi.formats.geopackage import catalogue
from sokuchi.formats.geopackage.blobs import Blob
from sokuchi.formats.geopackage.catalogue import FeatureLayer, quote_identifier
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.notation import METRE_DECIMALS
from sokuchi.pipeline.batches import Batch, Converted, Label, firsts_of
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.plan import Plan
from sokuchi.result import Floats
from sokuchi.tables import attributes

_BATCH_ROWS = 2000
_CACHE_KILOBYTES = 32_000  # the spatial index is written in no order
_DISK_FAILURES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
_JOURNAL_MODE_BYTES = slice(
    18, 20
)  # in SQLite's header: 2 for a write-ahead log, which needs files beside it


def _parse_geometry(data: object) -> Blob | None:
    try:
        return Blob(data) if isinstance(data, bytes) else None
    except ValueError:
        return None


def _xyz_arrays(blob: Blob) -> Iterator[Floats]:
    for run in blob.runs:
        yield run[:, :3] if blob.has_heights else np.column_stack([run[:, :2], np.full(len(run), np.nan)])


def _path_ranges(blobs: Sequence[Blob | None]) -> Iterator[tuple[int, int]]:
    sizes = (len(run) for blob in blobs if blob for run in blob.runs)
    return itertools.pairwise(itertools.accumulate(sizes, initial=0))


class _LayerWriter:
    def __init__(self, database: sqlite3.Connection, layer: FeatureLayer, conversion: Conversion) -> None:
        self._database, self._layer, self._conversion = database, layer, conversion
        self._table, self._geometry_column = quote_identifier(layer.name), quote_identifier(layer.column)
        self.fields = catalogue.column_names(database, layer.name)
        if layer.column.lower() not in map(str.lower, self.fields):
            raise SokuchiError("delivery.gpkg_damaged", cause=quote(layer.column))
        chosen = attributes.chosen(conversion)
        self._height_column = quote_identifier(chosen) if chosen and chosen in self.fields else ""
        self._has_index = catalogue.has_table(database, layer.index_table)
        states_heights = self._has_heights() or codes.vertical_of(conversion.route.target)
        vertical = conversion.plan.new_vertical if states_heights else None
        self.system = catalogue.register_system(database, conversion.target, vertical)
        self._boxes: list[Floats] = []

    def _has_heights(self) -> bool:
        query = "SELECT z FROM gpkg_geometry_columns WHERE table_name = ?"
        return bool(self._database.execute(query, [self._layer.name]).fetchone()[0])

    def batches(self) -> Iterator[list[Any]]:
        """Rows of number, geometry and height. One with neither is passed over."""
        last, wanted = -(2**63), f"{self._geometry_column}, {self._height_column or 'NULL'}"
        query = (
            f"SELECT _rowid_, {wanted} FROM {self._table} WHERE _rowid_ >= ? AND coalesce({wanted}) NOT NULL"
        )
        while rows := self._database.execute(
            f"{query} ORDER BY _rowid_ LIMIT {_BATCH_ROWS}", [last]
        ).fetchall():
            yield rows
            last = rows[-1][0] + 1

    def _label(self, number: int) -> Label:
        row = self._database.execute(f"SELECT * FROM {self._table} WHERE _rowid_ = ?", [number]).fetchone()
        pairs = zip(self.fields, row, strict=False)
        return Label(fields=[(name, str(own)) for name, own in pairs if isinstance(own, str | int | float)])

    def convert(self, rows: Sequence[Any]) -> None:
        read = [(number, _parse_geometry(data), height) for number, data, height in rows]
        self._store([(number, blob, None) for number, blob, _ in read if blob and not blob.runs])
        placeless = {number for number, data, _ in rows if data is None}
        placeless |= {number for number, blob, _ in read if blob and not blob.runs}
        read = [
            (n, None if n in placeless else blob, z)
            for n, blob, z in read
            if n not in placeless or z is not None
        ]
        blobs, conversion = [blob for _, blob, _ in read], self._conversion
        points = np.concatenate(
            [np.empty((0, 3)), *(own for blob in blobs if blob for own in _xyz_arrays(blob))]
        )
        is_read = conversion.checks.heights.takes_geometry(
            not np.nan_to_num(points[:, 2]).any(), bool(self._height_column)
        )
        sizes = [blob.size if blob else 0 for blob in blobs]
        batch = Batch(
            points[:, 1], points[:, 0], [own[0] for own in read], points[:, 2] if is_read else None, sizes
        )
        batch.errors = {n: Message("delivery.gpkg_geometry") for n, blob in enumerate(blobs) if not blob}
        batch.missing = [n for n, own in enumerate(read) if own[0] in placeless]
        batch.errors = {n: cause for n, cause in batch.errors.items() if read[n][0] not in placeless}
        if bool(conversion.source.zone) != bool(conversion.target.zone) and any(
            own and own.arcs for own in blobs
        ):
            conversion.report.warn(Message("delivery.gpkg_arcs"))
        batch.drawn, batch.label = (
            [bool(blob and blob.has_lines) for blob in blobs],
            lambda n: self._label(read[n][0]),
        )
        batch.paths = lambda: _path_ranges(blobs)
        if self._height_column:
            batch.attributes = attributes.read(
                ["" if own[2] is None else str(own[2]) for own in read], batch.errors
            )
        converted = conversion.convert(batch)
        new = np.column_stack([converted.east, converted.north, converted.height])
        self._write_geometries(
            [(own[0], own[1]) for own in read if own[1]], np.where(np.isnan(new), points, new)
        )
        self._write_height_attributes(batch, converted)

    def _write_geometries(self, blobs: Sequence[tuple[int, Blob]], points: Floats) -> None:
        """One that failed has its old points here, and stays inside the layer's bounds and its index."""
        if not blobs:
            return
        firsts = firsts_of(np.array([blob.size for _, blob in blobs]))
        boxes = np.stack([own.reduceat(points, firsts) for own in (np.fmin, np.fmax)], axis=2).reshape(-1, 6)
        for (_, blob), first, box in zip(blobs, firsts.tolist(), boxes, strict=True):
            for run in blob.runs:
                run[:, : 2 + blob.has_heights] = points[
                    first : (first := first + len(run)), : 2 + blob.has_heights
                ]
            for own in blob.arc_extremes():
                box[:4] = (
                    min(box[0], own.real),
                    max(box[1], own.real),
                    min(box[2], own.imag),
                    max(box[3], own.imag),
                )
        self._boxes += [np.fmin.reduce(boxes), np.fmax.reduce(boxes)]
        self._store([(*own, box) for own, box in zip(blobs, boxes.tolist(), strict=True)])

    def _store(self, rows: Sequence[tuple[int, Blob, list[float] | None]]) -> None:
        for _, blob, box in rows:
            blob.restate(self.system, box)
        update = f"UPDATE {self._table} SET {self._geometry_column} = ? WHERE _rowid_ = ?"
        self._database.executemany(update, ((bytes(blob.data), number) for number, blob, _ in rows))
        if self._has_index:
            boxes = ((number, *box[:4]) for number, _, box in rows if box and np.isfinite(box[:4]).all())
            self._database.executemany(
                f"INSERT INTO {quote_identifier(self._layer.index_table)} VALUES (?, ?, ?, ?, ?)", boxes
            )

    def _write_height_attributes(self, batch: Batch, converted: Converted) -> None:
        if converted.attributes is not None:
            changed = np.flatnonzero(converted.ok & ~np.isnan(converted.attributes)).tolist()
            rows = ((round(float(converted.attributes[n]), METRE_DECIMALS), batch.lines[n]) for n in changed)
            self._database.executemany(
                f"UPDATE {self._table} SET {self._height_column} = ? WHERE _rowid_ = ?", rows
            )

    def clear_index(self) -> None:
        if self._has_index:
            self._database.execute(f"DELETE FROM {quote_identifier(self._layer.index_table)}")

    @property
    def bounds(self) -> list[float | None]:
        if not self._boxes:
            return [None] * 4
        low, high = np.fmin.reduce(self._boxes).tolist(), np.fmax.reduce(self._boxes).tolist()
        return [low[0], high[1], low[2], high[3]]


@contextmanager
def _without_triggers(database: sqlite3.Connection) -> Iterator[None]:
    """Those of the spatial index call functions that only a GIS has, and others may stamp the rows."""
    triggers = database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {quote_identifier(name)}")
    yield
    for _, sql in triggers:
        database.execute(sql)


def _plan_layer(layer: FeatureLayer, is_one_of_several: bool, inspection: Inspection) -> Plan:
    evidence = Evidence(definition=Definition.read(layer.system, layer.vertical))
    if not is_one_of_several:
        return inspection.resolve(evidence)
    try:
        return inspection.resolve(evidence, part=quote(layer.name))
    except SokuchiError as error:
        raise error.in_file(quote(layer.name)) from None


def _convert_layers(database: sqlite3.Connection, inspection: Inspection) -> None:
    layers, fields = catalogue.feature_layers(database), list[str]()
    tables = [layer for layer in layers if not layer.is_view]
    if not tables and catalogue.raster_names(database):
        raise SokuchiError("convert.raster", title="GeoPackage (raster)")
    if not tables:
        raise NoCoordinatesError("convert.no_points")
    plans = [_plan_layer(layer, len(tables) > 1, inspection) for layer in tables]
    conversion, system = inspection.run(*plans), 0
    for number, (layer, plan) in enumerate(zip(tables, plans, strict=True)):
        if number:
            conversion.follow(plan)
        writer = _LayerWriter(database, layer, conversion)
        count, done = (
            database.execute(f"SELECT count(*) FROM {quote_identifier(layer.name)}").fetchone()[0],
            0,
        )
        writer.clear_index()
        for rows in writer.batches():
            writer.convert(rows)
            done += len(rows)
            conversion.progress((number + done / count) / len(tables))
        catalogue.update_layer(database, layer, system := writer.system, writer.bounds)
        attributes.notice(writer.fields, conversion)
        if not catalogue.can_state_heights(conversion.target, conversion.plan.new_vertical):
            conversion.tell_of_coded_heights()
        fields += writer.fields
    if (chosen := attributes.chosen(conversion)) and chosen not in fields:
        raise attributes.unknown(chosen, fields)
    for view in layers[len(tables) :]:
        catalogue.update_layer(database, view, system, [None] * 4)
    conversion.report.sheet = ""
    _warn_of_plain_tables(database, conversion)
    rasters = catalogue.raster_names(database)
    conversion.record_skipped([0] * len(rasters), [f"{quote(name)} (raster)" for name in rasters])


def _warn_of_plain_tables(database: sqlite3.Connection, conversion: Conversion) -> None:
    """Warn of tables that hold coordinates or geometry but are not layers, and so are not converted."""
    found = []
    for name in catalogue.plain_tables(database):
        columns = attributes.left_behind(catalogue.column_names(database, name), conversion)
        columns += catalogue.geometry_columns(database, name)
        if columns:
            found.append(Message("delivery.gpkg_columns", name=quote(name), names=tuple(map(quote, columns))))
    if found:
        conversion.report.warn(Message("delivery.gpkg_table", tables=tuple(found)))


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    limits.check_size(file.size, limits.LINE_FILE_BYTES)
    if any(ending.endswith("-wal") and part.size for ending, part in file.parts.items()):
        raise SokuchiError("delivery.gpkg_open")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "copy.gpkg")
        with path.open("wb") as copy:
            copy.writelines(file.chunks())
            copy.seek(_JOURNAL_MODE_BYTES.start)
            copy.write(b"\1\1")
        try:
            with closing(sqlite3.connect(path, isolation_level=None)) as database:
                database.text_factory = lambda data: data.decode("utf-8", "replace")
                database.executescript(
                    "PRAGMA trusted_schema = OFF; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF"
                )
                database.execute(f"PRAGMA cache_size = -{_CACHE_KILOBYTES}")
                database.execute("BEGIN")
                with _without_triggers(database):
                    _convert_layers(database, inspection)
                database.execute("COMMIT")
        except (sqlite3.Error, UnicodeError, OverflowError) as error:
            if getattr(error, "sqlite_errorname", "").startswith(_DISK_FAILURES):
                raise OSError(errno.EIO, str(error)) from None
            raise SokuchiError("delivery.gpkg_damaged", cause=quote(str(error))) from None
        with path.open("rb") as copy:
            output(file.suffix or ".gpkg").writelines(InputFile("", copy).chunks())
