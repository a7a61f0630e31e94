"""A user's function, wherever a method's name goes."""

import json
from functools import partial

import numpy as np
import pandas as pd
import pytest

import hsbnet
from hsbnet import InputError, Settings, from_choices, solve, sweep
from hsbnet.methods.greedy import choose

SMALL = Settings(n_users=12, n_stations=3)
RULE = """
import hsbnet
from hsbnet.methods.greedy import choose

def limit():
    return {}

def mine(problem):
    return hsbnet.from_choices(problem, choose(problem.options)[: limit()])
"""


def narrowest(problem):
    left_hz, taken, o = problem.options.budget_hz, {}, problem.options
    for k in np.argsort(o.threshold_hz):
        if o.user[k] not in taken and o.threshold_hz[k] <= left_hz[o.station[k]]:
            taken[o.user[k]] = k
            left_hz[o.station[k]] -= o.threshold_hz[k]  # This must not reach other methods.
    for k in taken.values():
        left_hz[o.station[k]] += o.threshold_hz[k]
    result = from_choices(problem, taken.values())
    left_hz[:] = 0
    return result


def test_a_function_matches_the_method_that_it_spells_out():
    table = sweep({"n_users": [12, 60]}, SMALL, methods=[narrowest, "greedy"], drops=3)
    by_method = table.groupby("method").throughput_msg_s.apply(list)
    assert by_method["narrowest"] == pytest.approx(by_method["greedy"])


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda p: from_choices(p, [0, 1]), r"breaks \(16a\)"),
        (lambda p: from_choices(p, np.flatnonzero(p.options.station == 0)[::2]), r"\(16b\)"),
        (lambda p: solve(p, "ms1-ba2"), r"\(16d\)"),
        (lambda p: from_choices(p, [10**6]), "indices of options"),
        (lambda p: [0], "must return an Allocation"),
        (lambda p: 1 / 0, r"ZeroDivisionError.*test_own.py, line"),
    ],
)
def test_a_fault_is_reported_with_its_drop(rule, message):
    def mine(problem):
        return rule(problem) if problem.network.drop == 1 else solve(problem, "greedy")

    with pytest.raises(InputError, match=message) as caught:
        sweep({"n_stations": [4]}, methods=[mine], drops=3, seed=5)
    assert "drop 1 of seed 5 with Settings(n_stations=4)" in str(caught.value)


def test_editing_a_rule_or_its_helper_makes_its_drops_stale(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solved, original = [], hsbnet.sweeps.grid._run
    monkeypatch.setattr(hsbnet.sweeps.grid, "_run", lambda *t: solved.append(t) or original(*t))
    words = "sweep --set n_users=10 --method rule.py:mine --drops 2 --jobs 1 --out t.csv".split()
    for limit, total_solved in (4, 2), (4, 2), (7, 4):
        (tmp_path / "rule.py").write_text(RULE.format(limit))
        assert cli(*words)[0] == 0 and len(solved) == total_solved
        rows = pd.read_csv("t.csv")
        assert {*rows.method} == {"mine"} and {*rows.unserved_share} == {(10 - limit) / 10}


@pytest.mark.slow
def test_a_function_from_a_cell_reaches_other_processes():
    cell = {"__name__": "__main__"}
    exec(RULE.format(5), cell)
    alone, shared = (sweep({}, SMALL, methods=[cell["mine"]], drops=3, jobs=n) for n in (1, 2))
    pd.testing.assert_frame_equal(alone, shared)


def test_code_is_loaded_only_from_the_command_line(cli, tmp_path):
    (rule := tmp_path / "rule.py").write_text(RULE.format(3))
    result = json.loads(cli("solve", "--method", f"{rule}:mine", "--json")[1])
    assert (result["method"], len(result["links"])) == ("mine", 3)
    assert "did you mean 'mine'" in cli("solve", "--method", f"{rule}:mien")[2]
    with pytest.raises(InputError, match="unknown method"):
        solve(hsbnet.drop_network(SMALL), f"{rule}:mine")


def test_labels_are_as_given_and_made_unique_where_they_must_be():
    def greedy(problem, served=3):
        return from_choices(problem, choose(problem.options)[:served])

    def served_by_label(methods):
        table = sweep({}, SMALL, methods=methods, drops=1)
        return dict(zip(table.method, (12 * (1 - table.unserved_share)).round(), strict=True))

    namesakes = [greedy, "greedy", partial(greedy, served=5), greedy]
    assert served_by_label(namesakes) == {"greedy (2)": 3, "greedy": 12, "greedy (3)": 5}
    given = {"Proposed": greedy, "Theirs": "paper", "paper": "greedy", "Again": "paper"}
    assert served_by_label(given) == {"Proposed": 3, "Theirs": 12, "paper": 12, "Again": 12}
    with pytest.raises(InputError, match="unknown method 'papr'"):
        served_by_label({"Theirs": "papr"})
