"""One notebook's run: its settings, seed and quality, and where its files go."""

from __future__ import annotations

import filecmp
import logging
import os
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import joblib
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hsbnet.checks.statistics import Estimate, estimate
from hsbnet.companion import parameters
from hsbnet.companion.folder import made_with, owned_output
from hsbnet.companion.markdown import markdown_table
from hsbnet.errors import InputError, whole_number
from hsbnet.files.config import read_settings
from hsbnet.files.ownership import keep_copy
from hsbnet.files.results import write_csv
from hsbnet.files.staging import names_in
from hsbnet.methods import PAPER_METHODS, Method, Methods, from_command_line, labelled
from hsbnet.plots.style import STYLE
from hsbnet.settings import DEFAULTS, FIELDS, PRESETS, Settings
from hsbnet.sweeps.grid import sweep
from hsbnet.sweeps.parallel import run_in_order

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
    preset: str = "literal"  # which the settings started from
    changed: tuple[str, ...] = ()  # the settings that were then given

    def under_each_preset(self) -> dict[str, Run]:
        """Return this run under every preset, with the same settings changed."""
        own = {name: getattr(self.settings, name) for name in self.changed}
        runs = {
            n: replace(self, settings=Settings.preset(n).replace(**own), preset=n) for n in PRESETS
        }
        return runs | {self.preset: self}

    def methods(self, given: Methods) -> list[Method] | dict[str, Method]:
        """Check the parameter `methods`: names, functions or "rule.py:mine", perhaps by label."""

        def loaded(method: Method) -> Method:
            return method if callable(method) else from_command_line(str(method))

        if isinstance(given, Mapping):
            return labelled({name: loaded(method) for name, method in given.items()})
        return [*labelled(map(loaded, given)).values()]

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
        methods: Methods = PAPER_METHODS,
        **changes: Any,
    ) -> pd.DataFrame:
        """Call `hsbnet.sweep` with this run's settings, sharing drops with the other notebooks."""
        cache = self.out_dir and self.out_dir / "drops.cache"
        options: dict[str, Any] = {"seed": self.seed, "jobs": self.jobs, "cache": cache}
        settings = self.settings.replace(**changes)
        return sweep(grid, settings, methods=methods, drops=drops, progress=False, **options)

    def map(self, function: Any, items: Iterable[Any]) -> list[Any]:
        """Return `function(item)` for each item, in order, using this run's processes."""
        return run_in_order(function, items, self.jobs)

    def save(self, name: str, figure: Figure | None, data: pd.DataFrame | None = None) -> None:
        """Write figures/NAME.png, figures/NAME.pdf and data/NAME.csv."""
        if self.out_dir:
            with _saving(self.out_dir) as scratch:
                if figure is not None:
                    figure.savefig(scratch / "figures" / f"{name}.png")
                    figure.set_layout_engine("none")  # It is laid out now, which is the slow part.
                    figure.savefig(
                        scratch / "figures" / f"{name}.pdf", metadata={"CreationDate": None}
                    )
                if data is not None:
                    write_csv(data, scratch / "data" / f"{name}.csv")

    def save_presets(self, name: str, figure: Figure, data: Mapping[str, pd.DataFrame]) -> None:
        """Save a figure of all presets. This run's data is NAME, and another's NAME_PRESET."""
        self.save(name, figure, data[self.preset])
        for preset in data.keys() - {self.preset}:
            self.save(f"{name}_{preset}", None, data[preset])

    def headline(self, name: str, text: str) -> None:
        """Show a finding, and save it for the front page and the README."""
        say(text)
        if self.out_dir:
            with _saving(self.out_dir) as scratch:
                (scratch / "findings" / f"{name}.md").write_text(text + "\n", encoding="utf-8")


@contextmanager
def _saving(out_dir: Path) -> Iterator[Path]:
    """Yield a scratch folder. A notebook has no --force, so a user's file is copied aside."""
    if os.environ.get("HSBNET_STAGED") == str(out_dir):
        # It is scratch already, which many notebooks share. Their parent alone lists the files.
        yield _with_subfolders(out_dir)
        return
    output = owned_output(out_dir, force=True)
    with output.staged() as scratch:
        yield _with_subfolders(scratch)
        for name in names_in(scratch):
            if (why := output.objection(name)) and not filecmp.cmp(out_dir / name, scratch / name):
                print(f"{name} {why}; kept as {keep_copy(out_dir / name).name}", file=sys.stderr)


def _with_subfolders(folder: Path) -> Path:
    for name in "figures", "data", "findings":
        (folder / name).mkdir(exist_ok=True)
    return folder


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


def same(by_hand: ArrayLike, packaged: ArrayLike, rtol: float = 1e-6) -> None:
    """Check that what a chapter computed by hand is what the package computes."""
    np.testing.assert_allclose(by_hand, packaged, rtol, atol=1e-12)  # type: ignore[arg-type]
    print("✓ the same as in hsbnet")


def percent(shares: ArrayLike, digits: int = 0) -> str:
    """Format the mean of independent shares, with its interval cut off at 0% and 100%."""
    return f"{Estimate(*np.clip(estimate(shares), 0, 1)):.{digits}%}"


def start(namespace: dict[str, Any], uses: str | None = None) -> Run:
    """Check a notebook's parameters, set the style, and return its run. Pass `globals()`.

    `uses` names the parts of the model that the notebook reads, as in `parameters.PARTS`, so that
    it can say when a given setting has no effect.
    """
    import matplotlib as mpl
    import matplotlib.pyplot as plt

    overrides = namespace["overrides"]
    if not isinstance(overrides, Mapping):
        raise InputError(f"overrides must map names of settings to values, not {overrides!r}")
    declared, injected = parameters.read(namespace)
    preset, notes = namespace.get("preset", "literal"), list[str]()
    settings = read_settings(None, {**overrides, **injected}, notes=notes, preset=preset)
    given = [name for name in FIELDS if name in overrides or name in injected]
    base = Settings.preset(preset)
    changed = [n for n in FIELDS if n in given or getattr(settings, n) != getattr(base, n)]

    quick = {"true": True, "1": True, "false": False, "0": False}.get(
        str(namespace["quick"]).lower()
    )
    if quick is None:
        raise InputError(f"quick must be True or False, not {namespace['quick']!r}")
    jobs = namespace["jobs"]
    if jobs is None:
        jobs = int(os.environ.get("HSBNET_JOBS") or joblib.cpu_count())
    seed = whole_number("seed", namespace["seed"], 0)
    usual_dir = os.environ.get("HSBNET_OUT") or "hsbnet-output"
    out_dir = Path(str(namespace["out_dir"] or usual_dir))
    if not made_with(out_dir, settings, seed, quick):
        out_dir /= "other-settings"
        notes.append(f"the folder records another run, so files go to {out_dir}")
    run = Run(settings, seed, quick, whole_number("jobs", jobs, 1), out_dir, preset, (*changed,))
    plt.close(plt.figure())  # The notebook's backend resets the style when it first loads.
    mpl.rcParams.update(STYLE | ({"pdf.fonttype": 3} if quick else {}))  # Embedding fonts is slow.
    logging.getLogger("fontTools").setLevel(logging.ERROR)  # It remarks on old fonts in PDFs.
    if run.quick or run.seed or run.settings != DEFAULTS:
        quality = "quick quality" if run.quick else "full quality"
        say(
            f"**This run uses `{run.settings}`, seed {run.seed} and {quality}.** Figures, tables "
            "and numbers follow from that; the commentary describes the default run."
        )
    for note in notes:
        print(f"note: {note}")
    if uses and any(method not in PAPER_METHODS for method in namespace.get("methods", ())):
        uses += " search" * ("methods" in declared)
    idle = parameters.idle(given, declared, uses, settings)
    for name in given:
        if name in idle:
            _warn(f"`{name}` has no effect on this notebook: {idle[name]}.", name in injected, name)
        elif name in injected and (own := parameters.near_miss(name, declared)):
            _warn(f"`{name}` changes a setting. Did you mean this notebook's `{own}`?", True)
    return run


def _warn(text: str, in_terminal: bool, *idle: str) -> None:
    from IPython.display import display

    display({"text/markdown": f"**{text}**"}, raw=True, metadata={"idle": idle})
    if in_terminal:  # papermill shows no cell's output, but the kernel shares its terminal.
        print(f"hsbnet: warning: {text}", file=sys.__stderr__, flush=True)
