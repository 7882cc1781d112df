"""Each step's programme is built on bounds that touch the truth and never exceed it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linprog

from uavcore import paper_scenario
from uavcore.methods.alternating import path_step, power_step, time_step
from uavcore.methods.alternating.first import first_iterate
from uavcore.methods.alternating.schemes import schemes_to_try
from uavcore.model.units import natural

SLOTS = 8
SCHEMES = {"turns": ("coordination", 0), "together": ("coordination", 1), "comp": ("comp", 0)}


@pytest.fixture(params=SCHEMES)
def scheme(request):
    return SCHEMES[request.param]


@pytest.fixture(params=[-100, -25], ids=["strong", "weak"])
def now(request, scheme):
    """An iterate with nothing symmetric or constant about it."""
    rng = np.random.default_rng(3)
    mission = natural(paper_scenario(15, 4, SLOTS).replace(radio={"noise_dbm": request.param}))
    paths = np.linspace(mission.starts, mission.ends, SLOTS + 1, axis=1)
    paths[:, 1:-1] += rng.uniform(-0.1, 0.1, (2, SLOTS - 1, 2))
    even = first_iterate(mission, schemes_to_try(mission, scheme[0], paths)[scheme[1]], paths)
    uneven = {
        name: getattr(even, name) * rng.uniform(0.3, 1, getattr(even, name).shape)
        for name in ("charge_time", "uplink_time", "power")
    }
    return replace(even, **uneven).within_energy()


def stated(monkeypatch, module, now):
    """The problem, the variable and the way back to an iterate that a step hands to its solver."""
    monkeypatch.setattr(module, "improved", lambda _, *programme: programme[:3])
    return getattr(module, module.__name__.rpartition(".")[2])(now, np.inf)


def check_lower_bound(bound_and_truth):
    """`bound_and_truth(size)` gives both changes for a move of that size."""
    for size in (1e-6, 0.1, 1):
        bound, truth = bound_and_truth(size)
        assert np.all(bound <= truth + 1e-12)
        if size < 1e-3:
            assert bound == pytest.approx(truth, rel=2e-3, abs=0)


@pytest.mark.parametrize("seed", range(3))
def test_the_path_step_bounds_rates_and_energy_from_below(monkeypatch, now, seed):
    problem, variable, _ = stated(monkeypatch, path_step, now)
    direction = np.random.default_rng(seed).uniform(-0.3, 0.3, (2, SLOTS - 1, 2))

    def bound_and_truth(size):
        paths, moves = now.paths.copy(), size * direction.reshape(-1, 2)
        paths[:, 1:-1] += size * direction
        variable.value = np.concatenate([*moves.T, np.square(moves).sum(axis=1)])
        then = replace(now, paths=paths)
        ratios = np.array([then.throughputs / now.throughputs, then.harvested / now.harvested])
        return np.array([c.args[1].value for c in problem.constraints[:2]]), SLOTS * (ratios - 1)

    check_lower_bound(bound_and_truth)


@pytest.mark.parametrize("seed", range(3))
def test_the_power_step_bounds_rates_from_below(monkeypatch, now, seed):
    problem, variable, iterate_at = stated(monkeypatch, power_step, now)
    least = problem.constraints[0].args[0].value
    direction = least * np.random.default_rng(seed).uniform(-3, 1, least.shape)

    def bound_and_truth(size):
        variable.value = size * direction
        truth = SLOTS * (iterate_at(variable.value).throughputs / now.throughputs - 1)
        if now.scheme.has_interference:
            return problem.constraints[-1].args[1].value, truth
        return problem.objective.value, truth.sum()

    check_lower_bound(bound_and_truth)


def test_time_steps_reach_the_optimum_of_the_linear_programme(now):
    charges, shares = now.scheme.charges, now.scheme.charges + now.scheme.uplinks
    bits, spending = np.zeros((2, 2, SLOTS, shares))
    for k, uplink in enumerate(now.scheme.uplink_of):
        bits[k, :, charges + uplink] = now.rates[:, k] / (SLOTS * now.objective)
        spending[k, :, charges + uplink] = now.power[:, k]
        spending[k, :, :charges] = -now.harvest.power[:, :, k]
    rows = [-bits.reshape(2, -1), spending.reshape(2, -1), np.kron(np.eye(SLOTS), np.ones(shares))]
    limits = np.c_[np.vstack(rows), [1, 1] + [0] * (SLOTS + 2)]
    best = -linprog([0] * (SLOTS * shares) + [-1], limits, [0] * 4 + [1] * SLOTS).fun
    found = now
    for _ in range(3):
        found = time_step.time_step(found, np.inf)
    assert found.objective / now.objective == pytest.approx(best, rel=1e-3)
