"""Shapefiles and GeoPackages, read by GDAL from copies that have been checked."""

import math
import re
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from uavcore.files.crs import Crs, named_crs
from uavcore.files.formats import DataFile
from uavcore.files.layers import geopackage, shapefile
from uavcore.files.layers.features import MAX_FEATURES, Entry, Layer, as_geojson, chosen_part
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import refuse_over
from uavcore.model.sources import Source

_MAX_LAYERS = 100
_MAX_VALUES = 4_000_000  # features x fields
_NO_CRS = re.compile(r'LOCAL_CS|ENGCRS|\w+\["Undefined', re.I)


class _Candidate(NamedTuple):
    path: Path
    layer: str | None = None
    prj: str | None = None
    encoding: str | None = None


def gis_layer(file: DataFile, source: Source, things: str) -> Layer:
    """The layer that the user names, or else the one whose geometry suits the things."""
    what = "GeoPackage" if file.format == "geopackage" else "shapefile"
    try:
        import pyogrio
    except ImportError:
        raise ScenarioError(
            f"{file.path} is a {what}, which needs the extra uavcore[gis]. Add it with "
            "`pip install pyogrio`, or save the layer as GeoJSON."
        ) from None
    with tempfile.TemporaryDirectory() as folder, _as_refusal(file.path, what):
        candidates = _copied(file, Path(folder))
        refuse_over(f"{file.path}, layers", len(candidates), _MAX_LAYERS)
        infos = {
            name: pyogrio.read_info(c.path, c.layer, c.encoding) for name, c in candidates.items()
        }
        kinds = {name: str(info["geometry_type"]) for name, info in infos.items()}
        likely = [name for name, info in infos.items() if _suits(info, things)] or [*infos]
        if not likely:
            raise ScenarioError(f"{file.path} has no table of features. Save the {things} again.")
        name = chosen_part(source, "layer", kinds, likely)
        chosen, info = candidates[name], infos[name]
        where = f"{file.path}, layer {shown(name)}" if len(infos) > 1 else str(file.path)
        most = min(MAX_FEATURES, _MAX_VALUES // max(len(info["fields"]), 1))
        meta, _, geometries, columns = pyogrio.raw.read(
            chosen.path,
            chosen.layer,
            chosen.encoding,
            max_features=most + 1,
            datetime_as_string=True,
        )
        if geometries is None:
            raise ScenarioError(f"{where} has no geometry. Save the {things} again.")
        if len(geometries) > most:
            raise ScenarioError(
                f"{where} is over the limit of {most:,} features. Keep the {things} near the site."
            )
        rows = zip(shapely.from_wkb(geometries), *(one.tolist() for one in columns), strict=True)
        entries = [
            Entry(f"feature {count}", as_geojson(shape), _properties(meta["fields"], values))
            for count, (shape, *values) in enumerate(rows, 1)
        ]
    crs = _crs(where, chosen.prj or meta["crs"], source)
    return Layer(where, entries, crs, lacks_crs=crs is None, part=name)


def _copied(file: DataFile, folder: Path) -> dict[str, _Candidate]:
    """GDAL reads what it likes into a path, and opens what lies beside it. So it gets neither."""
    if file.format == "geopackage":
        (path := folder / "0.gpkg").write_bytes(file.data)
        return {name: _Candidate(path, name) for name in geopackage.tables(file.path, path)}
    candidates = {}
    for count, (name, parts) in enumerate(shapefile.layers(file).items()):
        for suffix in parts.keys() - {".prj"}:
            (folder / f"{count}{suffix}").write_bytes(parts[suffix])
        prj = parts.get(".prj", b"").decode("utf-8-sig", errors="replace").strip("\0 \r\n")
        candidates[name] = _Candidate(folder / f"{count}.shp", None, prj, shapefile.encoding(parts))
    return candidates


def _suits(info: dict[str, Any], things: str) -> bool:
    kind = str(info["geometry_type"])
    if "Point" in kind:
        has_radius = any("radius" in field.lower() for field in info["fields"])
        return things == "devices" or (things == "zones" and has_radius)
    return "Line" not in kind and (things != "devices" or "Polygon" not in kind)


def _properties(fields: Any, values: list[Any]) -> dict[str, Any]:
    """A number that is missing comes as NaN, and then turns its whole column into floats."""
    properties = {}
    for field, value in zip(fields, values, strict=True):
        if isinstance(value, float) and (math.isnan(value) or value.is_integer()):
            value = None if math.isnan(value) else int(value)
        properties[str(field)] = value
    return properties


def _crs(where: str, stated: str | None, source: Source) -> Crs | None:
    try:
        return named_crs(where, stated) if stated and not _NO_CRS.match(stated) else None
    except ScenarioError:
        if source.crs is None:
            raise
        return None


@contextmanager
def _as_refusal(path: Path, what: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # They name the copy.
            yield
    except (ScenarioError, MemoryError):
        raise
    except Exception as error:  # GDAL, GEOS and SQLite raise a dozen kinds between them.
        raise ScenarioError(
            f"{path} cannot be read as a {what}. Is it damaged, or cut short?"
        ) from error
