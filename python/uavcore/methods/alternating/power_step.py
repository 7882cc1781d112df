"""The power step: the best transmit powers, for fixed time shares and paths."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from uavcore import _core
from uavcore.methods.alternating.convex import log1p_sum, solve_for
from uavcore.methods.alternating.iterate import Iterate
from uavcore.methods.alternating.schemes import DEVICES
from uavcore.model.values import Floats


def power_step(now: Iterate, deadline: float) -> Iterate:
    """Solves the convex programme with Clarabel, bounding any interference by (36).

    A device's power stays as it is in the slots where it does not send.
    """
    sends = now.airtime > 0
    # The variable is the change of power, in units that would spend the harvest evenly.
    unit = now.harvested / now.airtime.sum(axis=0)
    change = cp.Variable(int(sends.sum()))
    scatter = sparse.diags(np.tile(unit, len(sends)), format="csc")[:, sends.ravel()]
    changes = [scatter[k::2].tocsr() for k in DEVICES]  # From the variable to each device.

    slots, least = len(sends), cp.Variable()
    gains = [_throughput_gain(now, k, changes, change) / now.objective for k in DEVICES]
    constraints = [change >= -(now.power / unit)[sends]]
    for k in DEVICES:
        spending = now.airtime[:, k] @ changes[k] * (slots / now.harvested[k])
        constraints.append(spending @ change <= slots * (1 - now.spent[k] / now.harvested[k]))
    if now.scheme.has_interference:
        leads = slots * (now.throughputs / now.objective - 1)
        constraints += [leads[k] + gains[k] >= least for k in DEVICES]
        problem = cp.Problem(cp.Maximize(least), constraints)
    else:
        # The devices are independent, so the best for each is the best for the weaker.
        problem = cp.Problem(cp.Maximize(gains[0] + gains[1]), constraints)

    found = scatter @ solve_for(change, problem, cp.CLARABEL, deadline)
    return replace(now, power=np.maximum(now.power + found.reshape(-1, 2), 0))


def _throughput_gain(
    now: Iterate, device: int, changes: list[sparse.csr_matrix], change: cp.Variable
) -> cp.Expression:
    """A concave lower bound on the nats that the device gains, exact when nothing changes."""
    slots = np.flatnonzero(now.airtime[:, device])
    airtime, power = now.airtime[slots, device], now.power[slots]
    own, other = (now.mission.snr * g[slots, device] for g in now.scheme.link_gains(now.gains))
    own_change, other_change = changes[device][slots], changes[1 - device][slots]

    received = 1 + own * power[:, device] + other * power[:, 1 - device]
    growth = _scaled(own / received, own_change) + _scaled(other / received, other_change)
    scales = np.asarray(growth.sum(axis=1)).ravel()
    gain = log1p_sum(airtime, scales, _scaled(1 / scales, growth) @ change)
    if now.scheme.has_interference:
        _, slopes = _core.interference_tangent(other, power[:, 1 - device])
        gain -= (airtime * slopes[:, 0]) @ other_change @ change
    return gain


def _scaled(factors: Floats, rows: sparse.csr_matrix) -> sparse.csr_matrix:
    return sparse.diags(factors) @ rows
