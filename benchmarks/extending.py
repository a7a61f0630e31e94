"""A B2M line with a ceiling, a user's own link model, and the live network."""

from __future__ import annotations

import runpy
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from timing import Row, timed

import hsbnet
from hsbnet import Settings, drop_network, solve

# Moves a station to and fro, and times each move with its new solution, style and layout.
_DRAG = """() => {
    const view = document.querySelector(".live-network").view;
    return Array.from({length: 300}, (_, k) => {
        const start = performance.now();
        view.move(view.network.stations[0], 150 * Math.sin(k / 20), 150 * Math.cos(k / 31));
        document.body.getBoundingClientRect();
        return performance.now() - start;
    });
}"""


def ceiling(drops: int = 20) -> list[Row]:
    """Default drops, from thresholds to allocation, with a ceiling beside without."""
    capped = Settings(b2m="capped", saturation_msg_s=Settings.preset("faithful").saturation_msg_s)

    def median_s(settings: Settings, method: str) -> float:
        def work(drop: int) -> hsbnet.Allocation:
            return solve(hsbnet.Problem(drop_network(settings, drop=drop), True), method)

        return median(timed(partial(work, drop), 3)[0] for drop in range(drops))

    ratios = []
    for name, method in {"Algorithm 1": "paper", "`fast`": "fast"}.items():
        straight_s, capped_s = median_s(Settings(), method), median_s(capped, method)
        ratios.append(f"{name} {capped_s / straight_s:.1f}× ({capped_s * 1e3:.0f} ms)")
    return [("A capped B2M line, against a straight one", ", ".join(ratios))]


class _SlowStart(hsbnet.LinkModel):
    def quality(self, semantic, bandwidth_hz, sinr_db, traffic, settings):
        usual = super().quality(semantic, bandwidth_hz, sinr_db, traffic, settings)
        return usual._replace(delay_s=usual.delay_s + 5e-3)


def own_link_model(drops: int = 5) -> list[Row]:
    """Default drops under a model that adds to every latency, beside the standard one."""
    times_s = []
    for settings in Settings(), Settings(link_model=_SlowStart()):
        runs = [timed(partial(solve, drop_network(settings, drop=k))) for k in range(drops)]
        assert all(hsbnet.audit(plan).valid for _, plan in runs)
        times_s.append(median(took_s for took_s, _ in runs))
    measured = f"{times_s[1]:.2f} s, {times_s[1] / times_s[0]:.0f}× the standard model"
    return [("A default drop with your own vectorised `LinkModel`", measured)]


def dragging() -> list[Row]:
    """One step of a drag on the live network, beside a frame at 60 Hz."""
    tool = runpy.run_path(str(Path(__file__).parents[1] / "tools" / "live_stills.py"))
    with tool["page_with"]("network") as page:
        times_ms = page.evaluate(_DRAG)
    usual_ms, slow_ms = np.percentile(times_ms, [50, 99])
    frames = slow_ms / (1000 / 60)
    measured = f"{frames:.2f} of a frame at the 99th percentile; median {usual_ms:.1f} ms"
    return [("A drag on the live network, solved and laid out in Chromium", measured)]
