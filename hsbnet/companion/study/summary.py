"""Read the study's table: steps 4 and 5 of the protocol."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from hsbnet.companion import claims
from hsbnet.companion.study.protocol import CHOICES, CLOSE_KMSG_S
from hsbnet.ties import rounded

FOLDER = Path(__file__).parent
ALL, DEPENDS, NONE = "holds under all", "depends on the reading", "holds under none"
NAMES = {
    "rho": "whose ρ it is",
    "average_sinr": "the average SINR",
    "interference": "the form of interference",
    "slopes": "the spread of B2M slopes",
    "prices": "how prices start and move",
}


def results() -> pd.DataFrame:
    """Return every run: each reading `at` its fit, and the `close` ones at its intervals' ends."""
    table = pd.read_csv(FOLDER / "results.csv")
    return table.assign(close=table.fit_miss_kmsg_s <= table.fit_miss_kmsg_s.min() + CLOSE_KMSG_S)


def held(table: pd.DataFrame, key: str) -> pd.Series:
    """Return whether a claim holds in each run."""
    verdicts = {sign: verdict for verdict, sign in claims.SIGNS.items()}
    return table[f"{key}_verdict"].map(lambda sign: claims.holds(key, verdicts[sign]))


def standing(outcomes: Iterable[bool]) -> str:
    """Sum up whether a claim held in several runs."""
    runs = [*outcomes]
    return ALL if all(runs) else DEPENDS if any(runs) else NONE


def influence(table: pd.DataFrame, outcome: pd.Series) -> pd.Series:
    """Return the share of an outcome's variance that each choice explains alone, largest first."""
    values = outcome.astype(float)
    explained = {name: np.var(values.groupby(table[name]).transform("mean")) for name in CHOICES}
    shares = pd.Series(explained) / max(np.var(values), 1e-300)
    return shares.round(9).sort_values(ascending=False, kind="stable")


def deciding(table: pd.DataFrame, outcome: pd.Series) -> list[str]:
    """Name up to two choices, each of which explains a further tenth of the outcome's variance."""
    values, chosen, explained = outcome.astype(float), list[str](), 0.0
    for _ in range(2):
        together = {
            name: np.var(values.groupby([table[n] for n in (*chosen, name)]).transform("mean"))
            for name in CHOICES
        }
        best = max(together, key=lambda name: float(rounded(together[name])))
        if together[best] - explained > 0.1 * np.var(values):
            chosen, explained = [*chosen, best], together[best]
    return [NAMES[name] for name in chosen] or ["no single choice"]
