"""Converts the layers of a GeoPackage, by updating a temporary copy with the standard library's SQLite."""

import errno
import itertools
import sqlite3
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sokuchi import codes, limits
from sokuchi.crs.evidence import Definition, Evidence
from sokuchi.errors import SokuchiError
from sokuchi.formats.geopackage import catalogue
from sokuchi.formats.geopackage.blobs import GeometryBlob
from sokuchi.formats.geopackage.catalogue import FeatureLayer, quote_identifier
from sokuchi.io.refusals import NoCoordinatesError
from sokuchi.io.streams import InputFile, Output
from sokuchi.messages import Message, quote
from sokuchi.notation import METRE_DECIMALS
from sokuchi.pipeline.batches import Batch, Converted, Label, group_starts
from sokuchi.pipeline.conversion import Conversion
from sokuchi.pipeline.inspection import Inspection
from sokuchi.pipeline.plan import Plan
from sokuchi.result import Floats
from sokuchi.tables import attributes

_BATCH_ROWS = 2000
_CACHE_KILOBYTES = 32_000  # SQLite's page cache, large because the spatial index is written in no order
_DISK_FAILURES = ("SQLITE_FULL", "SQLITE_IOERR_WRITE")
_JOURNAL_MODE_BYTES = slice(18, 20)  # in SQLite's header: 2 for a write-ahead log, which needs sidecar files
_SMALLEST_ROWID = -(2**63)


class _Feature(NamedTuple):
    """One row of a layer. `blob` is None if its geometry is absent, empty or damaged."""

    rowid: int
    blob: GeometryBlob | None
    height: object  # the value of the height attribute, or None
    is_missing: bool  # the geometry is absent or empty, rather than damaged


def _parse_geometry(data: object) -> GeometryBlob | None:
    """Parse the value of a geometry column. Return None if it is NULL or damaged."""
    try:
        return GeometryBlob(data) if isinstance(data, bytes) else None
    except ValueError:
        return None


def _xyz_arrays(blob: GeometryBlob) -> Iterator[Floats]:
    """Yield each point, line or ring as rows of x, y and z. The z is NaN if the geometry has no heights."""
    for run in blob.runs:
        yield run[:, :3] if blob.has_heights else np.column_stack([run[:, :2], np.full(len(run), np.nan)])


def _path_ranges(blobs: Sequence[GeometryBlob | None]) -> Iterator[tuple[int, int]]:
    """Return the start and stop of each point, line or ring among the vertices of all the geometries."""
    sizes = (len(run) for blob in blobs if blob for run in blob.runs)
    return itertools.pairwise(itertools.accumulate(sizes, initial=0))


class _LayerWriter:
    """Converts one layer in place, a batch of rows at a time, and rebuilds its spatial index.

    The constructor registers the target system in the file, under `srs_id`. It raises SokuchiError if the
    layer's geometry column does not exist.
    """

    def __init__(self, database: sqlite3.Connection, layer: FeatureLayer, conversion: Conversion) -> None:
        self._database, self._layer, self._conversion = database, layer, conversion
        self._table, self._geometry_column = quote_identifier(layer.name), quote_identifier(layer.column)
        self.fields = catalogue.column_names(database, layer.name)
        if layer.column.lower() not in map(str.lower, self.fields):
            raise SokuchiError("delivery.gpkg_damaged", cause=quote(layer.column))
        height_attribute = attributes.chosen_attribute(conversion)
        self._height_column = (
            quote_identifier(height_attribute) if height_attribute and height_attribute in self.fields else ""
        )
        self._has_index = catalogue.has_table(database, layer.index_table)
        states_heights = self._has_heights() or codes.vertical_of(conversion.route.target)
        vertical = conversion.plan.new_vertical if states_heights else None
        self.srs_id = catalogue.register_system(database, conversion.target, vertical)
        self._boxes: list[Floats] = []  # the least and the greatest values among each batch's bounding boxes

    def _has_heights(self) -> bool:
        """Return whether the layer declares that its geometries have, or may have, z values."""
        query = "SELECT z FROM gpkg_geometry_columns WHERE table_name = ?"
        return bool(self._database.execute(query, [self._layer.name]).fetchone()[0])

    def batches(self) -> Iterator[list[Any]]:
        """Yield the layer's rows in lists of (rowid, geometry, height attribute).

        A row is skipped if both its geometry and its height attribute are NULL.
        """
        next_rowid, columns = _SMALLEST_ROWID, f"{self._geometry_column}, {self._height_column or 'NULL'}"
        query = f"SELECT _rowid_, {columns} FROM {self._table}"
        query += f" WHERE _rowid_ >= ? AND coalesce({columns}) NOT NULL"
        while rows := self._database.execute(
            f"{query} ORDER BY _rowid_ LIMIT {_BATCH_ROWS}", [next_rowid]
        ).fetchall():
            yield rows
            next_rowid = rows[-1][0] + 1

    def _label(self, rowid: int) -> Label:
        """Return a row's text and number attributes, which identify its point in survey documents."""
        row = self._database.execute(f"SELECT * FROM {self._table} WHERE _rowid_ = ?", [rowid]).fetchone()
        pairs = zip(self.fields, row, strict=False)
        return Label(
            fields=[(name, str(value)) for name, value in pairs if isinstance(value, str | int | float)]
        )

    def convert(self, rows: Sequence[Any]) -> None:
        """Convert one list of rows from `batches`, and write the results to the database."""
        features = self._read_features(rows)
        arrays = [array for feature in features if feature.blob for array in _xyz_arrays(feature.blob)]
        old_points = np.concatenate([np.empty((0, 3)), *arrays])
        batch = self._make_batch(features, old_points)
        converted = self._conversion.convert(batch)
        new_points = np.column_stack([converted.east, converted.north, converted.height])
        geometries = [(feature.rowid, feature.blob) for feature in features if feature.blob]
        self._write_geometries(geometries, np.where(np.isnan(new_points), old_points, new_points))
        self._write_height_attributes(batch, converted)

    def _read_features(self, rows: Sequence[Any]) -> list[_Feature]:
        """Parse the rows, and return those that have a geometry or a height attribute.

        An empty geometry has nothing to convert, so it is stored at once with the new system's id.
        """
        features, empty = [], []
        for rowid, data, height in rows:
            blob = _parse_geometry(data)
            is_missing = data is None
            if blob and not blob.runs:
                empty.append((rowid, blob, None))
                blob, is_missing = None, True
            if not is_missing or height is not None:
                features.append(_Feature(rowid, blob, height, is_missing))
        self._store(empty)
        return features

    def _make_batch(self, features: Sequence[_Feature], points: Floats) -> Batch:
        """Return a batch with one group for each feature. `points` holds the x, y and z of all vertices.

        Also warn of circular arcs, and tell the height check whether the geometries have heights.
        """
        blobs = [feature.blob for feature in features]
        is_flat = not np.nan_to_num(points[:, 2]).any()
        reads_z = self._conversion.checks.heights.takes_geometry(is_flat, bool(self._height_column))
        batch = Batch(
            north=points[:, 1],
            east=points[:, 0],
            lines=[feature.rowid for feature in features],
            height=points[:, 2] if reads_z else None,
            sizes=[blob.size if blob else 0 for blob in blobs],
        )
        batch.missing = [index for index, feature in enumerate(features) if feature.is_missing]
        batch.errors = {
            index: Message("delivery.gpkg_geometry")
            for index, feature in enumerate(features)
            if not feature.blob and not feature.is_missing
        }
        self._warn_of_arcs(blobs)
        batch.drawn = [bool(blob and blob.has_lines) for blob in blobs]
        batch.label = lambda index: self._label(features[index].rowid)
        batch.paths = lambda: _path_ranges(blobs)
        if self._height_column:
            texts = ["" if feature.height is None else str(feature.height) for feature in features]
            batch.attributes = attributes.read(texts, batch.errors)
        return batch

    def _warn_of_arcs(self, blobs: Sequence[GeometryBlob | None]) -> None:
        """Warn if circular arcs are converted between plane and geographic coordinates."""
        conversion = self._conversion
        changes_kind = bool(conversion.source.zone) != bool(conversion.target.zone)
        if changes_kind and any(blob and blob.arcs for blob in blobs):
            conversion.report.warn(Message("delivery.gpkg_arcs"))

    def _write_geometries(self, geometries: Sequence[tuple[int, GeometryBlob]], points: Floats) -> None:
        """Give each (rowid, geometry) its vertices from `points`, and store it with its bounding box.

        A geometry that failed has its old vertices in `points`, so it stays inside the layer's bounds and in
        its index.
        """
        if not geometries:
            return
        firsts = group_starts(np.array([blob.size for _, blob in geometries]))
        minima, maxima = np.fmin.reduceat(points, firsts), np.fmax.reduceat(points, firsts)
        boxes = np.stack([minima, maxima], axis=2).reshape(-1, 6)  # min and max of x, then y, then z
        for (_, blob), first, box in zip(geometries, firsts.tolist(), boxes, strict=True):
            dimensions = 3 if blob.has_heights else 2
            for run in blob.runs:
                run[:, :dimensions] = points[first : first + len(run), :dimensions]
                first += len(run)
            for extreme in blob.arc_extremes():
                x, y = extreme.real, extreme.imag
                box[:4] = min(box[0], x), max(box[1], x), min(box[2], y), max(box[3], y)
        self._boxes += [np.fmin.reduce(boxes), np.fmax.reduce(boxes)]
        self._store(
            [(rowid, blob, box) for (rowid, blob), box in zip(geometries, boxes.tolist(), strict=True)]
        )

    def _store(self, rows: Sequence[tuple[int, GeometryBlob, list[float] | None]]) -> None:
        """Write each (rowid, geometry, bounding box) to the table, and its box to the spatial index."""
        for _, blob, box in rows:
            blob.update_header(self.srs_id, box)
        update = f"UPDATE {self._table} SET {self._geometry_column} = ? WHERE _rowid_ = ?"
        self._database.executemany(update, ((bytes(blob.data), rowid) for rowid, blob, _ in rows))
        if self._has_index:
            boxes = ((rowid, *box[:4]) for rowid, _, box in rows if box and np.isfinite(box[:4]).all())
            self._database.executemany(
                f"INSERT INTO {quote_identifier(self._layer.index_table)} VALUES (?, ?, ?, ?, ?)", boxes
            )

    def _write_height_attributes(self, batch: Batch, converted: Converted) -> None:
        """Update the height attribute of the rows in which it was converted."""
        if converted.attributes is not None:
            changed = np.flatnonzero(converted.ok & ~np.isnan(converted.attributes)).tolist()
            rows = (
                (round(float(converted.attributes[index]), METRE_DECIMALS), batch.lines[index])
                for index in changed
            )
            self._database.executemany(
                f"UPDATE {self._table} SET {self._height_column} = ? WHERE _rowid_ = ?", rows
            )

    def clear_index(self) -> None:
        """Delete every entry of the layer's spatial index, if it has one."""
        if self._has_index:
            self._database.execute(f"DELETE FROM {quote_identifier(self._layer.index_table)}")

    @property
    def bounds(self) -> list[float | None]:
        """Return the new minimum and maximum of x, then of y, or four Nones if nothing was written."""
        if not self._boxes:
            return [None] * 4
        low, high = np.fmin.reduce(self._boxes).tolist(), np.fmax.reduce(self._boxes).tolist()
        return [low[0], high[1], low[2], high[3]]


@contextmanager
def _without_triggers(database: sqlite3.Connection) -> Iterator[None]:
    """Drop all triggers for the duration of the block, and recreate them if it succeeds.

    The triggers of the spatial index call functions that only a GIS has, and others may stamp the rows.
    """
    triggers = database.execute("SELECT name, sql FROM sqlite_master WHERE type = 'trigger'").fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {quote_identifier(name)}")
    yield
    for _, sql in triggers:
        database.execute(sql)


def _plan_layer(layer: FeatureLayer, is_one_of_several: bool, inspection: Inspection) -> Plan:
    """Return the conversion plan for a layer, based on the system that the layer states.

    If the file has several layers, any error includes the layer's name.
    """
    evidence = Evidence(definition=Definition.read(layer.system, layer.vertical))
    if not is_one_of_several:
        return inspection.resolve(evidence)
    try:
        return inspection.resolve(evidence, part=quote(layer.name))
    except SokuchiError as error:
        raise error.in_file(quote(layer.name)) from None


def _convert_layers(database: sqlite3.Connection, inspection: Inspection) -> None:
    """Plan and convert every vector layer in place, and report the rasters and tables left unconverted."""
    layers = catalogue.feature_layers(database)
    tables = [layer for layer in layers if not layer.is_view]
    views = [layer for layer in layers if layer.is_view]
    if not tables:
        raise _no_layers_error(database)
    plans = [_plan_layer(layer, len(tables) > 1, inspection) for layer in tables]
    conversion = inspection.run(*plans)

    fields: list[str] = []
    for number, (layer, plan) in enumerate(zip(tables, plans, strict=True)):
        if number:
            conversion.follow(plan)
        writer = _convert_layer(database, layer, conversion, number, len(tables))
        fields += writer.fields
    _check_height_attribute(fields, conversion)
    for view in views:  # these take the system of the last table
        catalogue.update_layer(database, view, writer.srs_id, [None] * 4)

    conversion.report.sheet = ""
    _warn_of_plain_tables(database, conversion)
    rasters = catalogue.raster_names(database)
    conversion.record_skipped([0] * len(rasters), [f"{quote(name)} (raster)" for name in rasters])


def _no_layers_error(database: sqlite3.Connection) -> SokuchiError:
    """Return the error for a file that has no table of features."""
    if catalogue.raster_names(database):
        return SokuchiError("convert.raster", title="GeoPackage (raster)")
    return NoCoordinatesError("convert.no_points")


def _convert_layer(
    database: sqlite3.Connection, layer: FeatureLayer, conversion: Conversion, number: int, layer_count: int
) -> _LayerWriter:
    """Convert a layer's rows, record its new system and extent, and return the writer that did so.

    Also report attributes that were left unconverted, and heights whose system the file cannot state.
    `number` counts from 0 among `layer_count` layers, and serves only to report progress.
    """
    writer = _LayerWriter(database, layer, conversion)
    (row_count,) = database.execute(f"SELECT count(*) FROM {quote_identifier(layer.name)}").fetchone()
    writer.clear_index()
    rows_done = 0
    for rows in writer.batches():
        writer.convert(rows)
        rows_done += len(rows)
        conversion.progress((number + rows_done / row_count) / layer_count)
    catalogue.update_layer(database, layer, writer.srs_id, writer.bounds)
    attributes.report_unconverted(writer.fields, conversion)
    if not catalogue.can_state_heights(conversion.target, conversion.plan.new_vertical):
        conversion.report_uncoded_heights()
    return writer


def _check_height_attribute(fields: Sequence[str], conversion: Conversion) -> None:
    """Raise SokuchiError if the user named a height attribute that is not among the layers' fields."""
    height_attribute = attributes.chosen_attribute(conversion)
    if height_attribute and height_attribute not in fields:
        raise attributes.unknown_attribute_error(height_attribute, fields)


def _warn_of_plain_tables(database: sqlite3.Connection, conversion: Conversion) -> None:
    """Warn of tables that hold coordinates or geometry but are not layers, and so are not converted."""
    found = []
    for name in catalogue.plain_tables(database):
        columns = attributes.outdated_titles(catalogue.column_names(database, name), conversion)
        columns += catalogue.geometry_columns(database, name)
        if columns:
            found.append(Message("delivery.gpkg_columns", name=quote(name), names=tuple(map(quote, columns))))
    if found:
        conversion.report.warn(Message("delivery.gpkg_table", tables=tuple(found)))


def _copy_database(file: InputFile, path: Path) -> None:
    """Copy the file to `path`, marking the copy as a database without a write-ahead log."""
    with path.open("wb") as copy:
        copy.writelines(file.chunks())
        copy.seek(_JOURNAL_MODE_BYTES.start)
        copy.write(b"\1\1")


def _convert_database(path: Path, inspection: Inspection) -> None:
    """Convert the GeoPackage at `path` in place, in one transaction.

    Raise OSError if the disk is full or cannot be written, and SokuchiError if the database is damaged.
    """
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


def convert(file: InputFile, inspection: Inspection, output: Output) -> None:
    """Write a copy of the GeoPackage with its vector layers converted.

    Raise SokuchiError if it comes with a write-ahead log that is not empty, since it is then still open.
    """
    limits.check_size(file.size, limits.LINE_FILE_BYTES)
    if any(ending.endswith("-wal") and part.size for ending, part in file.parts.items()):
        raise SokuchiError("delivery.gpkg_open")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "copy.gpkg")
        _copy_database(file, path)
        _convert_database(path, inspection)
        with path.open("rb") as copy:
            output(file.suffix or ".gpkg").writelines(InputFile("", copy).chunks())
