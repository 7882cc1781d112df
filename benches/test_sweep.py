"""Sweeps: two cores against one, the cost beside a bare loop, memory, and a Dask cluster."""

import os
import subprocess
import sys
from contextlib import contextmanager
from statistics import fmean

import numpy as np
import pytest

from uavcore import _core, paper_scenario, solve, sweep

SCENARIOS = [paper_scenario(distance_m) for distance_m in np.linspace(4, 30, 50)]
DURATIONS_S = np.linspace(5, 14, 10)
SCHEMES = ("coordination", "comp")

# VmHWM starts afresh in a new program; the peak that getrusage gives is inherited.
PEAK_MEMORY = """
import re, sys, threading, time, psutil, uavcore
def watch():
    while True:
        for process in [psutil.Process(), *psutil.Process().children()]:
            try:
                status = open(f"/proc/{process.pid}/status").read()
                peaks[process.pid] = int(re.search(r"VmHWM:\\s*(\\d+)", status)[1])
            except (OSError, TypeError):
                pass
        time.sleep(0.1)
peaks, count = {}, int(sys.argv[1])
threading.Thread(target=watch, daemon=True).start()
scenarios = (uavcore.paper_scenario(4 + 26 * i / count) for i in range(count))
assert len(uavcore.sweep(scenarios, out=sys.argv[2], progress=False)) == count
time.sleep(0.2)
print(sum(peaks.values()) / 1024)
"""

pytestmark = pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs Linux and two cores"
)


@contextmanager
def on_cores(count):
    """Confines this thread, and the threads and processes that it starts."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(before)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)


def thousand_solves(out, cores=2, executor=None):
    out.unlink(missing_ok=True)
    with on_cores(cores):
        vary = {"duration_s": DURATIONS_S}
        rows = sweep(SCENARIOS, vary, schemes=SCHEMES, out=out, executor=executor, progress=False)
    return [row["throughput"] for row in rows]


def bare_loop():
    limit = _core.limit_threads(1)
    try:
        return [
            solve(scenario.replace(duration_s=duration_s), scheme).throughput
            for scenario in SCENARIOS
            for duration_s in DURATIONS_S
            for scheme in SCHEMES
        ]
    finally:
        _core.limit_threads(limit)


def against(compare, ours, peer):
    row = compare(ours, peer, throughput=fmean, rounds=5)
    row.note = "CPU time leaves out the worker processes"
    assert row.ours.result == row.peer.result and len(row.ours.result) == 1000
    return row.speedup


def test_two_cores_against_one(compare, tmp_path):
    out = tmp_path / "results.csv"
    one_core = ("one core", lambda: thousand_solves(out, 1))
    assert against(compare, lambda: thousand_solves(out, 2), one_core) >= 1.6


def test_one_core_against_a_bare_loop(compare, tmp_path):
    out = tmp_path / "results.csv"
    assert against(compare, lambda: thousand_solves(out, 1), ("a loop", bare_loop)) >= 0.85


def test_two_dask_workers_against_two_cores(compare, tmp_path):
    distributed = pytest.importorskip("distributed")
    out = tmp_path / "results.csv"
    with on_cores(2):
        cluster = distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False},
        )
    with cluster:
        address, local = cluster.scheduler_address, ("local", lambda: thousand_solves(out))
        assert against(compare, lambda: thousand_solves(out, executor=address), local) >= 0.6


def test_memory_stays_flat(record, tmp_path):
    def peak_mb(count):
        command = [sys.executable, "-c", PEAK_MEMORY, str(count), tmp_path / f"{count}.csv"]
        with on_cores(2):
            return float(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)

    few, many = peak_mb(1000), peak_mb(10_000)
    record(f"all processes: {few:.0f} MB at 1,000 solves, {many:.0f} MB at 10,000")
    assert (many - few) * 1024 / 9000 <= 1.2  # kB for each solve: its row, which is returned.
