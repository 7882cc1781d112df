"""All features at once."""

import pytest

from mixed_missions import check, mixed_mission
from uavcore import Scenario
from uavcore.model.declaration import flat_keys
from uavcore.model.scenario import stated_keys

# On these, a baseline beats the plan that the solver's own starts lead to.
HARD_SEEDS = [77, 118, 196, 258, 319, 1132, 1653]
SEEDS = [*range(36), *HARD_SEEDS]
pytestmark = pytest.mark.filterwarnings("ignore::uavcore.ScenarioWarning")


@pytest.mark.parametrize("seed", SEEDS)
def test_all_holds_for_a_mixed_mission(tmp_path, seed):
    check(seed, tmp_path, bound_limit_s=0.2)


def test_those_missions_have_every_feature():
    missions = [mixed_mission(seed) for seed in SEEDS]
    stated = (stated_keys(mission.scenario) for mission in missions)
    used = {name for keys in stated for name, value in keys.items() if value is not None}
    constants = {"device_names", "origin", "radio.bandwidth_hz"}
    constants |= {name for name in flat_keys(Scenario) if name.startswith("airframe.")}
    assert set(flat_keys(Scenario)) - used == constants - {"airframe.battery_wh"}
    assert {len(mission.witness) for mission in missions} >= {1, 2, 3}
    assert len({(mission.scheme, mission.receiver) for mission in missions}) == 3
