"""A logistic fit to DeepSC's sentence similarity, by SNR and by channel symbols per word.

The measurements are those of Yan, Qin, Zhang, Li and Li, "Resource Allocation for Text Semantic
Communications", doi:10.1109/LWC.2022.3170849. They cover -10 to 20 dB.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import expit

from hsbnet.arrays import Floats

__all__ = ["similarity", "words_per_symbol"]

SYMBOLS_PER_WORD = np.arange(1, 21)

# Least-squares floor, ceiling, midpoint (dB) and width (dB), for 1 to 20 symbols per word.
_FIT = np.array([
    (0.363, 1.000, 46.04, 19.99), (0.383, 0.970, 17.58, 5.86), (0.417, 0.919, 10.03, 2.77),
    (0.409, 0.971, 6.42, 1.97), (0.419, 0.975, 4.25, 1.79), (0.423, 0.973, 2.83, 1.62),
    (0.428, 0.983, 1.74, 1.49), (0.413, 0.977, 0.65, 1.53), (0.426, 0.984, 0.91, 1.46),
    (0.415, 0.982, 0.52, 1.53), (0.430, 0.974, -0.14, 1.36), (0.442, 0.974, -0.13, 1.36),
    (0.427, 0.976, -0.56, 1.53), (0.416, 0.984, -1.00, 1.32), (0.423, 0.981, -1.26, 1.36),
    (0.415, 0.983, -1.58, 1.42), (0.434, 0.983, -1.67, 1.40), (0.423, 0.981, -1.78, 1.35),
    (0.439, 0.981, -1.69, 1.39), (0.442, 0.970, -2.19, 1.33),
])  # fmt: skip


def similarity(snr_db: ArrayLike) -> Floats:
    """Return the fitted similarity, with 1 to 20 symbols per word along a new last axis.

    Above 20 dB, where the measurements end, it is held constant.
    """
    floor, ceiling, midpoint_db, width_db = _FIT.T
    snr_db = np.minimum(snr_db, 20.0)[..., None]
    return floor + (ceiling - floor) * expit((snr_db - midpoint_db) / width_db)


def words_per_symbol(snr_db: ArrayLike, threshold: float) -> Floats:
    """Return the best similarity per symbol among the code lengths that reach `threshold`.

    Without the threshold, the similarity's floor near 0.4 would let pure noise earn throughput.
    """
    achieved = similarity(snr_db)
    return np.where(achieved >= threshold, achieved / SYMBOLS_PER_WORD, 0).max(axis=-1)
