"""The mission to be planned: its keys put together, in metres, and checked against each other."""

from collections.abc import Iterable, Mapping, Sequence
from operator import attrgetter
from pathlib import Path
from typing import Any, Self, TypeVar

import numpy as np

from uavcore.model import geo, limits
from uavcore.model.checks import refuse_impossible, warn_of_slips
from uavcore.model.declaration import Column, Key, Table, flat_keys, keys_of, listed_values, nested
from uavcore.model.devices import Devices
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.keys import (
    VERSION_1_KEYS,
    ScenarioKeys,
    has_device_keys,
    has_velocities,
    slots_for,
    version_with,
)
from uavcore.model.parts import Origin, Uav
from uavcore.model.places import in_degrees, in_metres
from uavcore.model.site import Site, shape_label
from uavcore.model.sources import Source
from uavcore.model.unknown_keys import refuse_unknown_scenario_keys
from uavcore.model.values import Point, cached, read_only, whole


class ScenarioData(ScenarioKeys):
    """A `uavcore.Scenario` without its ways to read and write files."""

    def __post_init__(self) -> None:
        super().__post_init__()
        values = vars(self)
        values.update(_given_slots=self.slots, _names_follow_devices=self.device_names is None)
        listed = listed_values(self)
        columns = {key.name: value.column for key, value in listed if type(value) is Column}
        from_table = not isinstance(values["devices"], list)
        devices = self._read_devices(values["devices"], columns)
        self._place(devices.positions)
        if columns:
            self._update({name: devices.columns[heading] for name, heading in columns.items()})
        if self.device_names is None and devices.names:
            self._update({"device_names": devices.names})
        values["slots"] = slots_for(self, self.duration_s)
        self._check_lists(listed)
        limits.refuse_oversized(len(self.devices), len(self.uavs), self.slots)
        if self.tracks:
            self._settle_tracks()
        if has_device_keys(self):
            self._settle_hardware()
        if isinstance(radio_map := self.site.radio_map, Path):
            self._update({"site.radio_map": self._read_radio_map(radio_map)})
        if self.site.no_fly or self.site.area is not None:
            self._settle_site()
        if self.site.buildings:
            self._settle_buildings()
        refuse_impossible(self)
        warn_of_slips(self, from_table=from_table)

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed. A dict for a section changes only the keys that it has.

        Names that came from a table go when the devices change. The origin stays.
        """
        refuse_unknown_scenario_keys(changes, type(self))
        names_follow = vars(self)["_names_follow_devices"] and "device_names" not in changes
        if names_follow and "devices" in changes:
            changes["device_names"] = None
        given = {name: getattr(self, name) for name in keys_of(type(self))}
        given["slots"] = vars(self)["_given_slots"]
        given |= self._with_rest_of_sections(changes)
        if zones := vars(self).get("_layered_zones"):
            # Other geozones may hold at another altitude.
            site = vars(given["site"]) if isinstance(given["site"], Site) else given["site"]
            if isinstance(site, Mapping) and site.get("no_fly") == self.site.no_fly:
                given["site"] = {**site, "no_fly": zones}
        copy = type(self)(**given)
        vars(copy)["_names_follow_devices"] |= names_follow
        return copy

    def _read_devices(self, given: Any, columns: Mapping[str, str]) -> Devices:
        """`columns` has the heading that each key names. The public class reads tables too."""
        if not isinstance(given, list):
            raise ScenarioError(f"devices is {shown(given)}. Give the positions themselves.")
        for name, heading in columns.items():
            raise ScenarioError(
                f"{name} names the column {shown(heading)}, but devices is not a table. "
                "Give the numbers themselves, or give devices as a table."
            )
        return Devices(given, None, {})

    def _read_curve(self, path: Path) -> Mapping[str, Any]:
        """A measured harvester. Only the public class opens files."""
        raise ScenarioError(
            f"hardware.harvester is {shown(str(path))}. Give its input_dbm and efficiency."
        )

    def _read_no_fly(self, source: Source) -> Sequence[Any]:
        """A file's keep-out shapes, in any form that `site.no_fly` takes inline, or layered."""
        path = shown(str(source.path))
        raise ScenarioError(f"site.no_fly has {path}. Give the shapes themselves.")

    def _read_area(self, source: Source) -> Any:
        """A file's keep-in shape, likewise."""
        raise ScenarioError(f"site.area is {shown(str(source.path))}. Give the shape itself.")

    def _read_radio_map(self, path: Path) -> Any:
        """A file's radio map."""
        raise ScenarioError(f"site.radio_map is {shown(str(path))}. Give its arrays.")

    def _read_buildings(self, source: Source) -> Sequence[Any]:
        """A file's buildings, likewise."""
        raise ScenarioError(f"site.buildings has {shown(str(source.path))}. Give them inline.")

    def _read_tracks(self, path: Path) -> Sequence[Any]:
        """A file's tracks, each a `GivenTrack`."""
        raise ScenarioError(f"tracks has {shown(str(path))}. Give the tracks themselves.")

    def _settle_tracks(self) -> None:
        """Reads and converts the tracks. Each puts its device where it is at time 0."""
        from uavcore.model.given_tracks import refuse_too_many_points
        from uavcore.model.settled_tracks import settled_tracks

        if self.site.radio_map is not None:
            raise ScenarioError(
                "site.radio_map gives the gains of devices at rest, so they cannot have tracks. "
                "Leave out tracks, or the map."
            )
        found: list[Any] = []
        for given in vars(self)["tracks"]:
            found += self._read_tracks(given) if isinstance(given, Path) else [given]
            if isinstance(given, Path):
                refuse_too_many_points(str(given), sum(len(one.times) for one in found))
        tracks, devices = settled_tracks(self, found), self.devices.copy()
        for track in tracks:
            devices[track.device] = track.at(0.0) + 0.0
        vars(self).update(tracks=tracks, devices=read_only(devices, np.float64))

    def _settle_buildings(self) -> None:
        """Puts buildings in the place of their files, and metres in the place of degrees."""
        from uavcore.model.buildings import Building, buildings_in_metres

        found: list[Any] = []
        for given in self.site.buildings:
            found += [given] if isinstance(given, Building) else self._read_buildings(given)
        self._update({"site.buildings": found})
        zero = None if self.origin is None else (self.origin.lat, self.origin.lon)
        self._update({"site.buildings": buildings_in_metres(self.site.buildings, zero)})

    def _settle_site(self) -> None:
        """Puts shapes in the place of their files, and metres in the place of degrees."""
        from uavcore.model.shapes import LayeredZone, shape_in_metres

        zones: list[Any] = []
        for given in map(_as_source, self.site.no_fly):
            zones += self._read_no_fly(given) if isinstance(given, Source) else [given]
        if any(isinstance(zone, LayeredZone) for zone in zones):
            vars(self)["_layered_zones"] = tuple(zones)
            level = self.altitude_m, self.site.clearance_m
            zones = [
                zone.shape if isinstance(zone, LayeredZone) else zone
                for zone in zones
                if not isinstance(zone, LayeredZone) or zone.holds(*level)
            ]
        area = _as_source(self.site.area)
        area = self._read_area(area) if isinstance(area, Source) else area
        self._update({"site.no_fly": zones, "site.area": area})
        zero = None if self.origin is None else (self.origin.lat, self.origin.lon)
        shapes = [
            shape_in_metres(shape_label(self.site, i), shape, zero)
            for i, shape in enumerate((*self.site.no_fly, self.site.area))
            if shape is not None
        ]
        area = None if area is None else shapes.pop()
        self._update({"site.no_fly": shapes, "site.area": area})

    def _settle_hardware(self) -> None:
        """Puts curves in the place of their paths, and checks the keys against each other."""
        from uavcore.model.hardware_checks import refuse_contradictions

        given = self.hardware.harvester
        each = given if isinstance(given, tuple) else (given,)
        paths = dict.fromkeys(one for one in each if isinstance(one, Path))
        if curves := {path: self._read_curve(path) for path in paths}:
            read = [curves[one] if isinstance(one, Path) else one for one in each]
            self._update({"hardware.harvester": read if isinstance(given, tuple) else read[0]})
        refuse_contradictions(self)

    def _place(self, positions: list[Point]) -> None:
        """Settles the origin, and turns all degrees into metres."""
        origin = self.origin
        if origin is None and len(in_degrees(positions)) == len(positions):
            origin = Origin(*geo.centre_of(positions))
        zero = None if origin is None else (origin.lat, origin.lon)
        devices = read_only(in_metres("devices", positions, zero), np.float64)
        uavs = list(self.uavs)
        for m, uav in enumerate(uavs):
            if in_degrees((uav.start, uav.end)):
                start, end = in_metres(f"uavs[{m}]", (uav.start, uav.end), zero)
                uavs[m] = Uav(start, end, uav.velocity)
        vars(self).update(origin=origin, devices=devices, uavs=tuple(uavs))

    def _update(self, flat: Mapping[str, Any]) -> None:
        """Checks and sets values that came from a table."""
        for name, value in self._with_rest_of_sections(nested(flat)).items():
            vars(self)[name] = keys_of(type(self))[name].reader(name, value)

    def _with_rest_of_sections(self, changes: Mapping[str, Any]) -> dict[str, Any]:
        keys = keys_of(type(self))
        return {
            name: {**vars(getattr(self, name)), **value}
            if keys[name].is_section and isinstance(value, Mapping) and not isinstance(value, Table)
            else value
            for name, value in changes.items()
        }

    def _check_lists(self, listed: Iterable[tuple[Key, Any]]) -> None:
        for key, entries in listed:
            owners = "devices" if key.per == "device" else "uavs"
            count = len(getattr(self, owners))
            if isinstance(entries, tuple) and len(entries) != count:
                is_shared = key.reader.numbers or key.default is not None
                other = "one for all" if is_shared else f"leave {key.name} unset"
                raise ScenarioError(
                    f"{key.name} has {len(entries)} entries and {owners} has {count}. "
                    f"Give one {key.entry} for each {key.per}, or {other}."
                )
        for k, uav in enumerate(self.served_by or ()):
            if not 0 <= uav < len(self.uavs):
                whole(f"served_by[{k}]", uav, 0, len(self.uavs) - 1)

    @cached
    def _identity(self) -> tuple[object, ...]:
        others = (getattr(self, name) for name in keys_of(type(self)) if name != "devices")
        return (self.devices.tobytes(), *others)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ScenarioData):
            return NotImplemented
        return self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __getstate__(self) -> dict[str, Any]:
        return {
            key: value for key, value in vars(self).items() if key not in ("_identity", "_prisms")
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        devices = state["devices"]  # NumPy forgets that an array was read-only.
        vars(self).update(state, devices=read_only(devices, devices.dtype.type))

    def __repr__(self) -> str:
        stated = nested(stated_keys(self))
        values = {name: getattr(self, name) for name in keys_of(type(self)) if name in stated}
        values["devices"] = self.devices.tolist()
        parts = (f"{key}={_brief(value)}" for key, value in values.items() if value is not None)
        return f"Scenario({', '.join(parts)})"


_Scenario = TypeVar("_Scenario", bound=ScenarioData)


def stated_keys(scenario: ScenarioData) -> dict[str, Any]:
    """By dotted name, the keys of version 1, and any other that is not at its default.

    `slots` is None if it was left unset.
    """
    stated = dict.fromkeys(VERSION_1_KEYS)
    for name, key in flat_keys(type(scenario)).items():
        value = attrgetter(name)(scenario)
        if name in stated or value != key.default:
            stated[name] = value
    return stated | {"slots": vars(scenario)["_given_slots"]}


def format_version(scenario: ScenarioData) -> int:
    """The version of a file that holds the scenario: the oldest that has all its keys."""
    return 2 if has_velocities(scenario) else version_with(stated_keys(scenario))


def require_scenario(value: _Scenario) -> _Scenario:
    """The argument of a public function, which must be a `Scenario`."""
    if not isinstance(value, ScenarioData):
        raise ScenarioError(
            f"scenario is {shown(value)}. Give a uavcore.Scenario; "
            "uavcore.load_scenario reads one from a file."
        )
    return value


def _as_source(given: Any) -> Any:
    return Source(given) if isinstance(given, Path) else given


def _brief(value: object) -> str:
    if isinstance(value, list | tuple) and len(value) > 4:
        return f"[{value[0]!r}, {value[1]!r}, ... {len(value) - 2} more]"
    return repr(value)
