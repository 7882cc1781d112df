"""Many solves: scenarios crossed with values, schemes and methods."""

from uavcore.sweeps.run import sweep

__all__ = ["sweep"]
