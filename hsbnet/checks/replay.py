"""Which stretch of a measured trace each replication of a simulation plays."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from hsbnet.errors import InputError, within
from hsbnet.settings import Settings

_MOST_EVENTS = 10**7  # packets or slots in one replication: about a second, and 600 MB


class Replay(NamedTuple):
    """Replication k counts the packets of `span_s`, from `starts_s[k]` in the trace."""

    interval_s: float  # between samples
    span_s: float
    starts_s: list[float]
    whole: bool  # whether each replication sees all of the trace
    note: str


def plan_replay(
    settings: Settings,
    interval_s: float,
    rate_pps: float,
    packets: int,
    replications: int,
    rng: np.random.Generator,
) -> Replay:
    """Let each replication pass through the whole trace, as often as `packets` takes.

    A trace that is too long for that is shared out among them in evenly spaced stretches.
    """
    if not settings.sinr_samples_db:
        raise InputError("a replay needs the setting sinr_samples_db")
    interval_s = float(within("replay_interval_s", interval_s, 1e-9, 1e9))
    trace_s, asked_s = len(settings.sinr_samples_db) * interval_s, packets / rate_pps
    affordable_s = max(asked_s, _MOST_EVENTS / max(rate_pps, 1 / settings.slot_s))
    starts_s = ((rng.random() + np.arange(replications)) * trace_s / replications).tolist()
    if trace_s <= affordable_s:
        note = (
            f"each of {replications} replications plays all {trace_s:g} s of the trace. Intervals "
            "cover the randomness of the packets on this one trace, and not that of other traces"
        )
        return Replay(
            interval_s, math.ceil(asked_s / trace_s - 1e-9) * trace_s, starts_s, True, note
        )
    span_s = min(affordable_s, trace_s / replications)
    left_out = max(1 - replications * span_s / trace_s, 0)
    note = (
        f"the trace's {trace_s:g} s are too long for one replication, so {replications} of them "
        f"play evenly spaced stretches of {span_s:g} s, which leaves out {left_out:.0%} of it. "
        "Intervals also cover how those stretches differ. More replications or packets play more"
    )
    return Replay(interval_s, span_s, starts_s, False, note)
