"""The ways in which the paper's method uses a slot, and what each yields, in natural units."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from uavcore import _core
from uavcore.methods.hover import shares_a_uav
from uavcore.model.units import NaturalMission
from uavcore.model.values import Floats, Indices

DEVICES = np.arange(2)


class Harvest(NamedTuple):
    """The power that each charge gives each device, and the slopes of its lower bound."""

    power: Floats  # (slot, charge, device)
    slopes: Floats  # (slot, charge, device, UAV), in the squared distances


@dataclass(frozen=True, eq=False)
class Scheme:
    """Under coordination a slot holds one charge; under CoMP, a beam on each device.

    Attributes:
        uplink_of: For each device, which of a slot's uplinks it sends in.
        decoders: Under coordination, (slot, device): the UAV that decodes. None under CoMP.
    """

    uplink_of: tuple[int, int]
    decoders: Indices | None

    @property
    def charges(self) -> int:
        """The charges in a slot."""
        return 2 if self.decoders is None else 1

    @property
    def uplinks(self) -> int:
        """The uplinks in a slot."""
        return max(self.uplink_of) + 1

    @property
    def has_interference(self) -> bool:
        """Whether a device's rate depends on the other's power."""
        return self.decoders is not None and self.uplinks == 1

    def along(self, mission: NaturalMission, paths: Floats) -> "Scheme":
        """On new paths, a device that sends alone turns to the nearest UAV, if it may choose."""
        if self.uplinks == 1 or mission.served_by is not None:
            return self
        return Scheme(self.uplink_of, gains_along(mission, paths).argmax(axis=2))

    def harvest(self, gains: Floats) -> Harvest:
        """From gains (slot, device, UAV), with the bounds (38) and (53)."""
        power, slopes = _core.spill_tangent(gains.reshape(-1, 2))
        power = np.repeat(power.reshape(-1, 1, 2), self.charges, axis=1)
        slopes = np.repeat(slopes.reshape(-1, 1, 2, 2), self.charges, axis=1)
        if self.decoders is None:
            for k in DEVICES:
                power[:, k, k], slopes[:, k, k] = _core.beam_tangent(gains[:, k])
        return Harvest(power, slopes)

    def link_gains(self, gains: Floats) -> tuple[Floats, Floats]:
        """(slot, device): the gain of its own signal, and of the other's where it is decoded."""
        if self.decoders is None:
            return gains.mean(axis=2), np.zeros(gains.shape[:2])  # The surrogate (40).
        slots = np.arange(len(gains))[:, None]
        other = gains[slots, 1 - DEVICES, self.decoders]
        return gains[slots, DEVICES, self.decoders], other * self.has_interference


def gains_along(mission: NaturalMission, paths: Floats) -> Floats:
    """(slot, device, UAV)."""
    return np.asarray(1 / (1 + np.square(offsets_along(mission, paths)).sum(axis=3)))


def offsets_along(mission: NaturalMission, paths: Floats) -> Floats:
    """(slot, device, UAV, 2): from each device to each UAV."""
    return np.asarray(paths[:, 1:].transpose(1, 0, 2)[:, None] - mission.devices[:, None])


def schemes_to_try(mission: NaturalMission, name: str, paths: Floats) -> list[Scheme]:
    """Coordination is run twice, as the power step cannot get from sending together to turns.

    Where `served_by` leaves the choice open, the starting paths decide who decodes whom.
    """
    if name == "comp":
        return [Scheme((0, 0), None)]
    if mission.served_by is None:
        gains = gains_along(mission, paths)
        nearest = gains.argmax(axis=2)
        crossed = gains[:, 0, 1] * gains[:, 1, 0] > gains[:, 0, 0] * gains[:, 1, 1]
        paired = DEVICES ^ crossed[:, None]
    else:
        nearest = paired = np.tile(mission.served_by, (mission.slots, 1))
    turns, together = Scheme((0, 1), nearest), Scheme((0, 0), paired)
    return [turns] if shares_a_uav(mission) else [turns, together]
