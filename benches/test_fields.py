"""Irregular fields beside release 0.1.0 and IPOPT, an early plan, and short missions."""

import itertools
import statistics
import time
import timeit

import pytest

from fields import LAYOUTS, field, random_paths, short_mission
from real_world import beside_ipopt, hold_to_speedup
from release import VERSION, checkout_python, release_python
from uavcore import Hardware, Radio, Site, solve, verify

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# Layout, devices, UAVs and slots. A field's place in the list is its seed, from 100.
FIELDS = [
    ("clusters", 30, 1, 200),
    ("strip", 30, 2, 200),
    ("uniform", 30, 4, 200),
    ("dense", 40, 3, 300),
    ("uniform", 50, 1, 500),
    ("uniform", 50, 2, 500),
    ("uniform", 50, 4, 500),
    ("uniform", 50, 8, 500),
    ("clusters", 70, 3, 400),
    ("dense", 80, 2, 400),
    ("strip", 100, 6, 600),
    ("uniform", 120, 1, 800),
    ("clusters", 150, 8, 600),
    ("strip", 200, 2, 1000),
    ("uniform", 240, 4, 1000),
    ("dense", 300, 1, 1000),
    ("uniform", 500, 4, 2000),
]
COMP_FIELDS = [("uniform", 30, 2, 200), ("clusters", 60, 2, 400), ("strip", 150, 2, 700)]
BLOCKS = [
    {"polygon": [(x, y), (x + 12, y), (x + 12, y + 12), (x, y + 12)], "height_m": 7}
    for x, y in itertools.product(range(-90, 100, 45), repeat=2)
]
REAL = {
    "empty stores": {"hardware": Hardware(initial_energy_j=0)},
    "power limits": {"hardware": Hardware(max_power_dbm=-25, circuit_power_w=1e-7)},
    "acceleration": {"max_acceleration_mps2": 3},
    "zones": {"site": Site(no_fly=[{"centre": (x, 70), "radius_m": 15} for x in (-60, 0, 60)])},
    "exponent": {"radio": Radio(path_loss_exponent=2.6)},
    "urban": {"site": Site(environment="urban")},
    "buildings": {"site": Site(buildings=BLOCKS)},
}
_beside_ipopt = []


@pytest.fixture(scope="module")
def solvers():
    with checkout_python().solver() as ours, release_python().solver() as theirs:
        for warm_up in (ours, theirs):
            warm_up("field('uniform', 30, 2, 60)", "coordination")
        yield ours, theirs


@pytest.mark.parametrize(("scheme", "fields"), [("coordination", FIELDS), ("comp", COMP_FIELDS)])
def test_fields_beside_the_release(record, solvers, scheme, fields):
    speedups, kept = [], []
    for seed, sizes in enumerate(fields, 100):
        ours, theirs = (solver(f"field{(*sizes, seed)}", scheme) for solver in solvers)
        speedups.append(theirs.seconds / ours.seconds)
        kept.append(ours.throughput / theirs.throughput)
        record(
            f"{sizes}: {ours.seconds:.3g} s, {ours.throughput:.4g} bps/Hz, {ours.status}; "
            f"{speedups[-1]:.1f}x as fast as {VERSION}, at {kept[-1]:.2%}"
        )
        assert ours.status == "converged"
    speedup, mean = statistics.geometric_mean(speedups), statistics.fmean(kept)
    record(f"all: {speedup:.1f}x as fast, at {mean:.2%} on average and {min(kept):.2%} at worst")
    assert speedup >= 5
    assert mean >= 0.999 and min(kept) >= 0.99


def test_eight_uavs_beside_two(record):
    ratios = []
    for layout, (devices, slots) in itertools.product(LAYOUTS, [(50, 500), (150, 800)]):
        two, eight = (best_of(field(layout, devices, uavs, slots, 100)) for uavs in (2, 8))
        ratios.append(eight[0] / two[0])
        record(
            f"{layout}, {devices} devices: {ratios[-1]:.1f} times the time, "
            f"for {eight[1]:.4g} bps/Hz in place of {two[1]:.4g}"
        )
    record(f"all: {statistics.geometric_mean(ratios):.1f} times the time")
    assert statistics.geometric_mean(ratios) <= 4


def best_of(scenario):
    """The least seconds of three solves, and the throughput."""
    seconds = timeit.repeat(lambda: solve(scenario), number=1, repeat=3)
    return min(seconds), solve(scenario).throughput


def test_an_early_plan(record, solvers):
    sizes = ("uniform", 240, 4, 1000, 114)
    scenario, limit_s = field(*sizes), solvers[1](f"field{sizes}", "coordination").seconds / 30
    final, shares, longest_s = solve(scenario).throughput, [], 0
    for _ in range(5):
        began = time.perf_counter()
        plan = solve(scenario, time_limit_s=limit_s)
        longest_s = max(longest_s, time.perf_counter() - began)
        shares.append(plan.throughput / final)
        assert verify(plan).ok
    record(f"{min(shares):.1%} to {max(shares):.1%} for {limit_s:.2f} s, back by {longest_s:.2f} s")
    assert min(shares) >= 0.9


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
@pytest.mark.parametrize("kind", REAL)
def test_a_real_field_beside_the_ideal_one(compare, kind, scheme):
    ideal = field("uniform", 50, 3, 400, 100)
    real = ideal.replace(**REAL[kind])
    row = compare(
        lambda: solve(real, scheme),
        ("ideal", lambda: solve(ideal, scheme)),
        throughput=lambda plan: plan.throughput,
        rounds=1,
    )
    row.note = f"{1 / row.speedup:.1f} times the ideal solve"
    assert verify(row.ours.result).ok
    assert row.ours.seconds <= 10 * row.peer.seconds


@pytest.mark.parametrize(
    ("uavs", "scheme"), [(1, "coordination"), (2, "coordination"), (2, "comp")]
)
@pytest.mark.parametrize(("devices", "slots"), [(3, 40), (5, 80), (7, 120)])
def test_a_field_beside_ipopt(compare, devices, slots, uavs, scheme):
    row = beside_ipopt(compare, field("uniform", devices, uavs, slots, 100), scheme)
    _beside_ipopt.append(row)
    assert row.ours.throughput >= 0.995 * row.peer.throughput


def test_fields_beside_ipopt_on_the_whole(record):
    hold_to_speedup(record, _beside_ipopt, expected=9)


@pytest.mark.parametrize(
    ("uavs", "scheme", "count", "starts"),
    [
        (1, "coordination", 150, 24),
        (2, "coordination", 60, 12),
        (2, "comp", 45, 12),
        (3, "coordination", 45, 8),
    ],
)
def test_short_missions_beside_many_starts(record, uavs, scheme, count, starts):
    lacks = []
    for scenario in (short_mission(seed, uavs) for seed in range(count)):
        others = (
            solve(scenario, scheme, start=random_paths(scenario, seed)) for seed in range(starts)
        )
        lacks.append(
            1 - solve(scenario, scheme).throughput / max(plan.throughput for plan in others)
        )
    short = sum(lack > 0.01 for lack in lacks)
    record(
        f"{short} of {count} are over 1% short of {starts} more starts, the worst {max(lacks):.2%}"
    )
    assert short <= 1 and max(lacks) < 0.03
