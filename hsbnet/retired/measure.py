"""The first study's steps, in terms of the present ones."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from hsbnet.arrays import Floats
from hsbnet.companion.study import fitting
from hsbnet.companion.study.judging import judge as judge
from hsbnet.companion.study.protocol import Reading


def fig6_numbers(readings: Sequence[Reading], drop: int) -> Floats:
    """Return one drop's version of the four quoted numbers: (readings, activities, slopes, 4)."""
    return np.array(fitting.fig6_numbers(readings, drop))


def fits(reading: Reading, numbers: Floats) -> list[dict[str, Any]]:
    """Return the best fit, and then the same with each number at each end of its interval."""
    found = fitting.fit_with_intervals(reading, numbers)
    best = {**reading, "at": "fit"} | {
        n: found[n] for n in ("activity", "slope", "fit_miss_kmsg_s")
    }
    return [best] + [
        best | {"at": f"{end} {name}", name: found[f"{name}_{end}"]}
        for name in ("activity", "slope")
        for end in ("low", "high")
    ]
