"""Real processes: the default workers, and users' own pools."""

import multiprocessing
import os
import subprocess
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import psutil
import pytest

from sweep_support import CHILD_ENVIRONMENT, InlineExecutor, figures, wait_for
from uavcore import paper_scenario, solve, sweep
from uavcore.sweeps import local
from uavcore.sweeps.worker import Worker

PAPER = paper_scenario(duration_s=2)
THREE = PAPER.replace(devices=[(-5, 0), (5, 0), (0, 6)], served_by=None)  # Never in this process.
VARY = {"duration_s": [0.1, 2, 2.5, 3]}
METHODS = multiprocessing.get_all_start_methods()


@pytest.fixture(scope="module")
def expected():
    return figures(sweep([PAPER, THREE], VARY, executor=InlineExecutor()))


def run_script(folder, text):
    (folder / "script.py").write_text(textwrap.dedent(text))
    done = subprocess.run(
        [sys.executable, "script.py"],
        cwd=folder,
        env=CHILD_ENVIRONMENT | {"RAYON_NUM_THREADS": "2"},
        capture_output=True,
        text=True,
        timeout=240,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_a_script_with_no_main_guard_runs_once(tmp_path):
    script = """
        import uavcore
        print("began")
        scenario = uavcore.Scenario([(-5, 0), (5, 0), (0, 6)], [uavcore.Uav((0, 0))], 2)
        print(*(row["status"] for row in uavcore.sweep(scenario, {"duration_s": [2, 3]})))
    """
    assert run_script(tmp_path, script).split() == ["began", "converged", "converged"]


def test_a_killed_worker_is_replaced(expected, monkeypatch):
    victims, call = [], Worker.call

    def call_or_die(worker, *arguments):
        if not victims:
            victims.append(worker)
            worker.kill()
        return call(worker, *arguments)

    monkeypatch.setattr(Worker, "call", call_or_die)
    assert figures(sweep([PAPER, THREE], VARY)) == expected
    assert victims


@pytest.mark.parametrize(
    ("words", "reason"),
    [(b"bye\n", "status 3. bye"), (b"memory allocation of 9 bytes failed\n", "out of memory")],
)
def test_a_worker_may_print_raise_and_die(words, reason, monkeypatch):
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")
    worker = Worker()
    try:
        worker.wait_until_ready()
        assert worker.call(os.write, 1, words) == len(words)
        with pytest.raises(ZeroDivisionError):
            worker.call(divmod, 1, 0)
        assert worker.call(os.getenv, "OPENBLAS_NUM_THREADS") == "1"
        with pytest.raises(ChildProcessError, match=reason):
            worker.call(os._exit, 3)
    finally:
        worker.close()


def test_a_worker_leaves_standard_input_free():
    worker = Worker()
    try:
        worker.wait_until_ready()
        assert worker.call(os.read, 0, 1) == b""
    finally:
        worker.close()


def test_a_busy_worker_ends_when_its_sweep_is_killed(tmp_path):
    script = """
        import os
        from uavcore.sweeps.worker import Worker
        worker = Worker()
        worker.wait_until_ready()
        print(worker.call(os.getpid), flush=True)
        worker.call(exec, "import time; open('busy', 'w').close(); time.sleep(600)")
    """
    with subprocess.Popen(
        [sys.executable, "-c", textwrap.dedent(script)],
        cwd=tmp_path,
        env=CHILD_ENVIRONMENT,
        stdout=subprocess.PIPE,
    ) as parent:
        try:
            worker = psutil.Process(int(parent.stdout.readline()))
            wait_for((tmp_path / "busy").exists)
        finally:
            parent.kill()

    def has_ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_for(has_ended)


def test_tqdm_loads_on_use_and_leaves_the_start_method_open(tmp_path):
    script = """
        import multiprocessing, sys, uavcore
        from uavcore.plots import progress
        uavcore.sweep(uavcore.paper_scenario(), progress=False)
        print("tqdm" in sys.modules)
        progress._LOG_S = 0
        uavcore.sweep(uavcore.paper_scenario(), {"duration_s": [2, 3]}, out="r.csv")
        print("tqdm" in sys.modules)
        multiprocessing.set_start_method("spawn")
    """
    assert run_script(tmp_path, script).split() == ["False", "True"]


def test_where_no_process_can_start_the_sweep_runs_in_this_one(expected, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    assert figures(sweep([PAPER, THREE], VARY)) == expected


def test_a_short_sweep_starts_no_process(monkeypatch):
    started = []
    monkeypatch.setattr(local, "_HEAD_START_S", 600)
    monkeypatch.setattr(local, "Worker", lambda: started.append(True))
    assert sweep(PAPER, VARY)[1]["throughput"] == solve(PAPER).throughput
    assert not started


def test_threads_give_the_same_numbers_and_are_left_running(expected):
    with ThreadPoolExecutor(3) as executor:
        assert figures(sweep([PAPER, THREE], VARY, executor=executor)) == expected
        assert executor.submit(abs, -1).result() == 1


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.parametrize("method", METHODS)
def test_a_process_pool_gives_the_same_numbers(method, expected):
    with ProcessPoolExecutor(2, multiprocessing.get_context(method)) as executor:
        assert figures(sweep([PAPER, THREE], VARY, executor=executor)) == expected


@pytest.mark.skipif("fork" not in METHODS, reason="needs fork")
@pytest.mark.parametrize(("method", "forks"), [("joint", 5), ("alternating", 2)])
def test_a_fork_works_after_a_solve_and_during_one(method, forks, tmp_path):
    script = f"""
        import multiprocessing, threading, time, uavcore

        def work():
            plan = uavcore.solve(uavcore.paper_scenario(15, 1, 3), "comp", method={method!r})
            rates, _ = uavcore.monte_carlo_rate([[9, 1], [1, 9]], samples=50_000)
            return plan.throughput, rates.tolist()

        def work_and_sweep():
            return work(), uavcore.sweep(uavcore.paper_scenario())[0]["status"]

        def in_a_fork():
            with multiprocessing.get_context("fork").Pool(1) as pool:
                return pool.apply_async(work_and_sweep).get(60)

        def keep_busy():
            while not stop.is_set():
                work()

        expected, stop = (work(), "converged"), threading.Event()
        print(in_a_fork() == expected)
        thread = threading.Thread(target=keep_busy)
        thread.start()
        try:
            for _ in range({forks}):
                time.sleep(0.02)
                print(in_a_fork() == expected)
        finally:
            stop.set()
    """
    assert run_script(tmp_path, script).split() == ["True"] * (forks + 1)
