"""A user's rule never returns a stale row, and its table never depends on the number of jobs."""

import importlib
import os
import random
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import hsbnet
from hsbnet import InputError, Settings, solve, sweep
from hsbnet.methods import from_command_line
from hsbnet.methods.greedy import choose
from hsbnet.sweeps import grid

SMALL = Settings(n_users=12, n_stations=3)
# Each rule serves as many users as its `count()` says, which the table then shows.
SERVE = """
import hsbnet
from hsbnet.methods.greedy import choose

def mine(problem):
    return hsbnet.from_choices(problem, choose(problem.options)[: int(count())])
"""
STATEFUL = {
    "its own generator": "import numpy as np\nrng = np.random.default_rng(7)\n"
    "def count(): return rng.integers(1, 12)",
    "NumPy's generator": "import numpy as np\nnp.random.seed(7)\n"
    "def count(): return np.random.randint(1, 12)",
    "Python's generator": "import random\ndef count(): return random.randint(1, 11)",
    "a counter": "calls = []\ndef count():\n    calls.append(1)\n    return len(calls)",
    "a counter in a class": "class Tally:\n    n = 0\n"
    "def count():\n    Tally.n += 1\n    return Tally.n",
    "a cached helper": "import functools\n@functools.cache\n"
    "def steps(n): return steps(n - 1) + 1 if n else 0\ndef count(): return steps(4)",
    "a named tuple and a property": "import typing\nclass Plan(typing.NamedTuple):\n    n: int\n"
    "    @property\n    def twice(self): return 2 * self.n\ndef count(): return Plan(2).twice",
}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solved(monkeypatch):
    """Record the label of each row that a sweep really computes."""
    labels, original = [], grid._run

    def run(*task):
        labels.extend(entrant.label for entrant in task[4])
        return original(*task)

    monkeypatch.setattr(grid, "_run", run)
    return labels


def write(name, text):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def served(*methods, drops=2, **options):
    methods = [from_command_line(m) if isinstance(m, str) else m for m in methods]
    table = sweep({}, SMALL, methods=methods, drops=drops, **options)
    counts = (12 * (1 - table.unserved_share)).round().astype(int)
    return counts.groupby(table.method, sort=False).apply(list).to_dict()


def in_a_cell(text):
    exec(text, cell := {"__name__": "__main__"})
    return cell


@pytest.mark.parametrize(
    "helper", ["utils.py", "utils/__init__.py", "statistics.py", "lib/keys.py"]
)
@pytest.mark.parametrize(
    "when", ["{0}\ndef count(): return N", "def count():\n    {0}\n    return N"]
)
def test_each_rule_gets_its_own_neighbours(helper, when):
    module = helper.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
    before = sys.modules.get(module), sys.path.copy()
    for team, n in ("a", 3), ("b", 5):
        write(f"{team}/rule.py", SERVE + when.format(f"from {module} import N"))
        write(f"{team}/{helper}", f"N = {n}")
    found = served("a/rule.py:mine", "b/rule.py:mine")
    assert found == {"a/rule.py:mine": [3, 3], "b/rule.py:mine": [5, 5]}
    assert (sys.modules.get(module), sys.path) == before


@pytest.mark.parametrize("file", ["random.py", "numpy.py", "my rule.v2.py"])
def test_a_rule_file_may_have_any_name(file):
    write(file, SERVE + "import random, numpy\ndef count(): return numpy.abs(random.randint(4, 4))")
    assert served(f"{file}:mine") == {"mine": [4, 4]}


def test_partials_in_a_file_keep_the_names_that_were_typed():
    text = (
        "def some(problem, n): return hsbnet.from_choices(problem, choose(problem.options)[:n])\n"
    )
    text += "from functools import partial\nfew, many = partial(some, n=2), partial(some, n=9)"
    write("rule.py", SERVE + text)
    assert served("rule.py:few", "rule.py:many", "./rule.py:few") == {"few": [2, 2], "many": [9, 9]}


@pytest.mark.parametrize(
    ("rule", "edited", "text"),
    [
        ("", "rule.py", SERVE + "def count(): return mine.n\nmine.n = {}"),
        ("import utils\ndef count(): return utils.N", "utils.py", "N = {}"),
        ("def count(): return __import__('uti' + 'ls').N", "utils.py", "N = {0}  # {0:x>{0}}"),
        ("N = open('n.txt').read()\ndef count(): return N", "n.txt", "{0:>{0}}"),
        ("def count(): return open('data/n.txt').read()", "data/n.txt", "{0:>{0}}"),
        (
            "import sys\nsys.path.append('far')\nimport common\ndef count(): return common.N",
            "far/common.py",
            "N = {0}  # {0:x>{0}}",
        ),
    ],
)
def test_a_rerun_resumes_until_something_that_the_rule_reads_is_edited(solved, rule, edited, text):
    write("rule.py", SERVE + rule)
    for n, newly_solved in (3, 2), (None, 0), (5, 2), (None, 0):
        if n:
            write(edited, text.format(expected := n))
        write("unrelated.py", f"# {len(solved)}")
        solved.clear()
        importlib.invalidate_caches()
        assert served("rule.py:mine", cache="cache") == {"mine": [expected] * 2}
        assert len(solved) == newly_solved


def test_an_edit_during_a_sweep_does_not_reach_it():
    write("utils.py", "N = 3")
    write("rule.py", SERVE + "def count():\n    from utils import N\n    return N")
    rule = from_command_line("rule.py:mine")
    for name in "utils.py", "rule.py":  # As on a worker of a cluster, which never had them.
        Path(name).unlink()
    assert served(rule) == {"mine": [3, 3]}


@pytest.mark.parametrize("kind", STATEFUL)
def test_every_drop_starts_from_the_same_state(kind, solved, monkeypatch):
    write("rule.py", SERVE + STATEFUL[kind])
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, "rule", raising=False)
    imported, cell = importlib.import_module("rule"), in_a_cell(SERVE + STATEFUL[kind])
    served("rule.py:mine", drops=3, cache="cache")
    solved.clear()
    resumed = served("rule.py:mine", drops=6, cache="cache")
    assert len(solved) == 3
    for method in "rule.py:mine", imported.mine, cell["mine"]:
        assert served(method, drops=6) == resumed
    assert (len({*resumed["mine"]}) > 1) == (kind in ("NumPy's generator", "Python's generator"))
    del sys.modules["rule"]


@pytest.mark.slow
def test_the_table_is_the_same_for_any_number_of_jobs():
    methods = {}
    for number, (kind, text) in enumerate(STATEFUL.items()):
        write(f"rule{number}.py", SERVE + text)
        methods[f"{kind}, file"] = from_command_line(f"rule{number}.py:mine")
        methods[f"{kind}, cell"] = in_a_cell(SERVE + text)["mine"]
    alone, shared = (sweep({}, SMALL, methods=methods, drops=5, jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)


@pytest.mark.slow
@pytest.mark.parametrize("library", ["numba", "torch"])
def test_a_new_process_gives_the_same_table_for_a_compiled_or_learning_rule(library):
    pytest.importorskip(library)
    helper = {
        "numba": "import numba\n@numba.njit(cache=True)\ndef count(): return 4",
        "torch": "import torch\nlayer = torch.nn.Linear(1, 1)\n"
        "def count(): return 1 + (1e4 * layer(torch.rand(1)).abs().item()) % 11",
    }
    write("rule.py", SERVE + helper[library])
    words = "-m hsbnet sweep --set n_users=12 --drops 3 --method rule.py:mine".split()
    for jobs in "1", "2":
        subprocess.run([sys.executable, *words, "--jobs", jobs, "--out", f"{jobs}.csv"], check=True)
    assert Path("1.csv").read_text() == Path("2.csv").read_text()


def test_a_function_is_solved_anew_unless_its_version_is_named(solved):
    text = "class Size:\n    def get(self): return N\ndef count(): return Size().get()\nN = 3"
    cell = in_a_cell(SERVE + text)
    assert served(cell["mine"], "greedy", cache="cache")["mine"] == [3, 3]
    cell["N"] = 5
    for version, anew in (None, ["mine"] * 2), ("a", ["mine"] * 2), ("a", []), ("b", ["mine"] * 2):
        solved.clear()
        assert served(cell["mine"], "greedy", cache="cache", version=version)["mine"] == [5, 5]
        assert solved == anew


def test_a_function_that_cannot_be_copied_still_runs_with_one_job():
    cell = in_a_cell(SERVE + "def count():\n    with lock: return 4")
    cell["lock"] = threading.Lock()
    with pytest.warns(UserWarning, match="cannot be copied"):
        assert served(cell["mine"]) == {"mine": [4, 4]}
    with pytest.raises(InputError, match="one job only"):
        served(cell["mine"], jobs=2)


def test_random_numbers_follow_the_seed_and_the_drop_and_leave_the_users_own_alone():
    draws = []

    def inner(problem):
        draws.append((problem.rng.random(), random.random(), np.random.random()))  # noqa: NPY002
        return hsbnet.from_choices(problem, choose(problem.options))

    def twice(problem):
        solve(problem, inner)
        return solve(problem, inner)

    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    first = hsbnet.Problem(hsbnet.drop_network(SMALL))
    for problem in first, hsbnet.drop_network(SMALL, 1), hsbnet.drop_network(SMALL, 0, 1), first:
        solve(problem, twice)
    assert draws[:2] == draws[6:] and len({*np.ravel(draws[:6])}) == 18
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


@pytest.mark.skipif(os.name != "posix", reason="it needs symbolic links")
def test_a_standard_library_behind_a_link_is_not_taken_for_the_users(tmp_path):
    from hsbnet.methods.own.own_code import is_installed

    (tmp_path / "opt").symlink_to(Path(random.__file__).parent)  # as under Homebrew
    assert is_installed(str(tmp_path / "opt" / "random.py"))
    assert not is_installed(str(tmp_path / "random.py"))
