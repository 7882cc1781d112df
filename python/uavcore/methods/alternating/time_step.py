"""The time step: the best shares of each slot, for fixed powers and paths."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from uavcore.methods.alternating.convex import solve_for
from uavcore.methods.alternating.iterate import NEGLIGIBLE_TIME, Iterate
from uavcore.methods.alternating.schemes import DEVICES
from uavcore.model.values import Floats

# OSQP does not converge on the bare linear programme. A pull towards the present shares makes it
# strongly convex, and leaves its fixed points as they are.
_PROXIMAL_WEIGHT = 0.01


def time_step(now: Iterate, deadline: float) -> Iterate:
    """Solves the linear programme with OSQP."""
    slots, charges = now.charge_time.shape
    present = np.hstack([now.charge_time, now.uplink_time])
    bits, energy = _yields(now)
    norm = np.sqrt(slots)

    change, gain = cp.Variable(present.size), cp.Variable()
    shares = present.ravel() + change
    per_slot = sparse.kron(sparse.eye(slots), np.ones((1, present.shape[1])), format="csr")
    problem = cp.Problem(
        cp.Maximize(norm * gain - _PROXIMAL_WEIGHT * cp.sum_squares(change)),
        [
            shares >= 0,
            per_slot @ shares <= 1,
            (bits / norm) @ shares >= norm + gain,
            (energy / norm) @ shares >= 0,
        ],
    )
    found = present + solve_for(change, problem, cp.OSQP, deadline).reshape(present.shape)

    found = np.hstack([_without_noise(part) for part in np.hsplit(found, [charges])])
    found /= np.maximum(found.sum(axis=1, keepdims=True), 1)
    return replace(now, charge_time=found[:, :charges], uplink_time=found[:, charges:])


def _yields(now: Iterate) -> tuple[Floats, Floats]:
    """(device, share): the bits and the net energy that each share yields, scaled to be near 1."""
    slots, charges = now.charge_time.shape
    bits, energy = np.zeros((2, 2, slots, charges + now.scheme.uplinks))
    uplinks = charges + np.array(now.scheme.uplink_of)
    bits[DEVICES, :, uplinks] = now.rates.T / now.objective
    energy[DEVICES, :, uplinks] = -now.power.T
    energy[:, :, :charges] = now.harvest.power.transpose(2, 0, 1)
    return bits.reshape(2, -1), energy.reshape(2, -1) * (slots / now.harvested)[:, None]


def _without_noise(times: Floats) -> Floats:
    return np.where(times > NEGLIGIBLE_TIME * np.maximum(times.max(axis=0), 0), times, 0)
