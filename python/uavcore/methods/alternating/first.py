"""The time shares and powers that the alternation starts from."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize_scalar

from uavcore.methods.alternating.iterate import Iterate
from uavcore.methods.alternating.schemes import Scheme
from uavcore.model.units import NaturalMission
from uavcore.model.values import Floats

_LOG_ODDS = (-7, 7)  # Of charging time to uplink time.


def first_iterate(mission: NaturalMission, scheme: Scheme, paths: Floats) -> Iterate:
    """Every slot shared alike, at constant powers that spend all that is harvested.

    The steps barely move the charging fraction, since the time step holds the powers and the
    power step holds the times. So it is searched for here.
    """
    slots = mission.slots
    halves = Iterate(
        mission,
        scheme,
        paths,
        charge_time=np.full((slots, scheme.charges), 0.5 / scheme.charges),
        uplink_time=np.full((slots, scheme.uplinks), 0.5 / scheme.uplinks),
        power=np.ones((slots, 2)),
    )
    balanced_power = halves.power * halves.harvested / halves.spent

    def with_odds(log_odds: float) -> Iterate:
        fraction = 1 / (1 + np.exp(-log_odds))
        return replace(
            halves,
            charge_time=halves.charge_time * 2 * fraction,
            uplink_time=halves.uplink_time * 2 * (1 - fraction),
            power=balanced_power * fraction / (1 - fraction),
        )

    best = minimize_scalar(
        lambda log_odds: -with_odds(log_odds).objective, bounds=_LOG_ODDS, options={"xatol": 1e-2}
    )
    return with_odds(best.x)
