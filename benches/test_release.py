"""Nothing is lost: throughput, time and start-up against release 0.1.0, in the same run."""

import json
from statistics import fmean

import pytest

from random_scenarios import FAMILIES
from release import ROOT, VERSION, checkout_python, release_python

LEAST_THROUGHPUT, MOST_TIME = 0.999, 1.1
SHARED = ROOT.parent / "shared"
# Distance, duration and slots.
CASES = [(15, 2, 20), (15, 4, 40), (15, 10, 100), (5, 10, 100), (30, 20, 200), (15, 50, 500)]
CASES += [(80, 100, 200)]
SEEDS = range(12)
SITES = ["lab-1", "lab-2", "farm-1", "farm-2", "farm-3"]
# Devices, UAVs, slots and scheme.
FIELDS = [
    (3, 1, 40, "coordination"),
    (8, 2, 60, "coordination"),
    (8, 2, 60, "comp"),
    (12, 5, 60, "coordination"),
    (30, 2, 200, "comp"),
    (30, 3, 200, "coordination"),
]

schemes = pytest.mark.parametrize("scheme", ["coordination", "comp"])


@pytest.fixture(scope="module")
def pythons():
    return checkout_python(), release_python()


@pytest.fixture
def hold_to_release(compare, pythons):
    """Asserts each mission's throughput, their mean, and the sum of the missions' best times."""

    def run(missions, scheme, rounds, least_each=LEAST_THROUGHPUT):
        ours, theirs = [], []
        with pythons[0].solver() as checkout, pythons[1].solver() as release:

            def one_round(solve, results):
                return lambda: results.append([solve(mission, scheme) for mission in missions])

            release(missions[0], scheme)  # `compare` warms up only the checkout.
            row = compare(
                one_round(checkout, ours), (VERSION, one_round(release, theirs)), rounds=rounds
            )
        # The solvers' own clocks leave out the pipes, the making of scenarios and `verify`.
        for timing, results in ((row.ours, ours[-rounds:]), (row.peer, theirs)):
            by_mission = list(zip(*results, strict=True))
            timing.seconds = sum(min(each.seconds for each in runs) for runs in by_mission)
            timing.cpu_seconds = sum(min(each.cpu_seconds for each in runs) for runs in by_mission)
            timing.throughput = fmean(each.throughput for each in results[-1])
        kept = {
            mission: new.throughput / old.throughput
            for mission, new, old in zip(missions, ours[-1], theirs[-1], strict=True)
        }
        row.note = f"{1 / row.speedup:.2f} of its time; worst throughput {min(kept.values()):.2%}"
        assert not {name: share for name, share in kept.items() if not share >= least_each}
        assert fmean(kept.values()) >= LEAST_THROUGHPUT
        assert row.ours.seconds <= MOST_TIME * row.peer.seconds

    return run


@schemes
@pytest.mark.parametrize("case", CASES, ids="D{0[0]}-T{0[1]}".format)
def test_release_reference(hold_to_release, case, scheme):
    hold_to_release([f"paper_scenario{case}"], scheme, rounds=40)


@schemes
@pytest.mark.parametrize("family", FAMILIES)
def test_release_irregular(hold_to_release, family, scheme):
    hold_to_release([f"random_scenario({family!r}, {seed})" for seed in SEEDS], scheme, rounds=7)


@pytest.mark.parametrize("field", FIELDS, ids="{0[0]}x{0[1]}-{0[3]}".format)
def test_release_field(hold_to_release, field):
    devices, uavs, slots, scheme = field
    missions = [f"random_field({devices}, {uavs}, {slots}, {seed})" for seed in SEEDS[:3]]
    # Beyond a few devices the starts are annealed, so chance moves single missions either way.
    hold_to_release(missions, scheme, 15, 0.99 if devices > 8 else LEAST_THROUGHPUT)


@pytest.mark.skipif(not SHARED.is_dir(), reason="needs the data sets in ../shared")
@pytest.mark.parametrize("site", SITES)
def test_release_site(hold_to_release, site):
    case = json.loads((SHARED / "reference.json").read_bytes())["fleets"][SITES.index(site)]
    hold_to_release([f"reference_fleet({case}, Path({str(SHARED)!r}))"], "coordination", rounds=5)


@pytest.mark.parametrize("job", ["import", "solve", "sweep"])
def test_release_start_up(compare, pythons, tmp_path, job):
    scenario, out = tmp_path / "paper.toml", tmp_path / "results.csv"
    checkout, release = pythons
    release.run("-c", f"import uavcore; uavcore.paper_scenario(15, 10).save({str(scenario)!r})")
    arguments = {
        "import": ["-c", "import uavcore"],
        "solve": ["-m", "uavcore", "solve", scenario, "--json"],
        "sweep": ["-m", "uavcore", "sweep", scenario, "--vary", "duration_s=2,4", "--out", out],
    }[job]

    def start(python):
        out.unlink(missing_ok=True)
        return python.run(*arguments)

    row = compare(
        lambda: start(checkout),
        (VERSION, lambda: start(release)),
        throughput=(lambda printed: json.loads(printed)["throughput"]) if job == "solve" else None,
        rounds=20,
    )
    row.note = f"{1 / row.speedup:.2f} of its time; CPU time leaves out the process"
    if job == "solve":
        assert row.ours.throughput >= LEAST_THROUGHPUT * row.peer.throughput
    assert row.ours.seconds <= MOST_TIME * row.peer.seconds
