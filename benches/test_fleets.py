"""Fleets: the lab and the farm, a large field, and how time and memory grow with each size."""

import json
from pathlib import Path

import pytest

from measured import run_measured
from sites import reference_fleet
from uavcore import solve, verify

SHARED = Path(__file__).resolve().parents[2] / "shared"
SITES = ["lab-1", "lab-2", "farm-1", "farm-2", "farm-3"]
# Devices, UAVs and slots. Each series varies one of them.
SERIES = {
    "devices": [(25, 2, 500), (50, 2, 500), (100, 2, 500), (200, 2, 500)],
    "uavs": [(50, 1, 500), (50, 2, 500), (50, 4, 500), (50, 8, 500)],
    "slots": [(50, 2, 500), (50, 2, 2000), (50, 2, 8000)],
}


def field(devices, uavs, slots, duration_s=500):
    scenario = f"sites.random_field({devices}, {uavs}, {slots}, duration_s={duration_s})"
    return run_measured(scenario, "coordination")


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the data sets in ../shared")
@pytest.mark.parametrize("site", SITES)
def test_site(compare, site):
    case = json.loads((SHARED / "reference.json").read_text())["fleets"][SITES.index(site)]
    scenario = reference_fleet(case, SHARED)
    row = compare(
        lambda: solve(scenario),
        ("hover-and-fly", lambda: solve(scenario, method="hover-and-fly")),
        throughput=lambda plan: plan.throughput,
        rounds=2,
    )
    row.note = f"{row.ours.throughput / case['floor']:.3f} of the floor"
    assert verify(row.ours.result).ok
    assert row.ours.seconds < (1.5 if site.startswith("lab") else 7.5)


def test_large_field(record):
    run = field(500, 4, 2000, duration_s=2000)
    record(f"500 devices, 4 UAVs, 2,000 slots: {run}; {run.peak_mb:.0f} MB in all")
    assert run.seconds < 120
    assert run.peak_mb < 2048


@pytest.mark.parametrize("varied", SERIES)
def test_growth(record, varied):
    column = list(SERIES).index(varied)
    runs = {sizes[column]: field(*sizes) for sizes in SERIES[varied]}
    record("; ".join(f"{size} {varied}: {run}" for size, run in runs.items()))
    (fewest, small), *_, (most, large) = runs.items()
    # The dense algebra on the prices, and the pairs of UAVs, each bring a square.
    growth = (most / fewest) ** (1 if varied == "slots" else 2)
    assert large.seconds <= 1.2 * growth * small.seconds
    assert large.added_mb <= 1.2 * growth * max(small.added_mb, 1)
