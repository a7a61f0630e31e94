"""Check that two runs of `hsbnet reproduce` wrote the same data, to six digits.

Usage: python tools/compare_runs.py FOLDER OTHER_FOLDER
"""

from __future__ import annotations

import sys
from pathlib import Path

import pandas as pd


def differences(first: Path, second: Path) -> list[str]:
    """Return a complaint for each table that is missing from one run, or differs."""
    names = sorted({path.name for run in (first, second) for path in run.glob("data/*.csv")})
    complaints = [] if names else ["neither folder holds any data"]
    for name in names:
        try:
            tables = [pd.read_csv(run / "data" / name) for run in (first, second)]
            pd.testing.assert_frame_equal(*tables, rtol=1e-6, atol=0)
        except (OSError, AssertionError) as error:
            complaints.append(f"{name}: {error}")
    return complaints


if __name__ == "__main__":
    if found := differences(Path(sys.argv[1]), Path(sys.argv[2])):
        sys.exit("\n\n".join(found))
    print("All tables agree to six digits.")
