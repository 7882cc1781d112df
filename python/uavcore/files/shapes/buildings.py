"""What a file gives to `site.buildings`, in the form that the key takes inline."""

from collections.abc import Iterator
from typing import Any

from uavcore.files.layers.features import Entry, Layer, Unread, listed, plain_name
from uavcore.files.paths import as_path
from uavcore.files.shapes import read_shapes
from uavcore.files.shapes.features import Feature, ShapeFile, name_among
from uavcore.files.shapes.heights import UnclearHeightError, height_m, unread_height_keys
from uavcore.files.shapes.placing import placed
from uavcore.files.shapes.site import inline
from uavcore.files.shapes.tags import is_building, other_kind, tags_of
from uavcore.model.errors import ScenarioError, counted, shown, warn
from uavcore.model.limits import MAX_BUILDINGS
from uavcore.model.scenario import ScenarioData
from uavcore.model.sources import Source
from uavcore.model.values import Floats

_THINNEST_M = 1e-3  # Mending leaves slivers.


class _Town(ShapeFile):
    """A town is a download, so what has no footprint is left out rather than refused."""

    things = "buildings"
    most_shapes = MAX_BUILDINGS
    doubt = "Ground that is in doubt is taken as built on."

    def features_of(self, layer: Layer) -> Iterator[tuple[Feature, Any]]:
        features = [(_tagged(entry), entry.geometry) for entry in layer.entries]
        has_tags = any(is_building(feature.properties) for feature, _ in features)
        for feature, geometry in features:
            tags = feature.properties
            if isinstance(geometry, Unread):
                yield feature, geometry
            elif kind := other_kind(tags):
                self.leave_out(feature, kind)
            elif has_tags and not is_building(tags) and not _states_a_height(feature):
                self.leave_out(feature, "not tagged as a building")
            else:
                yield feature, geometry

    def add_polygon(self, feature: Feature, rings: list[Floats]) -> None:
        outline, *holes = rings
        if _has_corners(outline):
            super().add_polygon(feature, [outline, *filter(_has_corners, holes)])
        else:
            self.found_flat(feature)

    def add_circle(self, feature: Feature, centre: Floats, radius_m: object) -> None:
        self.add_point(feature, centre)

    def add_point(self, feature: Feature, centre: Floats) -> None:
        self.leave_out(feature, "a point")

    def found_flat(self, feature: Feature) -> None:
        self.leave_out(feature, "an outline with no area")

    def account_for_the_rest(self) -> None:
        rest = list(dict.fromkeys(self._left_out))
        way_out = "A building is a polygon with a building tag, or with a height and no other kind."
        if not self.shapes:
            reasons = f": {listed(rest)}" if rest else ""
            raise ScenarioError(f"{self.path} has no building{reasons}. {way_out}")
        if rest:
            warn(
                f"{self.path}: left out {counted(len(rest), 'feature')}: {listed(rest)}. {way_out}"
            )


def read_buildings(source: Source, scenario: ScenarioData) -> list[dict[str, Any]]:
    """Every building in the file. One of several polygons becomes as many buildings."""
    file = read_shapes(source, _Town(as_path(source.path)))
    parts = placed(file, file.shapes, scenario, keeps_in=False) if file.shapes else []
    solid = [one for one in parts if one.geometry.area > _THINNEST_M * one.geometry.length / 2]
    features = {part.feature.place: part.feature for part in solid}
    for part in parts:
        if part.feature.place not in features:
            file.found_flat(part.feature)
    file.shapes = [shape for shape in file.shapes if shape.feature.place in features]
    heights_m = _heights_m(file, list(features.values()), source.default_height_m)
    file.account_for_the_rest()
    return [inline(file, part) | {"height_m": heights_m[part.feature.place]} for part in solid]


def _tagged(entry: Entry) -> Feature:
    tags = tags_of(entry.properties)
    name = name_among(tags, entry.id, tags.get("osm_id"), tags.get("osm_way_id"))
    return Feature(entry.place, plain_name(entry.title) or name, tags)


def _states_a_height(feature: Feature) -> bool:
    try:
        return height_m(feature.properties) is not None
    except UnclearHeightError:
        return True


def _heights_m(
    file: ShapeFile, features: list[Feature], default_m: float | None
) -> dict[str, float | None]:
    """By the feature's place. The default never stands in for a height that cannot be read."""
    found_m, unclear = {}, []
    for feature in features:
        try:
            found_m[feature.place] = height_m(feature.properties)
        except UnclearHeightError as error:
            unclear.append(f"{feature} has {error}")
    if unclear:
        raise ScenarioError(
            f"{file.path}: cannot tell the height of {counted(len(unclear), 'building')}: "
            f'{listed(unclear)}. Write one number, such as 12.5 for metres or "41 ft", or remove '
            "the tag."
        )
    lacking = [feature for feature in features if found_m[feature.place] is None]
    unread = next((key for one in lacking for key in unread_height_keys(one.properties)), None)
    hint = f"The property {shown(unread)} is not read. To use it, name it height_m or height_ft."
    if lacking and default_m is None:
        raise ScenarioError(
            f"{file.path} has no height or building:levels for {len(lacking):,} of "
            f"{counted(len(features), 'building')}: {listed([*map(str, lacking)])}. Add them, or "
            f'give a default: buildings = [{{ path = "{file.path.name}", default_height_m = 10 }}].'
            + (f" {hint}" if unread else "")
        )
    if unread:
        warn(
            f"{file.path}: default_height_m is used for {counted(len(lacking), 'building')}. {hint}"
        )
    return {place: own_m or default_m for place, own_m in found_m.items()}


def _has_corners(ring: Floats) -> bool:
    return len(set(map(tuple, ring.tolist()))) >= 3
