"""One look for every figure, in the Okabe-Ito colours, which are safe for colour-blind readers."""

from __future__ import annotations

from typing import Any

from cycler import cycler

__all__ = ["COLOURS", "MODE_COLOURS", "STYLE"]

BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY = COLOURS = (
    "#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#555555",
)  # fmt: skip
MODE_COLOURS = {"SemCom": BLUE, "BitCom": ORANGE}

STYLE: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.5),
    "figure.dpi": 110,
    "figure.facecolor": "white",  # Keeps figures legible on a dark page.
    "figure.constrained_layout.use": True,
    "savefig.dpi": 160,
    "font.size": 10,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.7,
    "lines.markersize": 5,
    "pdf.fonttype": 42,
}
