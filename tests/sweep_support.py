"""What the tests of sweeps share."""

import csv
import os
import time
from concurrent.futures import Executor, Future
from pathlib import Path

import uavcore

# For a child Python that must import the same uavcore as the tests.
CHILD_ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(uavcore.__file__).parents[1])}


class InlineExecutor(Executor):
    """Runs each batch at once, and notes its points. `fault` may give an error to end one with."""

    _max_workers = 1

    def __init__(self, fault=lambda points: None):
        self.points, self.batches, self._fault = [], 0, fault

    def submit(self, function, /, *arguments):
        future, points = Future(), arguments[-1]
        self.batches += 1
        if error := self._fault(points):
            future.set_exception(error)
        else:
            future.set_result(function(*arguments))
            self.points += points[: len(future.result())]
        return future


def read_rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def figures(rows):
    """Each row's id and throughput, from a result or from a file's text alike."""
    return [(row["id"], repr(float(row["throughput"] or "nan"))) for row in rows]


def line_count(path):
    return path.read_bytes().count(b"\n") if path.exists() else 0


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)
    return result
