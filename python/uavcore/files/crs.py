"""Coordinate reference systems, and the way from them to WGS 84."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from uavcore.model.errors import ScenarioError, shown, warn
from uavcore.model.values import Floats

_WGS84 = "EPSG:4326"
_CODE = re.compile(r"(?:\A|(EPSG|ESRI)(?::[\d.]*:|: ?|/0/| ?))(\d{4,6})$", re.I | re.ASCII)
_WKT = re.compile(r"\s*(PROJCS|GEOGCS|COMPD_CS|(PROJ|GEOG|GEOD|COMPOUND|BOUND)CRS)\s*\[", re.I)
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|GRIDS\s*=|_GRIDS|GEOIDMODEL|(init|file|model)\s*=", re.I)
_LONGEST_WKT = 20_000
_ROUGH_M = 5.0  # about what a UAV's own receiver is off by
_MARGIN_DEG = 1.0  # Grids are often used a little beyond their bounds.


class Crs:
    """A system that a file's positions are in. It warns of each doubt once."""

    def __init__(self, source: str, definition: str = _WGS84) -> None:
        self._source, self._definition, self._warned = source, definition, set[str]()
        self.name, self.is_geographic, self.metres_per_unit = definition, True, 1.0
        if definition != _WGS84:
            system = _system(definition)
            if _WKT.match(definition):
                self.name = shown(system.name if system else definition)
            if system is None:
                raise _unknown(source, self.name)
            self.is_geographic = system.is_geographic
            self.metres_per_unit = float(system.axis_info[0].unit_conversion_factor)

    def is_same(self, other: "Crs") -> bool:
        """Whether both put a position at the same place."""
        ours, theirs = self._definition, other._definition
        return ours == theirs or _system(ours).equals(_system(theirs), ignore_axis_order=True)

    def to_wgs84(self, xy: Floats, where: str | None = None) -> Floats:
        """(lat, lon) of (east, north). A grid's metres are not the ground's, so they too go so."""
        if self._definition == _WGS84:
            return xy[:, ::-1].copy()
        from pyproj.exceptions import ProjError

        try:
            with _offline():
                transformer = _transformer(self._definition)
                lon, lat = transformer.transform(*xy.T.tolist(), errcheck=True)
                self._warn_if_rough(transformer)
        except ProjError:
            raise ScenarioError(
                f"{where or self._source}: the points do not lie in {self.name}. Check the crs, or "
                "save it in WGS 84 (EPSG:4326)."
            ) from None
        self._warn_if_outside(lat[0], lon[0])
        return np.column_stack([lat, lon])

    def _warn_if_rough(self, transformer: Any) -> None:
        used = transformer
        if "unavailable until" in transformer.description:  # It chooses anew for each point.
            used = transformer.get_last_used_operation()
        way_out = "Distances within the site hold. Before you fly, check a point against a GPS fix."
        if "ballpark" in used.description.lower():
            self._warn_once(
                f"PROJ has only a ballpark transformation from {self.name} to WGS 84 here. Its "
                "accuracy is unknown: the whole site may be 50 m off, or some hundred. " + way_out
            )
        elif used.accuracy > _ROUGH_M:
            self._warn_once(
                f"the transformation from {self.name} to WGS 84 has an accuracy of only "
                f"{used.accuracy:g} m. {way_out}"
            )

    def _warn_if_outside(self, lat: float, lon: float) -> None:
        if (area := _system(self._definition).area_of_use) is None or self.is_geographic:
            return
        width = (area.east - area.west) % 360 or 360
        is_along = (lon - area.west + _MARGIN_DEG) % 360 <= width + 2 * _MARGIN_DEG
        if not (is_along and area.south - _MARGIN_DEG <= lat <= area.north + _MARGIN_DEG):
            self._warn_once(
                f"its points come out beyond the area that {self.name} is meant for. "
                "Check the crs, and that x is the easting."
            )

    def _warn_once(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            warn(f"{self._source}: {message}")


def named_crs(source: str, name: object) -> Crs:
    """From a code, such as EPSG:32611, or from WKT. Nothing that names a file is passed on."""
    text = name.strip() if isinstance(name, str) else ""
    if text.upper().endswith(("CRS84", "CRS:84")) or text.upper() in ("WGS84", "WGS 84"):
        return Crs(source)
    if code := _CODE.search(text):
        return Crs(source, f"{(code[1] or 'EPSG').upper()}:{int(code[2])}")
    if _WKT.match(text) and len(text) <= _LONGEST_WKT and "\0" not in text:
        if _NAMES_A_FILE.search(text):
            raise ScenarioError(
                f"{source}: its crs names a grid file, which is not opened. "
                "Save it in WGS 84 (EPSG:4326)."
            )
        return Crs(source, text)
    raise _unknown(source, shown(name))


def _unknown(source: str, name: str) -> ScenarioError:
    return ScenarioError(
        f"{source}: the crs {name} is unknown. Save it in WGS 84 (EPSG:4326), or give its code "
        'beside its path, as in crs = "EPSG:32611".'
    )


@lru_cache(maxsize=16)
def _system(definition: str) -> Any:
    """None unless it is one of degrees or a map grid."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_wkt(definition) if _WKT.match(definition) else CRS(definition)
    except (CRSError, UnicodeError):
        return None
    return system if system.is_geographic or system.is_projected else None


@lru_cache(maxsize=16)
def _transformer(definition: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(_system(definition), _WGS84, always_xy=True)


@contextmanager
def _offline() -> Iterator[None]:
    """With PROJ_NETWORK set, a file's crs would start a download of grids."""
    from pyproj import network

    if not network.is_network_enabled():  # type: ignore[attr-defined]
        yield
        return
    network.set_network_enabled(False)  # type: ignore[attr-defined]
    try:
        yield
    finally:
        network.set_network_enabled(True)  # type: ignore[attr-defined]
