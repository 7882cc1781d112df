"""The keys of the devices' hardware and demands, spread into SI arrays with an entry for each."""

from typing import Any, NamedTuple

import numpy as np

from uavcore.model.harvesters import HarvesterKey
from uavcore.model.keys import ScenarioKeys
from uavcore.model.values import Floats, Indices


class DeviceLimits(NamedTuple):
    """(devices,) arrays, with 0 or infinity where there is no limit."""

    initial_energy_j: Floats | None  # None: energy balances over the whole mission.
    capacity_j: Floats
    min_power_w: Floats
    max_power_w: Floats
    circuit_power_w: Floats


def for_each_device(scenario: ScenarioKeys, value: Any, unset: float = 0.0) -> Floats:
    """(devices,) from a key's number, list or None."""
    return np.full(len(scenario.devices), unset if value is None else value, np.float64)


def watts(power_dbm: Any) -> Floats:
    return np.asarray(10 ** ((np.asarray(power_dbm, np.float64) - 30) / 10))


def dbm(power_w: Any) -> Floats:
    return np.asarray(10 * np.log10(power_w) + 30)


def device_limits(scenario: ScenarioKeys) -> DeviceLimits:
    hardware = scenario.hardware
    initial_j = hardware.initial_energy_j
    return DeviceLimits(
        initial_energy_j=None if initial_j is None else for_each_device(scenario, initial_j),
        capacity_j=for_each_device(scenario, hardware.capacity_j, np.inf),
        min_power_w=watts(for_each_device(scenario, hardware.min_power_dbm, -np.inf)),
        max_power_w=watts(for_each_device(scenario, hardware.max_power_dbm, np.inf)),
        circuit_power_w=for_each_device(scenario, hardware.circuit_power_w),
    )


def distinct_harvesters(scenario: ScenarioKeys) -> tuple[list[HarvesterKey], Indices]:
    """The different harvesters, and each device's index into them."""
    given = scenario.hardware.harvester
    if not isinstance(given, tuple):
        return [given], np.zeros(len(scenario.devices), np.int64)
    numbers: dict[HarvesterKey, int] = {}
    indices = [numbers.setdefault(harvester, len(numbers)) for harvester in given]
    return list(numbers), np.array(indices, np.int64)


def weights(scenario: ScenarioKeys) -> Floats:
    """(devices,): each demand over the mean demand. A device of weight 0 is ignored."""
    demands = for_each_device(scenario, scenario.demand_bits, 1.0)
    if (demands == demands[0]).all():  # Their mean may round.
        return np.ones(len(demands))
    return np.asarray(demands / np.sort(demands).mean())  # the same in any order
