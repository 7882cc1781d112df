"""What the buildings say: footprints that are none, and devices that are indoors."""

from collections.abc import Iterator

import numpy as np
import shapely

from uavcore.model.buildings import building_label
from uavcore.model.device_tracks import moving_devices
from uavcore.model.errors import counted, shown
from uavcore.model.keys import ScenarioKeys
from uavcore.model.per_device import for_each_device, weights
from uavcore.model.prisms import footprints_of, prisms_of
from uavcore.model.shapes import PolygonZone
from uavcore.model.site_checks import (
    THINNEST_ALTITUDES,
    degree_slip,
    refuse_huge,
    refuse_not_simple,
)


def refuse_bad_buildings(scenario: ScenarioKeys) -> None:
    """Raises for footprints that are too far away, flat or self-crossing."""
    buildings, altitude_m = scenario.site.buildings, scenario.altitude_m
    footprints = footprints_of(buildings)
    centre = np.tile(scenario.devices.mean(axis=0), 2)
    reach_m = np.abs(shapely.bounds(footprints) - centre).max(axis=1)
    farthest = building_label(buildings, int(reach_m.argmax()))
    refuse_huge(f"{farthest} reaches away from the devices by", reach_m.max(), altitude_m)
    thinnest_m = THINNEST_ALTITUDES * altitude_m
    is_flat = shapely.area(footprints) <= thinnest_m * shapely.length(footprints)
    for index in np.flatnonzero(is_flat | ~shapely.is_valid(footprints)).tolist():
        zone = PolygonZone(buildings[index].polygon, buildings[index].holes)
        refuse_not_simple(building_label(buildings, index), zone, thinnest_m)


def building_slips(scenario: ScenarioKeys) -> Iterator[str]:
    """Warnings for footprints whose metres look like degrees, and for devices that are indoors."""
    buildings = scenario.site.buildings
    if slip := degree_slip(scenario, buildings[0].polygon):
        yield f"{building_label(buildings, 0)} {slip}"
    prisms = prisms_of(scenario)
    heights_m = for_each_device(scenario, scenario.device_heights_m)
    devices, around = shapely.STRtree(prisms.footprints).query(
        shapely.points(scenario.devices), "within"
    )
    is_indoors = (heights_m[devices] < prisms.heights_m[around]) & (weights(scenario)[devices] > 0)
    is_indoors &= ~np.isin(devices, moving_devices(scenario))  # They may walk out.
    if is_indoors.any() and scenario.site.blocked_loss_db:
        k, index = devices[is_indoors][0], prisms.buildings[around[is_indoors][0]]
        name = f" ({shown(scenario.device_names[k])})" if scenario.device_names else ""
        others = len(set(devices[is_indoors])) - 1
        yield (
            f"Device {k}{name} is inside {building_label(buildings, index)}, so all its links lose "
            f"{scenario.site.blocked_loss_db:g} dB. If it is on the roof, give it a "
            f"device_heights_m of {buildings[index].height_m:.12g}."
            + f" {counted(others, 'more device')} {'is' if others == 1 else 'are'} indoors too."
            * bool(others)
        )
