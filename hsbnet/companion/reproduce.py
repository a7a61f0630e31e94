"""Run the notebooks with papermill and build the book, away from the sources."""

from __future__ import annotations

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

from hsbnet.errors import InputError, whole_number
from hsbnet.files.config import to_toml
from hsbnet.files.text import staged
from hsbnet.settings import Settings
from hsbnet.sweeps.parallel import progress_bar
from hsbnet.sweeps.provenance import versions

_PACKAGE = Path(__file__).resolve().parents[1]
SOURCES = _PACKAGE / "sources" if (_PACKAGE / "sources").is_dir() else _PACKAGE.parent
_NEEDED = "papermill", "ipykernel", "jupyter_book", "plotly", "sphinx_exercise"
# The slowest start first, so that the cores finish together. The report reuses their drops.
_FIRST = "fig6 fig7 fig8 optimal calibration sensitivity b2m fairness corrected report".split()


def reproduce(
    out: Path,
    settings: Settings,
    *,
    names: Sequence[str] = (),
    quick: bool = False,
    seed: int = 0,
    jobs: int = 1,
    book: bool = True,
) -> None:
    """Write notebooks/, figures/, data/ and html/ into `out`, or nothing if a step fails.

    `names` picks the notebooks to run; by default, all of them.
    """
    jobs, seed = whole_number("jobs", jobs, 1), whole_number("seed", seed, 0)
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise InputError(
            'reproduce needs the book extra: in a checkout, pip install ".[book]"; otherwise add '
            "[book] after the name or the wheel that you installed"
        )
    if (out / "_toc.yml").exists() or out.resolve().is_relative_to(SOURCES / "notebooks"):
        raise InputError(f"{out} holds the book's sources; choose another --out")
    names = sorted(set(names) or (path.stem for path in (SOURCES / "notebooks").glob("*.ipynb")))
    names.sort(key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))
    import matplotlib.font_manager  # noqa: F401  Builds its cache now, and not noisily in a page.

    overrides = json.loads(json.dumps(settings.changes()))
    given = {"overrides": overrides, "seed": seed, "quick": quick}
    parameters = {name: value for name, value in given.items() if value}

    with staged(out.resolve()) as scratch, progress_bar(len(names) + book, "page", True) as bar:
        (scratch / "notebooks").mkdir()
        side_by_side = min(jobs, len(names), 4)
        with _kernel(scratch, jobs // side_by_side), ThreadPoolExecutor(side_by_side) as pool:
            running = [pool.submit(_execute, name, scratch, parameters) for name in names]
            try:
                for finished in as_completed(running):
                    finished.result()
                    bar.update()
            finally:
                pool.shutdown(cancel_futures=True)
        for cache in scratch.glob("drops.cache*"):
            cache.unlink()
        (scratch / "settings.toml").write_text(to_toml(settings), encoding="utf-8")
        record = {"format_version": 1, "seed": seed, "quick": quick, "versions": versions()}
        (scratch / "run.json").write_text(json.dumps(record, indent=2), encoding="utf-8")
        if book:
            build_book(scratch / "html", scratch)
            bar.update()


def build_book(html: Path, results: Path | None = None) -> None:
    """Build the book strictly, from the saved notebooks overlaid with any new `results`."""
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        for name in "_config.yml", "_toc.yml":
            shutil.copyfile(SOURCES / name, source / name)
        for name in "book", "notebooks":
            shutil.copytree(SOURCES / name, source / name, copy_function=shutil.copyfile)
        if results:
            overlay(results, source)
        command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()"]
        command += ["build", ".", "-W", "-n", "--keep-going", "-q"]
        built = subprocess.run(
            command, cwd=source, capture_output=True, text=True, errors="replace"
        )
        if built.returncode:
            raise RuntimeError(
                f"the book did not build:\n{built.stderr.split('Traceback')[0] or built.stderr}"
            )
        shutil.copytree(source / "_build" / "html", html, dirs_exist_ok=True)


def overlay(results: Path, source: Path) -> None:
    """Copy a run's notebooks, and what the front page takes from them, over the book's sources."""
    for name, place in ("notebooks", "notebooks"), ("findings", "book/findings"):
        if (results / name).is_dir():
            shutil.copytree(results / name, source / place, dirs_exist_ok=True)
    if (picture := results / "figures" / "headline.png").exists():
        shutil.copyfile(picture, source / "book" / "headline.png")


@contextmanager
def _kernel(out: Path, jobs: int) -> Iterator[None]:
    """Make "python3" mean this very interpreter, whatever kernels the user has installed."""
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "kernels", "python3")).mkdir(parents=True)
        launch = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        variables = {"HSBNET_OUT": str(out), "HSBNET_JOBS": str(jobs), "OPENBLAS_NUM_THREADS": "1"}
        variables["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        kernel = {"argv": [*launch, "--log-level=CRITICAL"], "language": "python", "env": variables}
        (spec / "kernel.json").write_text(json.dumps(kernel | {"display_name": "Python 3"}))
        with patch.dict(os.environ, JUPYTER_PATH=folder):
            yield


def _execute(name: str, out: Path, parameters: dict[str, Any]) -> None:
    import nbformat
    import papermill

    source = SOURCES / "notebooks" / f"{name}.ipynb"
    try:
        notebook = papermill.execute_notebook(str(source), None, parameters, progress_bar=False)
    except papermill.PapermillExecutionError as error:
        cause = re.sub(r"\x1b\[[0-9;]*m", "", f"{error.ename}: {error.evalue}")
        kind = InputError if error.ename == "InputError" else RuntimeError
        raise kind(f"{source.name} failed in code cell {error.exec_count}: {cause}") from None
    # papermill records times and paths, which would make equal runs differ.
    notebook.metadata = {
        "kernelspec": notebook.metadata.kernelspec,
        "language_info": {"name": "python"},
    }
    for cell in notebook.cells:
        for key in "papermill", "execution":
            cell.metadata.pop(key, None)
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.id = "injected-parameters"
            cell.metadata.tags.append("hide-cell")
    nbformat.write(notebook, out / "notebooks" / source.name)
