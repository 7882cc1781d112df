"""Latitudes and longitudes on WGS 84, to and from metres east and north of an origin.

The projection is azimuthal equidistant: a point keeps its true distance and bearing from the
origin. Within 10 km of it, any other distance is true to one part in a million.
"""

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from uavcore.model.values import Floats, Point

if TYPE_CHECKING:
    from pyproj import Geod


def centre_of(lat_lon: ArrayLike) -> Point:
    """The mean of (..., 2) places, taken on the globe so that the 180th meridian is no edge."""
    lat, lon = np.radians(np.reshape(np.asarray(lat_lon, dtype=np.float64), (-1, 2))).T
    x, y = np.mean(np.cos(lat) * np.cos(lon)), np.mean(np.cos(lat) * np.sin(lon))
    centre = np.degrees([np.arctan2(np.mean(np.sin(lat)), np.hypot(x, y)), np.arctan2(y, x)])
    # To 0.1 mm, so that the order of the places does not show in the origin.
    return round(float(centre[0]), 9), round(float(centre[1]), 9)


def to_metres(origin: Point, lat_lon: ArrayLike) -> Floats:
    """(..., 2) latitudes and longitudes as metres east and north of `origin`, a (lat, lon)."""
    lat0, lon0, lat, lon = _columns(origin, lat_lon)
    bearing_deg, _, distance_m = _ellipsoid().inv(lon0, lat0, lon, lat)
    bearing = np.radians(bearing_deg)
    east_north = np.multiply([np.sin(bearing), np.cos(bearing)], distance_m) + 0.0
    return np.reshape(east_north.T, np.shape(lat_lon))


def to_degrees(origin: Point, xy: ArrayLike) -> Floats:
    """The inverse of `to_metres`. Longitudes are from -180 to 180."""
    lat0, lon0, east, north = _columns(origin, xy)
    bearing_deg, distance_m = np.degrees(np.arctan2(east, north)), np.hypot(east, north)
    lon, lat, _ = _ellipsoid().fwd(lon0, lat0, bearing_deg.tolist(), distance_m.tolist())
    return np.reshape(np.column_stack([lat, lon]), np.shape(xy))


def _columns(origin: Point, pairs: ArrayLike) -> list[list[float]]:
    """Four columns, as lists because pyproj mistakes short arrays for scalars."""
    first, second = np.reshape(np.asarray(pairs, dtype=np.float64), (-1, 2)).T.tolist()
    return [[origin[0]] * len(first), [origin[1]] * len(first), first, second]


@cache
def _ellipsoid() -> "Geod":
    from pyproj import Geod

    return Geod(ellps="WGS84")
