"""Damaged scenario and plan files end in a result or a `ScenarioError`, and in nothing else.

For a longer search, set UAVCORE_FUZZ_ROUNDS.
"""

import json
import math
import os
import random

import numpy as np
import pytest

from plans import FIXTURES
from uavcore import ScenarioError, load_plan, load_scenario, verify

ROUNDS = int(os.environ.get("UAVCORE_FUZZ_ROUNDS", 300))
VALUES = [
    *(None, True, "", "x", "\ud800", "\0", "comp", "coordination"),
    *(0, 1, 2, -1, -2, 0.5, 90, 180, -300, 300, 10**6, 2**53, 2**63, 10**400),
    *(1e-320, 1e-12, 1e-9, 1e12, 1e24, 1e80, 1e308, -1e308, math.nan, math.inf),
    *([], {}, [0], [[]], [0, 1], [1, 1], [[0, 0]], [None, None], {"lat": -90, "lon": 180}),
    *({"path": 1}, {"path": "."}, {"x": 1, "y": []}, {"start": [0, 0]}, {"lat": 1, "LAT": 2}),
]
TOKENS = [
    *(bytes([byte]) for byte in b"[]{}\"'\\#=,.:\n\r\0\xff\x81-e9"),
    *(b'"""', b"nan", b"inf", b"NaN", b"1e999", b"0x", b"1979-05-27", b"\\ud800", b"\xff\xfe"),
]
pytestmark = pytest.mark.filterwarnings("ignore::uavcore.ScenarioWarning", "error::RuntimeWarning")


def with_damaged_bytes(rng, data):
    for _ in range(rng.randint(1, 3)):
        at, source = rng.randrange(len(data) + 1), rng.randrange(len(data) + 1)
        new = rng.choice([b"", rng.choice(TOKENS), rng.randbytes(2), data[source : source + 30]])
        data = data[:at] + new + data[at + rng.choice([0, 0, 1, 1, 8]) :]
    return data


def cells(value):
    for key in list(value) if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from cells(value[key])


def with_damaged_values(rng, data):
    document = json.loads(data)
    for _ in range(rng.randint(1, 3)):
        holder, key = rng.choice(list(cells(document)))
        if rng.random() < 0.15:
            del holder[key]
        else:
            holder[key] = json.loads(json.dumps(rng.choice(VALUES)))
    return json.dumps(document).encode()


def check_scenario(path):
    scenario = load_scenario(path)
    return lambda: scenario.save(path) or load_scenario(path) == scenario


def check_plan(path):
    plan = load_plan(path)

    def holds():
        report = verify(plan)
        plan.save(path)
        sound = all(record.seconds >= 0 for record in plan.charges + plan.uplinks)
        sound &= bool(np.isfinite([*plan.paths.flat, report.throughput, *report.battery_j]).all())
        return (sound or not report.ok) and verify(load_plan(path)).ok == report.ok

    return holds


@pytest.mark.parametrize(
    ("name", "damage", "check"),
    [
        ("scenario-v1.toml", with_damaged_bytes, check_scenario),
        ("scenario-v1.json", with_damaged_bytes, check_scenario),
        ("scenario-v1.json", with_damaged_values, check_scenario),
        ("plan-v1-comp.json", with_damaged_bytes, check_plan),
        ("plan-v1-comp.json", with_damaged_values, check_plan),
        ("plan-v1-coordination.json", with_damaged_values, check_plan),
    ],
)
def test_a_damaged_file_is_refused_or_fully_usable(tmp_path, monkeypatch, name, damage, check):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
    clean, path, refused = (FIXTURES / name).read_bytes(), tmp_path / name, 0
    for seed in range(ROUNDS):
        path.write_bytes(damage(random.Random(seed), clean))
        try:
            holds = check(path)
        except ScenarioError as error:
            assert name in str(error) and len(str(error)) < 1000, seed
            refused += 1
        else:
            assert holds(), seed
    assert 0 < refused < ROUNDS
