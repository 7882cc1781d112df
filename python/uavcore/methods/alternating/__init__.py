"""The paper's method: time, power and paths are optimised in turn, each by a convex programme."""

from uavcore.methods.alternating.loop import solve_alternating

__all__ = ["solve_alternating"]
