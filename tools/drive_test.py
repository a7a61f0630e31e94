"""Replay a drive test beside both predictions, and write the summary that the book reads.

Usage: python tools/drive_test.py FILE SECONDS_BETWEEN_SAMPLES
"""

from __future__ import annotations

import json
import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np

import hsbnet
from hsbnet.channel.sinr import IgnoredMemory
from hsbnet.companion.study.summary import FOLDER
from hsbnet.files.writing.staging import staged

LEVEL_DB, WIDTHS_HZ = 10, np.geomspace(3e5, 4e6, 12).round(-3)
LAGS = 1, 2, 3, 5, 10, 20, 30, 50, 100, 150, 200, 300


def summarise(path: Path, interval_s: float) -> dict[str, Any]:
    """Return the trace's spread and correlations, and one BitCom link's loss on it."""
    independent = hsbnet.read_settings(None, {"sinr_samples_db": path})
    offsets_db = np.subtract(independent.sinr_samples_db, np.mean(independent.sinr_samples_db))
    correlations = [offsets_db[k:] @ offsets_db[:-k] / (offsets_db @ offsets_db) for k in LAGS]
    r = round(correlations[0] ** (independent.slot_s / interval_s), 7)
    models = {
        "independent": independent,
        "memory": independent.replace(sinr_correlation=r),
        "normal": hsbnet.Settings(sinr_std_db=round(offsets_db.std(), 3), sinr_correlation=r),
    }
    with warnings.catch_warnings(action="ignore", category=IgnoredMemory):
        losses = {
            name: hsbnet.link_quality("bit", WIDTHS_HZ, LEVEL_DB, settings=model).loss_ratio
            for name, model in models.items()
        }
    rate_pps = independent.arrival_rate_pps
    replay: dict[str, Any] = {"replications": 5, "replay_interval_s": interval_s}
    replays = [hsbnet.simulate_ptq(rate_pps, z, LEVEL_DB, independent, **replay) for z in WIDTHS_HZ]
    return {
        "samples": len(offsets_db),
        "interval_s": interval_s,
        "std_db": models["normal"].sinr_std_db,
        "slot_correlation": r,
        "lags": LAGS,
        "correlations": np.round(correlations, 4).tolist(),
        "level_db": LEVEL_DB,
        "bandwidths_hz": WIDTHS_HZ.tolist(),
        "losses": {name: loss.round(7).tolist() for name, loss in losses.items()},
        "replayed": np.round([run.loss_ratio for run in replays], 7).tolist(),
    }


if __name__ == "__main__":
    summary = summarise(Path(sys.argv[1]), float(sys.argv[2]))
    with staged(FOLDER) as scratch:
        (scratch / "drive_test.json").write_text(json.dumps(summary) + "\n", encoding="utf-8")
