"""What a file gives to `site.no_fly` and to `site.area`, in the form that those take inline."""

from pathlib import Path
from typing import Any

import shapely

from uavcore.files.layers.features import listed, plain_name
from uavcore.files.layers.geozones import Heights
from uavcore.files.paths import same_file
from uavcore.files.shapes import read_shapes
from uavcore.files.shapes.features import Feature, ShapeFile
from uavcore.files.shapes.placing import Placed, placed, polygons_of
from uavcore.model.errors import ScenarioError, counted, warn
from uavcore.model.scenario import ScenarioData
from uavcore.model.shapes import LayeredZone
from uavcore.model.sources import Source

_QUARTER_CORNERS = 64  # Such a polygon falls short of its circle by 0.008% of the radius.
_SEAM_M = 0.01  # Neighbours that were drawn this far apart are meant to touch.


def read_no_fly(source: Source, scenario: ScenarioData) -> list[Any]:
    """Every shape in the file, but for those that a geofence keeps the UAVs in.

    A geozone comes as a `LayeredZone`.
    """
    file = read_shapes(source)
    zones = [shape for shape in file.shapes if not shape.feature.keeps_in]
    if not zones:
        raise ScenarioError(f"{file.path} has only keep-in shapes. Give it as site.area.")
    shapes = placed(file, zones, scenario, keeps_in=False)
    found = [_layered(shape.feature, inline(file, shape)) for shape in shapes]
    _warn_of_sea_levels(file, scenario)
    if len(zones) < len(file.shapes) and scenario.site.area is None:
        warn(
            f"{file.path} also has a keep-in shape, which site.no_fly does not use. "
            "To stay inside it, give the file as site.area too."
        )
    return found


def _layered(feature: Feature, shape: dict[str, Any]) -> Any:
    return LayeredZone(shape, *feature.heights[:2]) if feature.heights else shape


def _holds(feature: Feature, scenario: ScenarioData, clearance_m: float) -> bool:
    heights = feature.heights or Heights()
    return LayeredZone(None, *heights[:2]).holds(scenario.altitude_m, clearance_m)


def _warn_of_sea_levels(file: ShapeFile, scenario: ScenarioData) -> None:
    features = (shape.feature for shape in file.shapes)
    held = (one for one in features if _holds(one, scenario, scenario.site.clearance_m))
    if doubtful := [*{str(one): 0 for one in held if one.heights and one.heights.in_doubt}]:
        warn(
            f"{file.path}: the heights of {counted(len(doubtful), 'zone')} are not above the "
            f"ground (AGL): {listed(doubtful)}. The ground's elevation is unknown, so those limits "
            "are ignored, and the zones count. Remove any that do not apply."
        )


def read_area(source: Source, scenario: ScenarioData) -> dict[str, Any]:
    """The file's shapes as one, but for those that a geofence keeps the UAVs out of."""
    file = read_shapes(source)
    file.shapes = [shape for shape in file.shapes if _holds(shape.feature, scenario, 0)]
    if not file.shapes:
        raise ScenarioError(
            f"{file.path} has no zone at an altitude_m of {scenario.altitude_m:g}. Change either."
        )
    _warn_of_sea_levels(file, scenario)
    shapes = [shape for shape in file.shapes if shape.feature.keeps_in is not False]
    if not shapes:
        raise ScenarioError(f"{file.path} has only keep-out shapes. Give it in site.no_fly.")
    parts = placed(file, shapes, scenario, keeps_in=True)
    area = parts[0] if len(parts) == 1 else _as_one(file, parts, scenario)
    if (unused := len(file.shapes) - len(shapes)) and not _is_in_no_fly(file, scenario):
        warn(
            f"{file.path} also has {counted(unused, 'keep-out shape')}, which site.area does not "
            "use. To keep out, give the file in site.no_fly too."
        )
    return inline(file, area)


def _as_one(file: ShapeFile, parts: list[Placed], scenario: ScenarioData) -> Placed:
    """A map's shapes add up. Of a geofence's, only the overlap is safe on every autopilot."""
    by_feature: dict[str, list[Any]] = {}
    for feature, geometry, radius_m in parts:
        filled = geometry.buffer(radius_m, quad_segs=_QUARTER_CORNERS) if radius_m else geometry
        by_feature.setdefault(feature.place, []).append(filled)
    features = [shapely.union_all(own) for own in by_feature.values()]
    if parts[0].feature.keeps_in:
        pieces = polygons_of(shapely.intersection_all(features))
        if not pieces:
            raise ScenarioError(
                f"{file.path} has {len(features)} keep-in shapes with no part in common, and the "
                "UAVs must stay inside them all. Keep one."
            )
    else:
        whole = shapely.union_all(features)
        sealed = whole.buffer(_SEAM_M, join_style="mitre").buffer(-_SEAM_M, join_style="mitre")
        pieces = polygons_of(sealed) or polygons_of(whole)
    return Placed(Feature(""), _piece_with_the_uavs(file, pieces, scenario))


def _piece_with_the_uavs(file: ShapeFile, pieces: list[Any], scenario: ScenarioData) -> Any:
    """No UAV can reach another piece. One that is in none is left to the scenario's checks."""
    if len(pieces) == 1:
        return pieces[0]
    ends = shapely.points([point for uav in scenario.uavs for point in (uav.start, uav.end)])
    distances_m = shapely.distance(ends[:, None], pieces)
    if len(set(distances_m.argmin(axis=1)[distances_m.min(axis=1) == 0])) > 1:
        raise ScenarioError(
            f"{file.path} makes {len(pieces)} separate areas, and the UAVs start or end in more "
            "than one. Join them with a corridor, or plan each in a scenario of its own."
        )
    warn(
        f"{file.path} makes {len(pieces)} separate areas. Only the one with the UAVs is used. "
        "To reach the others, join them with a corridor."
    )
    return pieces[distances_m.min(axis=0).argmin()]


def _is_in_no_fly(file: ShapeFile, scenario: ScenarioData) -> bool:
    """As a path, or as shapes that were read from it before a `replace`."""
    names = {_name(file, shape.feature) for shape in file.shapes}
    zones: tuple[Any, ...] = scenario.site.no_fly
    paths = (zone.path if isinstance(zone, Source) else zone for zone in zones)
    return any(
        same_file(zone, file.path) if isinstance(zone, Path) else getattr(zone, "name", 0) in names
        for zone in paths
    )


def _name(file: ShapeFile, feature: Feature) -> str:
    return feature.name or f"{plain_name(file.path.name)}, {feature.place}".removesuffix(", ")


def inline(file: ShapeFile, shape: Placed) -> dict[str, Any]:
    """The shape as a scenario's keys take it."""
    name, geometry = _name(file, shape.feature), shape.geometry
    if shape.radius_m:
        return {"centre": geometry.coords[0], "radius_m": shape.radius_m, "name": name}
    holes = [list(ring.coords) for ring in geometry.interiors]
    return {"polygon": list(geometry.exterior.coords), "holes": holes, "name": name}
