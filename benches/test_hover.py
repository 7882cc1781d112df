"""The 2-D search of the CoMP design against NumPy, on grids of the same size."""

import pytest

from peers import numpy_search
from uavcore import _core, hover, paper_scenario

DISTANCE, SEPARATION = 3.0, 0.2  # The paper's 15 m and 1 m, in altitudes.


@pytest.mark.parametrize("points", [256, 1024, 4096])
def test_beam_search(compare, points):
    row = compare(
        lambda: _core.best_beam(DISTANCE, SEPARATION, points),
        ("NumPy", lambda: numpy_search.best_beam(DISTANCE, SEPARATION, points)),
        rounds=50,
        peer_rounds=10,
    )
    power, peer_power = row.ours.result[1], row.peer.result[1]
    row.note = f"harvest {power:.6f}, its {peer_power:.6f}"
    assert peer_power <= power < 1.01 * peer_power
    assert row.speedup >= 10


@pytest.mark.parametrize("scheme", ["coordination", "comp"])
def test_hover(compare, scheme):
    scenario = paper_scenario()
    compare(lambda: hover(scenario, scheme), throughput=lambda design: design.throughput, rounds=50)
