"""The tracks of moving devices, from tables and from GPX."""

from collections.abc import Sequence
from dataclasses import replace

from uavcore.files.moving.gpx import gpx_tracks
from uavcore.files.moving.table import table_tracks
from uavcore.files.paths import PathLike, as_path
from uavcore.files.tables.delimited import text_sheet
from uavcore.files.tables.sheet import MAX_ROWS
from uavcore.files.tables.workbook import is_workbook, workbook_sheet
from uavcore.files.text import read_bytes
from uavcore.files.xml_tree import xml_text
from uavcore.model.given_tracks import GivenTrack, composed, refuse_too_many_points
from uavcore.model.keys import ScenarioKeys
from uavcore.model.limits import MAX_DATA_BYTES

__all__ = ["read_device_tracks"]


def read_device_tracks(path: PathLike, scenario: ScenarioKeys) -> list[GivenTrack]:
    """The tracks in a file, whose kind is told by its content.

    A file with one track may name its device in its own name, as loggers' files do.
    """
    file, names = as_path(path), [*map(composed, scenario.device_names or ())]
    if is_workbook(file):
        return _named_by_file(table_tracks(workbook_sheet(file), scenario), file.stem, names)
    text = xml_text(read_bytes(file, MAX_DATA_BYTES), file)
    if text.lstrip().startswith("<") or file.suffix.lower() == ".gpx":
        # Loggers make names up, such as ACTIVE LOG.
        return _named_by_file(gpx_tracks(str(file), text), file.stem, names, overrules=True)
    if (rows := sum(bool(line.strip(" \t,;")) for line in text.split("\n"))) > MAX_ROWS:
        refuse_too_many_points(str(file), rows)
    return _named_by_file(table_tracks(text_sheet(str(file), text), scenario), file.stem, names)


def _named_by_file(
    tracks: list[GivenTrack], stem: str, names: Sequence[str], *, overrules: bool = False
) -> list[GivenTrack]:
    device = tracks[0].device
    is_unknown = device is None or (overrules and composed(str(device)) not in names)
    if len(tracks) == 1 and is_unknown and composed(stem) in names:
        return [replace(tracks[0], device=stem)]
    return tracks
