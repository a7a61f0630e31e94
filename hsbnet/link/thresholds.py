"""The least bandwidth at which a link meets the latency limit (16c) and the loss limit (16d).

The answer is the lowest passing rung of a fixed ladder of bandwidths, 0.05% apart. By
Proposition 2 it is never below the true threshold, and it does not depend on how it was found.
A search finds it by seeing one rung pass and the one below fail. Large batches first consult an
interpolated table, and search only where the table's measured error leaves the rung in doubt.

On a channel with memory each chain is dear, so large batches rely on a table and a margin.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hsbnet import limits
from hsbnet.arrays import Bools, Floats
from hsbnet.channel.propagation import spectral_efficiency
from hsbnet.channel.sinr import GeneralizedGamma, NormalDb, SinrLaw, sinr_law
from hsbnet.errors import within
from hsbnet.link import ptq
from hsbnet.link.quality import Traffic, before_ptq
from hsbnet.settings import DEFAULTS, Settings

__all__ = ["qos_bandwidth_hz"]

_RUNG = np.log(1.0005)
_LOWEST, _HIGHEST = np.round(np.log([1e-6, 1e24]) / _RUNG)
_TABLE_SINR_DB = np.arange(-30.0, 91.0)
_TABLE_LOG_RATE_STEP = 0.01
_large_batches = itertools.count()


def qos_bandwidth_hz(
    mode: str | ArrayLike,
    sinr_db: ArrayLike,
    tau: ArrayLike | Traffic = 1.0,
    settings: Settings = DEFAULTS,
) -> Floats:
    """Return the least bandwidth that meets (16c) and (16d), or infinity if none does.

    Arguments are those of `link_quality`. The result is at most 0.05% above the exact one. With
    `sinr_correlation` and over 50 links it is about 0.5% above, and more for a stepped SINR law.

    >>> print(f"{qos_bandwidth_hz('bit', 0) / 1e6:.2f} MHz")
    1.15 MHz
    """
    coding_s, rate_pps = before_ptq(mode, tau, settings)
    allowance_s, rate_pps, sinr_db = np.broadcast_arrays(
        settings.max_delay_s - coding_s, rate_pps, within("sinr_db", sinr_db, *limits.SINR_DB)
    )
    bandwidth_hz = np.full(sinr_db.shape, np.inf)
    possible = allowance_s >= settings.slot_s  # Every packet spends a slot in the buffer.
    if possible.any():
        links = rate_pps[possible], sinr_db[possible], allowance_s[possible]
        look_up = _look_up_with_memory if settings.sinr_correlation else _look_up
        rung, doubtful = look_up(*links, settings)
        rate_pps, sinr_db, allowance_s = (values[doubtful] for values in links)
        rung[doubtful] = _search(rung[doubtful], rate_pps, sinr_db, allowance_s, settings)
        bandwidth_hz[possible] = np.where(rung > _HIGHEST, np.inf, np.exp(rung * _RUNG))
    return bandwidth_hz[()]


def _search(
    rung: Floats, rate_pps: Floats, sinr_db: Floats, allowance_s: Floats, settings: Settings
) -> Floats:
    """Find each link's lowest passing rung by secant steps, within a shrinking bracket."""
    n = len(rung)
    found, active = np.empty(n), np.arange(n)
    fails, passes = np.full(n, _LOWEST - 1), np.full(n, _HIGHEST + 1)
    last_rung, last_excess = np.full((2, n), np.nan)
    rung, attempt = np.clip(rung, _LOWEST, _HIGHEST), 0
    first_reach = 64 if settings.sinr_correlation else 1  # Its chain is less smooth up close.
    while active.size:
        queue = ptq.steady_state(rate_pps[active], np.exp(rung * _RUNG), sinr_db[active], settings)
        with np.errstate(all="ignore"):
            loss, delay = queue.loss_ratio, queue.delay_s
            ratio = np.maximum(loss / settings.max_loss_ratio, delay / allowance_s[active])
            excess = np.log(ratio)
            secant = np.ceil(rung - excess * (rung - last_rung) / (excess - last_excess))
        ok = ratio <= 1
        passes, fails = np.where(ok, rung, passes), np.where(ok, fails, rung)
        found[active] = passes

        reach = first_reach if attempt == 0 else 2.0 ** min(8 + attempt, 20)
        low, high = np.maximum(fails + 1, rung - reach), np.minimum(passes - 1, rung + reach)
        # Steps and plateaus mislead a secant, so late attempts bisect.
        trusted = (secant >= fails) & (secant <= passes) & (attempt < 8)
        following = np.clip(np.where(trusted, secant, (fails + passes) // 2), low, high)

        open_ = passes - fails > 1
        active, fails, passes = active[open_], fails[open_], passes[open_]
        last_rung, last_excess, rung = rung[open_], excess[open_], following[open_]
        attempt += 1
    return found


def _rough_rung(rate_pps: Floats, sinr_db: Floats, settings: Settings) -> Floats:
    """Guess that the link must carry its arrivals, plus the half packet lost to rounding down."""
    bit_rate = (rate_pps + 0.5 / settings.slot_s) * settings.packet_bits
    return np.round(np.log(bit_rate / spectral_efficiency(sinr_db, settings)) / _RUNG)


def _look_up(
    rate_pps: Floats, sinr_db: Floats, allowance_s: Floats, settings: Settings
) -> tuple[Floats, Bools]:
    """Return a rung for each link, and whether it is only a guess."""
    position = np.log(rate_pps) / _TABLE_LOG_RATE_STEP
    column = np.floor(position)
    columns = np.unique(column)
    rung, doubtful = _rough_rung(rate_pps, sinr_db, settings), np.ones(len(rate_pps), bool)
    law = sinr_law(settings)
    if len(rate_pps) < 20 * len(columns) or not _smooth(law):  # A few links do not repay a table.
        return rung, doubtful
    if next(_large_batches) == 0 and len(rate_pps) < 500 * len(columns):  # Nor does a single drop.
        return rung, doubtful
    queue = _queue_only(settings)
    tabulated = (sinr_db >= _TABLE_SINR_DB[0]) & (sinr_db < _TABLE_SINR_DB[-1])
    for index in columns:
        links = np.flatnonzero((column == index) & tabulated)
        strip, cell = _strip(index, queue), (sinr_db[links] - _TABLE_SINR_DB[0]).astype(int)
        height = _across(strip.heights(sinr_db[links]), position[links] - index)
        rung[links] = np.ceil(height)
        clear = np.abs(height - np.round(height)) > strip.doubt[cell]
        doubtful[links] = ~(clear & (strip.delay_s[cell] < allowance_s[links]))
    return rung, doubtful


def _queue_only(settings: Settings) -> Settings:
    """Drop the settings that a buffer ignores, so that more networks share its tables."""
    names = "slot_s", "packet_bits", "buffer_packets", "max_loss_ratio", "sinr_correlation"
    return Settings(sinr_law=sinr_law(settings), **{n: getattr(settings, n) for n in names})


def _look_up_with_memory(
    rate_pps: Floats, sinr_db: Floats, allowance_s: Floats, settings: Settings
) -> tuple[Floats, Bools]:
    from hsbnet.link.tabulation import table_of

    rung = _rough_rung(rate_pps, sinr_db, settings)
    if len(rung) <= 50:
        return rung, np.ones(len(rung), bool)
    table = table_of(_queue_only(settings), _smooth(sinr_law(settings)), _search, _rough_rung)
    return table.rung(rate_pps, sinr_db, allowance_s), np.zeros(len(rung), bool)


def _smooth(law: SinrLaw) -> bool:
    """Whether thresholds vary gently with the SINR. Narrow or measured laws make steps."""
    if isinstance(law, GeneralizedGamma):
        return law.shape * law.power**2 <= 5  # A spread of about 2 dB or more.
    return isinstance(law, NormalDb) and law.std_db >= 2


def _across(heights: Floats, x: Floats | float) -> Floats:
    """Interpolate a parabola through the three columns of `heights`, at 0, 1/2 and 1."""
    left, middle, right = heights.T
    return left + x * (right - left) + x * (1 - x) * (4 * middle - 2 * (left + right))


class _Strip(NamedTuple):
    """Loss thresholds between two neighbouring arrival rates, in cells 1 dB wide."""

    heights: Callable[[Floats], Floats]  # against SINR, in rungs, at both edges and the middle
    doubt: Floats  # a generous multiple of each cell's error, in rungs
    delay_s: Floats  # a latency that the cell's links stay under, at their loss threshold


@lru_cache(maxsize=4096)
def _strip(column: float, settings: Settings) -> _Strip:
    from scipy.interpolate import CubicSpline  # Slow to import, and a single link never asks.

    n, centres_db = len(_TABLE_SINR_DB), _TABLE_SINR_DB + 0.5
    probe = 0.21  # Where a parabola through 0, 1/2 and 1 errs most.
    sinr_db = np.concatenate([*[_TABLE_SINR_DB] * 3, centres_db])
    rate_pps = np.exp((column + np.repeat([0, 0.5, 1, probe], n)) * _TABLE_LOG_RATE_STEP)
    no_limit_s = np.full(4 * n, 1e300)
    rung = _search(
        _rough_rung(rate_pps, sinr_db, settings), rate_pps, sinr_db, no_limit_s, settings
    )
    around = ptq.steady_state(
        rate_pps, np.exp(np.array([rung - 1, rung]) * _RUNG), sinr_db, settings
    )
    with np.errstate(all="ignore"):
        below, above = np.log(around.loss_ratio / settings.max_loss_ratio)
        height = (rung - np.nan_to_num(above / (above - below)).clip(0, 1)).reshape(4, n)

    def worst_nearby(values: Floats) -> Floats:
        padded = np.pad(values, 1, mode="edge")
        return np.max([padded[:-2], values, padded[2:]], axis=0)

    heights = CubicSpline(_TABLE_SINR_DB, height[:3].T)
    error = np.abs(_across(heights(centres_db), probe) - height[3])
    delay_s = around.delay_s[0].reshape(4, n).max(axis=0)
    doubt = 4 * worst_nearby(error) + 0.005
    return _Strip(heights, np.where(doubt < 0.1, doubt, np.inf), 1.01 * worst_nearby(delay_s))
