"""The alternating method against the same method in plain CVXPY, and its memory."""

import subprocess
import sys

import pytest

from peers import plain_cvxpy
from uavcore import paper_scenario, solve, verify

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])

# In a process of its own, since the solvers' memory shows only in the operating system's peak.
PEAK_MEMORY = """
import resource, sys, uavcore
def report(slots):
    plan = uavcore.solve(uavcore.paper_scenario(15, 20, slots), sys.argv[1], method="alternating")
    assert plan.status == "converged" and uavcore.verify(plan).ok
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(peak / (2**20 if sys.platform == "darwin" else 2**10), plan.throughput)
for slots in (100, 1250, 5000):
    report(slots)
"""


@schemes
@pytest.mark.parametrize(
    "case", [(15, 2), (15, 4), (15, 10), (5, 10), (30, 20), (15, 50)], ids="D{0[0]}-T{0[1]}".format
)
def test_alternating(compare, case, scheme):
    scenario = paper_scenario(*case)
    row = compare(
        lambda: solve(scenario, scheme, method="alternating"),
        ("plain CVXPY", lambda: plain_cvxpy.alternate(scenario, scheme)),
        throughput=lambda plan: plan.history[-1],
        peer_throughput=float,
        rounds=2,
    )
    row.note = "the surrogate" if scheme == "comp" else ""
    assert verify(row.ours.result).ok
    assert row.ours.throughput >= 0.995 * row.peer.throughput
    assert row.cpu_speedup >= 1


@schemes
@pytest.mark.skipif(sys.platform == "win32", reason="needs the resource module")
def test_alternating_memory(record, scheme):
    command = [sys.executable, "-c", PEAK_MEMORY, scheme]
    figures = list(map(float, subprocess.check_output(command, text=True).split()))
    (base, small, large), (coarse, _, fine) = figures[::2], figures[1::2]
    peaks = f"{base:.0f}, {small:.0f} and {large:.0f} MB at 100, 1,250 and 5,000 slots"
    record(f"{peaks}; {coarse:.5g} to {fine:.5g} bps/Hz")
    assert large - base < 6 * (small - base)  # Linear growth gives 4.3, and quadratic 16.
    assert fine > 0.99 * coarse
