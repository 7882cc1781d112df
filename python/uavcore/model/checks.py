"""What a scenario's values say together: impossible missions, and likely slips."""

import math
import sys
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from uavcore.model.errors import (
    InfeasibleError,
    ScenarioError,
    rounded_down,
    rounded_up,
    warn,
)
from uavcore.model.keys import ScenarioKeys, flight_site, has_channel_keys, has_flight_keys
from uavcore.model.limits import MAX_ALTITUDES, MAX_DECIBELS
from uavcore.model.site import has_shapes

# A mission exactly at a limit is valid, whichever way its arithmetic rounds.
_SLACK = 1e-9
_OUT_OF_RANGE_ALTITUDES = 1000


def refuse_impossible(scenario: ScenarioKeys) -> None:
    """Raises if the mission cannot be flown, or its numbers cannot be computed with."""
    rounding_m = _coordinate_rounding_m(scenario)
    if has_channel_keys(scenario):
        from uavcore.model.channel_checks import refuse_bad_channel

        refuse_bad_channel(scenario, rounding_m)
    else:
        _refuse_extreme_signal(scenario)
    _refuse_extreme_lengths(scenario)
    if scenario.site.buildings:
        from uavcore.model.building_checks import refuse_bad_buildings

        refuse_bad_buildings(scenario)
    if has_flight_keys(scenario):
        _refuse_unflyable(scenario, rounding_m)
    else:
        _refuse_too_short(scenario, rounding_m)
    _refuse_too_close(scenario, rounding_m)


def warn_of_slips(scenario: ScenarioKeys, *, from_table: bool = False) -> None:
    """Warns, at the user's own line, of values that are valid but unlikely."""
    degree_slips = _degree_slips(scenario, from_table)
    for message in (*_radio_slips(scenario), *degree_slips, *reach_slips(scenario)):
        warn(message)
    if has_shapes(scenario.site):
        from uavcore.model.site_checks import shape_slips

        for message in shape_slips(scenario):
            warn(message)
    if scenario.site.buildings:
        from uavcore.model.building_checks import building_slips

        for message in building_slips(scenario):
            warn(message)
    if scenario.site.radio_map is not None:
        from uavcore.model.map_checks import map_slips

        for message in map_slips(scenario, scenario.site.radio_map):
            warn(message)


def _refuse_unflyable(scenario: ScenarioKeys, rounding_m: float) -> None:
    from uavcore.model import flight_checks

    if has_shapes(flight_site(scenario)):
        from uavcore.model.site_checks import refuse_bad_shapes, refuse_forbidden_ends

        refuse_bad_shapes(scenario)
        refuse_forbidden_ends(scenario, rounding_m)
    flight_checks.refuse_too_fast(scenario)
    flight_checks.refuse_too_sluggish(scenario)  # First, as its duration is enough for both.
    _refuse_too_short(scenario, rounding_m)
    flight_checks.refuse_small_battery(scenario)


def _coordinate_rounding_m(scenario: ScenarioKeys) -> float:
    """How far floating point alone can move a distance; it matters for map-grid coordinates."""
    largest_m = max(abs(value) for uav in scenario.uavs for value in uav.start + uav.end)
    return 4 * sys.float_info.epsilon * largest_m


def _refuse_extreme_signal(scenario: ScenarioKeys) -> None:
    radio = scenario.radio
    snr_db = radio.uav_power_dbm + 2 * radio.reference_gain_db - radio.noise_dbm
    snr_db += 10 * math.log10(radio.harvest_efficiency) - 40 * math.log10(scenario.altitude_m)
    if abs(snr_db) > MAX_DECIBELS:
        raise ScenarioError(
            f"radio and altitude_m give a signal-to-noise ratio of {snr_db:.0f} dB under a UAV; "
            f"the limit is {MAX_DECIBELS:g} dB either way. Check uav_power_dbm "
            f"({radio.uav_power_dbm:g}), noise_dbm ({radio.noise_dbm:g}), reference_gain_db "
            f"({radio.reference_gain_db:g}) and altitude_m ({scenario.altitude_m:g})."
        )


def _refuse_extreme_lengths(scenario: ScenarioKeys) -> None:
    centre = scenario.devices.sum(axis=0) / len(scenario.devices)
    ends = np.array([(uav.start, uav.end) for uav in scenario.uavs])
    lengths_m = {
        "devices spread over": np.abs(scenario.devices - centre).max(),
        "uavs are away from the devices by": np.abs(ends - centre).max(),
        "min_separation_m is": scenario.min_separation_m,
        "max_speed_mps lets a UAV fly, in one slot,": scenario.max_speed_mps * scenario.slot_s,
    }
    if scenario.tracks:
        spread_m = max(np.abs(track.positions - centre).max() for track in scenario.tracks)
        lengths_m = {"tracks spread over": spread_m, **lengths_m}
    for what, length_m in lengths_m.items():
        if length_m > MAX_ALTITUDES * scenario.altitude_m:
            raise ScenarioError(
                f"{what} {length_m:.3g} m, over {MAX_ALTITUDES:g} times altitude_m "
                f"({scenario.altitude_m:g}). Check that every length is in metres."
            )


def _refuse_too_short(scenario: ScenarioKeys, rounding_m: float) -> None:
    distances_m = [math.dist(uav.start, uav.end) for uav in scenario.uavs]
    longest_m = max(distances_m)
    speed_mps, duration_s = scenario.max_speed_mps, scenario.duration_s
    if longest_m <= speed_mps * duration_s * (1 + _SLACK) + rounding_m:
        return
    faster = f"max_speed_mps to at least {rounded_up(longest_m / duration_s)}"
    flight = f"uavs[{distances_m.index(longest_m)}] must fly {longest_m:.6g} m from start to end"
    if speed_mps == 0:
        raise InfeasibleError(f"max_speed_mps is 0, but {flight}. Set {faster}, or drop its end.")
    raise InfeasibleError(
        f"duration_s is {duration_s:.12g}, but {flight} at {speed_mps:g} m/s. "
        f"Set duration_s to at least {rounded_up(longest_m / speed_mps)}, or {faster}."
    )


def _refuse_too_close(scenario: ScenarioKeys, rounding_m: float) -> None:
    gaps = [
        (math.dist(getattr(one, key), getattr(other, key)), m, n, key)
        for (m, one), (n, other) in combinations(enumerate(scenario.uavs), 2)
        for key in ("start", "end")
    ]
    if not gaps:
        return
    gap_m, m, n, key = min(gaps, key=lambda gap: gap[0])
    if gap_m < scenario.min_separation_m * (1 - _SLACK) - rounding_m:
        raise InfeasibleError(
            f"min_separation_m is {scenario.min_separation_m:.12g}, but uavs[{m}] and uavs[{n}] "
            f"{key} {gap_m:.6g} m apart. Move them apart, or set min_separation_m to at most "
            f"{rounded_down(gap_m)}.{''.join(f' Also, {slip}' for slip in _degree_slips(scenario))}"
        )


def _radio_slips(scenario: ScenarioKeys) -> Iterator[str]:
    radio = scenario.radio
    if 0 < radio.noise_dbm < 1:
        yield (
            f"radio.noise_dbm is {radio.noise_dbm:g}, which looks like watts. "
            f"Did you mean {10 * math.log10(radio.noise_dbm) + 30:.4g}?"
        )
    elif radio.noise_dbm > 0:
        yield (
            f"radio.noise_dbm is +{radio.noise_dbm:g}, far above any receiver's noise. "
            f"Did you mean {-radio.noise_dbm:g}?"
        )
    if 0 < radio.reference_gain_db < 1:
        yield (
            f"radio.reference_gain_db is {radio.reference_gain_db:g}, which looks like a ratio. "
            f"Did you mean {10 * math.log10(radio.reference_gain_db):.4g}?"
        )
    elif radio.reference_gain_db > 0:
        yield (
            f"radio.reference_gain_db is +{radio.reference_gain_db:g}, so the channel would "
            f"amplify. Did you mean {-radio.reference_gain_db:g}?"
        )
    if radio.uav_power_dbm > 70:
        yield (
            f"radio.uav_power_dbm is {radio.uav_power_dbm:g}, which is {radio.uav_power_w:.3g} W. "
            "Is the figure in dBm?"
        )


def _degree_slips(scenario: ScenarioKeys, from_table: bool = False) -> Iterator[str]:
    """A table's reader has warned of its devices already."""
    way_out = "Write degrees as { lat = ..., lon = ... }."
    if not from_table and _look_like_degrees(scenario):
        x, y = scenario.devices[0]
        yield (
            f"devices look like latitudes and longitudes in degrees ({x:.8g}, {y:.8g}), but are "
            f"read as metres, which puts them all within a metre of each other. {way_out}"
        )
    if scenario.origin is not None:
        site = sorted((scenario.origin.lat, scenario.origin.lon))
        for m, uav in enumerate(scenario.uavs):
            for key, (x, y) in (("start", uav.start), ("end", uav.end)):
                if math.hypot(x, y) > 1 and math.dist(sorted((x, y)), site) < 0.1:
                    yield (
                        f"uavs[{m}].{key} looks like a latitude and longitude in degrees "
                        f"({x:.8g}, {y:.8g}), but is read as metres. {way_out}"
                    )
                    return


def reach_slips(scenario: ScenarioKeys) -> Iterator[str]:
    """The warnings that depend on the duration."""
    reach_m = scenario.max_speed_mps * scenario.duration_s
    starts = np.array([uav.start for uav in scenario.uavs])
    away_m = np.abs(scenario.devices - starts[:, None]).max(axis=2).min(axis=1)
    for track in scenario.tracks:
        low, high = track.positions.min(axis=0), track.positions.max(axis=0)
        away_m = np.minimum(away_m, np.abs(starts - starts.clip(low, high)).max(axis=1))
    if away_m.max() > reach_m + _OUT_OF_RANGE_ALTITUDES * scenario.altitude_m:
        yield (
            f"uavs[{away_m.argmax()}] starts at least {away_m.max() / 1000:.4g} km from every "
            f"device, and can fly {reach_m / 1000:.3g} km. Are both in the same coordinates?"
        )
    altitudes_flown = reach_m / scenario.altitude_m
    if altitudes_flown > scenario.slots * (1 + _SLACK):
        yield (
            f"slots is {scenario.slots}, so a UAV can move "
            f"{scenario.max_speed_mps * scenario.slot_s:.4g} m in one slot, more than its altitude "
            f"of {scenario.altitude_m:g} m, and the channel is sampled coarsely. "
            f"Set slots to at least {math.ceil(altitudes_flown * (1 - _SLACK / 2))}."
        )


def _look_like_degrees(scenario: ScenarioKeys) -> bool:
    """Whether the devices are distinct, yet huddle where a latitude and longitude could be."""
    smaller, larger = sorted(abs(scenario.devices[0]))
    if not (smaller <= 90 and 1 < larger <= 180):
        return False
    places = np.concatenate([scenario.devices, *(track.positions for track in scenario.tracks)])
    return bool(0 < np.ptp(places, axis=0).max() < min(0.5, scenario.altitude_m / 10))
