"""The alternating method against the same method in plain CVXPY, and its memory."""

import pytest

from measured import run_measured
from peers import plain_cvxpy
from uavcore import paper_scenario, solve, verify

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])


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
def test_alternating_memory(record, scheme):
    scenario = "uavcore.paper_scenario(15, 20, slots)"
    small, large = (
        run_measured(scenario, scheme, method="alternating", slots=slots) for slots in (1250, 5000)
    )
    record(f"1,250 and 5,000 slots: {small}; {large}; {large.peak_mb:.0f} MB in all")
    assert large.added_mb < 6 * small.added_mb  # Linear growth gives 4, and quadratic 16.
    assert large.throughput > 0.99 * small.throughput
