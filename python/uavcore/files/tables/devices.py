"""The devices of a sheet: a row for each."""

from collections.abc import Sequence

import numpy as np

from uavcore.files.crs import Crs, named_crs
from uavcore.files.tables.header import find_header
from uavcore.files.tables.headings import kinds_named
from uavcore.files.tables.layout import Layout, bare_layout, headed_layout
from uavcore.files.tables.numerals import lacks_value
from uavcore.files.tables.positions import check_units, read_positions
from uavcore.files.tables.rows import device_rows
from uavcore.files.tables.sheet import UNCALCULATED, Row, Sheet, as_text
from uavcore.files.tables.slips import look_like_degrees
from uavcore.files.tables.table import (
    SKIP_HINT,
    DeviceTable,
    Listing,
    Wanted,
    label,
    no_devices_error,
    unplaced_error,
)
from uavcore.files.tables.wkt import restates
from uavcore.model.errors import ScenarioError, shown, warn
from uavcore.model.limits import MAX_DEVICES, refuse_over
from uavcore.model.sources import Source
from uavcore.model.values import Floats


def read_devices(sheet: Sheet, source: Source | None, wanted: Wanted) -> DeviceTable:
    """`source` is None for a data frame, which has no keys beside it."""
    crs = named_crs(sheet.source, source.crs) if source and source.crs is not None else None
    coordinates = _coordinates(sheet, source, crs)
    header = find_header(sheet.rows)
    layout = (
        headed_layout(sheet, header, coordinates) if header else bare_layout(sheet, coordinates)
    )
    rows = _placed(sheet, layout, device_rows(sheet, layout, header), source)
    refuse_over(f"{sheet.source}, devices", len(rows), MAX_DEVICES)
    if header:
        check_units(sheet, header, layout)
    positions = read_positions(sheet, layout, rows, crs.metres_per_unit if crs else 1.0)
    geographic = layout.geographic
    if crs:
        positions, geographic = crs.to_wgs84(positions[:, ::-1] if geographic else positions), True
    elif not (geographic or coordinates or layout.columns[0].heading.unit):
        positions, geographic = _if_degrees(sheet, rows, positions, source is not None)
    listing = Listing(
        sheet.source,
        [f"row {row.number}" for row in rows],
        [_name(layout, row) for row in rows],
        header.cells if header else (),
        lambda at: [row.cell(at) for row in rows],
        sheet.delimiter,
    )
    return listing.table(positions, geographic, wanted)


def _coordinates(sheet: Sheet, source: Source | None, crs: Crs | None) -> str | None:
    """A crs says which kind of columns it is meant for."""
    stated = source.coordinates if source else None
    if crs is None:
        return stated
    implied = "latlon" if crs.is_geographic else "xy"
    header = find_header(sheet.rows)
    if stated not in (None, implied) or (
        implied == "xy" and header and "xy" not in kinds_named(header.cells)
    ):
        wrong = f'coordinates is "{stated}"' if stated else "the table is in degrees"
        kind = "in degrees" if crs.is_geographic else "a map grid"
        raise ScenarioError(
            f"{sheet.source}: crs is {crs.name}, {kind}, but {wrong}. "
            f"Leave {'coordinates' if stated else 'crs'} out."
        )
    return implied


def _name(layout: Layout, row: Row) -> str:
    name = "" if layout.names is None else as_text(row.cell(layout.names))
    return "" if name == UNCALCULATED else name


def _placed(sheet: Sheet, layout: Layout, rows: list[Row], source: Source | None) -> list[Row]:
    """The rows that have a position. The others are an error, unless the user lets them go."""
    lacks = [any(lacks_value(column.cell(row)) for column in layout.columns) for row in rows]
    unplaced = [row for row, lack in zip(rows, lacks, strict=True) if lack]
    if not unplaced:
        return rows
    if source and source.skip_unplaced:
        if len(unplaced) == len(rows):
            raise no_devices_error(sheet.source, "position")
        return [row for row, lack in zip(rows, lacks, strict=True) if not lack]
    labels = [label(f"row {row.number}", _name(layout, row)) for row in unplaced]
    error = unplaced_error(sheet.source, labels)
    if len(unplaced) == 1:
        if earlier := rows[: lacks.index(True)]:
            read_positions(sheet, layout, earlier)  # Faults are told in the file's order.
        try:
            read_positions(sheet, layout, unplaced)
        except ScenarioError as cause:
            name = _name(layout, unplaced[0])
            whose = f" The row is named {shown(name)}." if name else ""
            error = ScenarioError(f"{cause}{whose} {SKIP_HINT}")
    raise error if source else ScenarioError(str(error).removesuffix(f" {SKIP_HINT}"))


def _if_degrees(
    sheet: Sheet, rows: Sequence[Row], xy: Floats, is_file: bool
) -> tuple[Floats, bool]:
    """Lengths that look like degrees are those only if a geometry column says the same."""
    if not look_like_degrees(xy):
        return xy, False
    if np.abs(xy[:, 1]).max() <= 90 and restates(rows, xy):
        return xy[:, ::-1].copy(), True
    way_out = (
        'For degrees, write devices = { path = "...", coordinates = "latlon" }. '
        'For metres, "xy" ends this warning.'
        if is_file
        else 'For degrees, name the columns lon and lat, or read a file as "latlon".'
    )
    warn(
        f"{sheet.source}: the devices look like latitudes and longitudes in degrees "
        f"({xy[0, 0]:.8g}, {xy[0, 1]:.8g}), but are read as metres, which puts them all within "
        f"{np.hypot(*np.ptp(xy, axis=0)):.2g} m. {way_out}"
    )
    return xy, False
