"""A small plan written out by hand, as another program would write it."""

import json
from pathlib import Path

import uavcore

FIXTURES = Path(__file__).parent / "fixtures"


def plan_document(scheme="coordination"):
    """Two UAVs hover 5 m over two devices 10 m apart. They charge, take turns, then both send.

    The gain is 4e-5 overhead and 8e-6 across, and the noise is 1e-13 W. It claims no throughput.
    """

    def uplink(slot, seconds, devices):
        uavs = list(devices) if scheme == "coordination" else None
        watts = [1e-4] * len(devices)
        return {"slot": slot, "seconds": seconds, "devices": devices, "watts": watts, "uavs": uavs}

    return {
        "format": "uavcore-plan",
        "version": 1,
        "scenario": {
            "duration_s": 3,
            "slots": 3,
            "devices": [[-5, 0], [5, 0]],
            "uavs": [{"start": [-5, 0]}, {"start": [5, 0]}],
        },
        "scheme": scheme,
        "paths": [[[x, 0] for _ in range(4)] for x in (-5, 5)],
        "charges": [{"slot": 1, "seconds": 1.0, "target": None}],
        "uplinks": [uplink(0, 0.5, [0]), uplink(2, 0.5, [1]), uplink(2, 0.25, [0, 1])],
    }


def with_changes(document, changes):
    """The document with values set at dotted places, such as {"uplinks.0.slot": 9}."""
    for place, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in place.split("."))
        inner = document
        for key in parents:
            inner = inner[key]
        inner[last] = value
    return document


def write_document(folder, document):
    path = folder / "plan.json"
    path.write_text(json.dumps(document), encoding="utf-8")
    return path


def load_document(folder, document):
    return uavcore.load_plan(write_document(folder, document))
