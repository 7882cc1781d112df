"""A candidate solution in natural units, and its exact value."""

from dataclasses import dataclass, replace

import numpy as np

from uavcore.methods.alternating.schemes import DEVICES, Harvest, Scheme, gains_along
from uavcore.model.schedule import NOBODY, Schedule
from uavcore.model.units import NaturalMission
from uavcore.model.values import Floats, cached


@dataclass(frozen=True, eq=False)
class Iterate:
    """Paths, time shares and powers. Times are in slots, and rates in nats."""

    mission: NaturalMission
    scheme: Scheme
    paths: Floats  # (UAV, slots + 1, 2)
    charge_time: Floats  # (slot, charge)
    uplink_time: Floats  # (slot, uplink)
    power: Floats  # (slot, device)

    @cached
    def gains(self) -> Floats:
        """(slot, device, UAV)."""
        return gains_along(self.mission, self.paths)

    @cached
    def harvest(self) -> Harvest:
        """What a slot's worth of each charge would yield."""
        return self.scheme.harvest(self.gains)

    @cached
    def airtime(self) -> Floats:
        """(slot, device): for how long each device sends."""
        return self.uplink_time[:, self.scheme.uplink_of]

    @cached
    def rates(self) -> Floats:
        """(slot, device): under CoMP, the surrogate."""
        own, other = self.scheme.link_gains(self.gains)
        snr = self.mission.snr * self.power
        return np.asarray(np.log1p(own * snr / (1 + other * snr[:, ::-1])))

    @cached
    def harvested(self) -> Floats:
        """Each device's energy over the mission."""
        return np.asarray(np.einsum("nc,nck->k", self.charge_time, self.harvest.power))

    @cached
    def spent(self) -> Floats:
        """Each device's energy over the mission."""
        return np.asarray((self.airtime * self.power).sum(axis=0))

    @cached
    def throughputs(self) -> Floats:
        """Each device's mean rate over the mission."""
        return np.asarray((self.airtime * self.rates).mean(axis=0))

    @property
    def objective(self) -> float:
        """The common throughput."""
        return float(self.throughputs.min())

    @property
    def needed(self) -> Floats:
        """The share of each device's throughput that the common one takes.

        The steps measure a device against its own throughput, which may dwarf the other's.
        """
        return self.objective / self.throughputs

    def within_energy(self) -> "Iterate":
        """This iterate with the powers turned down until no device spends more than it harvests."""
        affordable = np.ones(2)
        np.divide(self.harvested, self.spent, out=affordable, where=self.spent > self.harvested)
        return replace(self, power=self.power * affordable)

    def schedule(self) -> Schedule:
        """The charges and uplinks that take any time, in SI units."""
        scheme, slot_s = self.scheme, self.mission.slot_s
        charge_slot, charge = np.nonzero(self.charge_time)
        in_uplink = np.equal.outer(range(scheme.uplinks), scheme.uplink_of)
        sends = in_uplink & (self.airtime * self.power > 0)[:, None]
        slot, uplink = np.nonzero(sends.any(axis=2))
        senders_first = np.argsort(~sends[slot, uplink], axis=1, kind="stable")
        cells = slot[:, None], DEVICES[senders_first]
        used = np.take_along_axis(sends[slot, uplink], senders_first, axis=1)
        decoders = NOBODY if scheme.decoders is None else scheme.decoders[cells]
        return Schedule(
            charge_slot=charge_slot,
            charge_seconds=self.charge_time[charge_slot, charge] * slot_s,
            charge_target=charge if scheme.decoders is None else np.full_like(charge, NOBODY),
            uplink_slot=slot,
            uplink_seconds=self.uplink_time[slot, uplink] * slot_s,
            uplink_devices=np.where(used, cells[1], NOBODY),
            uplink_watts=np.where(used, self.power[cells] * self.mission.power_w, 0),
            uplink_uavs=np.where(used, decoders, NOBODY),
        )
