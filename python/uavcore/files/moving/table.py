"""Tracks from a table with a row for each fix, of any devices in any order."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace

from uavcore.files.moving.times import row_times
from uavcore.files.tables.header import find_header
from uavcore.files.tables.headings import AXES, kinds_named, parse_heading, words_of
from uavcore.files.tables.layout import Layout, headed_layout
from uavcore.files.tables.numerals import looks_numeric
from uavcore.files.tables.positions import check_units, read_positions
from uavcore.files.tables.sheet import Row, Sheet, as_text
from uavcore.files.tables.tracks import point_rows
from uavcore.model.errors import ScenarioError, counted, warn
from uavcore.model.given_tracks import GivenTrack, composed, refuse_too_many_points
from uavcore.model.keys import ScenarioKeys
from uavcore.model.places import LatLon

_WHICH = "(?: ?(?:local )?(?:id|identifier|name|index|no|nr|number))?"
_DEVICE_HEADINGS = [  # best first
    re.compile(pattern)
    for pattern in (
        f"(?:device|individual|animal){_WHICH}",
        f"(?:tag|collar|sensor|node|mote|logger|track|vehicle){_WHICH}",
        "id|identifier|name|label",
    )
]


def table_tracks(sheet: Sheet, scenario: ScenarioKeys) -> list[GivenTrack]:
    """One for each device that the table names, with its rows in their order."""
    header, names = find_header(sheet.rows), set(map(composed, scenario.device_names or ()))
    if header is None:
        raise ScenarioError(
            f"{sheet.source} is not a table of tracks. Head its columns device, time_s, x_m and "
            "y_m, or device, timestamp, lat and lon."
        )
    layout = headed_layout(sheet, header, _coordinates(header, scenario))
    check_units(sheet, header, layout)
    rows = _fixes(_with_names_uncommented(sheet, names), header, layout)
    times, positions = row_times(sheet, header, rows), read_positions(sheet, layout, rows).tolist()
    places = [LatLon(*at) if layout.geographic else (at[0], at[1]) for at in positions]
    column = _device_column(header, rows, names)
    rows_of: dict[str | None, list[int]] = {}
    for n, row in enumerate(rows):
        device = None if column is None else as_text(row.cell(column))
        if device == "":
            raise sheet.error(row, "it names no device. Fill that in, or remove the row.")
        rows_of.setdefault(device, []).append(n)
    tracks = []
    for device, own in rows_of.items():
        labels = [f"{sheet.source}, row {rows[n].number}" for n in own]
        source = sheet.source if device is None else labels[0]
        tracks.append(
            GivenTrack(source, device, [times[n] for n in own], [places[n] for n in own], labels)
        )
    return tracks


def _coordinates(header: Row, scenario: ScenarioKeys) -> str:
    """Degrees, unless there is no origin: metres beside them may be a map grid's."""
    kinds = kinds_named(header.cells)
    plain = {one.axis for one in map(parse_heading, header.cells) if one and one.plain}
    kinds = [kind for kind in kinds if plain.issuperset(AXES[kind])] or kinds
    return kinds[0 if scenario.origin is None else -1]


def _with_names_uncommented(sheet: Sheet, names: Collection[str]) -> Sheet:
    """A row that begins with a name such as #12 is no comment."""
    rows = [row._replace(comment=False) if row.cells[0] in names else row for row in sheet.rows]
    return replace(sheet, rows=rows)


def _fixes(sheet: Sheet, header: Row, layout: Layout) -> list[Row]:
    """Without the rows that have no position, and those that Movebank marks as outliers."""
    rows = point_rows(sheet, header, layout)
    if ["visible"] in (headings := [words_of(cell) for cell in header.cells]):
        at = headings.index(["visible"])
        rows = [row for row in rows if as_text(row.cell(at)).lower() != "false"]
    fixes, failed = list[Row](), list[Row]()
    for row in rows:
        is_empty = all(row.cell(column.place) == "" for column in layout.columns)
        (failed if is_empty else fixes).append(row)
    if not fixes:
        raise ScenarioError(f"{sheet.source} has no visible row with a position.")
    if failed:
        warn(
            f"{sheet.source}: left out {counted(len(failed), 'row')} with no position, "
            f"from row {failed[0].number} on."
        )
    refuse_too_many_points(sheet.source, len(fixes))
    return fixes


def _device_column(header: Row, rows: Sequence[Row], names: Collection[str]) -> int | None:
    """The first that holds only the scenario's names, or else the one with the best heading."""
    headings = [" ".join(words_of(cell)) for cell in header.cells]
    columns = [
        at
        for pattern in _DEVICE_HEADINGS
        for at, heading in enumerate(headings)
        if pattern.fullmatch(heading)
    ]
    worded = [at for at, cell in enumerate(rows[0].cells) if not looks_numeric(cell)]
    named = (
        at
        for at in columns + worded
        if all(composed(as_text(row.cell(at))) in names for row in rows)
    )
    return next(named, columns[0] if columns else None)
