"""The channel keys in natural units.

Lengths are in altitudes from the devices' centre. G is the gain over a typical gain, which takes
the place of β0/H²: the geometric mean of the devices' peak gains. Losses are natural logarithms.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from uavcore.model.environment import as_environment
from uavcore.model.keys import ScenarioKeys
from uavcore.model.peak_gains import natural_log, peak_gains_db
from uavcore.model.per_device import for_each_device, weights
from uavcore.model.values import Floats


@dataclass(frozen=True, eq=False)
class NaturalFormula:
    """ln G = log_scale - (exponent/2)·ln(r² + (1 - height)²) - the losses."""

    kind: ClassVar[str] = "formula"
    log_scale: float
    exponent: float
    heights: Floats  # (devices,)
    environment: tuple[float, float, float, float] | None  # a, b, the loss in and out of sight
    # A ring (corners, 2), not closed and with its building on its left; its height; its building.
    buildings: list[tuple[Floats, float, int]]
    blocked_loss: float


@dataclass(frozen=True, eq=False)
class NaturalMap:
    """ln G is bilinear between the points of a grid."""

    kind: ClassVar[str] = "map"
    x: Floats  # (nx,) increasing
    y: Floats  # (ny,) increasing
    log_gains: Floats  # (devices, ny, nx)


def typical_gain_db(scenario: ScenarioKeys) -> float:
    """The mean of the peak gains of the devices that have a demand."""
    return float(np.sort(peak_gains_db(scenario)[weights(scenario) > 0]).mean())


def natural_channel(
    scenario: ScenarioKeys, centre_m: Floats, typical_db: float
) -> NaturalFormula | NaturalMap:
    """The channel of the devices that have a demand, with `centre_m` as the point (0, 0)."""
    radio, site, length_m = scenario.radio, scenario.site, scenario.altitude_m
    kept = np.flatnonzero(weights(scenario))
    if (grid := site.radio_map) is not None:
        log_gains = np.ascontiguousarray(grid.gain_db[kept], np.float64)  # a copy
        log_gains -= typical_db
        log_gains *= natural_log(1)
        x, y = (grid.x_m - centre_m[0]) / length_m, (grid.y_m - centre_m[1]) / length_m
        return NaturalMap(x, y, log_gains)
    environment = None
    if site.environment is not None:
        a, b, los_db, nlos_db = as_environment(site.environment).values()
        environment = a, b, natural_log(los_db), natural_log(nlos_db)
    at_altitude = radio.path_loss_exponent * math.log(length_m)
    return NaturalFormula(
        log_scale=natural_log(radio.reference_gain_db - typical_db) - at_altitude,
        exponent=radio.path_loss_exponent,
        heights=for_each_device(scenario, scenario.device_heights_m)[kept] / length_m,
        environment=environment,
        buildings=_natural_buildings(scenario, centre_m) if site.buildings else [],
        blocked_loss=natural_log(site.blocked_loss_db),
    )


def _natural_buildings(scenario: ScenarioKeys, centre_m: Floats) -> list[tuple[Floats, float, int]]:
    from uavcore.model.prisms import prisms_of  # It loads shapely.

    prisms, length_m = prisms_of(scenario), scenario.altitude_m
    rings, owners = prisms.rings()
    heights, indices = prisms.heights_m[owners] / length_m, prisms.buildings[owners]
    return [
        ((ring - centre_m) / length_m, height, index)
        for ring, height, index in zip(rings, heights.tolist(), indices.tolist(), strict=True)
    ]
