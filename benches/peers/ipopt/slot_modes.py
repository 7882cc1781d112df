"""The ways two UAVs and two devices can use a slot, as CasADi expressions.

Everything is in natural units and nats. No rate or harvest formula is shared with uavcore,
so that agreement between the two means something.
"""

from dataclasses import dataclass

import casadi as ca

from uavcore.model.units import NaturalMission


@dataclass(frozen=True)
class Mode:
    """A charge if no device sends, else an uplink."""

    senders: tuple[int, ...] = ()
    decoders: tuple[int, ...] | None = None  # the UAV for each sender; None under CoMP
    beam: int | None = None  # the device that a CoMP charge is aimed at


def slot_modes(mission: NaturalMission, scheme: str) -> list[Mode]:
    """Every mode that the scheme and `served_by` allow."""
    if scheme == "comp":
        return [Mode(beam=0), Mode(beam=1), Mode((0,)), Mode((1,)), Mode((0, 1))]
    allowed = [(0, 1), (0, 1)] if mission.served_by is None else [(m,) for m in mission.served_by]
    turns = [Mode((k,), (m,)) for k in (0, 1) for m in allowed[k]]
    together = [Mode((0, 1), (a, b)) for a in allowed[0] for b in allowed[1] if a != b]
    return [Mode(), *turns, *together]


def senders(modes: list[Mode]) -> tuple[list[int], list[int]]:
    """The mode and the device of each power in a slot."""
    rows = [row for row, mode in enumerate(modes) for _ in mode.senders]
    return rows, [k for mode in modes for k in mode.senders]


def slot_function(mission: NaturalMission, modes: list[Mode], receiver: str) -> ca.Function:
    """(positions, shares, powers) -> each device's (nats, harvest, spending) in one slot.

    Positions are x0, y0, x1, y1. There is a share for each mode and a power for each
    of its senders, in the order of `modes`.
    """
    positions = ca.SX.sym("positions", 4)
    shares = ca.SX.sym("shares", len(modes))
    powers = ca.SX.sym("powers", sum(len(mode.senders) for mode in modes))
    gain = ca.blockcat(
        [[1 / (1 + ca.sumsqr(positions[i : i + 2] - w)) for i in (0, 2)] for w in mission.devices]
    )
    nats, harvest, spending = (ca.SX.zeros(2) for _ in range(3))
    next_power = iter(ca.vertsplit(powers))
    for mode, share in zip(modes, ca.vertsplit(shares), strict=True):
        if not mode.senders:
            harvest += share * _harvest(gain, mode.beam)
            continue
        power = {k: next(next_power) for k in mode.senders}
        snr = {k: mission.snr * power[k] for k in mode.senders}
        for k in mode.senders:
            nats[k] += share * _rate(k, mode, gain, snr, receiver)
            spending[k] += share * power[k]
    return ca.Function(
        "slot", [positions, shares, powers], [nats, harvest, spending], {"cse": True}
    )


def _harvest(gain: ca.SX, beam: int | None) -> ca.SX:
    harvest = ca.sum2(gain)
    if beam is not None:
        harvest[beam] += 2 * ca.sqrt(gain[beam, 0] * gain[beam, 1])
    return harvest


def _rate(k: int, mode: Mode, gain: ca.SX, snr: dict[int, ca.SX], receiver: str) -> ca.SX:
    """Device k's rate, `snr` being each sender's SNR at unit gain."""
    if mode.decoders is not None:
        uav = mode.decoders[mode.senders.index(k)]
        interference = sum(snr[j] * gain[j, uav] for j in mode.senders if j != k)
        return ca.log1p(snr[k] * gain[k, uav] / (1 + interference))
    total = ca.sum2(gain)
    if len(mode.senders) == 1:
        return ca.log1p(snr[k] * total[k])
    other = 1 - k
    if receiver == "zf":
        return _mean_log(1, snr[k] / total[other], gain)
    joint = _mean_log(1 + snr[0] * total[0] + snr[1] * total[1], snr[0] * snr[1], gain)
    return joint - ca.log1p(snr[other] * total[other])


def _mean_log(a: ca.SX, c: ca.SX, gain: ca.SX) -> ca.SX:
    """The mean of ln(a + c |det H|²) over the channel's uniform phases."""
    u, v = gain[0, 0] * gain[1, 1], gain[0, 1] * gain[1, 0]
    root = ca.sqrt(a**2 + 2 * a * c * (u + v) + (c * (u - v)) ** 2)
    return ca.log((a + c * (u + v) + root) / 2)
