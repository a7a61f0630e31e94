"""Your own method: a function that takes a `Problem` and returns an `Allocation`."""

from __future__ import annotations

import traceback
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from hsbnet.checks.auditing import audit
from hsbnet.errors import InputError, unknown_name
from hsbnet.methods import bandwidth, label
from hsbnet.methods.own.own_code import is_installed
from hsbnet.methods.own.rule import call_seeded
from hsbnet.methods.own.rule_file import RuleFile
from hsbnet.network.allocation import Allocation
from hsbnet.network.problem import Problem
from hsbnet.notes import first_few

_BREAKS = {
    "multiply_served": "(16a), one link for each user, at user",
    "over_budget": "(16b), the budget, at station",
    "too_slow": "(16c), the latency limit, at user",
    "too_lossy": "(16d), the loss limit, at user",
    "below_min_rate": "(16e), the minimum rate, at user",
    "malformed": "(16f), a valid mode and bandwidth, at user",
    "over_power": "the limit on power, at user",
    "altered": "the rule that only powers may change, in",
}


def from_choices(problem: Problem, chosen: ArrayLike) -> Allocation:
    """Turn a choice of options into an allocation, with the best split of bandwidth (31).

    `chosen` lists indices into `problem.options` in any order, where -1 stands for none, or marks
    them with booleans. A user with no chosen option is unserved.
    """
    picks, n_options = np.array([*chosen]), len(problem.options.user)  # type: ignore[misc]
    if picks.dtype == bool and picks.shape == (n_options,):
        picks = np.flatnonzero(picks)
    whole = picks.ndim == 1 and picks.dtype.kind in "iu"
    if picks.size and not (whole and picks.min() >= -1 and picks.max() < n_options):
        raise InputError(f"the choices must be indices of options, from 0 to {n_options - 1}")
    picks = np.sort(picks[picks >= 0]).astype(np.int64)
    return Allocation.from_options(problem, "own", picks, bandwidth.split(problem, picks))


def run(problem: Problem, function: Callable[[Problem], Allocation], name: str = "") -> Allocation:
    """Call the function and audit its result. An error names the drop that shows the fault."""
    network, name = problem.network, name or label(function)
    where = f"on drop {network.drop} of seed {network.seed} with {network.settings}"
    try:
        result = call_seeded(function, problem)
        if not isinstance(result, Allocation):
            raise TypeError("it must return an Allocation, as from_choices does")
        report = audit(result, original=network)
    except MemoryError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"method {name} failed {where}: {explain(error)}") from error
    culprits = {text: getattr(report, field) for field, text in _BREAKS.items()}
    broken = [f"{text} {first_few(ids, 3)}" for text, ids in culprits.items() if ids]
    if broken:
        raise InputError(f"method {name} breaks {'; and '.join(broken)}, {where}")
    return replace(result, method=name)


def load(text: str) -> Callable[[Problem], Allocation]:
    """Return the rule that "rule.py:mine" names. It is run, so pass only what a user typed."""
    file, _, name = text.rpartition(":")
    if not (path := Path(file)).is_file():
        raise InputError(f"method {text!r}: write FILE.py:FUNCTION, with a file that exists")
    try:
        rule = RuleFile(path, name, text)
        with rule.imported() as module:
            functions = [key for key, value in vars(module).items() if callable(value)]
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} cannot be loaded: {explain(error)}") from error
    if name not in functions:
        raise unknown_name(f"function in {path}", name, functions)
    return rule


def explain(error: BaseException) -> str:
    """Name an error, and the last line of the user's own code that led to it."""
    text = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if not frame.filename.startswith("<") and not is_installed(frame.filename):
            return f"{text} ({Path(frame.filename).name}, line {frame.lineno})"
    return text
