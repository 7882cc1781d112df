"""The public scenario: its keys, with the ways to read its tables, load it and save it."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from uavcore.files.documents import about
from uavcore.files.paths import PathLike, as_path
from uavcore.files.scenario_file import read_keys, save_scenario
from uavcore.model.declaration import documented
from uavcore.model.devices import Devices
from uavcore.model.errors import ScenarioError, shown
from uavcore.model.limits import MAX_DEVICES
from uavcore.model.parts import Uav
from uavcore.model.places import LatLon, places
from uavcore.model.scenario import ScenarioData
from uavcore.model.sources import Source
from uavcore.model.values import number

_Devices = ArrayLike | Iterable[Mapping[str, float]] | os.PathLike[str] | Mapping[str, Any]


@documented
@dataclass(frozen=True, eq=False, repr=False)
class Scenario(ScenarioData):
    """UAVs at one altitude over ground devices. Immutable, and validated when made.

    Positions are in metres, x east and y north. `devices` may be given as any array, as
    {"lat": ..., "lon": ...} tables, as a data frame, or as a table's path, and becomes a
    (devices, 2) array. A dict may stand for a `Uav`, or for a section such as `Radio` or `Site`.

    Raises:
        ScenarioError: A value is missing, malformed or past a limit.
        InfeasibleError: The mission cannot be flown.
    """

    if TYPE_CHECKING:  # The arguments take more forms than the attributes have.

        def __init__(
            self,
            devices: _Devices | None = None,
            uavs: Iterable[Uav | Mapping[str, Any]] | None = None,
            duration_s: float | None = None,
            **keys: Any,
        ) -> None: ...

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the scenario atomically: as JSON if the name ends in .json, else as TOML."""
        save_scenario(self, path)

    def _read_devices(self, given: Any, columns: Mapping[str, str]) -> Devices:
        if isinstance(given, list):
            return super()._read_devices(given, columns)

        from uavcore.files.tables import Wanted, read_table, table_from_frame

        headings = list(columns.values())
        # Heights that are given, or that a map makes needless, are not asked for.
        seeks_heights = self.site.radio_map is None and self.device_heights_m == 0
        wanted = Wanted(headings, columns.get("device_heights_m"), seeks_heights)
        try:
            if isinstance(given, Source):
                found = read_table(given, wanted)
            else:
                found = table_from_frame(given, wanted)
        except ScenarioError as error:  # A table knows its headings, but not whose they are.
            for name, heading in columns.items():
                if f"column {shown(heading)}" in str(error):
                    raise ScenarioError(f"{name}: {error}") from None
            raise
        rows = [LatLon(*row) for row in found.positions] if found.geographic else found.positions
        return Devices(places("devices", rows, MAX_DEVICES), found.names, found.columns)

    def _read_curve(self, path: Path) -> Mapping[str, Any]:
        from uavcore.files.tables.curve import read_curve

        with about("hardware.harvester"):
            return read_curve(as_path(path))

    def _read_no_fly(self, source: Source) -> Sequence[Any]:
        from uavcore.files.shapes.site import read_no_fly

        with about("site.no_fly"):
            return read_no_fly(source, self)

    def _read_area(self, source: Source) -> Any:
        from uavcore.files.shapes.site import read_area

        with about("site.area"):
            return read_area(source, self)

    def _read_buildings(self, source: Source) -> Sequence[Any]:
        from uavcore.files.shapes.buildings import read_buildings

        with about("site.buildings"):
            return read_buildings(source, self)

    def _read_tracks(self, path: Path) -> Sequence[Any]:
        from uavcore.files.moving import read_device_tracks

        with about("tracks"):
            return read_device_tracks(path, self)

    def _read_radio_map(self, path: Path) -> Any:
        from uavcore.files.radio_map import load_radio_map

        with about("site.radio_map"):
            return load_radio_map(path)


def as_public(data: ScenarioData) -> Scenario:
    """The same scenario, without checking it or warning of it again."""
    scenario = object.__new__(Scenario)
    vars(scenario).update(vars(data))
    return scenario


def load_scenario(path: PathLike) -> Scenario:
    """Reads a TOML or JSON scenario. The paths in it are relative to this file.

    Raises:
        ScenarioError: The file cannot be read, or a key is unknown, missing or wrong.
        InfeasibleError: The mission cannot be flown.
    """
    return load_with_sources(path)[0]


def load_with_sources(path: PathLike) -> tuple[Scenario, list[Path]]:
    """The scenario, and the files that it was read from."""
    keys, sources = read_keys(path)
    with about(sources[0]):
        return Scenario(**keys), sources


def paper_scenario(
    distance_m: float = 15.0, duration_s: float = 10.0, slots: int | None = None
) -> Scenario:
    """The paper's layout: two devices `distance_m` apart, each served by a UAV of its own."""
    half_m = number("distance_m", distance_m, 0) / 2
    return Scenario(
        devices=[(-half_m, 0), (half_m, 0)],
        uavs=[Uav(start=(-2, -2), end=(-2, 2)), Uav(start=(2, -2), end=(2, 2))],
        duration_s=duration_s,
        slots=slots,
        served_by=(0, 1),
    )
