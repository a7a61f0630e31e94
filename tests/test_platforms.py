"""What Windows and macOS do differently, imitated here."""

import _thread
import errno
import json
import os
import runpy
import signal
import stat
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import numba
import pandas as pd
import pytest

import hsbnet
from hsbnet import jit
from hsbnet.files.writing.staging import staged

ROOT = Path(__file__).parents[1]
SOLVE = "solve", "--set", "n_users=6", "--method", "greedy"
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs links, modes or a shell")


@pytest.fixture
def protect(monkeypatch):
    """Deny writing in folders as Windows does: `tempfile` is never told to stop trying."""
    folders = []

    def guarded(create):
        def attempt(path, *arguments, **options):
            if any(Path(path).is_relative_to(f) for f in folders) and not os.path.exists(path):
                if sys._getframe(1).f_globals["__name__"] == "tempfile":
                    pytest.fail("on Windows, tempfile would now retry two billion times")
                raise PermissionError(errno.EACCES, "Access is denied")
            return create(path, *arguments, **options)

        return attempt

    monkeypatch.setattr(os, "open", guarded(os.open))
    monkeypatch.setattr(os, "mkdir", guarded(os.mkdir))
    monkeypatch.setattr(tempfile, "_O_TMPFILE_WORKS", False, raising=False)
    return folders.append


@pytest.mark.parametrize("writable_home", [True, False])
def test_a_read_only_installation_compiles(tmp_path, monkeypatch, protect, writable_home):
    installed, home = tmp_path / "installed", tmp_path / "home"
    (installed / "__pycache__").mkdir(parents=True)
    home.mkdir()
    (installed / "kernel.py").write_text("def double(x): return 2 * x")
    double = runpy.run_path(str(installed / "kernel.py"), run_name="__main__")["double"]
    monkeypatch.setattr(jit, "user_cache_dir", lambda *_, **__: str(home))
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    protect(installed if writable_home else tmp_path)
    assert jit.compiled()(double)(4) == 8
    assert any(home.rglob("*.nbi")) == writable_home and numba.config.CACHE_DIR == ""


def test_every_kernel_goes_through_that_one_decorator():
    sources = Path(hsbnet.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if "cache=True" in path.read_text("utf-8")] == ["jit.py"]


def test_compiling_does_not_count_against_a_time_limit(monkeypatch):
    from numba.core import event

    now_s = [0.0]
    monkeypatch.setattr(time, "monotonic", lambda: now_s[0])
    monkeypatch.setattr(event, "timer", lambda: now_s[0])
    network = hsbnet.drop_network(hsbnet.Settings(n_users=40, time_limit_s=1))
    unhurried, shop = hsbnet.solve(network, "fast"), hsbnet.methods.search.pricing.shop

    def slow_to_compile(*arguments):
        with event.trigger_event("numba:compiler_lock"):
            now_s[0] += 5
        return shop(*arguments)

    monkeypatch.setattr(hsbnet.methods.search.pricing, "shop", slow_to_compile)
    assert hsbnet.solve(network, "fast").upper_bound_msg_s == unhurried.upper_bound_msg_s


def test_a_protected_output_folder_is_refused_at_once(cli, tmp_path, protect):
    protect(tmp_path)
    code, _, errors = cli(*SOLVE, "--out", tmp_path)
    assert code == 2 and "Access is denied" in errors


@posix_only
def test_the_scratch_folder_is_as_open_as_any_other_and_not_much_deeper(tmp_path):
    (tmp_path / "plain").mkdir()
    with staged(tmp_path) as scratch:  # On Windows, files keep the rights of where they were made.
        modes = {stat.S_IMODE(p.stat().st_mode) for p in (scratch.parent, tmp_path / "plain")}
        assert len(modes) == 1 and len(str(scratch)) - len(str(tmp_path)) <= 40


def test_a_file_that_is_open_for_a_moment_does_not_lose_the_run(cli, tmp_path, monkeypatch):
    replace, refusals = os.replace, [PermissionError(errno.EACCES, "Access is denied")] * 2

    def busy(source, target):
        if refusals and Path(target).name == "map.png":
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", busy)
    assert cli(*SOLVE, "--out", tmp_path)[0] == 0 and not refusals


@posix_only
@pytest.mark.parametrize("other_disk", [False, True])
def test_a_linked_file_is_written_through(cli, tmp_path, monkeypatch, other_disk):
    out, thesis, replace = tmp_path / "out", tmp_path / "thesis", os.replace
    out.mkdir()
    thesis.mkdir()
    (out / "allocation.csv").symlink_to(thesis / "table.csv")

    def within_one_disk(source, target):
        if other_disk and (thesis in Path(source).parents) != (thesis in Path(target).parents):
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        replace(source, target)

    monkeypatch.setattr(os, "replace", within_one_disk)
    for n_users in 4, 5:
        assert cli(*SOLVE, "--set", f"n_users={n_users}", "--out", out)[0] == 0
        assert len(pd.read_csv(thesis / "table.csv")) == n_users
    assert (out / "allocation.csv").is_symlink() and os.listdir(thesis) == ["table.csv"]


def test_a_list_of_files_cannot_claim_one_outside_its_folder(tmp_path):
    from hsbnet.files.writing.ownership import Output, _hash

    (mine := tmp_path / "mine.txt").write_text("mine")
    (tmp_path / "out").mkdir()
    claims = dict.fromkeys(["../mine.txt", str(mine)], _hash(mine))
    (tmp_path / "out" / ".hsbnet-solve.json").write_text(json.dumps({"sha256": claims}))
    assert Output(tmp_path / "out", "solve").owned() == []


@pytest.fixture
def reproduce():
    pytest.importorskip("papermill", reason="the book extra is not installed")
    from hsbnet.companion.book import reproduce

    return reproduce


@posix_only
def test_a_linked_folder_is_written_through_again(cli, tmp_path, monkeypatch, reproduce):
    def execute(name, out, parameters):
        (out / "figures").mkdir()
        (out / "figures" / "fig3.png").write_text(str(parameters["seed"]))
        return set()

    monkeypatch.setattr(reproduce, "_execute", execute)
    for name in "out", "thesis":
        (tmp_path / name).mkdir()
    (tmp_path / "out" / "figures").symlink_to(tmp_path / "thesis")
    for seed in "1", "2":
        words = "--figure", 3, "--no-book", "--seed", seed, "--out", tmp_path / "out"
        assert cli("reproduce", *words)[0] == 0
        assert (tmp_path / "thesis" / "fig3.png").read_text() == seed


@pytest.mark.parametrize("stage", ["notebooks", "book"])
def test_ctrl_c_is_heard_though_it_wakes_no_wait(cli, tmp_path, monkeypatch, reproduce, stage):
    """`interrupt_main` only sets a flag, which is all that Ctrl-C does on Windows."""
    told_to_stop, too_late = threading.Event(), tmp_path / "too late"

    def execute(*_):
        if stage == "notebooks":
            threading.Timer(0.3, _thread.interrupt_main).start()
            if not told_to_stop.wait(20):
                too_late.touch()
        return set()

    def slow_builder():
        threading.Timer(0.3, _thread.interrupt_main).start()
        return f"import time; time.sleep(20); open({str(too_late)!r}, 'w'); exit(); "

    def overlay(*_):  # It comes just before the book is built.
        monkeypatch.setattr(reproduce, "_as_worker", slow_builder)

    monkeypatch.setattr(reproduce, "_execute", execute)
    monkeypatch.setattr(reproduce, "overlay", overlay)
    monkeypatch.setattr(reproduce, "end_children", lambda _: told_to_stop.set())
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        assert cli("reproduce", "--figure", 3, "--out", tmp_path / "out")[0] == 130
    finally:
        signal.signal(signal.SIGINT, before)
    assert not too_late.exists()


def test_notebooks_side_by_side_share_no_list_of_files(tmp_path, monkeypatch, reproduce):
    from hsbnet.companion.run import Run

    with reproduce._kernel(tmp_path, 1):
        spec = Path(os.environ["JUPYTER_PATH"], "kernels", "python3", "kernel.json")
        variables = json.loads(spec.read_text())["env"]
    monkeypatch.setattr(os, "environ", os.environ | variables)
    Run(out_dir=Path(variables["HSBNET_OUT"])).save("fig3", None, pd.DataFrame({"x": [1]}))
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["fig3.csv"]


@posix_only
def test_an_old_python_is_named_and_its_environment_replaced(tmp_path):
    def interpreter(path, version):
        """Write a stand-in that claims this version, and only notes a request for a venv."""
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(
            f"#!{sys.executable}\nimport sys\nsys.version_info = {version}\n"
            f"if sys.argv[1] == '-c': exec(sys.argv[2])\n"
            f"else: print('Python {version[0]}.{version[1]}', *sys.argv[1:])\n"
        )
        path.chmod(0o755)

    def make_venv(*choice):
        command = ["/bin/sh", ROOT / "tools" / "make_venv.sh", *choice]
        only = {"PATH": str(tmp_path / "bin")}
        return subprocess.run(command, cwd=tmp_path, env=only, capture_output=True, text=True)

    for name in "bin/python3", ".venv/bin/python", ".venv/bin/pip":
        interpreter(tmp_path / name, (3, 9))
    refused = make_venv()
    assert refused.returncode == 1 and "Python 3.9" in refused.stderr
    assert "Install Python 3.13" in refused.stderr
    interpreter(tmp_path / "bin/python3.12", (3, 12))
    assert make_venv().stdout == "Python 3.12 -m venv --clear .venv\n"
    assert make_venv("python3").returncode == 1
    interpreter(tmp_path / ".venv/bin/python", (3, 11))
    assert (make_venv().returncode, make_venv().stdout) == (0, "")
