"""Mission planning for UAVs that charge ground sensors and collect their data."""

from uavcore.model.errors import InfeasibleError, ScenarioError
from uavcore.model.parts import Radio, Uav
from uavcore.model.plan import Plan
from uavcore.model.scenario import Scenario, paper_scenario

__all__ = [
    "InfeasibleError",
    "Plan",
    "Radio",
    "Scenario",
    "ScenarioError",
    "Uav",
    "paper_scenario",
]
