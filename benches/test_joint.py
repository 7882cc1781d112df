"""The joint solver against IPOPT and the alternating method, and its growth with the slots."""

import statistics
import subprocess
import sys

import pytest

from measured import run_measured
from peers.ipopt import Peer
from uavcore import paper_scenario, solve, verify

# Distance, duration and slots.
CASES = [(15, 2, 20), (15, 4, 40), (15, 10, 100), (5, 10, 100), (30, 20, 200), (15, 50, 500)]
CASES += [(80, 100, 200)]
SCHEMES = ["coordination", "comp"]

schemes = pytest.mark.parametrize("scheme", SCHEMES)
cases = pytest.mark.parametrize("case", CASES, ids="D{0[0]}-T{0[1]}".format)


@pytest.fixture(scope="module")
def rows():
    """Each peer's comparisons so far."""
    return {"IPOPT": [], "alternating": []}


@schemes
@cases
def test_joint_and_ipopt(compare, rows, case, scheme):
    scenario = paper_scenario(*case)
    peer = Peer(scenario, scheme)  # Building its model is not counted.
    row = compare(
        lambda: solve(scenario, scheme),
        ("IPOPT", peer.solve),
        throughput=lambda plan: plan.throughput,
        peer_throughput=lambda answer: peer.plan(answer).throughput,
        rounds=30,
        peer_rounds=2,
    )
    rows["IPOPT"].append(row)
    assert verify(row.ours.result).ok
    assert row.ours.throughput >= 0.998 * row.peer.throughput


@schemes
@cases
def test_joint_and_alternating(compare, rows, case, scheme):
    scenario = paper_scenario(*case)
    row = compare(
        lambda: solve(scenario, scheme),
        ("alternating", lambda: solve(scenario, scheme, method="alternating")),
        throughput=lambda plan: plan.throughput,
        rounds=30,
        peer_rounds=2,
    )
    rows["alternating"].append(row)
    assert row.ours.throughput >= 0.999 * row.peer.throughput


@pytest.mark.parametrize(("peer", "least"), [("IPOPT", 50), ("alternating", 10)])
def test_geometric_mean(record, rows, peer, least):
    if len(rows[peer]) < len(CASES) * len(SCHEMES):
        pytest.skip("needs every case of the comparison in the same run")
    wall = statistics.geometric_mean(row.speedup for row in rows[peer])
    cpu = statistics.geometric_mean(row.cpu_speedup for row in rows[peer])
    record(f"{wall:.0f}x as fast as {peer}, and {cpu:.0f}x in CPU time")
    assert wall >= least


@schemes
@pytest.mark.parametrize("duration", ["50", "slots / 10"], ids=["finer", "longer"])
def test_joint_by_slots(record, scheme, duration):
    runs = [
        run_measured(f"uavcore.paper_scenario(15, {duration}, slots)", scheme, rounds=3, slots=n)
        for n in (500, 5_000, 50_000)
    ]
    record("500, 5,000 and 50,000 slots: " + "; ".join(map(str, runs)))
    for fewer, more in zip(runs, runs[1:], strict=False):
        assert more.seconds <= 12 * fewer.seconds
        assert more.added_mb <= 12 * max(fewer.added_mb, 1)
        assert more.throughput >= 0.999 * fewer.throughput


def test_command_line(compare, tmp_path):
    paper_scenario(15, 10).save(tmp_path / "paper.toml")

    def python(*arguments):
        return lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True)

    row = compare(
        python("-m", "uavcore", "solve", tmp_path / "paper.toml"),
        ("import numpy", python("-c", "import numpy")),
    )
    assert row.ours.seconds < 1
