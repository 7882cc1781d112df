"""uavcore solve: from a scenario file to a verified plan."""

import argparse
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from types import FrameType
from typing import Any

from uavcore.cli.options import add_receiver, add_time_limit, warn_of_idle_receiver
from uavcore.cli.progress import ProgressLine
from uavcore.cli.summary import print_json, print_summary, verdict_of
from uavcore.cli.terminal import INTERRUPTED, say
from uavcore.evaluate.claims import as_stated
from uavcore.evaluate.verify import verify
from uavcore.files.documents import about
from uavcore.files.paths import PathLike, same_file
from uavcore.files.plan_file import check_plan_name
from uavcore.files.scenario_file import read_keys
from uavcore.files.writing import check_writable
from uavcore.methods.bound import upper_bound
from uavcore.methods.log import LOGGER_NAME
from uavcore.methods.outcome import Progress
from uavcore.methods.solve import METHODS, checked_request, run_method
from uavcore.model.errors import InfeasibleError, ScenarioError, ScenarioWarning
from uavcore.model.plan import SCHEMES
from uavcore.model.report import Report
from uavcore.plan import Plan
from uavcore.scenario import Scenario, load_with_sources

_ENDINGS = {
    "converged": "Converged in",
    "no-progress": "Made no further progress after",
    "iteration-limit": "Reached the iteration limit after",
    "time-limit": "Reached the time limit after",
    "stopped": "Stopped early after",
}
_GUESS_S, _AMPLE_S = 60.0, 1e6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a TOML or JSON file; `uavcore init` writes one")
    add(
        "--scheme",
        type=str.lower,
        choices=SCHEMES,
        default="coordination",
        help="each UAV decodes alone, or they beam and decode together (default: %(default)s)",
    )
    add(
        "--method",
        type=str.lower,
        choices=METHODS,
        default="joint",
        help="alternating is the paper's, online sees only the past of the tracks, and the last "
        "two fix the paths (default: %(default)s)",
    )
    add_receiver(parser)
    add("--shortest", action="store_true", help="find the least duration_s that meets demand_bits")
    add_time_limit(parser, "then keep the best plan so far")
    add("--out", metavar="plan.json", help="save the plan")
    add("--plot", metavar="plan.png", help="save a picture of it: PNG, SVG or PDF")
    add("--plot-gain", metavar="DEVICE", help="shade it by a device's gain: a name, index or best")
    add("--animate", metavar="plan.gif", help="save a film of it: GIF, or MP4 with ffmpeg")
    add("--bound", action="store_true", help="also find a throughput that no plan can exceed")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--verbose", action="store_true", help="show the starts, stages, steps and residuals")


def run(arguments: argparse.Namespace) -> int:
    load = _load_with_any_duration if arguments.shortest else load_with_sources
    scenario, sources = load(arguments.scenario)
    _check_outputs(arguments, sources)
    if arguments.plot_gain is not None:
        _check_plot_gain(arguments, scenario)
    warn_of_idle_receiver(arguments.receiver, [arguments.scheme])

    with _noting_interrupts() as interrupted, ProgressLine() as line:
        began = time.perf_counter()
        with _logging_to(line) if arguments.verbose else nullcontext():
            plan = _solve(scenario, arguments, line)
        seconds = time.perf_counter() - began
        if arguments.bound and not interrupted.is_set():
            plan = _with_bound(plan, arguments.time_limit, line)
    report = as_stated(plan, verify(plan))
    try:
        if arguments.out is not None:
            plan.save(arguments.out)
    finally:  # If the disk is full, at least the figures survive.
        _print_result(plan, report, seconds, arguments)
    if arguments.out is not None:
        say(
            f"Saved the {'best plan so far' if interrupted.is_set() else 'plan'} to {arguments.out}"
        )
    elif not arguments.json:
        say("The plan was not saved. To keep it, add --out plan.json")
    if interrupted.is_set():
        return INTERRUPTED
    if arguments.plot is not None:
        from uavcore.plots.saving import save_figure

        save_figure(plan.plot(gain=arguments.plot_gain), arguments.plot)
        say(f"Saved the picture to {arguments.plot}")
    if arguments.animate is not None:
        say(f"Saved the film to {plan.animate(arguments.animate)}")
    return 0 if report.ok else 1


def _load_with_any_duration(path: PathLike) -> tuple[Scenario, list[Path]]:
    """The file's duration is only a guess, so it may be missing, too short or too long."""
    keys, sources = read_keys(path)
    keys.setdefault("duration_s", _GUESS_S)
    with about(sources[0]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "slots is ", ScenarioWarning)  # The answer's may be fine.
        try:
            return Scenario(**keys), sources
        except InfeasibleError:
            with suppress(ScenarioError):
                return _with_flyable_duration(keys), sources
            raise


def _with_flyable_duration(keys: dict[str, Any]) -> Scenario:
    airframe = keys.get("airframe") or {}
    keys.update(duration_s=_AMPLE_S, airframe=airframe | {"battery_wh": None})
    ample = Scenario(**keys)
    if airframe.get("battery_wh") is None:
        return ample

    from uavcore.model.flight_checks import endurance_s
    from uavcore.model.reach import least_duration_s

    briefest = ample.replace(duration_s=least_duration_s(ample), airframe=airframe)
    return briefest.replace(duration_s=min(endurance_s(briefest), _AMPLE_S))


def _check_outputs(arguments: argparse.Namespace, sources: list[Path]) -> None:
    taken = dict.fromkeys(sources, "is an input of this solve")
    outputs = {"--out": arguments.out, "--plot": arguments.plot, "--animate": arguments.animate}
    for flag, path in outputs.items():
        if path is None:
            continue
        for other, use in taken.items():
            if same_file(path, other):
                raise ScenarioError(f"{flag} would overwrite {other}, which {use}. Choose another.")
        check_writable(path)
        taken[path] = f"is also given to {flag}"
    if arguments.out is not None:
        check_plan_name(arguments.out)
    if arguments.plot is not None:
        from uavcore.plots.saving import check_picture_path

        check_picture_path(arguments.plot)
    if arguments.animate is not None:
        from uavcore.plots.film import check_film_path

        check_film_path(arguments.animate)


def _check_plot_gain(arguments: argparse.Namespace, scenario: Scenario) -> None:
    from uavcore.plots.gain_choice import shaded_device

    if arguments.plot is None:
        raise ScenarioError("--plot-gain shades a picture. Add --plot plan.png.")
    shaded_device("--plot-gain", arguments.plot_gain, scenario)


@contextmanager
def _noting_interrupts() -> Iterator[threading.Event]:
    """An event that Ctrl-C sets, even when a method catches it to return its best plan."""
    interrupted = threading.Event()

    def note(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        raise KeyboardInterrupt

    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield interrupted
        return
    signal.signal(signal.SIGINT, note)
    try:
        yield interrupted
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def _logging_to(line: ProgressLine) -> Iterator[None]:
    """Prints the methods' log, in place of the progress line."""
    import logging

    logger, handler = logging.getLogger(LOGGER_NAME), logging.StreamHandler()
    level, visible = logger.level, line.visible
    logger.addHandler(handler)
    logger.setLevel(logging.DEBUG)
    line.clear()
    line.visible = False
    try:
        yield
    finally:
        line.visible = visible
        logger.setLevel(level)
        logger.removeHandler(handler)


def _solve(scenario: Scenario, arguments: argparse.Namespace, line: ProgressLine) -> Plan:
    def show(progress: Progress) -> None:
        line.show(
            f"Solving: iteration {progress.iteration}, objective {progress.objective:#.4g}, "
            f"{progress.elapsed_s:.1f} s (Ctrl-C keeps the best plan)"
        )

    line.show("Solving...")
    request = checked_request(
        scenario,
        arguments.scheme,
        arguments.method,
        arguments.receiver,
        time_limit_s=arguments.time_limit,
        callback=show if line.visible else None,
        keep_on_interrupt=True,
    )
    if not arguments.shortest:
        return run_method(request)

    from uavcore.methods.shortest import run_shortest

    return run_shortest(request)


def _with_bound(plan: Plan, time_limit_s: float | None, line: ProgressLine) -> Plan:
    """The plan with its bound. Whatever stops the bound, the plan is kept."""
    try:
        line.show(f"Found {plan.throughput:#.4g} bps/Hz. Bounding... (Ctrl-C skips it)", now=True)
        bound = upper_bound(
            plan.scenario, plan.scheme, receiver=plan.receiver, time_limit_s=time_limit_s
        )
    except (KeyboardInterrupt, ScenarioError) as error:
        line.clear()
        say(f"warning: There is no bound. {str(error) or 'It was interrupted.'}")
        return plan
    return replace(plan, upper_bound=bound)


def _print_result(
    plan: Plan, report: Report, seconds: float, arguments: argparse.Namespace
) -> None:
    duration_s = plan.scenario.duration_s
    if arguments.json:
        found = {"duration_s": duration_s} if arguments.shortest else {}
        print_json(plan, report, seconds=seconds, **found)
        return
    if arguments.shortest:
        so_far = " so far" * (plan.status in ("stopped", "time-limit"))
        print(f"Shortest mission{so_far}: {duration_s:.12g} s")
    took = f"{1000 * seconds:.0f} ms" if seconds < 1 else f"{seconds:.1f} s"
    print_summary(plan, report, f"{_ENDINGS[plan.status]} {took}. {verdict_of(report)}")
