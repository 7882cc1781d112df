"""One solve in a process of its own, as the core's memory shows only in the system's peak."""

import json
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

_SCRIPT = """
import json, resource, sys, time, warnings
sys.path.insert(0, {tests!r})
import sites, uavcore
warnings.simplefilter("ignore")
def peak_mb():
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
uavcore.solve(uavcore.paper_scenario(15, 2), {scheme!r})
scenario, before, seconds = eval({scenario!r}, globals(), {names!r}), peak_mb(), []
for _ in range({rounds}):
    plan, started = None, time.perf_counter()
    plan = uavcore.solve(scenario, {scheme!r})
    seconds.append(time.perf_counter() - started)
print(json.dumps([min(seconds), peak_mb(), peak_mb() - before, plan.throughput]))
assert uavcore.verify(plan).ok
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_mb: float
    added_mb: float
    throughput: float

    def __str__(self) -> str:
        return f"{self.seconds:.3g} s, +{self.added_mb:.0f} MB, {self.throughput:.5g} bps/Hz"


def run_measured(scenario: str, scheme: str, *, rounds: int = 1, **names: int) -> Run:
    """Solves the scenario that a Python expression gives, with `names` defined in it."""
    pytest.importorskip("resource")
    tests = str(Path(__file__).resolve().parents[1] / "tests")
    script = _SCRIPT.format(
        tests=tests, scenario=scenario, scheme=scheme, rounds=rounds, names=names
    )
    return Run(*json.loads(subprocess.check_output([sys.executable, "-c", script])))
