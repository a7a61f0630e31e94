"""Run the notebooks with papermill and build the book, away from the sources."""

from __future__ import annotations

import importlib.util
import json
import logging
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hsbnet.companion.book import HOMEWORK
from hsbnet.errors import InputError, whole_number
from hsbnet.files.writing.run_folder import RunFolder
from hsbnet.methods import PAPER_METHODS, from_command_line, labelled
from hsbnet.settings import Settings
from hsbnet.sweeps.parallel import progress_bar
from hsbnet.sweeps.processes import end_children

_PACKAGE = Path(__file__).resolve().parents[2]
SOURCES = _PACKAGE / "sources" if (_PACKAGE / "sources").is_dir() else _PACKAGE.parent
_MOST_KERNELS = 4  # Further jobs go to each kernel's own sweeps, which needs less memory.
_POLL_S = 0.1  # On Windows, a wait with no timeout is deaf to Ctrl-C.
_NEEDED = "papermill ipykernel jupyter_book sphinx_exercise sphinx_revealjs".split()
# Hunting for garbage as it ends would take each process a second or more.
_QUICK_EXIT = "import atexit, gc; atexit.register(gc.freeze); del atexit, gc"
# The slowest start first, so that the cores finish together. The report reuses their drops. The
# first two compile different loops.
_FIRST = (
    "fig6 slot_by_slot fig7 fig8 optimal memory readings carried b2m fairness corrected codec "
    "report"
).split()


def reproduce(
    out: Path,
    settings: Settings,
    *,
    names: Sequence[str] = (),
    quick: bool = False,
    seed: int = 0,
    jobs: int = 1,
    book: bool = True,
    preset: str = "literal",
    methods: Sequence[str] = (),
    inputs: Iterable[Path] = (),
    force: bool = False,
) -> None:
    """Write notebooks/, figures/, data/ and html/ into `out`, or nothing if a step fails.

    `names` picks the notebooks to run; by default, all of them. `preset` is the one that
    `settings` started from. `methods` are added to Figs. 6 to 9, as names or as "rule.py:mine".
    Unless `force` is set, no file of the user's is replaced, and least of all one of the `inputs`.
    """
    jobs, seed = whole_number("jobs", jobs, 1), whole_number("seed", seed, 0)
    if not all(map(importlib.util.find_spec, _NEEDED)):
        raise InputError(
            'reproduce needs the book extra: in a checkout, pip install ".[book]"; otherwise add '
            "[book] after the name or the wheel that you installed"
        )
    if not (SOURCES / "notebooks").is_dir():
        raise InputError(
            "this copy of hsbnet, as in the class pack, carries no book to reproduce; run a "
            "chapter's notebook instead, or install hsbnet from its repository"
        )
    if (out / "_toc.yml").exists() or out.resolve().is_relative_to(SOURCES / "notebooks"):
        raise InputError(f"{out} holds the book's sources; choose another --out")
    every = {path.stem: path for path in sorted((SOURCES / "notebooks").glob("*.ipynb"))}
    wanted = {*names} or {*every}
    names = [name for name in _FIRST if name in wanted] + sorted(wanted - {*_FIRST})
    added = [text for text in dict.fromkeys(methods) if text not in PAPER_METHODS]
    own = labelled([*PAPER_METHODS, *map(from_command_line, added)])
    folder = RunFolder(out, settings, seed, quick, own, inputs, force)
    folder.check({name: every[name] for name in names}, every, book)

    parameters = _parameters(settings, preset, seed, quick, added)
    with folder.staged() as scratch, progress_bar(len(names) + int(book), "page", True) as bar:
        (scratch / "notebooks").mkdir()
        idle = _execute_all(names, scratch, parameters, jobs, bar)
        for private in scratch.glob("drops.cache*"):
            private.unlink()
        if book:
            build_book(scratch / "html", scratch)
            bar.update()
    for name in sorted(idle):
        print(f"note: {name} has no effect on the notebooks that were run", file=sys.stderr)


def _parameters(
    settings: Settings, preset: str, seed: int, quick: bool, added: list[str]
) -> dict[str, Any]:
    """Return the notebooks' parameters that differ from their defaults."""
    parameters: dict[str, Any] = {}
    if overrides := settings.changes(preset):
        parameters["overrides"] = json.loads(json.dumps(overrides))  # papermill takes no tuples.
    if seed:
        parameters["seed"] = seed
    if quick:
        parameters["quick"] = True
    if preset != "literal":
        parameters["preset"] = preset
    if added:
        parameters["methods"] = [*PAPER_METHODS, *added]
    return parameters


def _execute_all(
    names: Sequence[str], out: Path, parameters: dict[str, Any], jobs: int, bar: Any
) -> set[str]:
    """Run notebooks side by side, and return the parameters that none had a use for."""
    if len(names) > 1:
        import matplotlib.font_manager  # noqa: F401  Builds its cache once, and not in each page.
    side_by_side = min(jobs, len(names), _MOST_KERNELS)
    with _kernel(out, jobs // side_by_side), ThreadPoolExecutor(side_by_side) as pool:
        running = [pool.submit(_execute, name, out, parameters) for name in names]
        try:
            unfinished = set(running)
            while unfinished:
                finished, unfinished = wait(unfinished, _POLL_S)
                for job in finished:
                    job.result()
                    bar.update()
        finally:
            log = logging.getLogger("papermill")
            was, log.disabled = log.disabled, True  # It would mourn each kernel that we end.
            pool.shutdown(wait=False, cancel_futures=True)
            while wait([job for job in running if not job.cancelled()], _POLL_S).not_done:
                end_children(_as_worker())  # Again and again, as a kernel may just be starting.
            log.disabled = was
    return set.intersection(*(job.result() for job in running))


def _as_worker() -> str:
    """Return Python code that makes a process end with this one."""
    return f"import hsbnet.sweeps.processes as p; p.become_worker({os.getpid()}); "


def build_book(html: Path, results: Path | None = None) -> None:
    """Build the book strictly, from the saved notebooks overlaid with any new `results`."""
    # Sphinx makes deep paths, and Windows allows 260 characters, so it starts from a short one.
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder)
        for name in "_config.yml", "_toc.yml":
            shutil.copyfile(SOURCES / name, source / name)
        for name in "book", "notebooks":
            shutil.copytree(SOURCES / name, source / name, copy_function=shutil.copyfile)
        if results:
            overlay(results, source)
        _run_jupyter_book(source)
        shutil.copytree(source / "_build" / "html", html, dirs_exist_ok=True)


def _run_jupyter_book(source: Path) -> None:
    program = _as_worker() + f"{_QUICK_EXIT}; from jupyter_book.cli.main import main; main()"
    command = [sys.executable, "-c", program, "build", ".", "-W", "-n", "--keep-going", "-q"]
    log = source / ".errors"
    with log.open("wb") as errors:
        builder = subprocess.Popen(command, cwd=source, stdout=subprocess.DEVNULL, stderr=errors)
        try:
            while builder.poll() is None:
                time.sleep(_POLL_S)
        finally:
            builder.kill()
            builder.wait()
    if builder.returncode:
        text = log.read_text(encoding="utf-8", errors="replace")
        raise RuntimeError(f"the book did not build:\n{text.split('Traceback')[0] or text}")


def overlay(results: Path, source: Path) -> None:
    """Copy a run's notebooks, and what the front page takes from them, over the book's sources."""
    for name, place in ("notebooks", "notebooks"), ("findings", "book/findings"):
        if (results / name).is_dir():
            shutil.copytree(results / name, source / place, dirs_exist_ok=True)
    if (picture := results / "figures" / "fig6.png").exists():
        shutil.copyfile(picture, source / "book" / picture.name)


@contextmanager
def _kernel(out: Path, jobs: int) -> Iterator[None]:
    """Make "python3" mean this very interpreter, whatever kernels the user has installed."""
    with tempfile.TemporaryDirectory() as folder:
        (spec := Path(folder, "kernels", "python3")).mkdir(parents=True)
        program = _as_worker() + "import ipykernel.kernelapp as app; app.launch_new_instance()"
        launch = [sys.executable, "-P", "-c", program, "-f", "{connection_file}"]
        launch += ["--log-level=CRITICAL", "--HistoryManager.enabled=False"]
        launch += ["--InlineBackend.print_figure_kwargs={'bbox_inches': None}"]  # One drawing less.
        launch += [f"--IPKernelApp.exec_lines={_QUICK_EXIT}"]
        variables = {"HSBNET_OUT": str(out), "HSBNET_STAGED": str(out), "HSBNET_JOBS": str(jobs)}
        variables["OPENBLAS_NUM_THREADS"] = "1"
        variables["MPLBACKEND"] = "module://matplotlib_inline.backend_inline"
        kernel = {"argv": launch, "language": "python", "env": variables}
        (spec / "kernel.json").write_text(json.dumps(kernel | {"display_name": "Python 3"}))
        before = os.environ.pop("JUPYTER_PATH", None)
        os.environ["JUPYTER_PATH"] = folder
        try:
            yield
        finally:
            del os.environ["JUPYTER_PATH"]
            if before is not None:
                os.environ["JUPYTER_PATH"] = before


def _execute(name: str, out: Path, given: dict[str, Any]) -> set[str]:
    import nbformat
    import papermill

    source = SOURCES / "notebooks" / f"{name}.ipynb"
    parameters = _taken_by(source, given)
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
        if "outputs" in cell:
            cell.outputs = _joined(cell.outputs)
        if "injected-parameters" in cell.metadata.get("tags", ()):
            cell.id = "injected-parameters"
            cell.metadata.tags.append("hide-cell")
    nbformat.write(notebook, out / "notebooks" / source.name)
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    idle = {name for output in outputs for name in output.get("metadata", {}).get("idle", ())}
    withheld = {key: value for key, value in given.items() if key not in parameters}
    idle.update(withheld.get("overrides", ()))
    if "methods" in withheld:
        idle.add("--method")
    return idle


def _joined(outputs: list[Any]) -> list[Any]:
    """Join neighbouring pieces of printed text, which the kernel splits by the clock."""
    joined: list[Any] = []
    for output in outputs:
        if joined and output.output_type == "stream" and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined


def _taken_by(source: Path, given: dict[str, Any]) -> dict[str, Any]:
    """Return those of the run's parameters that this notebook takes."""
    if source.stem == HOMEWORK:  # It reads no setting, and its page shows only the public seed.
        return {}
    takes_methods = '"methods = ' in source.read_text(encoding="utf-8")
    return {key: value for key, value in given.items() if key != "methods" or takes_methods}
