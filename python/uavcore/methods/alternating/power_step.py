"""The power step: the best transmit powers, for fixed time shares and paths."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
from scipy import sparse

from uavcore import _core
from uavcore.methods.alternating.convex import CONIC, improved
from uavcore.methods.alternating.iterate import Iterate
from uavcore.methods.alternating.schemes import DEVICES
from uavcore.model.values import Floats

_WEAK = 1e-2


def power_step(now: Iterate, deadline: float) -> Iterate:
    """Solves the convex programme with Clarabel, bounding any interference by (36).

    A device's power stays as it is in the slots where it does not send.
    """
    sends, slots = now.airtime > 0, now.mission.slots
    device = np.nonzero(sends)[1]
    totals = np.equal.outer(DEVICES, device) * now.airtime[sends]  # Sums over a device's airtime.
    # The variable is each sender's change of power, in units that would spend its harvest evenly.
    units = now.harvested / now.airtime.sum(axis=0)
    change = cp.Variable(len(device))

    gains = _rate_gains(now, units, totals / now.throughputs[:, None], change)
    spending = totals * (slots * units / now.harvested)[:, None]
    constraints = [
        change >= -(now.power / units)[sends],
        spending @ change <= slots * (1 - now.spent / now.harvested),
    ]
    if now.scheme.has_interference:
        goal = cp.Variable()
        constraints.append(gains >= goal * now.needed + slots * (now.needed - 1))
    else:
        goal = cp.sum(gains)  # The devices are independent, so each gets its own best.

    def iterate_at(solution: Floats) -> Iterate:
        power = now.power.copy()
        power[sends] = np.maximum(power[sends] + units[device] * solution, 0)
        return replace(now, power=power)

    problem = cp.Problem(cp.Maximize(goal), constraints)
    return improved(now, problem, change, iterate_at, CONIC, deadline)


def _rate_gains(now: Iterate, units: Floats, totals: Floats, change: cp.Variable) -> cp.Expression:
    """`totals` times a concave lower bound on the nats that each sender gains."""
    sends = now.airtime > 0
    own, other = (now.mission.snr * gain[sends] for gain in now.scheme.link_gains(now.gains))
    own_power, other_power = now.power[sends], now.power[:, ::-1][sends]
    device = np.nonzero(sends)[1]

    received = 1 + own * own_power + other * other_power
    own, interfering = own * units[device] / received, other * units[1 - device] / received
    if not now.scheme.has_interference:
        return _log1p_totals(totals, own, change)
    # Both devices send in the same slots, so a sender's interferer is next to it.
    interferer = np.arange(len(device)) ^ 1
    scales = own + interfering
    mixing = sparse.diags(own / scales) + sparse.csr_matrix(
        (interfering / scales, (interferer ^ 1, interferer))
    )
    _, slopes = _core.interference_tangent(other, other_power)
    costs = (totals * slopes[:, 0] * units[1 - device])[:, interferer]
    return _log1p_totals(totals, scales, mixing @ change) - costs @ change


def _log1p_totals(totals: Floats, scales: Floats, change: cp.Expression) -> cp.Expression:
    """totals @ ln(1 + scales · change), for changes of order one.

    Where the scale is tiny, a solver would lose the term beside the 1. There ln(1 + y) gives way
    to y - y², which touches it at 0 and lies below it for y ≥ -1/2.
    """
    weak = scales < _WEAK
    if not weak.any():
        return totals @ cp.log1p(cp.multiply(scales, change))
    result = (totals * scales * weak) @ change
    for k, weights in enumerate(totals * weak):
        if (terms := np.flatnonzero(weights)).size:
            roots = np.sqrt(weights[terms]) * scales[terms]
            result -= (k == DEVICES) * cp.sum_squares(cp.multiply(roots, change[terms]))
    if (strong := np.flatnonzero(~weak)).size:
        result += totals[:, strong] @ cp.log1p(cp.multiply(scales[strong], change[strong]))
    return result
