"""Run the specification-curve study, and rewrite its table. A rerun resumes where it stopped.

Usage: python tools/study.py
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

from hsbnet.companion.study import measure, protocol
from hsbnet.files.staging import staged
from hsbnet.sweeps.parallel import progress_bar
from hsbnet.sweeps.provenance import code_fingerprint

ROOT = Path(__file__).resolve().parents[1]


def fit_family(readings: list[protocol.Reading]) -> list[dict[str, Any]]:
    """Fit readings that differ in their price loop only."""
    numbers = np.array([measure.fig6_numbers(readings, k) for k in range(protocol.FIT_DROPS)])
    return [
        row for k, reading in enumerate(readings) for row in measure.fits(reading, numbers[:, k])
    ]


def each(function: Callable[[Any], Any], items: list[Any], unit: str) -> list[Any]:
    """Map on every core, and remember each result for as long as the code stays the same."""
    remembered = joblib.Memory(ROOT / ".study_cache" / code_fingerprint()[:16], verbose=0)
    calls = map(joblib.delayed(remembered.cache(function)), items)
    results = []
    with progress_bar(len(items), unit, True) as bar:
        for result in joblib.Parallel(-1, return_as="generator", batch_size=1)(calls):
            results.append(result)
            bar.update()
    return results


def main() -> None:
    """Follow `hsbnet.companion.study.protocol`."""
    by_family = itertools.groupby(protocol.READINGS, lambda reading: {**reading, "prices": ""})
    families = [list(readings) for _, readings in by_family]
    fits = list(itertools.chain(*each(fit_family, families, "family")))
    best = min(fits, key=lambda row: row["fit_miss_kmsg_s"])
    print("The closest reading:", best, flush=True)

    most_kmsg_s = best["fit_miss_kmsg_s"] + protocol.CLOSE_KMSG_S
    rows = [row for row in fits if row["at"] == "fit" or row["fit_miss_kmsg_s"] <= most_kmsg_s]
    points = [protocol.settings_of(row, row["activity"], row["slope"]) for row in rows]
    distinct = list(dict.fromkeys(points))
    verdicts = dict(zip(distinct, each(measure.judge, distinct, "run"), strict=True))
    table = pd.DataFrame([row | verdicts[point] for row, point in zip(rows, points, strict=True)])
    with staged(ROOT / "hsbnet" / "companion" / "study") as scratch:
        table.to_csv(scratch / "results.csv", index=False, float_format="%.4g")


if __name__ == "__main__":
    main()
