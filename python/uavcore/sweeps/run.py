"""A sweep from start to end: check everything, find what is missing, solve it and save it."""

import math
import sys
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from uavcore.files.paths import PathLike, as_path
from uavcore.files.writing import check_writable
from uavcore.methods.solve import checked_time_limit
from uavcore.model.errors import ScenarioError, ScenarioWarning, escaped
from uavcore.model.limits import refuse_over
from uavcore.plots.progress import Progress
from uavcore.sweeps.dispatch import Dispatcher, Finished, Workers
from uavcore.sweeps.executors import workers_for
from uavcore.sweeps.grid import MAX_POINTS, Grid, Setting, checked_grid
from uavcore.sweeps.identity import row_id
from uavcore.sweeps.lock import locked
from uavcore.sweeps.maps import with_map
from uavcore.sweeps.result import SweepResult
from uavcore.sweeps.sources import Catalogue, Sources
from uavcore.sweeps.store import Store, check_output
from uavcore.sweeps.table import Row
from uavcore.sweeps.work import INFEASIBLE, INVALID, Outcome, Point, Terms, scenario_at

_SPOOL_BYTES = 2**20
_LONGEST_REASON = 1000


def sweep(
    scenarios: Sources,
    vary: Mapping[str, ArrayLike | Iterable[float]] | None = None,
    *,
    schemes: str | Iterable[str] = ("coordination",),
    methods: str | Iterable[str] = ("joint",),
    out: PathLike | None = None,
    executor: Executor | str | None = None,
    receiver: str = "zf",
    time_limit_s: float | None = None,
    plans: PathLike | None = None,
    progress: bool = True,
) -> SweepResult:
    """Solves every scenario at every combination of the values, schemes and methods.

    Args:
        scenarios: A scenario or a file's path, any iterable of them, or a dict of them by name.
        vary: Values for numeric keys, as {"duration_s": [5, 10], "radio.noise_dbm": [-90, -80]}.
        schemes: One or more of the schemes of `solve`.
        methods: One or more of its methods.
        out: A CSV file that gets each row as it finishes. Rows that it has are not solved again.
        executor: Any `concurrent.futures.Executor`, a Dask client, or a Dask scheduler's address.
            Default: all of this machine's cores.
        receiver: Under CoMP, "zf" or "mmse".
        time_limit_s: The limit of each solve.
        plans: A folder in which each plan is kept, as its row's id with ".json".
        progress: Whether to show progress on standard error.

    Returns:
        A list of dicts, one for each solve, in order: `scenario`, the varied keys, `scheme`,
        `method`, `receiver`, `throughput`, `status`, `seconds`, `reason` and `id`. A point with
        no plan has a throughput of NaN, the status "infeasible", "invalid" or "failed", and a
        reason.

    Raises:
        ScenarioError: An argument is wrong, or `out` is not this sweep's or is in use.
        ConnectionError: The Dask scheduler cannot be reached.
    """
    grid = checked_grid(vary, schemes, methods, receiver)
    with ExitStack() as stack:
        job = prepared(stack, scenarios, grid, out, plans, time_limit_s)
        return job.run(executor, progress=progress)


class Job:
    """A checked sweep, and the rows that it has so far."""

    def __init__(
        self,
        catalogue: Catalogue,
        grid: Grid,
        store: Store | None,
        plans: Path | None,
        time_limit_s: float | None,
    ) -> None:
        self._catalogue, self._grid, self._store = catalogue, grid, store
        self._plans, self._time_limit_s = plans, time_limit_s
        self.total = len(catalogue.names) * grid.size
        self._rows: list[Any] = [None] * self.total
        self._is_new = bytearray(self.total)
        if store and store.rows:
            self._reuse(store.rows)
        self.reused = self.done = self.total - self._rows.count(None)

    def run(self, executor: object, *, progress: bool) -> SweepResult:
        """Solves what is missing."""
        with ExitStack() as stack:
            missing = self.total - self.done
            workers = stack.enter_context(workers_for(executor, missing)) if missing else None
            if self._plans:
                self._plans.mkdir(parents=True, exist_ok=True)
                check_writable(self._plans / "plan.json")
            if self._store:
                self._store.begin()
            if workers:
                line = stack.enter_context(
                    closing(Progress(self.done, self.total, visible=progress))
                )
                self._solve(workers, line)
        if self._store:
            self._store.finish(
                row for row, new in zip(self._rows, self._is_new, strict=True) if new
            )
        return SweepResult(self._rows)

    def _solve(self, workers: Workers, line: Progress) -> None:
        def record(finished: Finished) -> None:
            if finished:
                self._save(finished)
            line.advance(len(finished))

        terms = Terms(self._time_limit_s, bool(self._plans), workers.batch_s, workers.threads)
        # Likely slips were reported once, before the work began.
        with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
            Dispatcher(self._missing_points(), workers, terms).run(record)

    def _reuse(self, stored: dict[str, Row]) -> None:
        place = 0
        for name, stem in zip(self._catalogue.names, self._catalogue.stems, strict=True):
            for setting in self._grid:
                row = stored.get(row_id(stem, setting))
                if row and self._is_final(row):
                    outcome = Outcome(
                        row["status"], row["throughput"], row["seconds"], row["reason"]
                    )
                    self._rows[place] = _row(row["id"], name, setting, outcome)
                    row.update(self._rows[place])  # A spreadsheet may have rounded the values.
                elif row:
                    del stored[row["id"]]
                place += 1

    def _is_final(self, row: Row) -> bool:
        if math.isnan(row["throughput"]):
            return row["status"] in (INFEASIBLE, INVALID)
        limit_s = math.inf if self._time_limit_s is None else self._time_limit_s
        if row["status"] == "time-limit" and limit_s > 1.01 * row["seconds"]:
            return False
        return not self._plans or (self._plans / f"{row['id']}.json").is_file()

    def _missing_points(self) -> Iterator[Point]:
        catalogue, place = self._catalogue, 0
        for name, stem, base in zip(
            catalogue.names, catalogue.stems, catalogue.bases(), strict=True
        ):
            for setting in self._grid:
                if self._rows[place] is None:
                    yield Point(place, row_id(stem, setting), name, base, setting)
                place += 1

    def _save(self, finished: Finished) -> None:
        for point, outcome in finished:
            if self._plans and outcome.plan:
                scenario = with_map(outcome.plan.scenario, point.base.scenario.site.radio_map)
                replace(outcome.plan, scenario=scenario).save(self._plans / f"{point.id}.json")
            self._rows[point.place] = _row(point.id, point.name, point.setting, outcome)
            self._is_new[point.place] = True
        if self._store:
            self._store.append(self._rows[point.place] for point, _ in finished)
        self.done += len(finished)


def prepared(
    stack: ExitStack,
    scenarios: Sources,
    grid: Grid,
    out: PathLike | None,
    plans: PathLike | None,
    time_limit_s: float | None,
) -> Job:
    """The job, its output locked until `stack` closes. Bad input is refused before any write."""
    time_limit_s = checked_time_limit(time_limit_s)
    folder = None if plans is None else _plans_folder(plans)
    if out is not None:
        check_output(out)
        stack.enter_context(locked(as_path(out)))
    spool = stack.enter_context(tempfile.SpooledTemporaryFile(_SPOOL_BYTES))  # noqa: SIM115
    catalogue = Catalogue(scenarios, grid.vary, spool)
    refuse_over("solves in the sweep", len(catalogue.names) * grid.size, MAX_POINTS)
    store = None
    if out is not None:
        names = dict(zip(catalogue.stems, catalogue.names, strict=True))
        store = Store(as_path(out), grid.vary, names)
    _warn_of_slips(catalogue, grid)
    return Job(catalogue, grid, store, folder, time_limit_s)


def _plans_folder(plans: PathLike) -> Path:
    if isinstance(plans, bool):
        raise ScenarioError(f"plans is {plans}. Give a folder to keep the plans in.")
    folder = as_path(plans)
    if folder.exists() and not folder.is_dir():
        raise ScenarioError(f"Cannot keep plans in {folder}: it is a file. Give a folder.")
    return folder


def _warn_of_slips(catalogue: Catalogue, grid: Grid) -> None:
    """Makes the first scenario at each key's extremes, which warns of unlikely values."""
    base = next(catalogue.bases())
    first = {key: values[0] for key, values in grid.vary.items()}
    ends = (first | {key: end(values)} for key, values in grid.vary.items() for end in (min, max))
    for values in dict.fromkeys(tuple(values.items()) for values in ends):
        with suppress(ScenarioError):
            scenario_at(base, dict(values))


def _row(identity: str, name: str, setting: Setting, outcome: Outcome) -> Row:
    return {
        "scenario": name,
        **setting.values,
        "scheme": setting.scheme,
        "method": setting.method,
        "receiver": setting.receiver,
        "throughput": math.nan if math.isnan(outcome.throughput) else outcome.throughput,
        "status": sys.intern(outcome.status),
        "seconds": round(outcome.seconds, 6),
        "reason": sys.intern(escaped(" ".join(outcome.reason.split()))[:_LONGEST_REASON]),
        "id": identity,
    }
