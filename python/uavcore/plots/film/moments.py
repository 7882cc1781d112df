"""What each frame of a film shows, as numbers."""

from typing import NamedTuple

import numpy as np

from uavcore.model.device_tracks import device_positions_m
from uavcore.model.per_device import for_each_device
from uavcore.model.plan import PlanData
from uavcore.model.schedule import NOBODY
from uavcore.model.values import Floats, Indices
from uavcore.plots.timeline import bit_curves, energy_curves, sendings_of

FRAMES = 101
_FAINTEST = 0.002  # of a frame's time


class Links(NamedTuple):
    """Pairs of a device and a UAV, with the share of a frame's time that each is in use."""

    device: Indices
    uav: Indices
    share: Floats


class Moments:
    """Frame f shows the places and amounts at `times_s[f]`, and the slots since the frame before.

    Attributes:
        uavs_m: (UAVs, frames, 2).
        devices_m: (devices, frames, 2).
        stored_j: (devices, frames).
        bits: (devices, frames), with those that were delivered before the mission.
    """

    def __init__(self, plan: PlanData) -> None:
        scenario, self._plan, self.sendings = plan.scenario, plan, sendings_of(plan)
        self.times_s = np.linspace(0, scenario.duration_s, FRAMES)
        self.points = np.linspace(0, scenario.slots, FRAMES).round(9)
        before = np.minimum(self.points.astype(np.int64), scenario.slots - 1)
        steps_m = plan.paths[:, before + 1] - plan.paths[:, before]
        self.uavs_m = plan.paths[:, before] + (self.points - before)[:, None] * steps_m
        self.devices_m = device_positions_m(scenario, self.times_s)
        self.stored_j = self._sampled(energy_curves(plan))
        self.bits = self._sampled(bit_curves(plan, self.sendings)) * scenario.radio.bandwidth_hz
        self.bits += for_each_device(scenario, scenario.delivered_bits)[:, None]

    def charging(self, frame: int) -> float:
        """The share of the time in which the UAVs radiate."""
        schedule = self._plan.schedule
        return float(self._shares(frame, schedule.charge_slot, schedule.charge_seconds).sum())

    def beams(self, frame: int) -> Links:
        """From every UAV to each target."""
        schedule = self._plan.schedule
        shares = self._shares(frame, schedule.charge_slot, schedule.charge_seconds)
        return self._links(schedule.charge_target, np.full(len(shares), NOBODY), shares)

    def uplinks(self, frame: int) -> Links:
        """To the UAV that decodes, or under CoMP to all."""
        sendings = self.sendings
        shares = self._shares(frame, sendings.slot, sendings.seconds)
        return self._links(sendings.device, sendings.uav, shares)

    def _sampled(self, curves: Floats) -> Floats:
        return np.array([np.interp(self.times_s, *curve.T) for curve in curves])

    def _shares(self, frame: int, slots: Indices, seconds: Floats) -> Floats:
        """Each record counts as spread evenly over its slot."""
        since, until = self.points[max(frame - 1, 0)], self.points[frame]
        overlaps = np.clip(np.minimum(slots + 1, until) - np.maximum(slots, since), 0, None)
        return np.asarray(overlaps * seconds / (self.points[1] * self._plan.scenario.slot_s))

    def _links(self, devices: Indices, uavs: Indices, shares: Floats) -> Links:
        """A UAV of `NOBODY` stands for all."""
        count, used = len(self.uavs_m), (shares > 0) & (devices != NOBODY)
        table = np.zeros((len(self.devices_m), count + 1))
        np.add.at(table, (devices[used], np.where(uavs == NOBODY, count, uavs)[used]), shares[used])
        table = table[:, :count] + table[:, count:]
        device, uav = np.nonzero(table > _FAINTEST)
        return Links(device, uav, table[device, uav])
