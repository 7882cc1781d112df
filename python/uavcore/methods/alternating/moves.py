"""The path step's variable: how far each point moves, and the limits on that."""

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from uavcore import _core
from uavcore.methods.alternating.schemes import offsets_along
from uavcore.model.units import NaturalMission
from uavcore.model.values import Floats, Indices

_LEAST_SLACK = 1e-6  # A UAV with less of its range to spare than this can only fly straight.


def movable_points(mission: NaturalMission) -> NDArray[np.bool_]:
    """(UAV, point). Leaving the others out gives the solver a region with an interior."""
    distances = np.linalg.norm(mission.ends - mission.starts, axis=1)
    movable = np.zeros((2, mission.slots + 1), dtype=bool)
    movable[distances < mission.slots * mission.step * (1 - _LEAST_SLACK), 1:-1] = True
    return movable


class Moves:
    """A move (x, y) for each movable point, and a bound on its square.

    With that bound, every change in a squared distance is linear in the variable, and all the
    Taylor bounds share one cone per point.
    """

    def __init__(self, mission: NaturalMission, paths: Floats) -> None:
        self._mission, self._paths = mission, paths
        self._offsets = offsets_along(mission, paths)
        self._movable = movable_points(mission)
        self._count = int(self._movable.sum())
        self._numbers = np.cumsum(self._movable).reshape(self._movable.shape) - 1
        self._unit = min(1.0, mission.slots * mission.step)
        self.variable = cp.Variable(3 * self._count)  # All x, then all y, then all squares.

    def paths_after(self, solution: Floats) -> Floats:
        """The paths that a value of the variable stands for."""
        paths = self._paths.copy()
        paths[self._movable] += self._unit * solution.reshape(3, -1)[:2].T
        return paths

    def per_slot(self, weights: Floats, slots: Indices, *, tangent: bool = False) -> cp.Expression:
        """For each of the slots, Σ weights · Δd², with weights (slot, device, UAV).

        Δd² is an upper bound on the change in squared distance, or with `tangent` a lower one.
        """
        return self._change_rows(weights, slots, tangent=tangent) @ self.variable

    def total(self, weights: Floats) -> cp.Expression:
        """`per_slot` summed over all slots."""
        rows = self._change_rows(weights, np.arange(len(weights)), tangent=False)
        return np.asarray(rows.sum(axis=0)).ravel() @ self.variable

    def constraints(self) -> list[cp.Constraint]:
        """The squares' cones, the speed limit and the separation."""
        x, y, square = (self.variable[i * self._count : (i + 1) * self._count] for i in range(3))
        limits = [cp.SOC(square + 1, cp.vstack([2 * x, 2 * y, square - 1])), self._speed()]
        return [*limits, self._separation()] if self._mission.separation > 0 else limits

    def _speed(self) -> cp.Constraint:
        uavs, slots = np.nonzero(self._movable[:, :-1] | self._movable[:, 1:])
        points = slots[:, None] + [0, 1]
        steps = (self._paths[uavs, slots + 1] - self._paths[uavs, slots]) / self._mission.step
        signs = np.array([[-1], [1]]) / self._mission.step
        components = [
            self._rows(uavs[:, None], points, signs * axis) @ self.variable + steps @ axis
            for axis in np.eye(2)
        ]
        return cp.SOC(np.ones(len(slots)), cp.vstack(components))

    def _separation(self) -> cp.Constraint:
        """(39), as one half-plane for each segment that holds both of its ends."""
        gaps = self._paths[0] - self._paths[1]
        normals = np.repeat(_core.separating_normals(gaps), 2, axis=0)[1:-1]
        points = np.repeat(np.arange(1, self._mission.slots), 2)
        room = np.maximum((normals * gaps[points]).sum(axis=1) - self._mission.separation, 0)
        scales = 1 / (self._unit + room)
        pulls = (normals * scales[:, None])[:, None] * [[-1], [1]]
        return self._rows(np.arange(2), points[:, None], pulls) @ self.variable <= room * scales

    def _change_rows(self, weights: Floats, slots: Indices, *, tangent: bool) -> sparse.csr_matrix:
        pulls = 2 * np.einsum("nkm,nkmi->nmi", weights, self._offsets[slots])
        squares = 0.0 if tangent else weights.sum(axis=1)
        return self._rows(np.arange(2), slots[:, None] + 1, pulls, squares)

    def _rows(
        self, uavs: Indices, points: Indices, pulls: Floats, squares: Floats | float = 0.0
    ) -> sparse.csr_matrix:
        """Rows that each add up pull · move + square · ‖move‖² over two (UAV, point) pairs."""
        movable, numbers = self._movable[uavs, points], self._numbers[uavs, points]
        entries = np.empty((*movable.shape, 3))
        entries[..., :2], entries[..., 2] = pulls * self._unit, squares * self._unit**2
        row, pair, part = np.nonzero(entries * movable[..., None])
        columns = numbers[row, pair] + part * self._count
        shape = len(movable), 3 * self._count
        return sparse.csr_matrix((entries[row, pair, part], (row, columns)), shape=shape)
