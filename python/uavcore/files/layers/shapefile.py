"""The parts of shapefiles, loose or zipped."""

import posixpath
from pathlib import Path

import numpy as np

from uavcore.files.archive import unpacked
from uavcore.files.formats import DataFile
from uavcore.files.text import read_bytes
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_DATA_BYTES

_SUFFIXES = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_HEADER_BYTES = 100


def layers(file: DataFile) -> dict[str, dict[str, bytes]]:
    """Each layer's parts, by their suffixes."""
    if file.format == "shapefile":
        found = {file.path.stem: {".shp": file.data} | _beside(file.path)}
    else:
        stems: dict[str, dict[str, bytes]] = {}
        for name, data in unpacked(file.path, file.data, _SUFFIXES).items():
            stem, suffix = posixpath.splitext(name)
            stems.setdefault(stem, {})[suffix.lower()] = data
        found = {stem: parts for stem, parts in stems.items() if ".shp" in parts}
        if len({*map(posixpath.basename, found)}) == len(found):
            found = {posixpath.basename(stem): parts for stem, parts in found.items()}
    for name, parts in found.items():
        if ".shx" not in parts:
            raise ScenarioError(
                f"{file.path} lacks the index {shown(f'{name}.shx')}. Keep a shapefile's .shp, "
                ".shx, .dbf and .prj together."
            )
        _check(parts)
    return found


def encoding(parts: dict[str, bytes]) -> str | None:
    """UTF-8 if the attributes are valid as that, and state nothing. GDAL would take Latin-1."""
    table = parts.get(".dbf", b"")
    try:
        table[int.from_bytes(table[8:10], "little") :].decode()
    except UnicodeError:
        return None
    return None if ".cpg" in parts else "UTF-8"


def _beside(path: Path) -> dict[str, bytes]:
    names = (path.with_suffix(s) for suffix in _SUFFIXES[1:] for s in (suffix.upper(), suffix))
    return {
        name.suffix.lower(): read_bytes(name, MAX_DATA_BYTES) for name in names if name.is_file()
    }


def _check(parts: dict[str, bytes]) -> None:
    """GDAL would read one record any number of times, and drops those that a short part lacks."""
    shapes, index, table = parts[".shp"], parts[".shx"], parts.get(".dbf")
    offsets, lengths = 2 * np.frombuffer(index[_HEADER_BYTES:], ">u4").reshape(-1, 2).T.astype(int)
    is_whole = shapes[:4] == index[:4] and 2 * int.from_bytes(index[24:28]) == len(index)
    if not is_whole or max((lengths + 8).sum(), *(offsets + lengths + 8)[-1:], 0) > len(shapes):
        raise ValueError("The index does not fit the shapes.")
    if table is not None:
        rows, start, width = (
            int.from_bytes(table[a:b], "little") for a, b in ((4, 8), (8, 10), (10, 12))
        )
        if rows != len(offsets) or start + rows * width > len(table):
            raise ValueError("The attributes do not fit the shapes.")
