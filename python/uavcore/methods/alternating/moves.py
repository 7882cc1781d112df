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

    def totals(self, slopes: Floats) -> cp.Expression:
        """For slopes (total, slot, device, UAV) that are not positive: Σ slopes · Δd², or less."""
        pulls = 2 * self._unit * np.einsum("tnkm,nkmi->timn", slopes, self._offsets)
        squares = self._unit**2 * slopes.sum(axis=2).transpose(0, 2, 1)
        rows = np.concatenate([pulls, squares[:, None]], axis=1)[:, :, self._movable[:, 1:]]
        return rows.reshape(len(slopes), -1) @ self.variable

    def tangents(self, weights: Floats, slots: Indices) -> cp.Expression:
        """For each of the slots and its weights (device, UAV): Σ weights · Δd², or less."""
        pulls = 2 * np.einsum("nkm,nkmi->nmi", weights, self._offsets[slots])
        return self._rows(np.arange(2), slots[:, None] + 1, pulls) @ self.variable

    def constraints(self) -> list[cp.Constraint]:
        """The squares' cones, the speed limit and the separation."""
        limits = [self._squares(), self._speed()]
        return [*limits, self._separation()] if self._mission.separation > 0 else limits

    def _squares(self) -> cp.Constraint:
        """x² + y² ≤ square, as ‖(2x, 2y, square - 1)‖ ≤ square + 1."""
        parts = cp.reshape(self.variable, (3, self._count), order="C")
        shift = np.outer([0, 0, 1], np.ones(self._count))
        return cp.SOC(parts[2] + 1, np.diag([2, 2, 1]) @ parts - shift)

    def _speed(self) -> cp.Constraint:
        uavs, slots = np.nonzero(self._movable[:, :-1] | self._movable[:, 1:])
        steps = (self._paths[uavs, slots + 1] - self._paths[uavs, slots]) / self._mission.step
        # A row for each step's x, then its y.
        uavs, points = np.repeat(uavs, 2)[:, None], np.repeat(slots, 2)[:, None] + np.arange(2)
        pulls = np.tile(np.eye(2), (len(slots), 1))[:, None] * [[-1], [1]] / self._mission.step
        changes = self._rows(uavs, points, pulls) @ self.variable
        return cp.SOC(np.ones(len(slots)), cp.reshape(changes, steps.T.shape, order="F") + steps.T)

    def _separation(self) -> cp.Constraint:
        """(39), as one half-plane for each segment that holds both of its ends."""
        gaps = self._paths[0] - self._paths[1]
        normals = np.repeat(_core.separating_normals(gaps), 2, axis=0)[1:-1]
        points = np.repeat(np.arange(1, self._mission.slots), 2)
        room = np.maximum((normals * gaps[points]).sum(axis=1) - self._mission.separation, 0)
        scales = 1 / (self._unit + room)
        pulls = (normals * scales[:, None])[:, None] * [[-1], [1]]
        return self._rows(np.arange(2), points[:, None], pulls) @ self.variable <= room * scales

    def _rows(self, uavs: Indices, points: Indices, pulls: Floats) -> sparse.csr_matrix:
        """Rows that each add up pull · move over two (UAV, point) pairs."""
        movable, numbers = self._movable[uavs, points], self._numbers[uavs, points]
        row, pair, axis = np.nonzero(pulls * movable[..., None])
        cells = row, numbers[row, pair] + axis * self._count
        shape = len(movable), 3 * self._count
        return sparse.csr_matrix((pulls[row, pair, axis] * self._unit, cells), shape=shape)
