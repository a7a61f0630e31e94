"""What the study tries, and how it scores. The list was drawn up with the paper's figures in view.

1. A reading is one level of every choice in `CHOICES`.
2. Its interference activity and B2M slope are fitted to Fig. 6's four quoted numbers alone, by
   least root-mean-square miss, on the drops of `FIT_SEED`. A bootstrap gives their intervals.
3. At that fit it is judged on the other drops of `REPORT_SEED`. Its score is the number of claims
   about Figs. 7 to 9 that hold, and the largest relative miss of Fig. 7's three numbers.
4. The reading of least miss in step 2 is the preset "closest". A reading is *close* if its miss
   is within `CLOSE_KMSG_S` of that one. Close readings are judged at both ends of both intervals.
5. In one run, a direction holds if every mean is on the claimed side, and a number if it is within
   10%. Over all runs of close readings, a claim holds under all, under none, or depends.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from typing import Any

from hsbnet.settings import Settings

Reading = Mapping[str, str]  # the level of each choice

# The first level of each choice is that of `Settings()`.
CHOICES: dict[str, dict[str, dict[str, Any]]] = {
    "rho": {"per link": {}, "per user": {"rho_per": "user"}},
    "average_sinr": {"median": {}, "mean": {"sinr_centre": "mean"}},
    "interference": {
        "other cells": {},
        "all users": {"interference_from": "all-users"},
        "user count": {"interference_from": "user-count"},
    },
    "slopes": {"equal": {}, "±10%": {"b2m_spread": 0.1}, "±50%": {"b2m_spread": 0.5}},
    "prices": {
        "step in Hz": {},
        "step in kHz": {"step_size": 1e-12},
        "one iteration": {"iterations": 1},  # A step in MHz is too small to differ from this.
        "first price 1000": {"initial_price": 1000.0},
    },
}
READINGS = [dict(zip(CHOICES, row, strict=True)) for row in itertools.product(*CHOICES.values())]

FIT_SEED, FIT_DROPS, BOOTSTRAPS = 1, 60, 200
REPORT_SEED, REPORT_DROPS, SHORTFALL_DROPS = 2, 80, 25
CLOSE_KMSG_S = 10  # The paper rounds the levels that it quotes to this.

SLOPES = 1e-4, 1.3e-4, 1.6e-4, 1.8e-4, 2e-4, 2.2e-4, 2.5e-4, 3e-4, 4e-4
# Both ends of each figure's axis, and the point that the text quotes.
STATION_COUNTS, USER_COUNTS, MEAN_TAUS = (8, 11, 13), (140, 160, 240), (0.6, 0.8, 1.0)


def activities(reading: Reading) -> tuple[float, ...]:
    """Return the levels to search: from far below the noise, to where few users can be served."""
    if reading["interference"] == "user count":
        return 1e-4, 3e-3, 1e-2, 3e-2, 0.1, 1.0
    return 1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 1e-2


def settings_of(reading: Reading, activity: float, slope: float) -> Settings:
    """Return the settings of a reading, at these values of the two fitted numbers."""
    changes = {k: v for name in CHOICES for k, v in CHOICES[name][reading[name]].items()}
    return Settings(interference_activity=activity, semantic_msg_per_bit=slope, **changes)
