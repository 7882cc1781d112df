"""Missions with many devices: those of the reference file, and random fields."""

import math
import random
import warnings

from uavcore import Scenario, Uav

_SETTINGS = ("duration_s", "slots", "altitude_m", "max_speed_mps", "min_separation_m")


def reference_fleet(case, shared):
    """The scenario of one entry under `fleets`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # The farm's slots are long.
        return Scenario(
            devices=shared / case["devices"],
            uavs=[Uav(start) for start in case["starts"]],
            **{key: case[key] for key in _SETTINGS if key in case},
        )


def random_field(devices, uavs, slots, seed=0, **changes):
    """Devices about three altitudes apart, and a fleet that sets off from a row among them."""
    draw, side_m = random.Random(seed).random, 30 * math.sqrt(devices)
    settings = {"altitude_m": 10, "max_speed_mps": 10, "min_separation_m": 5, "duration_s": slots}
    return Scenario(
        devices=[((draw() - 0.5) * side_m, (draw() - 0.5) * side_m) for _ in range(devices)],
        uavs=[Uav((10 * uav - 5 * (uavs - 1), 0)) for uav in range(uavs)],
        slots=slots,
        **settings | changes,
    )
