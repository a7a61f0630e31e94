"""Interactive figures: a Plotly slider over precomputed data, so that no kernel is needed."""

from __future__ import annotations

import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hsbnet.arrays import Floats, Ints
from hsbnet.channel.rates import rate_curves
from hsbnet.link import ptq
from hsbnet.link.quality import scq_delay_s
from hsbnet.link.thresholds import qos_bandwidth_hz
from hsbnet.methods.algorithm1 import Iteration
from hsbnet.network.problem import Problem
from hsbnet.plots.style import BLUE, COLOURS, GREY, ORANGE, VERMILION
from hsbnet.settings import Settings

Spec = dict[str, Any]


@dataclass(frozen=True)
class Explorer:
    """A figure whose traces take new data from `frames` at each position of a slider."""

    name: str
    caption: str
    slider: str
    traces: Sequence[Spec]
    frames: Mapping[str, Mapping[str, list[Any]]]  # label -> attribute -> one value per trace
    layout: Spec
    start: int = 0  # the slider's first position

    def figure(self) -> Spec:
        """Return the figure in Plotly's JSON form."""
        first = [*self.frames.values()][self.start]
        data = [trace | {k: v[i] for k, v in first.items()} for i, trace in enumerate(self.traces)]
        steps = [{"label": k, "method": "restyle", "args": [v]} for k, v in self.frames.items()]
        slider = {"steps": steps, "active": self.start, "currentvalue": {"prefix": self.slider}}
        layout = {
            "height": 480,
            "margin": {"l": 60, "r": 20, "t": 40, "b": 20},
            "paper_bgcolor": "white",
            "plot_bgcolor": "white",
            "font": {"color": "#222"},
            "legend": {"orientation": "h", "y": 1.02, "yanchor": "bottom"},
            "dragmode": False,  # A finger on the plot should scroll the page.
            "sliders": [slider | {"pad": {"t": 50}}],
        }
        config = {"responsive": True, "displayModeBar": False}
        return {"data": data, "layout": layout | self.layout, "config": config}

    def _repr_mimebundle_(self, **_: Any) -> Spec:
        """Jupyter draws the Plotly form. The book uses the HTML, with its one copy of plotly.js."""
        figure, caption = self.figure(), html.escape(self.caption)
        script = json.dumps(figure, separators=(",", ":")).replace("<", "\\u003c")
        markup = (
            f'<figure class="explorer"><div id="explorer-{self.name}" role="group" '
            f'aria-label="{caption}"></div><figcaption><p>{caption}</p></figcaption></figure>'
            f'<script>Plotly.newPlot("explorer-{self.name}", {script})</script>'
        )
        plain = f"<Explorer: {self.caption}>"
        return {"application/vnd.plotly.v1+json": figure, "text/html": markup, "text/plain": plain}


def _short(values: ArrayLike) -> Any:
    """Round to four digits, which keeps pages small, with None where there is nothing to draw."""
    array = np.asarray(values, dtype=float)
    if array.ndim:
        return [_short(part) for part in array]
    return float(f"{array:.4g}") if np.isfinite(array) else None


def _axis(title: str, low: float, high: float, **extra: Any) -> Spec:
    return {"title": {"text": title}, "range": [low, high], "exponentformat": "power"} | extra


def _line(name: str, x: ArrayLike, colour: str, dash: str = "solid", **extra: Any) -> Spec:
    line = {"color": colour, "dash": dash}
    return {"name": name, "x": _short(x), "mode": "lines", "line": line} | extra


def coding_queue(settings: Settings) -> Explorer:
    """SCQ latency against the arrival rate, with a slider for τ."""
    rates_pps = np.linspace(0.4, 0.995, 60) / settings.matched_coding_s
    models = [settings.replace(model=model) for model in ("paper", "corrected")]
    frames = {}
    for tau in np.linspace(0, 1, 11):
        delays_s = [
            [scq_delay_s(tau, m.replace(arrival_rate_pps=r)) for r in rates_pps] for m in models
        ]
        frames[f"{tau:.1f}"] = {"y": _short(np.array(delays_s) * 1e3)}
    traces = [
        _line("(11) as printed", rates_pps, BLUE),
        _line("mixture", rates_pps, VERMILION, "dash"),
    ]
    layout = {
        "xaxis": _axis("arrival rate λ (packets/s)", *_short(rates_pps[[0, -1]])),
        "yaxis": _axis("SCQ latency (ms)", 0, 40),
    }
    caption = "Latency of the coding queue against load. The slider sets τ."
    return Explorer("scq", caption, "τ = ", traces, frames, layout, start=5)


def buffer_law(settings: Settings) -> Explorer:
    """The PTQ's stationary law at three SINRs, with a slider for bandwidth."""
    sinrs_db, states = [-1, 0, 1], list(range(settings.buffer_packets + 1))
    frames = {
        f"{mhz:.2f} MHz": {
            "y": _short(
                ptq.steady_state(settings.arrival_rate_pps, mhz * 1e6, sinrs_db, settings).law
            )
        }
        for mhz in np.arange(0.8, 1.61, 0.05)
    }
    traces = [
        {"name": f"{db} dB", "x": states, "type": "bar", "marker": {"color": colour}}
        for db, colour in zip(sinrs_db, COLOURS, strict=False)
    ]
    layout = {
        "xaxis": _axis("packets in the buffer", -0.5, states[-1] + 0.5),
        "yaxis": _axis("probability", 0, 0.65),
    }
    caption = "Stationary law of a BitCom buffer at three SINRs. The slider sets the bandwidth."
    return Explorer("law", caption, "bandwidth ", traces, frames, layout, start=5)


def buffer_quality(settings: Settings) -> Explorer:
    """The PTQ's loss and latency against bandwidth, with a slider for SINR."""
    mhz, frames = np.geomspace(0.1, 15, 140), {}
    for sinr_db in range(-8, 25, 2):
        state = ptq.steady_state(settings.arrival_rate_pps, mhz * 1e6, sinr_db, settings)
        loss, delay_ms = np.maximum(state.loss_ratio, 1e-9), np.minimum(state.delay_s * 1e3, 1e3)
        limits = [[settings.max_loss_ratio] * 2, [settings.max_delay_s * 1e3] * 2]
        frames[f"{sinr_db} dB"] = {"y": [_short(loss), _short(delay_ms), *limits]}
    traces = [
        _line("loss ratio", mhz, BLUE),
        _line("latency", mhz, VERMILION, yaxis="y2"),
        _line("limits", mhz[[0, -1]], GREY, "dot"),
        _line("limits", mhz[[0, -1]], GREY, "dot", yaxis="y2", showlegend=False),
    ]
    ticks = {"tickvals": [0.1, 0.3, 1, 3, 10], "anchor": "y2"}
    layout = {
        "height": 580,
        "xaxis": _axis("bandwidth (MHz)", -1, 1.18, type="log", **ticks),
        "yaxis": _axis("loss ratio", -8, 0.2, type="log", domain=[0.54, 1]),
        "yaxis2": _axis("latency (ms)", 0, 50, domain=[0, 0.46]),
    }
    caption = "Loss and latency of a BitCom buffer against bandwidth. The slider sets the SINR."
    return Explorer("quality", caption, "SINR ", traces, frames, layout, start=4)


def cheaper_mode(settings: Settings) -> Explorer:
    """Which mode has the lower threshold over (τ, SINR), with a slider for ρ."""
    taus, sinrs_db = np.linspace(0.1, 1, 19), np.arange(-10.0, 31, 4)
    tau, sinr_db = np.meshgrid(taus, sinrs_db)
    rate_msg_s = np.full(
        tau.shape, (settings.min_rate_low_msg_s + settings.min_rate_high_msg_s) / 2
    )
    frames = {}
    for rho in 2e-5, 4e-5, 5e-5, 5.4e-5, 5.7e-5, 6e-5, 7e-5, 1e-4:
        semantic_hz, bit_hz = (
            np.maximum(
                qos_bandwidth_hz(mode, sinr_db, tau, settings),
                rate_curves(mode, sinr_db, tau, rho, settings).bandwidth_hz(rate_msg_s),
            )
            for mode in ("semantic", "bit")
        )
        with np.errstate(invalid="ignore"):
            frames[f"{rho:.1e}"] = {"z": [_short(semantic_hz / bit_hz)]}
    heatmap = {
        "type": "heatmap",
        "x": _short(taus),
        "y": _short(sinrs_db),
        "zmin": 0.6,
        "zmax": 1.4,
        "colorscale": [[0, BLUE], [0.5, "#f4f4f4"], [1, ORANGE]],
        "colorbar": {"title": {"text": "SemCom ÷ BitCom", "side": "right"}, "thickness": 12},
        "hovertemplate": "τ %{x}, %{y} dB: SemCom needs %{z} times as much<extra></extra>",
    }
    layout = {
        "xaxis": _axis("knowledge matching τ", 0.075, 1.025),
        "yaxis": _axis("SINR (dB)", -12, 32, zeroline=False),
    }
    caption = (
        "The mode that needs less bandwidth: blue for SemCom, orange for BitCom, and blank where "
        "SemCom cannot meet the latency limit. The slider sets ρ."
    )
    return Explorer("modes", caption, "ρ = ", [heatmap], frames, layout, start=4)


def algorithm_steps(problem: Problem, history: Sequence[Iteration]) -> Explorer:
    """Algorithm 1 on a map, with a slider over each iteration's choice and repair."""
    network, o = problem.network, problem.options
    users, sites = (
        np.column_stack([t["x_m"], t["y_m"]]) for t in (network.users, network.stations)
    )

    def path(links: Ints) -> Floats:
        pen_up = np.full((len(links), 2), np.nan)
        return np.stack([users[o.user[links]], sites[o.station[links]], pen_up], 1).reshape(-1, 2)

    frames = {}
    for number, step in enumerate(history, 1):
        for stage, choice in ("choose", step.wanted), ("repair", step.granted):
            chosen = choice[choice >= 0]
            semantic = problem.curves.semantic[chosen]
            paths = path(chosen[semantic]), path(chosen[~semantic])
            load = o.load_hz(chosen) / o.budget_hz
            notes = [
                f"<b>station {j + 1}</b><br>load {load[j]:.0%}, price {1e6 * price:.0f}"
                for j, price in enumerate(step.price)
            ]
            x, y = zip(*(_short(points.T) for points in (*paths, users, sites)), strict=True)
            frames[f"{number} {stage}"] = {
                "x": [*x],
                "y": [*y],
                "text": [[], [], [*network.users["id"]], notes],
            }
    marked = {"mode": "markers+text", "textposition": "top center", "cliponaxis": False}
    traces = [
        _line("SemCom", [], BLUE),
        _line("BitCom", [], ORANGE, "dash"),
        {"name": "user", "marker": {"color": GREY, "size": 7}} | marked,
        {"name": "station", "marker": {"color": "black", "size": 14, "symbol": "triangle-up"}}
        | marked,
    ]
    low_m, high_m = np.percentile(np.vstack([users, sites]), [0, 100], axis=0)
    east_m, north_m = _short(
        np.transpose([low_m, high_m]) + 0.2 * (high_m - low_m).max() * np.array([-1, 1])
    )
    layout = {
        "height": 540,
        "xaxis": _axis("east (m)", *east_m, zeroline=False),
        "yaxis": _axis("north (m)", *north_m, zeroline=False, scaleanchor="x"),
    }
    caption = (
        "Algorithm 1, step by step. Each station shows its load as a share of its budget, "
        "and its price in msg/s per MHz."
    )
    return Explorer("steps", caption, "iteration ", traces, frames, layout)
