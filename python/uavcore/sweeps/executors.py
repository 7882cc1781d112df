"""From the `executor` argument to running workers."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from uavcore.model.errors import ScenarioError, shown
from uavcore.sweeps.cluster import cluster_workers, connected
from uavcore.sweeps.dispatch import Workers
from uavcore.sweeps.local import LocalPool, usable_cores

_UNKNOWN_WORKERS = 128


@contextmanager
def workers_for(executor: Any, points: int) -> Iterator[Workers]:
    """The workers that `executor` stands for. One that the user made is left running."""
    if executor is None:
        cores = usable_cores()
        lanes = min(cores, points)
        with LocalPool(lanes) as pool:
            yield Workers(pool, lambda: lanes, threads=cores // lanes)
    elif isinstance(executor, str):
        with connected(executor) as client:
            yield cluster_workers(client)
    elif hasattr(executor, "get_executor") and hasattr(executor, "nthreads"):
        yield cluster_workers(executor)
    elif hasattr(executor, "submit") and not isinstance(executor, type):
        count = getattr(executor, "_max_workers", None) or _UNKNOWN_WORKERS
        yield Workers(executor, lambda: count)
    else:
        raise ScenarioError(
            f"executor is {shown(executor)}. Give a concurrent.futures.Executor, such as "
            "ProcessPoolExecutor(4), a Dask client, or a Dask scheduler's address."
        )
