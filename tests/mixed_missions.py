"""Seeded missions that mix every feature, and all that must hold for each.

Each is drawn round a flight, its witness, which keeps the limits and wakes every device. So none
may be called infeasible. `python tests/mixed_missions.py 0 10000` checks that many, on all cores.
"""

import faulthandler
import sys
import tempfile
import traceback
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

import uavcore
from random_maps import sampled_map
from random_tracks import with_walkers
from uavcore import InfeasibleError, Scenario, replay, solve, upper_bound, verify
from uavcore.model.rotor import propulsion_w

HANG_S = 120


class Mission(NamedTuple):
    scenario: Scenario
    scheme: str
    receiver: str
    witness: np.ndarray


def mixed_mission(seed):
    rng = np.random.default_rng([2, seed])
    with warnings.catch_warnings(action="ignore", category=uavcore.ScenarioWarning):
        scenario, witness = _flight(rng)
        for feature in (_zones, _channel, _tracks, _link_budget, _hardware, _demands, _battery):
            scenario = feature(rng, scenario, witness)
    schemes = [("coordination", "zf"), ("comp", "zf"), ("comp", "mmse")]
    return Mission(scenario, *schemes[rng.choice(3, p=[0.55, 0.3, 0.15])], witness)


def _scale(rng, low, high, size=None):
    return np.exp(rng.uniform(np.log(low), np.log(high), size))


def _flight(rng):
    """A formation on a smooth course that ends at rest, with limits that it keeps."""
    uavs = rng.choice([1, 2, 3, 4, 6], p=[0.45, 0.38, 0.12, 0.04, 0.01])
    devices = rng.integers(13, 33) if rng.random() < 0.03 else rng.integers(1, 7)
    slots, altitude_m, speed_mps = rng.integers(12, 41), _scale(rng, 4, 40), rng.uniform(2, 13)
    has_inertia, shares = rng.random() < 0.45, (np.arange(slots)[:, None] + 0.5) / slots
    waves = np.sin(np.pi * shares * np.arange(1, 5))
    velocities = waves @ rng.normal(size=(4, 2))
    first = rng.normal(size=2) * (has_inertia and rng.random() < 0.35)
    velocities += (1 - shares) ** 2 * first
    if rng.random() < 0.6:
        velocities -= waves[:, :1] * velocities.sum(axis=0) / waves[:, 0].sum()
    factor = speed_mps / np.hypot(*np.vstack([velocities, first]).T).max()
    velocities, first = factor * velocities, factor * first
    slot_s = _scale(rng, 0.15, 0.9) * altitude_m / speed_mps
    course = np.vstack([(0, 0), slot_s * velocities.cumsum(axis=0)]) + rng.normal(size=2) * 100
    spacing_m = _scale(rng, 0.1, 0.8) * altitude_m
    offsets = np.exp(1j * rng.uniform(0, 7)) * spacing_m * np.array([0, 1, 1j, 1 + 1j, 2, 2 + 1j])
    witness = course + np.column_stack([offsets.real, offsets.imag])[:uavs, None]
    changes = np.diff(np.vstack([first, velocities, (0, 0)]), axis=0)
    most_mps2 = np.hypot(*changes.T).max() / slot_s * _scale(rng, 1.05, 3)
    scatter_m = rng.normal(size=(devices, 2)) * _scale(rng, 0.3, 1.5) * altitude_m
    scenario = Scenario(
        devices=course[rng.integers(slots, size=devices)] + scatter_m,
        uavs=[uavcore.Uav(path[0], path[-1], velocity=first) for path in witness],
        duration_s=slots * slot_s,
        slots=slots,
        altitude_m=altitude_m,
        max_speed_mps=speed_mps * _scale(rng, 1.02, 1.8),
        min_separation_m=spacing_m * rng.uniform(0, 0.97) * (rng.random() < 0.9),
        max_acceleration_mps2=most_mps2 if has_inertia else None,
        served_by=rng.integers(uavs, size=devices) if rng.random() < 0.1 else None,
    )
    return scenario, witness


def _shapes(rng, scenario, witness, count):
    """Boxes, wedges and Ls near the flight, each with whether it is clear of it."""
    flown = shapely.multilinestrings(witness)
    kinds = [[0, 1, 1 + 1j, 1j], [0, 1, 1j], [0, 1, 1 + 0.3j, 0.3 + 0.3j, 0.3 + 1j, 1j]]
    for _ in range(count):
        outline = np.array(kinds[rng.integers(3)]) - 0.5 - 0.5j
        outline = outline.real * _scale(rng, 0.2, 3) + 1j * outline.imag * _scale(rng, 0.2, 3)
        outline = outline * np.exp(1j * rng.uniform(0, 7)) + complex(*rng.normal(size=2))
        points = np.column_stack([outline.real, outline.imag]) * scenario.altitude_m
        points += rng.choice(rng.choice(witness))
        room_m = shapely.Polygon(points).distance(flown) - scenario.site.clearance_m
        yield points.tolist(), room_m > 0.03 * scenario.altitude_m


def _zones(rng, scenario, witness):
    if rng.random() < 0.55:
        return scenario
    altitude_m, flown = scenario.altitude_m, shapely.multilinestrings(witness)
    clearance_m = rng.uniform(0, 0.25) * altitude_m * (rng.random() < 0.5)
    scenario = scenario.replace(site={"clearance_m": clearance_m})
    zones = [{"polygon": one} for one, is_clear in _shapes(rng, scenario, witness, 8) if is_clear]
    for centre in scenario.devices[: rng.integers(3)]:
        room_m = flown.distance(shapely.Point(centre)) - clearance_m - 0.03 * altitude_m
        if room_m > 0:
            zones.append({"centre": centre, "radius_m": room_m * rng.uniform(0.4, 1)})
    room = flown.buffer(1.25 * clearance_m + _scale(rng, 0.15, 2) * altitude_m, quad_segs=2)
    room = room if rng.random() < 0.3 and room.geom_type == "Polygon" else room.convex_hull
    is_roomy = (
        room.covers(flown) and room.exterior.distance(flown) > clearance_m + 0.03 * altitude_m
    )
    area = {"polygon": [*room.exterior.coords]} if rng.random() < 0.35 and is_roomy else None
    return scenario.replace(site={"no_fly": zones, "area": area})


def _channel(rng, scenario, witness):
    if rng.random() < 0.45:
        return scenario
    altitude_m, site = scenario.altitude_m, {}
    if rng.random() < 0.35:
        site["environment"] = str(rng.choice(["suburban", "urban", "dense-urban", "high-rise"]))
    if rng.random() < 0.45:
        site["blocked_loss_db"] = rng.uniform(5, 30)
        site["buildings"] = [
            {"polygon": one, "height_m": rng.uniform(0.1, 1.6 if is_clear else 0.7) * altitude_m}
            for one, is_clear in _shapes(rng, scenario, witness, rng.integers(1, 6))
        ]
    heights_m = rng.uniform(0, 0.7, len(scenario.devices)) * altitude_m
    real = scenario.replace(
        site=site,
        radio={"path_loss_exponent": rng.uniform(1.7, 3.5) if rng.random() < 0.4 else 2},
        device_heights_m=heights_m if rng.random() < 0.35 else 0,
    )
    if rng.random() < 0.85:
        return real
    margin_m = _scale(rng, 0.2, 2) * altitude_m
    low, high = witness.min(axis=(0, 1)) - margin_m, witness.max(axis=(0, 1)) + margin_m
    radio_map = sampled_map(real, *np.linspace(low, high, rng.integers(8, 40)).T.copy())
    radio_map["gain_db"] += rng.normal(size=radio_map["gain_db"].shape) * rng.uniform(0, 2)
    return scenario.replace(site={"radio_map": radio_map})


def _tracks(rng, scenario, witness):
    if rng.random() < 0.75 or scenario.site.radio_map is not None:
        return scenario
    return with_walkers(scenario, rng.integers(2**32), _scale(rng, 0.03, 0.5))


def _best_gains(scenario, witness):
    return uavcore.channel_gains(scenario, witness).max(axis=(1, 2))


def _link_budget(rng, scenario, witness):
    """The typical device has an SNR of 3 to a million under its nearest UAV."""
    power_dbm, gain = rng.uniform(30, 46), np.median(_best_gains(scenario, witness))
    noise_dbm = power_dbm + 10 * np.log10(0.6 * gain**2 / _scale(rng, 3, 1e6))
    return scenario.replace(radio={"uav_power_dbm": power_dbm, "noise_dbm": noise_dbm})


def _dbm(watts):
    return 10 * np.log10(watts) + 30


def _harvester(rng, peak_w):
    """One that works at that power."""
    inputs_dbm = _dbm(peak_w) - rng.uniform(3, 15) + np.array([0, 2, 5, 8, 12, 20])
    efficiency = [0.1 * (rng.random() < 0.3), 0.25, 0.5, 0.45, 0.6, 0.4]
    midpoint_w = rng.uniform(0.3, 1) * peak_w
    logistic = {"max_w": midpoint_w, "midpoint_w": midpoint_w}
    logistic["steepness_per_w"] = min(rng.uniform(2, 5) / midpoint_w, 1e12)  # its limit
    kinds = ["linear", {"input_dbm": inputs_dbm, "efficiency": efficiency}, logistic, "none"]
    return kinds[rng.choice(4, p=[0.35, 0.35, 0.18, 0.12])]


def _hardware(rng, scenario, witness):
    if rng.random() < 0.35:
        return scenario
    count = len(scenario.devices)
    peaks_w = _best_gains(scenario, witness) * scenario.radio.uav_power_w
    sending_w = 0.05 * count * np.median(peaks_w)
    spent_j = sending_w * scenario.duration_s / count
    harvesters = [_harvester(rng, peaks_w.min())] * count
    if rng.random() < 0.3:
        harvesters = [_harvester(rng, peak_w) for peak_w in peaks_w]
    keys, lacks = {"harvester": harvesters}, np.array([one == "none" for one in harvesters])
    if lacks.any() or rng.random() < 0.7:
        initial_j = _scale(rng, 1e-3, 0.3, count) * spent_j * (lacks | (rng.random() < 0.3))
        keys["initial_energy_j"] = initial_j
        if rng.random() < 0.4:
            keys["capacity_j"] = np.maximum(_scale(rng, 0.05, 2) * spent_j, initial_j)
    least_dbm = _dbm(_scale(rng, 0.2, 3) * sending_w)
    if rng.random() < 0.2:
        keys["min_power_dbm"] = least_dbm
    if rng.random() < 0.35:
        keys["max_power_dbm"] = least_dbm + rng.uniform(0, 6) * (rng.random() < 0.7)
    if rng.random() < 0.3:
        keys["circuit_power_w"] = _scale(rng, 0.05, 3) * sending_w
    return scenario.replace(hardware=keys)


def _demands(rng, scenario, witness):
    if rng.random() < 0.65:
        return scenario
    count = len(scenario.devices)
    demands = _scale(rng, 0.2, 5, count) * scenario.radio.bandwidth_hz * scenario.duration_s / count
    demands[1:] *= rng.random(count - 1) < 0.9
    delivered = demands * rng.uniform(0, 0.6, count) * (rng.random(count) < 0.25)
    return scenario.replace(demand_bits=demands, delivered_bits=delivered)


def _battery(rng, scenario, witness):
    if rng.random() < 0.75:
        return scenario
    speeds_mps = np.hypot(*np.diff(witness[0], axis=0).T) / scenario.slot_s
    needed_j = propulsion_w(scenario.airframe, speeds_mps).mean() * scenario.duration_s
    spare = _scale(rng, 0.02, 0.5, len(witness) if rng.random() < 0.3 else None)
    return scenario.replace(airframe={"battery_wh": needed_j * (1 + spare) / 3600})


def check(seed, folder, bound_limit_s=None):
    """Raises unless all holds. A bound holds whenever it is stopped."""
    scenario, scheme, receiver, witness = mixed_mission(seed)

    def verified(**options):
        found = solve(scenario, scheme, receiver=receiver, **options)
        report = verify(found)
        assert report.ok, f"{found.method} fails verify: {report.violations[0]}"
        return found, 6 * report.standard_error

    plan, noise = verified()
    others = [verified(method="fixed", start=witness)[0]]
    assert np.array_equal(others[0].paths, witness)
    assert plan.throughput > 0 or others[0].throughput == 0, "a device is left with nothing"
    for method in ("direct", "hover-and-fly"):
        try:
            others.append(verified(method=method)[0])
        except InfeasibleError as error:  # Its own paths may break a limit that others keep.
            assert repr(method) in str(error), f"{method} calls the mission infeasible: {error}"
        else:
            least = others[-1].throughput
            assert plan.throughput >= 0.999 * least - noise, (
                f"{plan.throughput / least:.4f} of {method}"
            )
    bound = upper_bound(scenario, scheme, receiver=receiver, time_limit_s=bound_limit_s)
    assert max(one.throughput for one in (plan, *others)) - noise <= bound, "above the bound"

    plan.save(Path(folder, "plan.json"))
    loaded = uavcore.load_plan(Path(folder, "plan.json"))
    assert (loaded.scenario, loaded.throughput) == (scenario, plan.throughput), "changed by saving"
    assert np.array_equal(loaded.paths, plan.paths), "its paths are changed by saving"
    assert (loaded.charges, loaded.uplinks) == (plan.charges, plan.uplinks) and verify(loaded).ok
    change = replay(loaded).throughput - plan.throughput
    assert abs(change) <= 1e-6 * plan.throughput + noise, f"replay is off by {change:g}"


def _fault(seed):
    uavcore._core.limit_threads(1)
    faulthandler.dump_traceback_later(HANG_S, exit=True)
    try:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
            warnings.simplefilter("ignore", uavcore.ScenarioWarning)
            check(seed, folder, None if seed % 200 == 0 else 0.02)
    except BaseException as error:  # A panic in the core is no Exception.
        place = traceback.extract_tb(error.__traceback__)[-1]
        return f"{seed}: {type(error).__name__} in {place.name}: {error}"
    finally:
        faulthandler.cancel_dump_traceback_later()


if __name__ == "__main__":
    seeds, faults = range(*map(int, sys.argv[1:])), 0
    with ProcessPoolExecutor() as pool:
        for fault in filter(None, pool.map(_fault, seeds, chunksize=5)):
            faults += 1
            print(fault, flush=True)
    print(f"{faults} of {len(seeds):,} missions failed")
    sys.exit(faults > 0)
