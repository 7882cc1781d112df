"""uavcore sweep: from scenario files and values to a table of results."""

import argparse
import glob
import math
import os
import time
from collections import defaultdict
from contextlib import ExitStack
from decimal import Decimal, DecimalException
from statistics import fmean
from typing import Any

from uavcore.cli.options import add_receiver, add_time_limit, warn_of_idle_receiver
from uavcore.cli.terminal import INTERRUPTED, printable, say
from uavcore.files.paths import same_file
from uavcore.methods.solve import METHODS
from uavcore.model.errors import ScenarioError, counted, shown
from uavcore.model.limits import refuse_over
from uavcore.model.plan import SCHEMES
from uavcore.plots.progress import duration
from uavcore.sweeps.grid import ENVIRONMENT, MAX_VALUES, checked_grid, checked_key
from uavcore.sweeps.result import tally
from uavcore.sweeps.run import prepared
from uavcore.sweeps.table import Row
from uavcore.sweeps.work import FAILED

_LINES_LISTED = 40
_FORMS = "Give numbers and ranges START:STOP:STEP, as in 2,5,10:30:10."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenarios", metavar="SCENARIO", nargs="+", help="TOML or JSON files")
    add(
        "--vary",
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="numbers and ranges START:STOP:STEP for a key, as duration_s=2,5,10:30:10; repeatable",
    )
    for flag, known in (("--scheme", SCHEMES), ("--method", METHODS)):
        add(
            flag,
            action="extend",
            type=lambda text: text.lower().split(","),
            help=f"{', '.join(known)}; repeatable (default: {known[0]})",
        )
    add_receiver(parser)
    add_time_limit(parser, "the limit of each solve")
    add("--out", required=True, metavar="results.csv", help="rows that it has are not solved again")
    add("--plans", metavar="FOLDER", help="keep each plan there, named by its row's id")
    add("--plot", metavar="sweep.png", help="save a picture: PNG, SVG or PDF")
    add("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, as tcp://HOST:8786")


def run(arguments: argparse.Namespace) -> int:
    schemes, methods = arguments.scheme or SCHEMES[0], arguments.method or METHODS[0]
    grid = checked_grid(_varied(arguments.vary), schemes, methods, arguments.receiver)
    files = [file for pattern in arguments.scenarios for file in _expanded(pattern)]
    out, began = arguments.out, time.perf_counter()
    if arguments.plot is not None:
        _check_picture(arguments.plot, [out, *files])
    warn_of_idle_receiver(arguments.receiver, grid.schemes)

    with ExitStack() as stack:
        job = prepared(stack, files, grid, out, arguments.plans, arguments.time_limit)
        if job.reused:
            say(f"{out} already has {job.reused:,} of the {job.total:,} rows.")
        try:
            rows = job.run(arguments.scheduler, progress=True)
        except (KeyboardInterrupt, ConnectionError) as error:
            if job.done:
                say(f"{out} has {job.done:,} of the {job.total:,} rows.")
            if isinstance(error, ConnectionError):
                raise
            say("Interrupted. The same command does the rest.")
            return INTERRUPTED
    count = counted(len(rows), "row")
    say(f"Saved {count} to {out} in {duration(time.perf_counter() - began)}: {tally(rows)}.")
    _explain_gaps(rows, list(grid.vary))
    if arguments.plot is not None:
        from uavcore.plots.saving import save_figure

        save_figure(rows.plot(), arguments.plot)
        say(f"Saved the picture to {arguments.plot}")
    _print_means(rows, [*grid.vary, "scheme", "method"])
    return 0


def _expanded(pattern: str) -> list[str]:
    """The files that a pattern names, for shells that leave * alone."""
    return [pattern] if os.path.exists(pattern) else sorted(glob.glob(pattern)) or [pattern]


def _check_picture(picture: str, others: list[str]) -> None:
    from uavcore.plots.saving import check_picture_path

    for other in others:
        if same_file(picture, other):
            raise ScenarioError(f"--plot would overwrite {other}. Choose another.")
    check_picture_path(picture)


def _varied(options: list[str]) -> dict[str, list[Any]]:
    vary: dict[str, list[Any]] = defaultdict(list)
    for option in options:
        name, _, text = option.partition("=")
        key, parts = checked_key(name.strip()), text.strip().strip("[],").split(",")
        if parts == [""]:
            raise ScenarioError(f"--vary {key} has no values. Write --vary {key}=V1,V2")
        for part in parts:
            vary[key] += [part.strip(" '\"")] if key == ENVIRONMENT else _numbers(key, part)
    return vary


def _numbers(key: str, part: str) -> list[float]:
    """A number, or a range with both its ends. In decimal, 0.1:0.3:0.1 ends at exactly 0.3."""
    try:
        numbers = [Decimal(word) for word in part.replace("\u2212", "-").split(":")]
        if len(numbers) > 3 or not all(map(math.isfinite, numbers)):
            raise ValueError
        if len(numbers) == 1:
            return [float(numbers[0])]
        start, stop, step = (*numbers, Decimal(1 if numbers[1] >= numbers[0] else -1))[:3]
        steps = (stop - start) / step
    except (DecimalException, ValueError):
        raise ScenarioError(f"--vary {key} has {shown(part)}. {_FORMS}") from None
    # MATLAB's order, as in 5:5:30, would give a single value.
    if steps < 1 and (start != stop or (len(numbers) == 3 and abs(step) > abs(start))):
        raise ScenarioError(
            f"--vary {key} has {shown(part)}, whose step of {step} does not lead from {start} to "
            f"{stop}. The order is START:STOP:STEP."
        )
    refuse_over(f"values of {key}", int(steps.min(10**18)) + 1, MAX_VALUES)
    return [float(start + index * step) for index in range(int(steps) + 1)]


def _explain_gaps(rows: list[Row], keys: list[str]) -> None:
    """Gives the reason of the first row of each kind that has no plan."""
    examples: dict[str, Row] = {}
    for row in rows:
        if row["reason"]:
            examples.setdefault(row["status"], row)
    for status, row in examples.items():
        where = ", ".join([row["scenario"], *(f"{key}={_cell(row[key])}" for key in keys)])
        say(f"warning: First {status} row ({where}): {row['reason']}")
    if FAILED in examples:
        say("The same command tries the failed rows again.")


def _cell(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.10g}"


def _print_means(rows: list[Row], columns: list[str]) -> None:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[column] for column in columns)].append(row["throughput"])
    many = len(groups) < len(rows)
    lines = [[*columns, *(("mean bps/Hz", "solved") if many else ("bps/Hz",))]]
    for labels, throughputs in list(groups.items())[:_LINES_LISTED]:
        solved = [value for value in throughputs if not math.isnan(value)]
        cells = [_cell(label) for label in labels]
        cells.append(f"{fmean(solved):#.5g}" if solved else "-")
        lines.append([*cells, f"{len(solved):,} of {len(throughputs):,}"] if many else cells)
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print(printable("  ".join(map(str.ljust, line, widths)).rstrip()))
    if len(groups) > _LINES_LISTED:
        print(f"... and {len(groups) - _LINES_LISTED:,} more")
