"""Commands stop when told, leave nothing behind, and fail in one line."""

import os
import signal
import sqlite3
import subprocess
import sys
import time

import psutil
import pytest

import hsbnet
from hsbnet.sweeps import parallel, store

SWEEP = "sweep --vary n_users=100 --drops 99999 --jobs 2 --out t.csv"
REPRODUCE = "reproduce --figure 6 --figure 7 --jobs 2 --out out"
HARD = "solve --method optimal --set n_stations=6 --seed 2 --set time_limit_s=9999 --out out"


def wait_for(condition):
    deadline = time.monotonic() + 120  # Only against a hang: benchmarks/ has the real times.
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="it sends POSIX signals")
@pytest.mark.parametrize(
    ("words", "how"),
    [
        (SWEEP, "SIGINT"),
        (SWEEP, "SIGKILL"),
        (REPRODUCE, "SIGINT"),
        (REPRODUCE, "SIGKILL"),
        (HARD, "SIGINT"),
    ],
)
def test_no_process_or_partial_folder_is_left(tmp_path, words, how):
    # A shell that runs the tests in the background ignores Ctrl-C, and passes that on.
    program = "import signal as s; s.signal(2, s.default_int_handler)\n"
    program += "from hsbnet.cli import main; exit(main())"
    command = [sys.executable, "-c", program, *words.split()]
    with psutil.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        wait_for(lambda: sum(p.cpu_times().user for p in [process, *process.children()]) > 6)
        family = [process, *process.children(recursive=True)]
        process.send_signal(getattr(signal, how))
        wait_for(lambda: not any(map(alive, family)))
        if how == "SIGINT":
            assert process.wait() == 130 and "Traceback" not in process.stderr.read()
            assert [p.name for p in tmp_path.iterdir() if "cache" not in p.name] == []


@pytest.mark.slow
def test_a_scheduler_with_no_workers_says_so(cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_WAIT_FOR_WORKERS_S", 2.5)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=0, **loopback) as cluster:
        words = "--drops", 1, "--out", tmp_path / "t.csv", "--scheduler", cluster.scheduler_address
        code, _, errors = cli("sweep", *words)
    assert code == 2 and "no workers" in errors


def test_a_full_disk_gets_one_line(cli, tmp_path, monkeypatch):
    def nearly_full(cache, open_=store._connect):
        connection = open_(cache)
        connection.execute("PRAGMA max_page_count = 6")
        return connection

    monkeypatch.setattr(store, "_connect", nearly_full)
    words = "--set", "n_users=3", "--method", "ms1-ba2", "--jobs", 1, "--out", tmp_path / "t.csv"
    code, _, errors = cli("sweep", *words)
    assert code == 1 and "disk is full" in errors.splitlines()[-1]
    assert sqlite3.connect(tmp_path / "t.csv.cache").execute("SELECT * FROM runs_v1").fetchone()


def test_running_out_of_memory_gets_one_line(cli, monkeypatch):
    monkeypatch.setattr(hsbnet.methods, "solve", lambda *_: bytearray(2**62))
    code, _, errors = cli("solve")
    assert (code, errors.count("\n")) == (1, 1) and "out of memory" in errors
