"""Release 0.1.0 and the checkout, each as a Python that benches can run."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import pytest

VERSION, COMMIT = "0.1.0", "7c8e20f"
ROOT = Path(__file__).resolve().parents[1]
_CACHE = ROOT / "build" / f"release-{VERSION}"

_SOLVER = """
import json, sys, time, warnings
from pathlib import Path
sys.path.insert(0, sys.argv[1])
from fields import field
from random_scenarios import random_scenario
from sites import random_field, reference_fleet
from uavcore import paper_scenario, solve, verify
warnings.simplefilter("ignore")
for line in sys.stdin:
    mission, scheme = json.loads(line)
    scenario = eval(mission)
    wall, cpu = time.perf_counter(), time.process_time()
    plan = solve(scenario, scheme)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    report = verify(plan)
    assert report.ok, report.violations
    print(json.dumps([wall, cpu, report.throughput, plan.status]), flush=True)
"""


class Solved(NamedTuple):
    seconds: float
    cpu_seconds: float
    throughput: float
    status: str


@dataclass(frozen=True)
class Python:
    """An interpreter, and the environment in which it finds its own uavcore."""

    executable: str
    environment: dict[str, str]

    def run(self, *arguments: str | Path) -> str:
        command = [self.executable, "-P", *arguments]
        return subprocess.check_output(command, env=self.environment, text=True)

    @contextmanager
    def solver(self) -> Iterator[Callable[[str, str], Solved]]:
        """A function of a mission, as a Python expression, and a scheme. One process serves it."""
        command = [self.executable, "-P", "-c", _SOLVER, str(ROOT / "tests")]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=self.environment, text=True
        ) as process:

            def solve(mission: str, scheme: str) -> Solved:
                print(json.dumps([mission, scheme]), file=process.stdin, flush=True)
                reply = process.stdout.readline()
                assert reply, f"{self.executable} gave no valid plan for {mission} under {scheme}"
                return Solved(*json.loads(reply))

            try:
                yield solve
            finally:
                process.kill()


def checkout_python() -> Python:
    return Python(sys.executable, _environment())


def release_python() -> Python:
    """The Python in UAVCORE_RELEASE_PYTHON, or else one under build/, installed on first use."""
    executable = os.environ.get("UAVCORE_RELEASE_PYTHON") or _installed()
    python = Python(executable, _environment(without="PYTHONPATH"))
    found = python.run("-c", "import uavcore; print(uavcore.__version__)").strip()
    assert found == VERSION, f"{executable} has uavcore {found}, not {VERSION}"
    return python


def _environment(without: str = "") -> dict[str, str]:
    # Start-up is measured as users meet it, with compiled modules kept.
    dropped = (without, "PYTHONDONTWRITEBYTECODE")
    return {name: value for name, value in os.environ.items() if name not in dropped}


def _installed() -> str:
    python = _CACHE / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    complete = _CACHE / ".installed"
    if not complete.exists():
        if lack := _lack():
            pytest.skip(f"needs {lack} to build release {VERSION}, or UAVCORE_RELEASE_PYTHON")
        environment = _environment(without="PYTHONPATH")
        with tempfile.TemporaryDirectory() as source:
            for command in (
                ["git", "clone", "--quiet", "--no-checkout", ROOT, source],
                ["git", "-C", source, "checkout", "--quiet", "--detach", COMMIT],
                [sys.executable, "-m", "venv", "--clear", _CACHE],
                [python, "-m", "pip", "install", "--quiet", "--no-compile", source],
            ):
                subprocess.run(command, check=True, env=environment)
        complete.touch()
    return str(python)


def _lack() -> str | None:
    """What this machine lacks to build the release."""
    for program in ("git", "cargo"):
        if not shutil.which(program):
            return program
    search = subprocess.run(["git", "-C", ROOT, "cat-file", "-e", COMMIT], capture_output=True)
    return f"a clone that has commit {COMMIT}" if search.returncode else None
