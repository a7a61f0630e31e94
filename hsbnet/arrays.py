"""Array types, and the few array idioms that several modules share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hsbnet.ties import exceeds

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

LN_PER_DB = float(np.log(10) / 10)


def best_in_group(score: NDArray[Any], group: Ints, n_groups: int) -> Ints:
    """Return the index of each group's highest score: the first on a tie, -1 if it is empty."""
    highest = np.full(n_groups, -np.inf)
    np.maximum.at(highest, group, score)
    winners = np.flatnonzero(~exceeds(highest[group], score))
    best = np.full(n_groups, len(score))
    np.minimum.at(best, group[winners], winners)
    return np.where(best < len(score), best, -1)


def sum_in_group(values: NDArray[Any], group: Ints, n_groups: int) -> Floats:
    """Return the sum of `values` in each group."""
    return np.bincount(group, values, n_groups).astype(float)
