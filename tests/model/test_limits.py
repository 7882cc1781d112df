import re

import pytest

from uavcore import ScenarioError
from uavcore.model.limits import refuse_too_large_to_solve


def test_the_solver_takes_up_to_two_thousand_devices():
    refuse_too_large_to_solve(2000, 10, 2000)
    with pytest.raises(ScenarioError, match="devices: 2,001 .* at most 2,000"):
        refuse_too_large_to_solve(2001, 1, 20)


@pytest.mark.parametrize(
    ("devices", "uavs", "most_slots", "fewer"),
    [(2000, 10, 2000, "devices or uavs"), (2, 50, 8000, "uavs"), (60, 50, 8000, "uavs")],
)
def test_a_mission_too_large_to_solve_is_told_slots_that_work(devices, uavs, most_slots, fewer):
    refuse_too_large_to_solve(devices, uavs, most_slots)
    advice = re.escape(f"Set slots to at most {most_slots}, or use fewer {fewer}.")
    for slots in (most_slots + 1, 1_000_000):
        with pytest.raises(ScenarioError, match=advice):
            refuse_too_large_to_solve(devices, uavs, slots)
