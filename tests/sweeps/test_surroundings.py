"""In a sweep, the user's code sees what it would see outside, and the cache confuses nothing."""

import os
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path

import pandas as pd
import pytest

import hsbnet
from hsbnet import Settings, sweep
from hsbnet.methods import from_command_line
from hsbnet.methods.greedy import choose
from hsbnet.methods.own import other_files
from hsbnet.methods.own.own_code import is_installed
from hsbnet.sweeps import grid
from hsbnet.sweeps.parallel import run_in_order

SMALL = Settings(n_users=12, n_stations=3)
SERVE = """
import hsbnet
from hsbnet.methods.greedy import choose

def mine(problem):
    return hsbnet.from_choices(problem, choose(problem.options)[: int(count())])
"""


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def first(problem, count):
    return hsbnet.from_choices(problem, choose(problem.options)[:count])


def served(method, **options):
    table = sweep({}, SMALL, methods={"mine": method}, drops=1, **options)
    return round(12 * (1 - table.unserved_share[0]))


class Tallying(hsbnet.LinkModel):
    n = 0


class Refusal(Exception):
    def __init__(self, what, why):
        super().__init__(f"{what} {why}")


class Refusing(hsbnet.LinkModel):
    def quality(self, *arguments):
        raise Refusal("too", "far")


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_classes_warnings_and_errors_are_the_users_own(jobs):
    def metric(plan):
        warnings.warn("look here", FutureWarning, stacklevel=1)
        Tallying.n += 1
        Tallying.seen = getattr(Tallying, "seen", 0) + 1
        return Tallying.n * Tallying.seen * isinstance(plan.network.settings.link_model, Tallying)

    options, before = {"methods": ["greedy"], "drops": 3, "jobs": jobs}, dict(vars(Tallying))
    with pytest.warns(FutureWarning, match="look here"):
        table = sweep({"link_model": [Tallying()]}, SMALL, metrics={"m": metric}, **options)
    assert table.m.tolist() == [1, 1, 1]
    assert {name: vars(Tallying)[name] for name in before} == before
    assert not hasattr(Tallying, "seen")
    with pytest.raises(Exception, match="too far"):
        sweep({"link_model": [Refusing()]}, SMALL, **options)


@pytest.mark.parametrize("jobs", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_the_folder_and_the_environment_are_the_callers_present_ones(jobs, tmp_path, monkeypatch):
    def rule(problem):
        count = int(Path("n.txt").read_text()) + int(os.environ["EXTRA_USERS"])
        os.chdir("..")
        return first(problem, count)

    for n in 2, 4:
        (folder := tmp_path / str(n)).mkdir()
        (folder / "n.txt").write_text(str(n))
        monkeypatch.chdir(folder)
        monkeypatch.setenv("EXTRA_USERS", str(n))
        assert [served(rule, jobs=jobs) for _ in range(2)] == [2 * n] * 2
        assert Path.cwd() == folder


class Serving:
    def __init__(self, count):
        self.count = count

    def __call__(self, problem):
        return first(problem, self.count)


def from_a_cell(text):
    exec(SERVE + text, cell := {"__name__": "__main__"})
    return cell["mine"]


@pytest.mark.parametrize(
    "make",
    [
        lambda n: partial(first, count=n),
        lambda n: lambda problem: first(problem, n),
        lambda n: lambda problem, n=n: first(problem, n),
        lambda n: Serving(n),
        lambda n: Serving(n).__call__,
        lambda n: from_a_cell(f"def count(): return {n}"),
        lambda n: from_a_cell(f"N = {n}\ndef count(): return N"),
        lambda n: from_a_cell(f"class Size: n = {n}\ndef count(): return Size.n"),
    ],
)
def test_the_cache_tells_namesakes_apart_and_knows_each_again(make, monkeypatch):
    saving = {"cache": "cache", "version": "1"}
    assert [served(make(n), **saving) for n in (2, 9)] == [2, 9]
    monkeypatch.setattr(grid, "_run", None)
    assert [served(make(n), **saving) for n in (2, 9)] == [2, 9]


@pytest.mark.slow
def test_a_function_is_known_again_in_another_process():
    Path("main.py").write_text(
        "import dataclasses, enum, functools, numba, numpy as np\n"
        "from hsbnet.sweeps.shipping import content_hash\n"
        "@dataclasses.dataclass\nclass Plan:\n    n: int = 3\n"
        "Kind = enum.Enum('Kind', 'a b')\ntwice = numba.njit(lambda x: 2 * x)\n"
        "@functools.cache\ndef one(): return 'x' in {'x', 'y', 'z'}\n"
        "def mine(problem, w=np.ones(3)): return Plan(), Kind.a, twice, one, mine\n"
        "print(content_hash(mine))"
    )
    hashes = {subprocess.check_output([sys.executable, "main.py"]).strip() for _ in range(2)}
    assert [*map(len, hashes)] == [64]


def test_a_rule_file_that_reads_a_relative_path_is_rerun_in_another_folder(tmp_path, monkeypatch):
    Path("rule.py").write_text(SERVE + "def count(): return open('n.txt').read()")
    for n in 2, 9:
        (folder := tmp_path / str(n)).mkdir()
        (folder / "n.txt").write_text(str(n))
        monkeypatch.chdir(folder)
        assert served(from_command_line(f"{tmp_path}/rule.py:mine"), cache=tmp_path / "c") == n


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="it needs a compiler")
@pytest.mark.parametrize(
    "use",
    [
        "from quick import count",
        "import ctypes\ncount = ctypes.CDLL('./quick.so').plain_count",
    ],
)
def test_a_rebuilt_extension_gives_fresh_rows(use):
    headers = Path(sysconfig.get_paths()["include"])
    if not (headers / "Python.h").exists():
        pytest.skip("it needs Python's headers")
    Path("quick.c").write_text(
        "#include <Python.h>\nint plain_count(void) { return N; }\n"
        "static PyObject *count(PyObject *m, PyObject *a) { return PyLong_FromLong(N); }\n"
        'static PyMethodDef all[] = {{"count", count, METH_NOARGS}, {0}};\n'
        'static PyModuleDef module = {PyModuleDef_HEAD_INIT, "quick", 0, -1, all};\n'
        "PyMODINIT_FUNC PyInit_quick(void) { return PyModule_Create(&module); }\n"
    )
    Path("rule.py").write_text(SERVE + use + "\nopen('loads.txt', 'a').write('x')")
    words = "-m hsbnet sweep --set n_users=12 --drops 1 --jobs 1 --method rule.py:mine --out t.csv"
    for n, rebuilt, loads in (3, True, "xx"), (3, False, "x"), (6, True, "xx"):
        if rebuilt:
            build = f"cc -shared -fPIC -DN={n} quick.c -o quick.so".split()
            subprocess.run([*build, f"-I{headers}"], check=True)
        Path("loads.txt").write_text("")
        subprocess.run([sys.executable, *words.split()], check=True)
        assert pd.read_csv("t.csv").unserved_share[0] == 1 - n / 12
        assert Path("loads.txt").read_text() == loads


def test_what_pip_put_in_a_folder_is_not_the_users_code(tmp_path):
    (tmp_path / "lib-1.0.dist-info").mkdir()
    (tmp_path / "lib-1.0.dist-info" / "RECORD").write_text("lib/core.py,sha256=x,10\n")
    assert is_installed(str(tmp_path / "lib" / "core.py"))
    assert not is_installed(str(tmp_path / "rule.py"))


def test_a_cache_in_wal_mode_is_reused_and_leaves_that_mode(monkeypatch):
    def mode(change=""):
        with closing(sqlite3.connect("cache")) as cache:
            return cache.execute(f"PRAGMA journal_mode {change}").fetchone()[0]

    assert served("greedy", cache="cache") == 12 and mode() == "delete"
    assert mode("= WAL") == "wal"
    monkeypatch.setattr(grid, "_run", None)
    assert served("greedy", cache="cache") == 12 and mode() == "delete"


def test_drops_that_wait_for_the_disk_are_written_when_a_sweep_fails():
    def failing(problem):
        return first(problem, 3) if problem.network.drop < 4 else None

    with pytest.raises(hsbnet.InputError, match="on drop 4"):
        sweep({}, SMALL, methods=[failing], drops=5, cache="cache", version="1")
    with closing(sqlite3.connect("cache")) as cache:
        assert cache.execute("SELECT count(*) FROM runs_v1").fetchone() == (4,)


@pytest.mark.slow
def test_a_worker_that_grows_is_replaced_without_a_word(recwarn):
    def hoard(number):
        # joblib measures a worker after its first task, and then at most once a second.
        sys.hoard = b"x" * 400_000_000 if hasattr(sys, "hoard") else b""
        time.sleep(1.1)
        return number, os.getpid()

    numbers, workers = zip(*run_in_order(hoard, range(7), 2), strict=True)
    assert numbers == tuple(range(7)) and len({*workers}) > 2
    assert not [warning for warning in recwarn if "worker" in str(warning.message)]


def test_another_thread_may_open_a_file_just_as_a_rule_returns(tmp_path, monkeypatch):
    (file := tmp_path / "note.txt").write_text("read")
    opening, returned = threading.Event(), threading.Event()

    def pause_at_the_file(path):
        if path == str(file):
            opening.set()
            returned.wait(30)
        return is_installed(path)

    monkeypatch.setattr(other_files, "is_installed", pause_at_the_file)
    with ThreadPoolExecutor(1) as pool:
        with other_files.noted_in({}, set()):
            reading = pool.submit(file.read_text)
            assert opening.wait(30)
        returned.set()
        assert reading.result() == "read"
