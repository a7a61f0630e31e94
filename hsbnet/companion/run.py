"""One notebook's run: its settings, seed and quality, and where its files go."""

from __future__ import annotations

import ast
import logging
import os
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hsbnet.checks.statistics import Estimate, estimate
from hsbnet.companion.markdown import markdown_table
from hsbnet.errors import InputError, unknown_name, whole_number
from hsbnet.files.config import read_settings
from hsbnet.files.results import write_csv
from hsbnet.files.text import staged
from hsbnet.methods import PAPER_METHODS
from hsbnet.plots.style import STYLE
from hsbnet.settings import DEFAULTS, FIELDS, Settings
from hsbnet.sweeps.grid import sweep

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Run:
    """What every experiment needs to know. With no `out_dir`, nothing is saved."""

    settings: Settings = DEFAULTS
    seed: int = 0
    quick: bool = False
    jobs: int = 1
    out_dir: Path | None = None

    def size(self, full: Any, quick: Any) -> Any:
        """Choose how much work to do."""
        return quick if self.quick else full

    def rng(self, *purpose: object) -> np.random.Generator:
        """Return the random stream for one purpose, such as one point of one figure."""
        return np.random.default_rng([self.seed, zlib.crc32(" ".join(map(str, purpose)).encode())])

    def sweep(
        self,
        grid: Mapping[str, Iterable[Any]],
        drops: int,
        methods: Sequence[str] = PAPER_METHODS,
        **changes: Any,
    ) -> pd.DataFrame:
        """Call `hsbnet.sweep` with this run's settings, sharing drops with the other notebooks."""
        cache = self.out_dir and self.out_dir / "drops.cache"
        options: dict[str, Any] = {"seed": self.seed, "jobs": self.jobs, "cache": cache}
        settings = self.settings.replace(**changes)
        return sweep(grid, settings, methods=methods, drops=drops, progress=False, **options)

    def map(self, function: Any, items: Iterable[Any]) -> list[Any]:
        """Return `function(item)` for each item, in order, using this run's processes."""
        return joblib.Parallel(self.jobs)(joblib.delayed(function)(item) for item in items)

    def save(self, name: str, figure: Figure | None, data: pd.DataFrame | None = None) -> None:
        """Write figures/NAME.png, figures/NAME.pdf and data/NAME.csv."""
        if self.out_dir and figure is not None:
            with staged(self.out_dir / "figures") as scratch:
                figure.savefig(scratch / f"{name}.png")
                figure.savefig(scratch / f"{name}.pdf", metadata={"CreationDate": None})
        if self.out_dir and data is not None:
            with staged(self.out_dir / "data") as scratch:
                write_csv(data, scratch / f"{name}.csv")

    def headline(self, name: str, text: str) -> None:
        """Show a finding, and save it for the front page and the README."""
        say(text)
        if self.out_dir:
            with staged(self.out_dir / "findings") as scratch:
                (scratch / f"{name}.md").write_text(text + "\n", encoding="utf-8")


def say(text: str) -> None:
    """Show Markdown, so that computed numbers can stand in prose."""
    from IPython.display import display

    display({"text/markdown": text}, raw=True)


def show(table: pd.DataFrame, number_format: str = ".4g") -> None:
    """Show a table as Markdown, with its numbers rounded."""

    def cell(value: Any) -> str:
        return format(value, number_format) if isinstance(value, float | tuple) else str(value)

    rows = (map(cell, row) for row in table.itertuples(index=False))
    say(markdown_table([*map(cell, table.columns)], rows))


def percent(shares: ArrayLike, digits: int = 0) -> str:
    """Format the mean of independent shares, with its interval cut off at 0% and 100%."""
    return f"{Estimate(*np.clip(estimate(shares), 0, 1)):.{digits}%}"


def start(namespace: dict[str, Any]) -> Run:
    """Check a notebook's parameters, set the style, and return its run. Pass `globals()`.

    papermill only warns about a parameter that the notebook does not declare. Here it must name
    a setting, which it then changes.
    """
    import matplotlib as mpl
    import matplotlib.pyplot as plt

    overrides = namespace["overrides"]
    if not isinstance(overrides, Mapping):
        raise InputError(f"overrides must map names of settings to values, not {overrides!r}")
    declared: list[str] = []
    for cell in namespace.get("In", ()):
        names = _assigned_names(cell)
        if cell.startswith("# Parameters\n"):  # The cell that papermill injects.
            for name in (name for name in names if name not in declared):
                if name not in FIELDS:
                    raise unknown_name("parameter", name, [*declared, *FIELDS])
                overrides = {**overrides, name: namespace[name]}
        elif "overrides" in names:
            declared = names

    quick = {"true": True, "1": True, "false": False, "0": False}.get(
        str(namespace["quick"]).lower()
    )
    if quick is None:
        raise InputError(f"quick must be True or False, not {namespace['quick']!r}")
    jobs = namespace["jobs"]
    if jobs is None:
        jobs = int(os.environ.get("HSBNET_JOBS") or joblib.cpu_count())
    run = Run(
        read_settings(None, overrides),
        whole_number("seed", namespace["seed"], 0),
        quick,
        whole_number("jobs", jobs, 1),
        Path(str(namespace["out_dir"] or os.environ.get("HSBNET_OUT") or "hsbnet-output")),
    )
    plt.close(plt.figure())  # The notebook's backend resets the style when it first loads.
    mpl.rcParams.update(STYLE)
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # It remarks on old fonts in PDFs.
    if run.quick or run.seed or run.settings != DEFAULTS:
        quality = "quick quality" if run.quick else "full quality"
        say(
            f"**This run uses `{run.settings}`, seed {run.seed} and {quality}.** Figures, tables "
            "and numbers follow from that; the commentary describes the default run."
        )
    return run


def _assigned_names(source: str) -> list[str]:
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # A mistyped cell stays in a live session's history.
        return []
    return [ast.unparse(s.targets[0]) for s in statements if isinstance(s, ast.Assign)]
