"""The path step: better paths, for fixed time shares and powers."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from uavcore import _core
from uavcore.methods.alternating.convex import StepFailed, log1p_sum, solve_for
from uavcore.methods.alternating.iterate import Iterate
from uavcore.methods.alternating.moves import Moves, movable_points
from uavcore.methods.alternating.schemes import DEVICES
from uavcore.methods.flyable import repaired
from uavcore.model.values import Indices

_INAUDIBLE_SNR = 1e-9


def path_step(now: Iterate, deadline: float) -> Iterate:
    """Solves the convex restriction with Clarabel: (37) to (39), or (49) to (54) under CoMP."""
    if not movable_points(now.mission).any():
        return now
    moves, least, slots = Moves(now.mission, now.paths), cp.Variable(), now.mission.slots
    constraints = moves.constraints()
    for k in DEVICES.tolist():
        if now.scheme.decoders is None:
            gain = _joint_gain(now, k, moves)
        else:
            gain = _decoder_gain(now, k, moves, now.scheme.decoders[:, k])
        lead = slots * (now.throughputs[k] / now.objective - 1)
        constraints += [lead + gain / now.objective >= least, _energy_surplus(now, k, moves) >= 0]

    problem = cp.Problem(cp.Maximize(least), constraints)
    found = moves.paths_after(solve_for(moves.variable, problem, cp.CLARABEL, deadline))
    paths = repaired(now.mission, found)
    if paths is None:
        raise StepFailed
    return replace(now, paths=paths)


def _energy_surplus(now: Iterate, device: int, moves: Moves) -> cp.Expression:
    """(38) and (53): a lower bound on harvest less spending, in an average slot's harvest."""
    slopes = np.zeros(now.gains.shape)
    slopes[:, device] = np.einsum("nc,ncm->nm", now.charge_time, now.harvest.slopes[:, :, device])
    unit = now.harvested[device] / now.mission.slots
    surplus = (now.harvested[device] - now.spent[device]) / unit
    return surplus + moves.total(slopes / unit)


def _joint_gain(now: Iterate, device: int, moves: Moves) -> cp.Expression:
    """(49), (52) and (54): a lower bound on the nats that the surrogate gains."""
    snr_per_gain = np.repeat(now.mission.snr / 2 * now.power[:, [device]], 2, axis=1)
    slopes = np.zeros(now.gains.shape)
    _, slopes[:, device] = _core.received_tangent(snr_per_gain, now.gains[:, device])
    scales = -(slopes / now.gains).sum(axis=(1, 2))
    slots = np.flatnonzero(now.airtime[:, device] * scales)
    change = moves.per_slot(slopes[slots] / scales[slots, None, None], slots)
    return log1p_sum(now.airtime[slots, device], scales[slots], change)


def _decoder_gain(now: Iterate, device: int, moves: Moves, decoders: Indices) -> cp.Expression:
    """(37): a lower bound on the nats gained at the device's own UAV."""
    every_slot, airtime = np.arange(now.mission.slots), now.airtime[:, device]
    gains = now.gains[every_slot, :, decoders]
    snr_per_gain = now.mission.snr * now.power * (now.scheme.has_interference | (DEVICES == device))
    interference = (snr_per_gain * gains)[:, 1 - device]
    audible = (interference > _INAUDIBLE_SNR) & (airtime > 0)
    snr_per_gain[~audible, 1 - device] = 0

    slopes = np.zeros(now.gains.shape)
    _, slopes[every_slot, :, decoders] = _core.received_tangent(snr_per_gain, gains)
    gain = moves.total(slopes * airtime[:, None, None])
    if not audible.any():
        return gain

    # The interference is convex in 1 + d², which the tangent in the position underestimates.
    slots = np.flatnonzero(audible)
    weights = np.zeros((len(slots), 2, 2))
    weights[np.arange(len(slots)), 1 - device, decoders[slots]] = gains[slots, 1 - device]
    remoteness = 1 + moves.per_slot(weights, slots, tangent=True)
    cost = cp.logistic(np.log(interference[slots]) - cp.log(remoteness))
    return gain + airtime[slots] @ (np.log1p(interference[slots]) - cost)
