"""init, solve and verify, and what all commands share."""

import errno
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import uavcore
from plans import FIXTURES, plan_document, with_changes, write_document
from uavcore.cli import solve as solve_command
from uavcore.cli.main import COMMANDS, main
from uavcore.cli.progress import ProgressLine


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds s.toml. Returns its status, output and messages."""
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIXTURES / "scenario-v1.toml", "s.toml")

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as exit:
            status = exit.code
        return status, *capsys.readouterr()

    return run


def test_the_first_steps_of_a_new_user(run):
    assert run("init")[0] == 0
    status, out, err = run("solve scenario.toml --out plan.json")
    assert status == 0 and "plan.json" in err
    assert re.match(r"Common throughput: 6\.47\d bps/Hz\n", out) and "Verified" in out
    status, verified, _ = run("verify plan.json")
    assert status == 0 and verified.splitlines()[0] == out.splitlines()[0]


@pytest.mark.parametrize("name", ["new.toml", "new.json"])
def test_init_writes_the_defaults_and_never_overwrites(run, name):
    Path(name).touch()  # An empty file has nothing to lose.
    assert run(f"init {name}")[0] == 0
    assert uavcore.load_scenario(name) == uavcore.paper_scenario().replace(served_by=None)
    Path(name).write_text("mine")
    assert run(f"init {name}")[0] == 2 and Path(name).read_text() == "mine"


def test_the_templates_commented_keys_work(run):
    Path("all.toml").write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", run("init -")[1]))
    scenario = uavcore.load_scenario("all.toml")
    assert scenario.served_by and scenario.device_names and scenario.origin


def test_json_is_one_object_that_agrees_with_the_saved_plan(run):
    status, out, _ = run("solve s.toml --scheme CoMP --receiver mmse --json --out p.json")
    result, plan = json.loads(out), uavcore.load_plan("p.json")
    assert status == 0 and (plan.scheme, plan.receiver, result["ok"]) == ("comp", "mmse", True)
    assert result["throughput"] == pytest.approx(plan.throughput)
    assert json.loads(run("verify p.json --json")[1])["throughput"] == result["throughput"]


def test_the_bound_is_saved_and_printed_rounded_up(run):
    out = run("solve s.toml --bound --out p.json")[1]
    printed, gap = re.search(r"bps/Hz; no plan exceeds ([\d.]+) \(gap (.+)%\)", out).groups()
    plan = uavcore.load_plan("p.json")
    assert plan.throughput <= plan.upper_bound <= float(printed) <= plan.upper_bound + 0.001
    expected = 100 * (1 - plan.throughput / plan.upper_bound)
    assert float(gap.removeprefix("under ")) == pytest.approx(expected, abs=0.01)


def test_a_picture_is_saved(run):
    assert run("solve s.toml --method direct --plot p.png")[0] == 0
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--out ./s.toml", "would overwrite s.toml"),
        ("--out link.json", "would overwrite s.toml"),
        ("--out sensors.csv", "would overwrite sensors.csv"),
        ("--out p.png --plot p.png", "also given to --out"),
        ("--out absent/p.json", "does not exist"),
        ("--out .", "is a folder"),
        ("--out p.png", "End its name in .json"),
        ("--out other.toml", "End its name in .json"),
        ("--plot p.docx", "p.docx"),
    ],
)
def test_outputs_are_checked_before_the_solve(run, monkeypatch, flags, message):
    monkeypatch.setattr(solve_command, "run_method", lambda request: pytest.fail("it solved"))
    Path("sensors.csv").write_text("x,y\n0,0\n")
    Path("s.toml").write_text('duration_s = 2\ndevices = "sensors.csv"\nuavs = [{start = [0, 0]}]')
    os.link("s.toml", "link.json")
    status, out, err = run(f"solve s.toml {flags}")
    assert (status, out) == (2, "") and message in err


def test_a_full_disk_keeps_the_old_plan_and_still_shows_the_result(run, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("p.json").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run("solve s.toml --out p.json")
    assert status == 2 and "bps/Hz" in out and "p.json: No space left" in err
    assert Path("p.json").read_text() == "old"


@pytest.mark.parametrize("method", ["joint", "alternating"])
def test_ctrl_c_saves_the_best_plan_so_far(run, monkeypatch, method):
    def interrupt_at_the_first_iteration(line, text):
        if "iteration" in text:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setattr(ProgressLine, "show", interrupt_at_the_first_iteration)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # Background jobs ignore it.
    try:
        status, _, err = run(f"solve s.toml --method {method} --out p.json --bound")
    finally:
        signal.signal(signal.SIGINT, before)
    plan = uavcore.load_plan("p.json")
    assert status == 130 and "best plan so far" in err
    assert plan.status == "stopped" and plan.throughput > 0 and uavcore.verify(plan).ok


def test_progress_shows_only_on_a_terminal(run, monkeypatch):
    assert "Solving" not in run("solve s.toml")[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    _, out, err = run("solve s.toml")
    assert "\rSolving" in err and "\r" not in out


def test_a_warning_is_one_plain_line(run):
    Path("s.toml").write_text(Path("s.toml").read_text("utf-8").replace("-95", "95"), "utf-8")
    status, _, err = run("solve s.toml --method direct --json")
    assert status == 0 and re.fullmatch(r"warning: radio.noise_dbm is \+95.*\n", err)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "usage"),
        ("slove s.toml", "Did you mean 'solve'?"),
        ("solve", "SCENARIO"),
        ("solve absent.toml", "absent.toml does not exist"),
        ("solve s.toml --scheme noma", "invalid choice"),
        ("solve s.toml --time-limit nan", "--time-limit"),
        ("sweep s.toml --out r.csv --time-limit -1", "zero or more"),
        ("verify s.toml", "not a plan"),
        ("init sensors.csv", "End its name in .toml or .json"),
    ],
)
def test_bad_input_ends_with_status_2_and_a_message(run, command, message):
    status, out, err = run(command)
    assert (status, out) == (2, "") and message in err


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(run, command):
    status, out, _ = run(f"{command} --help")
    assert status == 0 and f"usage: uavcore {command}" in out


def test_a_plan_that_fails_ends_with_status_1_and_its_true_throughput(run, tmp_path):
    write_document(tmp_path, with_changes(plan_document(), {"throughput": 9, "paths.0.0": [-5, 1]}))
    status, out, _ = run("verify plan.json")
    assert status == 1 and out.startswith("Common throughput: 2.763 bps/Hz\n")
    assert "endpoint: UAV 0: it starts 1 m from" in out and "claims 9 bps/Hz" in out


def test_a_malformed_plan_still_gives_strict_json(run, tmp_path):
    write_document(tmp_path, with_changes(plan_document(), {"charges.0.seconds": float("nan")}))
    status, out, _ = run("verify plan.json --json")
    result = json.loads(out, parse_constant=pytest.fail)
    assert (status, result["ok"], result["throughput"]) == (1, False, None)
    assert result["violations"][0]["where"] == "charges[0].seconds"


def test_names_stay_text(run, tmp_path):
    names = {"scenario.device_names": ["[red]$x$[/red]", "\x1b[2J\nVerified"]}
    write_document(tmp_path, with_changes(plan_document(), names))
    out = run("verify plan.json")[1]
    assert "0 [red]$x$[/red] " in out and r"1 \x1b[2J\nVerified " in out


def test_the_summary_of_many_devices_is_short(run, tmp_path):
    devices = {"scenario.devices": [[x, 0] for x in (-5, 5, *range(10, 200))]}
    write_document(tmp_path, with_changes(plan_document(), devices))
    out = run("verify plan.json")[1]
    _, devices, uavs = out.split("\n\n")
    assert len(devices.splitlines()) <= 7 and "all 192" in devices and len(uavs.splitlines()) == 3


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)


def test_the_module_runs_and_tells_its_version():
    assert python("-m", "uavcore", "--version").stdout == f"uavcore {uavcore.__version__}\n"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/stdout")
def test_a_log_behind_standard_output_is_not_replaced(tmp_path):
    log = tmp_path / "log"
    log.write_text("earlier")
    command = ["-m", "uavcore", "solve", FIXTURES / "scenario-v1.json", "--out", "/dev/stdout"]
    with log.open("a") as file:
        assert subprocess.run([sys.executable, *command], stdout=file).returncode == 2
    assert log.read_text() == "earlier"


def test_a_solve_loads_no_heavy_library(tmp_path):
    uavcore.paper_scenario().save(tmp_path / "s.toml")
    result = python("-X", "importtime", "-m", "uavcore", "solve", tmp_path / "s.toml")
    loaded = set(re.findall(r"\| +(\w+)", result.stderr))
    assert result.returncode == 0 and "numpy" in loaded
    assert not loaded & {"cvxpy", "scipy", "matplotlib", "pyproj", "pandas", "openpyxl", "dask"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a memory cap")
def test_a_billion_slots_are_refused_under_a_memory_cap(tmp_path):
    text = "duration_s = 9\nslots = 1000000000\ndevices = [[0, 0]]\nuavs = [{start = [0, 0]}]"
    (tmp_path / "s.toml").write_text(text)
    script = (
        "import resource, runpy; resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31)); "
        "runpy.run_module('uavcore', run_name='__main__')"
    )
    one_thread = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # Each sets address space aside.
    result = python("-c", script, "solve", tmp_path / "s.toml", env=one_thread)
    assert result.returncode == 2 and "slots is 1000000000" in result.stderr


def test_init_is_short_and_also_writes_a_field_or_every_key(run):
    short, every = (run(f"init - {flag}")[1] for flag in ("", "--all"))
    assert short.count("\n") < 60 and "site.radio_map" in every and "site." not in short
    assert run("init --field field.json")[0] == 0
    field = uavcore.load_scenario("field.json")
    assert field.hardware.capacity_j and field.max_acceleration_mps2 and field.site.no_fly
    status, out, err = run("solve field.json --json")
    assert status == 0 and json.loads(out)["throughput"] > 1 and not err
