"""The path step: better paths, for fixed time shares and powers."""

from dataclasses import replace

import cvxpy as cp
import numpy as np

from uavcore import _core
from uavcore.methods.alternating.convex import CONIC, improved
from uavcore.methods.alternating.iterate import Iterate
from uavcore.methods.alternating.moves import Moves, movable_points
from uavcore.methods.alternating.schemes import DEVICES
from uavcore.methods.flyable import repaired
from uavcore.model.values import Floats, Indices

_INAUDIBLE_SNR = 1e-9


def path_step(now: Iterate, deadline: float) -> Iterate:
    """Solves the convex restriction with Clarabel: (37) to (39), or (49) to (54) under CoMP."""
    if not movable_points(now.mission).any():
        return now
    moves, goal, slots = Moves(now.mission, now.paths), cp.Variable(), now.mission.slots
    weights = now.airtime / now.throughputs
    if now.scheme.decoders is None:
        gains = moves.totals(_joint_slopes(now) * weights.T[:, :, None, None])
    else:
        gains = _decoder_gains(now, now.scheme.decoders, weights, moves)
    constraints = [
        gains >= goal * now.needed + slots * (now.needed - 1),
        moves.totals(_harvest_slopes(now)) >= slots * (now.spent / now.harvested - 1),
        *moves.constraints(),
    ]

    def iterate_at(solution: Floats) -> Iterate | None:
        paths = repaired(now.mission, moves.paths_after(solution))
        if paths is None:
            return None
        return replace(now, paths=paths, scheme=now.scheme.along(now.mission, paths))

    problem = cp.Problem(cp.Maximize(goal), constraints)
    return improved(now, problem, moves.variable, iterate_at, CONIC, deadline)


def _harvest_slopes(now: Iterate) -> Floats:
    """(38) and (53): how each device's harvest, in its average slot's, follows the distances."""
    slopes = np.zeros((2, *now.gains.shape))
    slopes[DEVICES, :, DEVICES] = np.einsum("nc,nckm->knm", now.charge_time, now.harvest.slopes)
    return np.asarray(slopes * (now.mission.slots / now.harvested)[:, None, None, None])


def _joint_slopes(now: Iterate) -> Floats:
    """(49), (52) and (54): how each device's surrogate rate follows the squared distances."""
    slopes = np.zeros((2, *now.gains.shape))
    for k in DEVICES:
        snr_per_gain = np.repeat(now.mission.snr / 2 * now.power[:, [k]], 2, axis=1)
        _, slopes[k, :, k] = _core.received_tangent(snr_per_gain, now.gains[:, k])
    return slopes


def _decoder_gains(now: Iterate, decoders: Indices, weights: Floats, moves: Moves) -> cp.Expression:
    """(37): for each device, a lower bound on the weighted nats gained at its own UAV."""
    every_slot = np.arange(now.mission.slots)
    slopes, interference = np.zeros((2, *now.gains.shape)), np.zeros(weights.shape)
    for k in DEVICES:
        gains, snr_per_gain = now.gains[every_slot, :, decoders[:, k]], now.mission.snr * now.power
        heard = (snr_per_gain * gains)[:, 1 - k]
        audible = now.scheme.has_interference & (heard > _INAUDIBLE_SNR) & (weights[:, k] > 0)
        interference[audible, k], snr_per_gain[~audible, 1 - k] = heard[audible], 0
        _, slopes[k, every_slot, :, decoders[:, k]] = _core.received_tangent(snr_per_gain, gains)
    received = moves.totals(slopes * weights.T[:, :, None, None])
    if not interference.any():
        return received

    # The interference is convex in 1 + d², which the tangent in the position underestimates.
    slot, device = np.nonzero(interference)
    heard, interferer, uav = interference[slot, device], 1 - device, decoders[slot, device]
    links = np.zeros((len(slot), 2, 2))
    links[np.arange(len(slot)), interferer, uav] = now.gains[slot, interferer, uav]
    cost = cp.logistic(np.log(heard) - cp.log1p(moves.tangents(links, slot)))
    totals = np.equal.outer(DEVICES, device) * weights[slot, device]
    return received + totals @ np.log1p(heard) - totals @ cost
