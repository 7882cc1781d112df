"""File names as users give them."""

import os
from pathlib import Path

from uavcore.model.errors import ScenarioError, shown

PathLike = str | os.PathLike[str]

TABLE_SUFFIXES = (
    *(".csv", ".tsv", ".xlsx", ".xls", ".ods", ".geojson", ".kml", ".kmz", ".gpx", ".shp"),
    *(".gpkg", ".zip", ".tsp", ".npy", ".mat"),
)
_KNOWN_SUFFIXES = (
    *TABLE_SUFFIXES,
    *(".toml", ".json", ".yaml", ".yml", ".parquet", ".npz", ".gz", ".py"),
    *(
        ".png",
        ".svg",
        ".pdf",
        ".jpg",
        ".gif",
        ".mp4",
        ".plan",
        ".waypoints",
        ".shx",
        ".dbf",
        ".prj",
        ".cpg",
    ),
)


def as_path(value: PathLike) -> Path:
    """A usable path, with ~ expanded."""
    try:
        name = os.fsdecode(value)
        if name and b"\0" not in os.fsencode(name):
            return Path(os.path.expanduser(name))
    except (TypeError, UnicodeError):
        pass
    raise ScenarioError(f"The path is {shown(value)}. Give a file's name.")


def refuse_misleading_name(path: PathLike, what: str, *suffixes: str) -> None:
    """Raises if the name promises another kind of file, which a slip would then overwrite."""
    file = as_path(path)
    if file.suffix.lower() in _KNOWN_SUFFIXES and file.suffix.lower() not in suffixes:
        raise ScenarioError(
            f"Cannot save {what} as {file}. End its name in {' or '.join(suffixes)}."
        )


def same_file(one: PathLike, other: PathLike) -> bool:
    """Whether two names lead to one file, which need not exist yet."""
    first, second = as_path(one), as_path(other)
    try:
        return first.samefile(second)
    except OSError:
        return os.path.realpath(first) == os.path.realpath(second)
