"""The folder that `reproduce` writes: its record stays true of every result in it."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hsbnet.errors import InputError
from hsbnet.files.reading.config import read_settings
from hsbnet.files.writing.ownership import Output
from hsbnet.files.writing.results import to_toml
from hsbnet.files.writing.staging import names_in
from hsbnet.methods import Method
from hsbnet.settings import PRESETS, Settings
from hsbnet.sweeps.provenance import versions

_RECORDS = "settings.toml", "run.json"
# Version 0.1 kept no list of its files. Its notebooks, figures, data and findings had these names.
_UNLISTED = """
    algorithm1 b2m b2m_curves b2m_fig6 b2m_modes budgets calibration campus corrected coverage
    deepsc drop dual fair_rates fairness feasibility fig1 fig2 fig3 fig4 fig5 fig6 fig7 fig8
    fig8_modes fig9 forgetting frontier headline matrix network_check optimal optimum
    own_network phrasebook poisson_map primer_duality primer_markov primer_queues
    primer_semantic primer_simulation problem readings readings_throughput redrawn report
    sample_path sensitivity sinr_laws table1 tandem thresholds variance verdicts warm_up
""".split()


def made_with(out: Path, settings: Settings, seed: int, quick: bool) -> bool:
    """Whether the folder's record, if it has one, names these settings, seed and quality."""
    if not (record := _record(out)):
        return True
    try:
        same_settings = read_settings(out / "settings.toml") == settings
    except InputError:
        return False
    return same_settings and (record.get("seed"), record.get("quick")) == (seed, quick)


def owned_output(out: Path, inputs: Iterable[Path] = (), force: bool = False) -> Output:
    """Return the folder with what is known of who wrote its files."""
    return Output(out, "reproduce", lambda: _unchanged(out), inputs, force)


class RunFolder:
    """Checks a folder before a run, and then commits the run to it."""

    def __init__(
        self,
        out: Path,
        settings: Settings,
        seed: int,
        quick: bool,
        methods: Mapping[str, Method],
        inputs: Iterable[Path],
        force: bool,
    ) -> None:
        self._out, self._settings, self._force = out, settings, force
        self._output, self._before = owned_output(out.resolve(), inputs, force), _record(out)
        self._same = bool(self._before) and made_with(out, settings, seed, quick)
        installed = versions()
        self._record = {"format_version": 1, "seed": seed, "quick": quick, "versions": installed}
        self._made_by: dict[str, Any] = {"versions": installed, "methods": [*methods]}

    def check(self, sources: Mapping[str, Path], every: Collection[str], book: bool) -> None:
        """Raise if running these notebooks would lose a file, or leave an untrue record."""
        written = _files_written_by(sources)
        if book:
            written += [f"html/{name}" for name in names_in(self._out / "html")]
        self._output.check(written)

        self._book, self._whole = book, {*sources} == {*every}
        stale = [n for n in self._output.owned() if n not in written and not self._superseded(n)]
        stale.sort(key=lambda name: not name.startswith("notebooks/"))
        others = [Path(name).stem for name in stale if name.startswith("notebooks/")]
        if stale and not self._same and not self._force:
            raise InputError(
                f"{self._out / stale[0]} was made with other settings, seed or quality, and this "
                "run would not remake it; choose another --out, or add --force to remove that run"
            )
        earlier = {"versions": self._before.get("versions")}
        kept = {n: self._before.get("notebooks", {}).get(n, earlier) for n in others if self._same}
        self._record["notebooks"] = kept | dict.fromkeys(sorted(sources), self._made_by)

    def _superseded(self, name: str) -> bool:
        """Whether a file is a leftover of an older book, which this run remakes in full."""
        if name.startswith("html/"):
            return self._book
        return self._whole and Path(name).stem in _UNLISTED

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Yield a scratch folder for the results, and commit them with their record."""
        with self._output.staged(lambda name: not self._same or self._superseded(name)) as scratch:
            yield scratch
            (scratch / "settings.toml").write_text(to_toml(self._settings), encoding="utf-8")
            (scratch / "run.json").write_text(json.dumps(self._record, indent=2), encoding="utf-8")


def _files_written_by(sources: Mapping[str, Path]) -> list[str]:
    """Return every file that these notebooks could write, from the names that they save under."""
    code = "".join(path.read_text(encoding="utf-8") for path in sources.values()).replace("\\n", "")
    saved = re.findall(r"run\.(?:save|headline)\w*\(\W*(\w+)", code)
    stems = sorted({*saved, *(f"{name}_{preset}" for name in saved for preset in PRESETS)})
    places = "figures/{}.png", "figures/{}.pdf", "data/{}.csv", "findings/{}.md"
    results = [place.format(stem) for stem in stems for place in places]
    return [*_RECORDS, *results, *(f"notebooks/{name}.ipynb" for name in sources)]


def _record(out: Path) -> dict[str, Any]:
    try:
        record = json.loads((out / "run.json").read_text(encoding="utf-8"))
        return record if {"format_version", "seed", "quick", "versions"} <= record.keys() else {}
    except (OSError, ValueError, AttributeError):
        return {}


def _unchanged(out: Path) -> list[str]:
    """Return the files of a run with no list that are no younger than the run itself."""
    if not _record(out):
        return []

    def no_younger(names: Iterable[str], last: str, slack_s: float) -> list[str]:
        end_s = (out / last).stat().st_mtime + slack_s
        return [name for name in names if (out / name).stat().st_mtime <= end_s]

    folders = "notebooks", "figures", "data", "findings"
    results = [f"{f}/{n}" for f in folders for n in names_in(out / f) if Path(n).stem in _UNLISTED]
    found = ["run.json", *no_younger(results, "run.json", 1)]
    if (toml := out / "settings.toml").is_file():  # As written, it has only plain assignments.
        lines = toml.read_text(encoding="utf-8", errors="replace").splitlines()
        plain = all(re.fullmatch(r"\w+ = [^#]+", line) for line in lines)
        if plain:
            found += no_younger([toml.name], "run.json", 1)
    if (out / (last := "html/_static/plotly.min.js")).is_file():
        found += no_younger([f"html/{name}" for name in names_in(out / "html")], last, 1)
    return found
