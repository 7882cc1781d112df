"""The nonlinear programme, in natural units and nats.

The unknowns are the paths, each mode's share of each slot, each sender's energy in it, and the
common rate. With energies in place of powers, a lone sender's nats are concave and the spending
is linear. Each segment also has an angle: the normal of a half-plane that holds the gap between
the UAVs at both its ends. Such a half-plane exists just when the segment keeps the separation.
"""

from dataclasses import dataclass

import casadi as ca
import numpy as np

from uavcore.model.units import NaturalMission
from uavcore.model.values import Floats

from .slot_modes import senders, slot_function, slot_modes
from .starts import Start

_IPOPT_OPTIONS = {
    "print_level": 0,
    "sb": "yes",
    "max_iter": 300,
    "tol": 1e-4,  # The throughput has settled by then; more digits only cost time.
    "constr_viol_tol": 1e-6,
    "bound_relax_factor": 0,  # Shares are divided by, so they must stay positive.
    "nlp_scaling_method": "none",  # The programme is scaled already.
    # The rate and energy rows are nearly dense, which QAMD orders well.
    "mumps_pivot_order": 6,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "min_refinement_steps": 0,
}
_SCALED_RATE = 5.0  # The start's rate is scaled to this, however weak or strong the signal.
_FIRST_CHARGE_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Answer:
    """Where IPOPT stopped. It is only nearly feasible."""

    paths: Floats  # (UAV, slots + 1, 2)
    shares: Floats  # (mode, slot)
    powers: Floats  # (sender, slot), in the order of `senders`
    converged: bool
    iterations: int


class Nlp:
    """One mission's programme, built once and solved from any start."""

    def __init__(self, mission: NaturalMission, scheme: str, receiver: str) -> None:
        self.mission = mission
        self.modes = slot_modes(mission, scheme)
        self._sender_mode, self._sender_device = senders(self.modes)
        slots = mission.slots
        self.yields = slot_function(mission, self.modes, receiver).map(slots)

        points = ca.SX.sym("points", 4, slots + 1)
        shares = ca.SX.sym("shares", len(self.modes), slots)
        energies = ca.SX.sym("energies", len(self._sender_mode), slots)
        angles = ca.SX.sym("angles", 1, slots)
        rate = ca.SX.sym("rate")
        power_unit, rate_unit, weight = (
            ca.SX.sym("power", 2),
            ca.SX.sym("unit"),
            ca.SX.sym("weight"),
        )
        unknowns = ca.veccat(points, shares, energies, angles, rate)
        scales = ca.vertcat(power_unit, rate_unit, weight)

        sender_unit = ca.repmat(power_unit[self._sender_device], 1, slots)
        powers = sender_unit * energies / shares[self._sender_mode, :]
        nats, harvest, _ = self.yields(points[:, 1:], shares, powers)
        is_device = ca.DM(np.equal.outer((0, 1), self._sender_device).astype(float))
        at_least_zero = ca.veccat(
            ca.sum2(nats) / rate_unit - slots * rate,
            ca.sum2(harvest) / power_unit - ca.sparsify(is_device) @ ca.sum2(energies),
            _flight_limits(mission, points, angles),
        )
        constraints = ca.veccat(at_least_zero, ca.sum1(shares) - 1)
        self._most = np.concatenate([np.full(at_least_zero.numel(), np.inf), np.zeros(slots)])

        self._pack = ca.Function("pack", [points, shares, energies, angles, rate], [unknowns])
        self._unpack = ca.Function("unpack", [unknowns, scales], [points, shares, powers])
        self._ipopt = ca.nlpsol(
            "ipopt",
            "ipopt",
            {"x": unknowns, "p": scales, "f": -weight * slots * rate, "g": constraints},
            {
                "ipopt": _IPOPT_OPTIONS,
                "hess_lag": _hessian(unknowns, scales, constraints),
                "print_time": False,
                "show_eval_warnings": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
            },
        )

    def arguments(self, start: Start) -> dict[str, ca.DM]:
        """IPOPT's first point, scales and bounds: a fixed schedule that spends all it harvests."""
        mission = self.mission
        points = as_points(start.paths)
        sizes = np.array([len(mode.senders) for mode in self.modes])
        sending = (1 - _FIRST_CHARGE_SHARE) * np.array([1 - start.together, start.together])
        per_mode = np.array([_FIRST_CHARGE_SHARE, *sending])[sizes] / np.bincount(sizes)[sizes]
        shares = np.tile(per_mode[:, None] / per_mode.sum(), mission.slots)
        _, harvest, spending = self.yields(points[:, 1:], shares, 1)
        power_unit = harvest.full().sum(axis=1) / spending.full().sum(axis=1)
        rates = self.yields(points[:, 1:], shares, power_unit[self._sender_device])[0].full()
        rate_unit = rates.mean() / _SCALED_RATE
        rate = rates.mean(axis=1).min() / rate_unit

        gaps = start.paths[0] - start.paths[1]
        middles = gaps[1:] + gaps[:-1]
        angles = np.arctan2(middles[:, 1], middles[:, 0])
        lowest, highest = np.full(points.shape, -np.inf), np.full(points.shape, np.inf)
        for bound in (lowest, highest):
            bound[:, 0], bound[:, -1] = mission.starts.ravel(), mission.ends.ravel()
        return {
            "x0": self._pack(points, shares, shares[self._sender_mode], angles, rate),
            "p": ca.DM([*power_unit, rate_unit, start.weight]),
            "lbx": self._pack(lowest, 0, 0, angles - np.pi, -np.inf),
            "ubx": self._pack(highest, np.inf, np.inf, angles + np.pi, np.inf),
            "lbg": ca.DM(0),
            "ubg": ca.DM(self._most),
        }

    def solve(self, arguments: dict[str, ca.DM]) -> Answer:
        """Runs IPOPT."""
        found = self._unpack(self._ipopt(**arguments)["x"], arguments["p"])
        points, shares, powers = (matrix.full() for matrix in found)
        stats = self._ipopt.stats()
        paths = points.reshape(2, 2, -1).transpose(0, 2, 1)
        return Answer(paths, shares, powers, stats["success"], stats["iter_count"])


def as_points(paths: Floats) -> Floats:
    """Paths as the programme holds them: a column x0, y0, x1, y1 for each point."""
    return paths.transpose(0, 2, 1).reshape(4, -1)


def _flight_limits(mission: NaturalMission, points: ca.SX, angles: ca.SX) -> ca.SX:
    """What is left of the speed limit and the separation on each segment."""
    moves = ca.diff(points, 1, 1) / mission.step
    gaps = points[:2, :] - points[2:, :]
    normals = ca.vertcat(ca.cos(angles), ca.sin(angles))
    return ca.vertcat(
        1 - ca.sum1(moves[:2, :] ** 2),
        1 - ca.sum1(moves[2:, :] ** 2),
        ca.sum1(normals * gaps[:, :-1]) - mission.separation,
        ca.sum1(normals * gaps[:, 1:]) - mission.separation,
    )


def _hessian(unknowns: ca.SX, scales: ca.SX, constraints: ca.SX) -> ca.Function:
    """The Lagrangian's Hessian, leaving out inequalities whose multiplier has the wrong sign.

    On the way IPOPT's multipliers change sign, which turns the speed limit's curvature round and
    forces tiny, regularised steps. At a solution this Hessian is exact, since the objective and
    the equalities are linear.
    """
    multipliers = ca.SX.sym("multipliers", constraints.numel())
    clipped = ca.dot(ca.fmin(multipliers, 0), constraints)
    return ca.Function(
        "nlp_hess_l",
        [unknowns, scales, ca.SX.sym("objective_factor"), multipliers],
        [ca.triu(ca.hessian(clipped, unknowns)[0])],
    )
