"""Mission planning for UAVs that charge ground sensors and collect their data."""

from uavcore._core import __version__
from uavcore.methods.hover import hover
from uavcore.methods.solve import solve
from uavcore.model.errors import InfeasibleError, ScenarioError
from uavcore.model.parts import Radio, Uav
from uavcore.model.physics import channel_gains, ergodic_rate, monte_carlo_rate
from uavcore.model.plan import Plan
from uavcore.model.scenario import Scenario, paper_scenario
from uavcore.model.verify import verify

__all__ = [
    "InfeasibleError",
    "Plan",
    "Radio",
    "Scenario",
    "ScenarioError",
    "Uav",
    "__version__",
    "channel_gains",
    "ergodic_rate",
    "hover",
    "monte_carlo_rate",
    "paper_scenario",
    "solve",
    "verify",
]
