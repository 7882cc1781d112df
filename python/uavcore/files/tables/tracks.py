"""Paths as flown, from tables of times and positions."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from uavcore.files.paths import PathLike, as_path, same_file
from uavcore.files.tables.columns import column_numbers
from uavcore.files.tables.delimited import text_sheet
from uavcore.files.tables.header import find_header
from uavcore.files.tables.headings import kinds_named, words_of
from uavcore.files.tables.layout import Layout, headed_layout
from uavcore.files.tables.positions import check_units, read_positions
from uavcore.files.tables.sheet import MAX_ROWS, Row, Sheet, as_text
from uavcore.files.tables.workbook import is_workbook, workbook_sheet
from uavcore.files.text import read_text
from uavcore.model.errors import ScenarioError, counted, shown, warn
from uavcore.model.geo import to_metres
from uavcore.model.limits import MAX_DATA_BYTES
from uavcore.model.scenario import ScenarioData
from uavcore.model.tracks import Track, checked_track, require_one_each
from uavcore.model.values import Floats

_HEADINGS = "Head its columns time_s, x_m and y_m."
_SECONDS_PER = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "msec": 1e-3, "us": 1e-6}
_COLUMNS = {
    "the time": re.compile(rf"(?:t|times?)(?: ?(?:in )?({'|'.join(_SECONDS_PER)})(?: \1)?)?"),
    "the UAV": re.compile("uav(?: id| index)?"),
    "the height": re.compile("(?:z|altitude) m"),
}
_NUMBERED_FILE = re.compile(r"uav[-_ ]?(\d+)", re.I)
_LONGEST_MISSIONS = 50  # A track with no unit that lasts longer is not in seconds.
_HEIGHT_SLACK = 0.1  # of the altitude


def read_tracks(files: Sequence[PathLike], planned: ScenarioData, altitude_m: float) -> list[Track]:
    """A track for each UAV, in the plan's metres. They will be flown at `altitude_m`.

    A row's UAV is in its uav column. Failing that, it is the number in a name like uav0.csv, or
    else the file's place in the list.
    """
    paths = [as_path(file) for file in files]
    tracks: dict[int, Track] = {}
    sources: dict[int, Path] = {}
    for path, uav in zip(paths, _uavs_of_files(paths), strict=True):
        if any(same_file(path, other) for other in sources.values()):
            raise ScenarioError(f"{path} is given twice. Give each UAV a track of its own.")
        for m, track in _file_tracks(path, uav, planned, altitude_m).items():
            if m in tracks:
                raise ScenarioError(f"{sources[m]} and {path} both hold UAV {m}. Keep one.")
            tracks[m], sources[m] = track, path
    require_one_each(list(tracks), planned)
    if (last := max(tracks)) >= len(tracks):
        raise ScenarioError(
            f"{sources[last]} holds UAV {last}, and the plan has {counted(len(tracks), 'UAV')}. "
            "Number them from 0."
        )
    return [tracks[m] for m in sorted(tracks)]


def _uavs_of_files(paths: Sequence[Path]) -> list[int]:
    """A shell lists uav10.csv before uav2.csv."""
    numbers = [int(match[1]) for path in paths if (match := _NUMBERED_FILE.fullmatch(path.stem))]
    if len(set(numbers)) < len(paths):
        return list(range(len(paths)))
    return [sorted(numbers).index(number) for number in numbers]


def _file_tracks(
    path: Path, uav: int, planned: ScenarioData, altitude_m: float
) -> dict[int, Track]:
    sheet = _sheet(path)
    header = find_header(sheet.rows)
    if header is None:
        raise ScenarioError(f"{sheet.source} is not a track. {_HEADINGS}")
    layout = headed_layout(sheet, header, kinds_named(header.cells)[0])
    check_units(sheet, header, layout)
    rows = point_rows(sheet, header, layout)
    times_s = _times_s(sheet, header, rows, planned)
    positions_m = _positions_m(sheet, layout, rows, planned)
    uavs = _uavs(sheet, header, rows)
    if uavs is None:
        tracks = {uav: checked_track(sheet.source, times_s, positions_m, planned)}
    else:
        tracks = {
            int(m): checked_track(
                f"{sheet.source}, UAV {m:g},", times_s[uavs == m], positions_m[uavs == m], planned
            )
            for m in np.unique(uavs)
        }
    during = (times_s >= 0) & (times_s <= planned.duration_s)
    _warn_of_height(sheet, header, [rows[n] for n in np.flatnonzero(during)], altitude_m)
    return tracks


def _sheet(path: Path) -> Sheet:
    if is_workbook(path):
        return workbook_sheet(path)
    text = read_text(path, MAX_DATA_BYTES)
    if len(re.findall(r"(?m)^[ \t,;]*+\S", text)) > MAX_ROWS:
        raise ScenarioError(
            f"{path} is over the limit of {MAX_ROWS:,} rows. "
            "Keep fewer points, or give each UAV a file of its own."
        )
    return text_sheet(str(path), text)


def point_rows(sheet: Sheet, header: Row, layout: Layout) -> list[Row]:
    """The rows under the header, each with a cell for every heading."""
    plain = [row for row in sheet.rows if not row.comment and list(row.cells) != list(header.cells)]
    rows = [row for row in plain if row.number >= layout.start]
    if not rows:
        raise ScenarioError(f"{sheet.source} has no points. Give a row for each.")
    width = max(at for at, cell in enumerate(header.cells) if cell != "") + 1
    for row in rows if sheet.delimiter else ():
        # A cell too many or too few would shift the others into the wrong columns.
        if len(row.cells) < width or any(row.cells[width:]):
            raise sheet.error(
                row,
                f"{counted(len(row.cells), 'cell')} where {width} are expected. Give every row "
                "a cell under each heading, and write decimals with a point.",
            )
    return rows


def _find(sheet: Sheet, header: Row, what: str) -> tuple[int, re.Match[str]] | None:
    matches = (_COLUMNS[what].fullmatch(" ".join(words_of(cell))) for cell in header.cells)
    found = [(at, match) for at, match in enumerate(matches) if match]
    if len(found) > 1:
        one, other = (shown(header.cells[at]) for at, _ in found[:2])
        raise sheet.error(header, f"{one} and {other} could both be {what}. Keep one.")
    return found[0] if found else None


def _numbers(sheet: Sheet, header: Row, rows: Sequence[Row], at: int) -> Floats:
    places, cells = [f"row {row.number}" for row in rows], [row.cell(at) for row in rows]
    heading = as_text(header.cells[at])
    numbers = np.array(column_numbers(sheet.source, heading, places, cells, sheet.delimiter))
    for n in np.flatnonzero(~np.isfinite(numbers)).tolist():
        raise sheet.error(rows[n], f"{shown(cells[n])} is out of range. Give a finite number.")
    return numbers


def _times_s(sheet: Sheet, header: Row, rows: Sequence[Row], planned: ScenarioData) -> Floats:
    found = _find(sheet, header, "the time")
    if found is None:
        raise sheet.error(header, f"no column holds the time in seconds. {_HEADINGS}")
    at, unit = found[0], found[1][1]
    times = _numbers(sheet, header, rows, at)
    if unit is None and np.ptp(times) > _LONGEST_MISSIONS * planned.duration_s:
        raise sheet.error(
            header,
            f"{shown(header.cells[at])} runs to {times.max():.12g}, and the plan lasts "
            f"{planned.duration_s:g} s. Give its unit: time_s, time_ms or time_us.",
        )
    return times * _SECONDS_PER[unit or "s"]


def _positions_m(
    sheet: Sheet, layout: Layout, rows: Sequence[Row], planned: ScenarioData
) -> Floats:
    positions, origin = read_positions(sheet, layout, rows), planned.origin
    if not layout.geographic:
        return positions
    if origin is None:
        raise ScenarioError(
            f"{sheet.source} has latitudes and longitudes, and the plan has no origin. "
            "Give x_m and y_m, in the plan's metres."
        )
    return to_metres((origin.lat, origin.lon), positions)


def _uavs(sheet: Sheet, header: Row, rows: Sequence[Row]) -> Floats | None:
    found = _find(sheet, header, "the UAV")
    if found is None:
        return None
    uavs = _numbers(sheet, header, rows, found[0])
    for n in np.flatnonzero((uavs < 0) | (uavs % 1 != 0)).tolist():
        raise sheet.error(rows[n], f"there is no UAV {uavs[n]:g}. Number them 0, 1, 2 and so on.")
    return uavs


def _warn_of_height(sheet: Sheet, header: Row, rows: Sequence[Row], altitude_m: float) -> None:
    try:
        found = _find(sheet, header, "the height")
        if found is None or not rows:
            return
        height_m = np.median(_numbers(sheet, header, rows, found[0]))
    except ScenarioError:  # Heights are not used, so a gap among them is no reason to stop.
        return
    if abs(height_m - altitude_m) > _HEIGHT_SLACK * altitude_m:
        warn(
            f"{sheet.source} has heights of about {height_m:.4g} m, and is replayed at the "
            f"scenario's altitude_m of {altitude_m:g}. Change that key to use another."
        )
