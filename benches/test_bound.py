"""The upper bound: its gaps, its cost, its threads, its answer to Ctrl-C, and large missions."""

import _thread
import json
import math
import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from real_world import reference_cases
from uavcore import Scenario, Uav, _core, paper_scenario, solve, upper_bound

# The devices' distance in metres, the duration in seconds, and the slots.
CASES = [
    (15, 2, 20),
    (15, 4, 40),
    (15, 10, 100),
    (15, 50, 500),
    (5, 10, 100),
    (30, 20, 200),
    (80, 100, 200),
]
LARGE = [
    (2, 2, 50_000, "coordination"),
    (2, 2, 50_000, "comp"),
    (500, 4, 2_000, "coordination"),
    (500, 2, 2_000, "comp"),
]
each_large = pytest.mark.parametrize("size", LARGE, ids="{0[0]}x{0[1]}x{0[2]}-{0[3]}".format)

# In a process of its own, since the core's memory shows only in the operating system's peak.
# That of `getrusage` would begin at the parent's.
PEAK_MEMORY = """
import json, pathlib, sys, time, uavcore
def peak_mb():
    status = pathlib.Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 2**10
scenario, upper_bound = uavcore.load_scenario(sys.argv[1]), uavcore.upper_bound
before_mb, began = peak_mb(), time.perf_counter()
bound = upper_bound(scenario, sys.argv[2])
print(json.dumps([bound, time.perf_counter() - began, before_mb, peak_mb()]))
"""


def field(devices, uavs, slots):
    """Devices about 12 m apart, 50 s for each of them, and slots of at most a second."""
    side_m = 12 * math.sqrt(devices)
    places = np.random.default_rng(1).uniform(-side_m / 2, side_m / 2, (devices, 2))
    fleet = [Uav((3 * uav, 0)) for uav in range(uavs)]
    return Scenario(places, fleet, min(50 * devices, slots), slots=slots)


@pytest.mark.parametrize(
    ("scheme", "receiver"), [("coordination", "zf"), ("comp", "zf"), ("comp", "mmse")]
)
@pytest.mark.parametrize("case", CASES, ids="D{0[0]}-T{0[1]}".format)
def test_bound(compare, case, scheme, receiver):
    scenario = paper_scenario(*case)
    row = compare(
        lambda: upper_bound(scenario, scheme, receiver=receiver),
        ("the joint solve", lambda: solve(scenario, scheme, receiver=receiver)),
        throughput=float,
        peer_throughput=lambda plan: plan.throughput,
        rounds=1,
    )
    gap = 1 - row.peer.throughput / row.ours.throughput
    row.note = f"gap {100 * gap:.2f}%"
    assert 0 <= gap <= (0.005 if scheme == "coordination" else 0.02)


@pytest.mark.parametrize(
    ("uavs", "scheme"), [(1, "coordination"), (2, "coordination"), (2, "comp"), (4, "coordination")]
)
@pytest.mark.parametrize("devices", [5, 50])
def test_bound_on_a_field(record, devices, uavs, scheme):
    scenario = field(devices, uavs, 200)
    throughput, bound = solve(scenario, scheme).throughput, upper_bound(scenario, scheme)
    record(f"{throughput:.4g} of {bound:.4g} bps/Hz: gap {100 * (1 - throughput / bound):.1f}%")
    assert 0.88 * bound <= throughput <= bound


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "section", ["devices", "flight", "channels", "moving", "comp_fleets", "short_missions"]
)
def test_bound_on_reference_cases(record, section):
    gaps = {
        name: 1
        - solve(case["scenario"], case["scheme"]).throughput
        / upper_bound(case["scenario"], case["scheme"])
        for name, case in reference_cases(section).items()
    }
    record("; ".join(f"{name}: gap {gap:.1%}" for name, gap in gaps.items()))
    assert min(gaps.values()) >= 0


@pytest.mark.skipif((os.cpu_count() or 1) < 2, reason="needs two cores")
def test_bound_in_parallel(compare):
    scenario = paper_scenario(15, 10, 100)

    def on_one_thread():
        limit = _core.limit_threads(1)
        try:
            return upper_bound(scenario, "comp")
        finally:
            _core.limit_threads(limit)

    row = compare(
        lambda: upper_bound(scenario, "comp"),
        ("one thread", on_one_thread),
        throughput=float,
        rounds=3,
    )
    assert row.ours.result == row.peer.result
    assert row.speedup >= 1.3


@each_large
@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory from /proc")
def test_bound_memory(record, tmp_path, size):
    field(*size[:3]).save(path := tmp_path / "scenario.json")
    output = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY, path, size[3]])
    bound, seconds, before_mb, peak_mb = json.loads(output)
    record(
        f"{bound:.4g} bps/Hz in {seconds:.1f} s; {before_mb:.0f} MB before, {peak_mb:.0f} at most"
    )
    assert peak_mb < 2 * before_mb


@pytest.mark.parametrize("size", LARGE[1:], ids="{0[0]}x{0[1]}x{0[2]}-{0[3]}".format)
def test_bound_after_ctrl_c(record, size):
    scenario, pressed = field(*size[:3]), []

    def press():
        pressed.append(time.perf_counter())
        _thread.interrupt_main()

    began = time.perf_counter()
    upper_bound(scenario, size[3])
    whole_s, waits_s = time.perf_counter() - began, []
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    try:
        for share in (0.02, 0.1, 0.3):
            threading.Timer(share * whole_s, press).start()
            with pytest.raises(KeyboardInterrupt):
                upper_bound(scenario, size[3])
            waits_s.append(time.perf_counter() - pressed[-1])
    finally:
        signal.signal(signal.SIGINT, handler)
    record(f"answered within {1000 * max(waits_s):.0f} ms, of {whole_s:.1f} s in all")
    assert max(waits_s) < 0.2 * whole_s
