"""How a plan's slots are shared between charging and sending."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from uavcore.model.values import Floats, Indices, Record, read_only

NOBODY = -1  # In a column of indices: padding, no beam, or no single decoding UAV.


@dataclass(frozen=True)
class Charge(Record):
    """All UAVs radiate for `seconds` of a slot. `target` is the device under a CoMP beam."""

    slot: int
    seconds: float
    target: int | None


@dataclass(frozen=True)
class Uplink(Record):
    """`devices` send together, with `watts`, for `seconds` of a slot.

    Under coordination `uavs[j]` decodes `devices[j]`. Under CoMP `uavs` is None.
    """

    slot: int
    seconds: float
    devices: tuple[int, ...]
    watts: tuple[float, ...]
    uavs: tuple[int, ...] | None


@dataclass(frozen=True, eq=False)
class Schedule:
    """A plan's C charges and U uplinks as read-only columns, in SI units.

    W is the most devices that send together. Shorter rows are padded with `NOBODY` and 0 W.
    """

    charge_slot: Indices  # (C,)
    charge_seconds: Floats  # (C,)
    charge_target: Indices  # (C,)
    uplink_slot: Indices  # (U,)
    uplink_seconds: Floats  # (U,)
    uplink_devices: Indices  # (U, W)
    uplink_watts: Floats  # (U, W)
    uplink_uavs: Indices  # (U, W)

    def __post_init__(self) -> None:
        columns = vars(self)
        for name, column in columns.items():
            dtype = np.float64 if name.endswith(("seconds", "watts")) else np.int64
            columns[name] = read_only(column, dtype)

    def __reduce__(self) -> tuple[Any, ...]:
        return Schedule, tuple(vars(self).values())

    def charges(self) -> tuple[Charge, ...]:
        """The charges as records."""
        targets = (None if k == NOBODY else from_column(k) for k in self.charge_target.tolist())
        return tuple(map(Charge, self.charge_slot.tolist(), self.charge_seconds.tolist(), targets))

    def uplinks(self) -> tuple[Uplink, ...]:
        """The uplinks as records."""
        columns = (self.uplink_slot, self.uplink_seconds)
        groups = (self.uplink_devices, self.uplink_watts, self.uplink_uavs)
        return tuple(map(_uplink, *(column.tolist() for column in columns + groups)))


def to_column(index: int) -> int:
    """An index as a column holds it. A faulty -1 in a file must not pass for `NOBODY`."""
    return index if index >= 0 else index - 1


def from_column(entry: int) -> int:
    """The inverse of `to_column`."""
    return entry if entry >= 0 else entry + 1


def _uplink(
    slot: int, seconds: float, devices: list[int], watts: list[float], uavs: list[int]
) -> Uplink:
    senders = [j for j, device in enumerate(devices) if device != NOBODY]
    decoders = tuple(from_column(uavs[j]) for j in senders if uavs[j] != NOBODY)
    return Uplink(
        slot,
        seconds,
        devices=tuple(from_column(devices[j]) for j in senders),
        watts=tuple(watts[j] for j in senders),
        uavs=decoders or None,
    )
