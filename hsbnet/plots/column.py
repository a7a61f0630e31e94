"""A sweep as a figure for one column of a journal."""

from __future__ import annotations

import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from hsbnet.plots.style import COLOURS, STYLE
from hsbnet.sweeps.comparing import METHOD_NAMES, quantity, varied
from hsbnet.sweeps.grid import summarize

__all__ = ["plot_sweep"]

_WIDTH_IN, _AXES_HEIGHT_IN, _LEGEND_ROW_IN = 3.5, 2.3, 0.17
_WIDEST_IN_TWO_COLUMNS = 20  # characters of a label
_PRINT_STYLE = STYLE | {
    "font.size": 8,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.1,
    "lines.markersize": 4,
    "savefig.dpi": 300,
    "ps.fonttype": 42,
    "text.parse_math": False,  # Labels are plain text.
}
# These lists' lengths share no factor, so curves differ in marker or dashes even in grey.
_MARKERS, _DASHES = "os^Dv<>", ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))


@contextmanager
def _own_style() -> Iterator[None]:
    with matplotlib.style.context(["default", _PRINT_STYLE]):
        yield


class _ColumnFigure(Figure):
    """Matplotlib reads fonts and ticks from global settings as it draws. This brings its own."""

    def draw(self, renderer: Any) -> None:
        with _own_style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _own_style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(picture := io.BytesIO(), format="png", dpi=160)
        return picture.getvalue()


def plot_sweep(table: pd.DataFrame, x: str, column: str = "throughput_msg_s") -> Figure:
    """Draw each method's mean against `x`, with 95% intervals, 3.5 inches wide.

    If other settings vary too, each of their values gets its own curve. Save it with `savefig`.
    """
    others = [name for name in varied(table, x, column) if name != x and table[name].nunique() > 1]
    means = summarize(table, ["method", *others, x], column)
    curves = {
        _label(key, others): curve for key, curve in means.groupby(["method", *others], sort=False)
    }
    n_columns = 2 if max(map(len, curves)) <= _WIDEST_IN_TWO_COLUMNS else 1
    height_in = _AXES_HEIGHT_IN + _LEGEND_ROW_IN * -(-len(curves) // n_columns)

    with _own_style():
        figure = _ColumnFigure(figsize=(_WIDTH_IN, height_in))
        axes, across, up = figure.subplots(), quantity(x), quantity(column)
        numeric = pd.api.types.is_numeric_dtype(table[x])
        looks = zip(*map(itertools.cycle, (COLOURS, _MARKERS, _DASHES)), strict=False)
        handles = []
        for curve, (colour, marker, dashes) in zip(curves.values(), looks, strict=False):
            curve = curve.sort_values(x) if numeric else curve
            at = curve[x] * across.scale if numeric else curve[x].map(str)
            mean, error = curve["mean"] * up.scale, (curve.high - curve["mean"]) * up.scale
            handles += axes.plot(at, mean, color=colour, marker=marker, ls=dashes, mfc="white")
            axes.errorbar(at, mean, error, color=colour, ls="none", elinewidth=0.7, capsize=1.5)
        axes.set(xlabel=across.label, ylabel=up.label)
        if pd.api.types.is_integer_dtype(table[x]):
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        elif numeric and table[x].min() > 0 and table[x].max() >= 100 * table[x].min():
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
        legend = figure.legend(
            handles, ["label"] * len(handles), loc="outside lower center", ncols=n_columns
        )
        for text, label in zip(legend.get_texts(), curves, strict=True):
            text.set_text(label)  # Given at once, one that begins with _ would be left out.
    return figure


def _label(key: tuple[Any, ...], others: list[str]) -> str:
    method, *values = key
    details = [f"{name} = {value}" for name, value in zip(others, values, strict=True)]
    return ", ".join([METHOD_NAMES.get(method, method), *details])
