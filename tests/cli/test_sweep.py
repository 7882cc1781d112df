"""uavcore sweep."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from sweep_support import CHILD_ENVIRONMENT, figures, line_count, read_rows, wait_for
from uavcore import paper_scenario, solve, sweep
from uavcore.cli.main import main

PAPER = paper_scenario(duration_s=2)
COMMAND = ["sweep", "s.toml", "--out", "r.csv"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    PAPER.save("s.toml")


def test_a_sweep_saves_rows_plans_and_a_picture_and_prints_the_means(capsys):
    paper_scenario(5, 2).save("t.toml")
    options = "--vary duration_s=0.1,2 --scheme CoMP --method joint,direct --plot p.png --plans p"
    assert main(["sweep", "*.toml", "--out", "r.csv", *options.split()]) == 0
    printed, messages = capsys.readouterr()
    mean = (solve(PAPER, "comp").throughput + solve(paper_scenario(5, 2), "comp").throughput) / 2
    assert f"2 comp joint {mean:.3f} 2 of 2" in " ".join(printed.split())
    assert "4 infeasible" in messages and "at least 0.8" in messages
    assert [row["scenario"] for row in read_rows("r.csv")] == list("sssstttt")
    assert Path("p.png").read_bytes().startswith(b"\x89PNG") and len(os.listdir("p")) == 4


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("-100,-90", "-100 -90"),
        ("-0.3:-0.1:0.1", "-0.3 -0.2 -0.1"),
        ("-80:-105:-10", "-80 -90 -100"),
        ("-3:-1, -2, -1e2,", "-3 -2 -1 -100"),
        ("[-9, -8]", "-9 -8"),
        ("-5:-5", "-5"),
    ],
)
def test_values_and_ranges(text, values):
    assert main([*COMMAND, "--method", "direct", "--vary", f"radio.noise_dbm={text}"]) == 0
    assert [row["radio.noise_dbm"] for row in read_rows("r.csv")] == values.split()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--vary duration=1", "Did you mean 'duration_s'"),
        ("--vary slots", "has no values"),
        ("--vary slots=ten", "has 'ten'"),
        ("--vary slots=nan", "has 'nan'"),
        ("--vary slots=1:9:0", "has '1:9:0'"),
        ("--vary slots=5:5:30", "START:STOP:STEP"),
        ("--vary slots=9:1:1", "does not lead from 9 to 1"),
        ("--vary slots=1:1e300", "over the limit"),
        ("--scheme compp", "Did you mean 'comp'"),
        ("--plot p.gif", ".png"),
        ("--plot r.csv", "would overwrite"),
        ("--plans s.toml", "it is a file"),
        ("--plans s.toml/p", "s.toml/p"),
        ("--out s.toml", "End its name in .csv"),
    ],
)
def test_bad_input_gets_a_message_and_writes_nothing(options, words, capsys):
    assert main([*COMMAND, *options.split()]) == 2
    assert words in capsys.readouterr().err
    assert os.listdir() == ["s.toml"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(("name", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_sweep_leaves_no_process_and_the_same_command_finishes_it(name, status, capsys):
    three = PAPER.replace(devices=[(-5, 0), (5, 0), (0, 6)], served_by=None)
    three.save("s.toml")
    command, out = [*COMMAND, "--method", "direct", "--vary"], Path("r.csv")
    with subprocess.Popen(
        [sys.executable, "-m", "uavcore", *command, "altitude_m=5:5000"],
        env=CHILD_ENVIRONMENT,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            wait_for(lambda: line_count(out) > 3)
            workers = psutil.Process(process.pid).children()
            assert main([*command, "altitude_m=5"]) == 2
            assert "Another sweep is writing" in capsys.readouterr().err
            process.send_signal(getattr(signal, name))
            assert process.wait(60) == status
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert workers
    wait_for(lambda: not any(map(is_alive, workers)))

    before = out.read_bytes().rpartition(b"\n")[0]
    last = 10 + max(int(line.split(b",")[1]) for line in before.splitlines()[1:])
    assert main([*command, f"altitude_m=5:{last}"]) == 0
    expected = sweep(three, {"altitude_m": range(5, last + 1)}, methods="direct")
    assert sorted(figures(read_rows(out))) == sorted(figures(expected))
    assert out.read_bytes().startswith(before)
    assert sorted(os.listdir()) == ["r.csv", "s.toml"]


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
