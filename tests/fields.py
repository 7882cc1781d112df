"""Irregular fields, and missions too short to visit every device. Only release 0.1.0's keys."""

import math
import random

import numpy as np

from uavcore import Radio, Scenario, Uav

LAYOUTS = ("uniform", "clusters", "strip", "dense")


def field(layout, devices, uavs, slots, seed=0, **changes):
    """Devices about three altitudes apart, or one in a dense field, and slots of a second."""
    draw = random.Random(f"{layout} {devices} {seed}")
    side_m = (12 if layout == "dense" else 30) * math.sqrt(devices)

    def anywhere(stretch=1):
        return draw.uniform(-0.5, 0.5) * side_m * stretch, draw.uniform(
            -0.5, 0.5
        ) * side_m / stretch

    if layout == "clusters":
        centres = [(anywhere(), draw.uniform(0.03, 0.1) * side_m) for _ in range(3 + devices // 30)]
        chosen = (draw.choice(centres) for _ in range(devices))
        places = [(draw.gauss(x, spread), draw.gauss(y, spread)) for (x, y), spread in chosen]
    else:
        places = [anywhere(2.2 if layout == "strip" else 1) for _ in range(devices)]
    x, y = (0.5 * coordinate for coordinate in anywhere())
    settings = {"altitude_m": 10, "max_speed_mps": 10, "min_separation_m": 5, "duration_s": slots}
    fleet = [Uav((x + 10 * uav, y)) for uav in range(uavs)]
    return Scenario(devices=places, uavs=fleet, slots=slots, **settings | changes)


def short_mission(seed, uavs=1):
    """Five to eight devices, and two more for each further UAV. Most missions cross the field."""
    draw = random.Random(f"short mission {uavs} {seed}")
    count, height_m = draw.randint(5, 8) + 2 * (uavs - 1), 60 * math.sqrt(uavs)
    places = [(draw.uniform(-70, 70), draw.uniform(-height_m, height_m)) for _ in range(count)]
    lanes = [15 * uav - 7 * (uavs - 1) for uav in range(uavs)]
    if draw.random() < 0.7:
        fleet, duration_s = [Uav((-80, y), (80, y)) for y in lanes], draw.uniform(19, 30)
    else:
        x = draw.uniform(-60, 20)
        fleet, duration_s = [Uav((x, y)) for y in lanes], draw.uniform(14, 28)
    radio = Radio(noise_dbm=draw.choice([-80, -80, -90, -100]))
    return Scenario(
        places, fleet, duration_s, slots=60, altitude_m=10, max_speed_mps=10, radio=radio
    )


def random_paths(scenario, seed):
    """Each UAV leans towards some devices in a random order, as far as its range allows."""
    draw, paths = np.random.default_rng(seed), []
    devices, range_m = np.asarray(scenario.devices), scenario.max_speed_mps * scenario.duration_s
    owners = draw.integers(len(scenario.uavs), size=len(devices))
    for index, uav in enumerate(scenario.uavs):
        start, end = np.array(uav.start, float), np.array(uav.end, float)
        stops = devices[(owners == index) & (draw.random(len(devices)) < 0.85)]
        if np.allclose(start, end):
            keys = (
                np.arctan2(*(stops - start).T) * draw.choice([-1, 1]) + draw.uniform(0, 7)
            ) % math.tau
        else:
            keys = (stops - start) @ (end - start) / np.sum((end - start) ** 2) * math.tau
        route = np.vstack([start, stops[np.argsort(keys + draw.normal(0, 0.7, len(keys)))], end])
        line = np.linspace(start, end, len(route))
        while (legs := np.hypot(*np.diff(route, axis=0).T)).sum() > 0.99 * range_m:
            route = line + 0.97 * (route - line)
        flown = np.r_[0, np.cumsum(legs)]
        moments = np.linspace(0, flown[-1], scenario.slots + 1)
        paths.append(np.c_[tuple(np.interp(moments, flown, axis) for axis in route.T)])
    return np.array(paths)
