"""The alternation, from the starting paths to a plan."""

import math
import time
from dataclasses import dataclass

from uavcore.methods.alternating.convex import StepFailed
from uavcore.methods.alternating.first import first_iterate
from uavcore.methods.alternating.iterate import Iterate
from uavcore.methods.alternating.path_step import path_step
from uavcore.methods.alternating.power_step import power_step
from uavcore.methods.alternating.schemes import schemes_to_try
from uavcore.methods.alternating.time_step import time_step
from uavcore.methods.flyable import repaired
from uavcore.methods.hover import require_two_by_two
from uavcore.methods.outcome import Progress, Request, make_plan
from uavcore.methods.starts import hover_and_fly_paths
from uavcore.model.plan import Plan

MAX_ITERATIONS = 100
TOLERANCE = 1e-4  # The relative gain of an iteration below which a run has converged.


@dataclass
class _Run:
    """The alternation from one start."""

    best: Iterate
    gain: float = math.inf  # In the last iteration.
    failed: bool = False  # Whether a solver failed in the last iteration.

    def advance(self, deadline: float) -> None:
        """One iteration. A solver's answer is repaired, valued exactly, and kept if no worse."""
        before, self.failed = self.best.objective, False
        for step in (time_step, power_step, path_step):
            if time.monotonic() >= deadline:
                return
            try:
                candidate = step(self.best, deadline).within_energy()
            except StepFailed:
                self.failed = True
                continue
            if candidate.objective >= self.best.objective:
                self.best = candidate
        self.gain = self.best.objective - before

    def is_worth_continuing(self, leading_objective: float, iterations_left: int) -> bool:
        """Whether it is still rising, and at a pace that could take the lead."""
        rising = self.gain > TOLERANCE * self.best.objective
        return rising and self.best.objective + self.gain * iterations_left >= leading_objective


def solve_alternating(request: Request) -> Plan:
    """The paper's method for two UAVs and two devices. Under CoMP it maximises the surrogate."""
    began, mission = time.monotonic(), request.mission
    require_two_by_two(mission, "method 'alternating'")
    paths = None if request.start_paths is None else repaired(mission, request.start_paths)
    if paths is None:
        paths = hover_and_fly_paths(request)
    schemes = schemes_to_try(mission, request.scheme, paths)
    runs = [_Run(first_iterate(mission, scheme, paths)) for scheme in schemes]

    history = [_in_bits(_leader(runs))]
    try:
        status = _alternate(request, runs, history, began)
    except KeyboardInterrupt:
        if not request.keep_on_interrupt:
            raise
        status = "stopped"
    winner = _leader(runs)
    if _in_bits(winner) > history[-1]:  # An iteration was cut short.
        history.append(_in_bits(winner))
    return make_plan(request, winner.best.paths, winner.best.schedule(), status, history)


def _alternate(request: Request, runs: list[_Run], history: list[float], began: float) -> str:
    """Advances the runs side by side, recording the leader's objective. Returns the status."""
    deadline = began + (math.inf if request.time_limit_s is None else request.time_limit_s)
    active = runs
    for iteration in range(1, MAX_ITERATIONS + 1):
        for run in active:
            run.advance(deadline)
        if time.monotonic() >= deadline:
            return "time-limit"
        leader = _leader(runs)
        history.append(_in_bits(leader))
        progress = Progress(iteration, history[-1], time.monotonic() - began)
        if request.callback is not None and request.callback(progress):
            return "stopped"
        left = MAX_ITERATIONS - iteration
        active = [run for run in active if run.is_worth_continuing(leader.best.objective, left)]
        if not active:
            return "stopped" if leader.failed else "converged"
    return "iteration-limit"


def _leader(runs: list[_Run]) -> _Run:
    return max(runs, key=lambda run: run.best.objective)


def _in_bits(run: _Run) -> float:
    return run.best.objective / math.log(2)
