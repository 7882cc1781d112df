"""What every reader of shapes collects: polygons and circles in degrees, and what it left out."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numpy as np

from uavcore.files.layers.features import Layer, listed, plain_name
from uavcore.files.layers.geozones import Heights
from uavcore.model.errors import ScenarioError, counted, shown, warn
from uavcore.model.limits import MAX_ZONES, MIN_MAGNITUDE
from uavcore.model.values import Floats, number

_WIDEST_DEG = 90  # No flat map holds more.
_WIDEST_RADIUS_M = 5e6
_NAME_KEYS = ("name", "title", "label", "identifier", "designator", "id", "@id")  # best first
_METRES_IN = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("km", "kilometers", "kilometres"), 1000.0),
    **dict.fromkeys(("ft", "feet"), 0.3048),
    **dict.fromkeys(("mi", "miles"), 1609.344),
    **dict.fromkeys(("nm", "nmi"), 1852.0),
}
_RADIUS_KEY = re.compile(f"radius(?:in)?({'|'.join(_METRES_IN)})")
_LENGTH = re.compile(r"\s*(\d+(?:\.\d*)?(?:e[+-]?\d+)?)\s*([a-z]*)\s*", re.ASCII)


class Feature(NamedTuple):
    """An entry of a file, which may have several shapes."""

    place: str  # as in "feature 3"
    name: str = ""
    properties: Mapping[str, Any] = {}
    keeps_in: bool | None = None  # Only a geofence says.
    heights: Heights | None = None  # Only a geozone has them.

    def __str__(self) -> str:
        return f"{self.place} ({self.name})" if self.name else self.place


class FileShape(NamedTuple):
    """A polygon's outline and holes, each (points, 2) latitudes and longitudes.

    A circle has a radius, and one ring of one point.
    """

    feature: Feature
    rings: list[Floats]
    radius_m: float | None = None


@dataclass
class ShapeFile:
    """A file's shapes, as its reader finds them."""

    things: ClassVar[str] = "zones"
    most_shapes: ClassVar[int] = MAX_ZONES
    doubt: ClassVar[str] = "Ground that is in doubt is closed to the UAVs."

    path: Path
    shapes: list[FileShape] = field(default_factory=list)
    _left_out: list[str] = field(default_factory=list)

    def where(self, feature: Feature) -> str:
        """How a message names a feature."""
        return f"{self.path}, {feature}"

    def features_of(self, layer: Layer) -> Iterator[tuple[Feature, Any]]:
        """Those to be added, each with its geometry."""
        for place, geometry, properties, title, own_id in layer.entries:
            name = plain_name(title) or name_among(properties, own_id)
            yield Feature(place, name, properties), geometry

    def add_polygon(self, feature: Feature, rings: list[Floats]) -> None:
        """Adds an outline with its holes. They may be closed or not, and wind either way."""
        for ring in rings:
            self._check_degrees(feature, ring)
            if (corners := len(set(map(tuple, ring.tolist())))) < 3:
                raise ScenarioError(
                    f"{self.where(feature)} has a ring of {counted(corners, 'corner')}. "
                    "Give it at least 3, or remove it."
                )
            ring[:, 1] = np.unwrap(ring[:, 1], period=360)  # across the 180th meridian
            if np.ptp(ring, axis=0).max() > _WIDEST_DEG:
                raise ScenarioError(
                    f"{self.where(feature)} is over {_WIDEST_DEG} degrees across. "
                    "Cut it down to the site's surroundings, or give a shape in metres inline."
                )
        self.shapes.append(FileShape(feature, rings))

    def add_circle(self, feature: Feature, centre: Floats, radius_m: object) -> None:
        """Adds a circle round a (1, 2) centre."""
        self._check_degrees(feature, centre)
        checked_m = number(
            f"{self.where(feature)}: radius", radius_m, MIN_MAGNITUDE, _WIDEST_RADIUS_M
        )
        self.shapes.append(FileShape(feature, [centre], checked_m))

    def add_point(self, feature: Feature, centre: Floats) -> None:
        """Adds a circle if the feature has a radius among its properties."""
        radius_m = _radius_m(self.where(feature), feature.properties)
        if radius_m is None:
            self.leave_out(feature, "a point with no radius")
        else:
            self.add_circle(feature, centre, radius_m)

    def found_flat(self, feature: Feature) -> None:
        """Raises for a polygon that turns out to have no area."""
        raise ScenarioError(f"{self.where(feature)} encloses no area. Redraw it, or remove it.")

    def leave_out(self, feature: Feature, what: str) -> None:
        """Notes something that is no area."""
        self._left_out.append(f"{feature} is {what}")

    def account_for_the_rest(self) -> None:
        """Warns of what was left out, or raises if that was everything."""
        rest, way_out = listed(self._left_out), "a polygon, or a point with a radius"
        if not self.shapes:
            raise ScenarioError(
                f"{self.path} has no polygon or circle{rest and ': '}{rest}. "
                f"Draw each zone as {way_out}."
            )
        if rest:
            warn(
                f"{self.path}: left out {counted(len(self._left_out), 'feature')} with no area: "
                f"{rest}. A zone must be {way_out}."
            )

    def _check_degrees(self, feature: Feature, lat_lon: Floats) -> None:
        # Some programs count longitudes on past 180.
        for lat, lon in lat_lon[(np.abs(lat_lon) > (90, 360)).any(axis=1)]:
            way_out = (
                "Give degrees on WGS 84, a map grid's crs beside the path, as in { path = "
                '"...", crs = "EPSG:32611" }, or a shape in metres inline.'
            )
            if abs(lat) <= 180 and abs(lon) <= 90:
                first = "longitude" if feature.keeps_in is None else "latitude"
                way_out = f"Are they swapped? This format has the {first} first."
            raise ScenarioError(
                f"{self.where(feature)}: latitude {lat:.10g}, longitude {lon:.10g} is not on "
                f"the globe. {way_out}"
            )


def name_among(properties: Mapping[str, Any], *others: object) -> str:
    """The property that best names a feature, or else the first usable one of the others."""
    by_key = {key.lower(): value for key, value in properties.items()}
    names = map(plain_name, (*map(by_key.get, _NAME_KEYS), *others))
    return next(filter(None, names), "")


def _radius_m(where: str, properties: Mapping[str, Any]) -> float | None:
    """Its unit may be in its key, in its text or in a property of its own."""
    given = {
        re.sub("[^a-z]", "", k.lower()): v for k, v in properties.items() if v not in (None, "")
    }
    keys = [match for key in given if (match := _RADIUS_KEY.fullmatch(key))]
    if not keys:
        return None
    key = min(keys, key=lambda match: match[1] == "")  # One that states its unit is surer.
    value, units = given[key[0]], [key[1]]
    if isinstance(value, str) and (length := _LENGTH.fullmatch(value.lower())):
        value, units = float(length[1]), [*units, length[2]]
    if not any(units):
        named = ("radiusunit", "radiusunits", "unit", "units")
        units = [str(given[name]).lower() for name in named if name in given][:1]
    scales = {_METRES_IN.get(unit, 0.0) for unit in units if unit} or {1.0}
    if len(scales) > 1 or 0 in scales:
        raise ScenarioError(
            f"{where}: the radius is in {shown(' and '.join(filter(None, units)))}. "
            "Give a number of metres as radius_m."
        )
    return number(f"{where}: radius", value) * scales.pop()
