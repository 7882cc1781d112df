"""The best schedule on paths that were planned for something else."""

from uavcore import solve


def rescheduled(scenario, scheme, paths_m, receiver="zf"):
    return solve(scenario, scheme, method="fixed", receiver=receiver, start=paths_m)
