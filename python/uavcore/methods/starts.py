"""The paper's starting paths for two UAVs and two devices."""

from collections.abc import Iterator

import numpy as np

from uavcore.methods.flyable import direct_paths, fly_through
from uavcore.methods.hover import Placement, best_design, placements
from uavcore.methods.outcome import Request
from uavcore.model.units import NaturalMission
from uavcore.model.values import Floats


def hover_and_fly_paths(request: Request) -> Floats:
    """Natural paths through the long-mission positions, or direct flight if time is too short.

    Where the UAVs may swap sides, or the devices their turns, the quickest tour wins.
    """
    mission = request.mission
    _, design = best_design(mission, request.scheme)
    tours = [
        tour
        for placement in placements(mission, request.scheme, design)
        for tour in _tours(placement, design.charge_fraction)
    ]
    for formations, dwell_weights in sorted(tours, key=lambda tour: _length(mission, tour[0])):
        paths = fly_through(mission, formations, dwell_weights)
        if paths is not None:
            return paths
    return direct_paths(request)


def _tours(placement: Placement, charge_fraction: float) -> Iterator[tuple[Floats, Floats]]:
    """Formations and their shares of the time: charge, uplink, and any second beam."""
    charges, uplinks = len(placement.charge), len(placement.uplink)
    charging, sending = charge_fraction / charges, (1 - charge_fraction) / uplinks
    weights = np.array([charging, *[sending] * uplinks, *[charging] * (charges - 1)])
    for order in (1, -1)[: max(charges, uplinks)]:
        charge, uplink = placement.charge[::order], placement.uplink[::order]
        yield np.concatenate([charge[:1], uplink, charge[1:]]), weights


def _length(mission: NaturalMission, formations: Floats) -> float:
    """The distance flown by whichever UAV has further to go on each leg."""
    stops = np.concatenate([mission.starts[None], formations, mission.ends[None]])
    legs = np.linalg.norm(np.diff(stops, axis=0), axis=2)
    return round(float(legs.max(axis=1).sum()), 9)  # Rounding errors must not break a tie.
