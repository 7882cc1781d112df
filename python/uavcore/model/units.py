"""The one place where SI units become natural ones, and back.

Lengths are measured in altitudes from the devices' centre, time in slots, and device powers in
ηPβ0/H². The channel gain is then G = 1/(1 + d²), and a device that sends with power p is heard
at the signal-to-noise ratio S·p·G. With another channel, a typical gain stands for β0/H².
"""

import math
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from uavcore.model.keys import has_channel_keys, has_device_keys, has_flight_limits
from uavcore.model.scenario import ScenarioData
from uavcore.model.values import Floats, Indices

if TYPE_CHECKING:
    from uavcore.model.natural_channel import NaturalFormula, NaturalMap
    from uavcore.model.natural_flight import NaturalFlight
    from uavcore.model.natural_hardware import NaturalHardware


@dataclass(frozen=True, eq=False)
class NaturalMission:
    """A scenario in natural units, with the scales that lead back to SI."""

    devices: Floats  # (devices, 2), only those that have a demand
    starts: Floats  # (UAVs, 2)
    ends: Floats  # (UAVs, 2)
    slots: int
    step: float  # Vδ/H, the furthest that a UAV moves in a slot
    separation: float
    snr: float  # S = ηPβ0²/(σ²H⁴)
    served_by: tuple[int, ...] | None
    centre_m: Floats  # (2,)
    length_m: float  # H
    power_w: float  # ηPβ0/H²
    slot_s: float  # δ
    hardware: "NaturalHardware | None" = None  # None: the paper's, with equal demands
    kept: Indices | None = None  # the scenario's index of each device, if any is left out
    flight: "NaturalFlight | None" = None  # None: only the speed and the separation are limited
    channel: "NaturalFormula | NaturalMap | None" = None  # None: the paper's
    # For each device that moves: its index here, its times in slots (T,), and its places (T, 2).
    tracks: list[tuple[int, Floats, Floats]] | None = None

    def to_metres(self, positions: ArrayLike) -> Floats:
        """Natural positions (..., 2) in the scenario's metres."""
        return np.asarray(positions, dtype=np.float64) * self.length_m + self.centre_m

    def from_metres(self, positions: ArrayLike) -> Floats:
        """Positions (..., 2) in the scenario's metres, in natural units."""
        return (np.asarray(positions, dtype=np.float64) - self.centre_m) / self.length_m


def natural(scenario: ScenarioData) -> NaturalMission:
    """The scenario in natural units.

    A scenario may sit exactly on its speed or separation limit. Rounding must not put it outside,
    so those limits give way, by a rounding error at most, to what the endpoints need.
    """
    radio, length_m = scenario.radio, scenario.altitude_m
    typical_gain, typical_db, channel = radio.reference_gain / length_m**2, None, None
    if has_channel_keys(scenario):
        from uavcore.model.natural_channel import natural_channel, typical_gain_db

        typical_db = typical_gain_db(scenario)
        typical_gain = 10 ** (typical_db / 10)
    power_w = radio.harvest_efficiency * radio.uav_power_w * typical_gain
    devices_m, served_by, hardware, kept = scenario.devices, scenario.served_by, None, None
    if has_device_keys(scenario):
        from uavcore.model.natural_hardware import natural_hardware

        hardware, kept = natural_hardware(scenario, power_w)
    if kept is not None:
        devices_m, served_by = devices_m[kept], served_by and tuple(served_by[k] for k in kept)
    # Sorted, so that not even its rounding depends on the order of the devices.
    summed_m = np.sort(devices_m, axis=0) if len(devices_m) > 2 else devices_m
    centre_m = np.add.reduce(summed_m) / len(devices_m)
    if typical_db is not None:
        channel = natural_channel(scenario, centre_m, typical_db)
    flight = None
    if has_flight_limits(scenario):
        from uavcore.model.natural_flight import natural_flight

        flight = natural_flight(scenario, centre_m)
    endpoints_m = [[uav.start for uav in scenario.uavs], [uav.end for uav in scenario.uavs]]
    endpoints = (np.array(endpoints_m) - centre_m) / length_m
    starts, ends = endpoints.tolist()
    longest = max(map(math.dist, starts, ends))
    gaps = [math.dist(*pair) for places in (starts, ends) for pair in combinations(places, 2)]
    return NaturalMission(
        devices=(devices_m - centre_m) / length_m,
        starts=endpoints[0],
        ends=endpoints[1],
        slots=scenario.slots,
        step=max(scenario.max_speed_mps * scenario.slot_s / length_m, longest / scenario.slots),
        separation=min([scenario.min_separation_m / length_m, *gaps]),
        snr=power_w * typical_gain / radio.noise_w,
        served_by=served_by,
        centre_m=centre_m,
        length_m=length_m,
        power_w=power_w,
        slot_s=scenario.slot_s,
        hardware=hardware,
        kept=kept,
        flight=flight,
        channel=channel,
        tracks=_natural_tracks(scenario, kept, centre_m) if scenario.tracks else None,
    )


def _natural_tracks(
    scenario: ScenarioData, kept: Indices | None, centre_m: Floats
) -> list[tuple[int, Floats, Floats]] | None:
    devices = range(len(scenario.devices)) if kept is None else kept.tolist()
    index_of, tracks = {k: index for index, k in enumerate(devices)}, []
    for track in scenario.tracks:
        if track.device in index_of:
            # Times a hair apart may round to one.
            slots, firsts = np.unique(track.times_s / scenario.slot_s, return_index=True)
            places = (track.positions[firsts] - centre_m) / scenario.altitude_m
            tracks.append((index_of[track.device], slots, places))
    return tracks or None
