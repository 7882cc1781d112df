"""A throughput that no plan can exceed."""

import math
from dataclasses import replace

from uavcore import _core
from uavcore.methods.joint import refuse_unsolvable
from uavcore.methods.solve import checked_time_limit
from uavcore.model.plan import RECEIVERS, SCHEMES
from uavcore.model.scenario import require_scenario
from uavcore.model.units import natural
from uavcore.model.values import choice
from uavcore.scenario import Scenario


def upper_bound(
    scenario: Scenario,
    scheme: str = "coordination",
    *,
    receiver: str = "zf",
    time_limit_s: float | None = None,
) -> float:
    """A common throughput, in bps/Hz, that no plan which passes `verify` can exceed.

    It holds for the scenario's own slots, and is proved, not estimated. A plan near it is nearly
    the best. A plan far below it may still be: the bound is looser for many devices or UAVs.

    Args:
        scenario: The mission.
        scheme: "coordination" or "comp".
        receiver: Under CoMP, "zf" (zero forcing) or "mmse".
        time_limit_s: After this long, the best bound so far is returned, and it holds. A limit
            above 3 s also buys more work, so it may give a tighter bound than none.

    Raises:
        ScenarioError: An argument is wrong, or the mission is past the solver's limits.
    """
    mission = natural(require_scenario(scenario))
    scheme, receiver = choice("scheme", scheme, SCHEMES), choice("receiver", receiver, RECEIVERS)
    time_limit_s = checked_time_limit(time_limit_s)
    refuse_unsolvable(scenario, scheme)
    if mission.flight is not None:
        from uavcore.model.natural_flight import with_whole_area

        mission = replace(mission, flight=with_whole_area(mission.flight, scenario))
    return _core.upper_bound(mission, scheme, receiver, time_limit_s) / math.log(2)
