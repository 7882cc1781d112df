"""The default executor: one worker for each of this machine's cores."""

import contextlib
import math
import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any

from uavcore.sweeps.work import Point
from uavcore.sweeps.worker import Worker

_HEAD_START_S = 0.05
_MOST_SMALL_SLOTS = 2000
# The methods that each of the first lanes may run in its own thread. Only "joint" leaves the GIL
# free for long enough that a second thread gains.
_IN_THREAD = (("joint", "hover-and-fly", "direct"), ("joint",))


def usable_cores() -> int:
    """The cores that this process may use, within a container's quota and RAYON_NUM_THREADS."""
    affinity = getattr(os, "sched_getaffinity", None)
    limits = [len(affinity(0)) if affinity else os.cpu_count() or 1]
    with contextlib.suppress(OSError, ValueError):
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        limits.append(math.ceil(int(quota) / int(period)))
    with contextlib.suppress(ValueError):
        limits.append(int(os.environ.get("RAYON_NUM_THREADS", "")))
    return min(limit for limit in limits if limit > 0)


class LocalPool(Executor):
    """Runs `solve_batch` in lanes, each a thread that minds one worker process.

    The first two lanes solve light batches themselves, and all but the first start a little
    later, so a short sweep never waits for a process. Anything heavy is in a process, which can be
    ended at once and whose death, as from a lack of memory, costs one batch.
    """

    def __init__(self, lanes: int) -> None:
        self._calls: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._guard = threading.Lock()
        self._workers: dict[int, Worker] = {}
        self._lanes = [
            threading.Thread(target=self._mind, args=(lane,), daemon=True) for lane in range(lanes)
        ]
        for thread in self._lanes:
            thread.start()

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **_: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self._calls.put((future, function, arguments))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Ends the workers, whatever they are doing."""
        with self._guard:
            self._closing.set()
            for worker in self._workers.values():
                worker.kill()
        for _ in self._lanes:
            self._calls.put(None)
        for thread in self._lanes:
            thread.join(1)

    def _mind(self, lane: int) -> None:
        try:
            if lane > 0 and self._closing.wait(_HEAD_START_S):
                return
            # A lane that gets no process leaves its share to the others.
            while (lane < len(_IN_THREAD) or self._worker(lane)) and (call := self._calls.get()):
                future, function, arguments = call
                if not self._closing.is_set() and future.set_running_or_notify_cancel():
                    try:
                        future.set_result(self._run(lane, function, arguments))
                    except BaseException as error:
                        self._dismiss(lane)
                        future.set_exception(error)
        finally:
            self._dismiss(lane)

    def _run(self, lane: int, function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        methods = _IN_THREAD[lane] if lane < len(_IN_THREAD) else ()
        if not all(point.setting.method in methods and _is_small(point) for point in arguments[-1]):
            if worker := self._worker(lane):
                return worker.call(function, *arguments)
            if self._closing.is_set():
                return []
        return function(*arguments)

    def _worker(self, lane: int) -> Worker | None:
        """The lane's process, started if need be. None where none can be started."""
        if lane not in self._workers:
            try:
                with self._guard:
                    if self._closing.is_set():
                        return None
                    self._workers[lane] = Worker()
                self._workers[lane].wait_until_ready()
            except OSError:
                self._dismiss(lane)
        return self._workers.get(lane)

    def _dismiss(self, lane: int) -> None:
        with self._guard:
            worker = self._workers.pop(lane, None)
        if worker:
            worker.close()


def _is_small(point: Point) -> bool:
    """Whether the native solver needs only milliseconds and little memory for it."""
    scenario, setting = point.base.scenario, point.setting
    return (
        max(len(scenario.devices), len(scenario.uavs)) <= 2
        and setting.values.get("slots", scenario.slots) <= _MOST_SMALL_SLOTS
    )
