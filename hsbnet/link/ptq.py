"""The packet-transmission queue (PTQ): a slotted buffer, equations (4)-(8) and (12)-(14).

Public functions broadcast their arguments, and put queue states on the last axis.
Private ones put links on the last axis, which is what the compiled loops want.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from hsbnet import limits
from hsbnet.arrays import LN_PER_DB, Floats
from hsbnet.channel.sinr import sinr_law
from hsbnet.errors import within
from hsbnet.jit import compiled
from hsbnet.link import markov
from hsbnet.settings import DEFAULTS, Settings

__all__ = ["PtqState", "arrival_pmf", "departure_pmf", "steady_state", "transition_matrix"]


class PtqState(NamedTuple):
    """The PTQ in the long run."""

    law: Floats  #: Pr(Q = 0), ..., Pr(Q = F), from (35)
    drops_per_slot: Floats  #: G in (12)
    loss_ratio: Floats  #: (13)
    delay_s: Floats  #: (14), infinite if nothing is ever sent


def arrival_pmf(arrival_rate_pps: ArrayLike, settings: Settings = DEFAULTS) -> Floats:
    """Return (4) and (6): Pr(A = 0), ..., Pr(A = F - 1), and lastly Pr(A ≥ F)."""
    shape, rate_pps, _, _ = _flatten(arrival_rate_pps, 1, 0)
    pmf, at_least, _ = _arrivals(rate_pps, settings)
    return np.vstack([pmf[:-1], at_least[-1]]).T.reshape(*shape, -1)


def departure_pmf(
    bandwidth_hz: ArrayLike, sinr_db: ArrayLike, settings: Settings = DEFAULTS
) -> Floats:
    """Return (5): Pr(D = 0), ..., Pr(D = F - 1), and lastly Pr(D ≥ F)."""
    shape, _, bandwidth_hz, sinr_db = _flatten(1, bandwidth_hz, sinr_db)
    pmf, at_least = _departures(bandwidth_hz, sinr_db, settings)
    return np.vstack([pmf, at_least[-1]]).T.reshape(*shape, -1)


def transition_matrix(
    arrival_rate_pps: ArrayLike,
    bandwidth_hz: ArrayLike,
    sinr_db: ArrayLike,
    settings: Settings = DEFAULTS,
) -> Floats:
    """Return the matrix (32)-(33), of shape (..., F + 1, F + 1). Rows are the present state.

    It describes independent slots, whatever `sinr_correlation` is.
    """
    shape, rate_pps, bandwidth_hz, sinr_db = _flatten(arrival_rate_pps, bandwidth_hz, sinr_db)
    n = settings.buffer_packets + 1
    matrix, drops = np.empty((n, n, len(rate_pps))), np.empty((n, len(rate_pps)))
    laws = *_arrivals(rate_pps, settings), *_departures(bandwidth_hz, sinr_db, settings)
    markov.interpreted_if_tiny(_one_slot, len(rate_pps), n)(*laws, matrix, drops)
    return matrix.transpose(2, 0, 1).reshape(*shape, n, n)


def steady_state(
    arrival_rate_pps: ArrayLike,
    bandwidth_hz: ArrayLike,
    sinr_db: ArrayLike,
    settings: Settings = DEFAULTS,
) -> PtqState:
    """Return the stationary law (35), drops (12), loss ratio (13) and latency (14).

    With `sinr_correlation`, they come from the joint chain of channel and queue.

    >>> print(f"{steady_state(1250, 1e6, 0).loss_ratio:.4f}")
    0.2654
    """
    shape, rate_pps, bandwidth_hz, sinr_db = _flatten(arrival_rate_pps, bandwidth_hz, sinr_db)
    n = settings.buffer_packets + 1
    law = np.empty((n, len(rate_pps)))
    drops, sent = np.empty((2, len(rate_pps)))
    solve = _solve
    if settings.sinr_correlation:
        from hsbnet.link import memory

        memory.refuse_beyond_reach(len(rate_pps), settings)
        solve = _solve_with_memory
    for start in range(0, len(rate_pps), 512):
        part = slice(start, start + 512)
        law[:, part], drops[part], sent[part] = solve(
            rate_pps[part], bandwidth_hz[part], sinr_db[part], settings
        )
    loss_ratio = np.minimum(drops / (rate_pps * settings.slot_s), 1)
    with np.errstate(divide="ignore", over="ignore"):
        delay_s = settings.slot_s * (np.arange(n)[:, None] * law).sum(axis=0) / sent
    scalars = (values.reshape(shape)[()] for values in (drops, loss_ratio, delay_s))
    return PtqState(law.T.reshape(*shape, n), *scalars)


def _flatten(
    arrival_rate_pps: ArrayLike, bandwidth_hz: ArrayLike, sinr_db: ArrayLike
) -> tuple[tuple[int, ...], Floats, Floats, Floats]:
    rate, bandwidth, sinr = np.broadcast_arrays(
        within("arrival_rate_pps", arrival_rate_pps, 1e-6, 1e12),
        within("bandwidth_hz", bandwidth_hz, 0, 1e30),
        within("sinr_db", sinr_db, *limits.SINR_DB),
    )
    return rate.shape, rate.ravel(), bandwidth.ravel(), sinr.ravel()


def _arrivals(rate_pps: Floats, settings: Settings) -> tuple[Floats, Floats, Floats]:
    """Return Pr(A = k), Pr(A ≥ k) and E[max(A - k, 0)] for k = 0, ..., F."""
    size = settings.buffer_packets
    mean, link = np.unique(rate_pps * settings.slot_s, return_inverse=True)
    k = np.arange(size + 1)[:, None]
    pmf = np.exp(k * np.log(mean) - mean - special.gammaln(k + 1))
    beyond = special.pdtrc(size, mean)
    at_least = beyond + np.cumsum(pmf[::-1], axis=0)[::-1]
    overflow = np.maximum(mean * at_least[-1] - size * beyond, 0)
    excess = np.cumsum(np.vstack([overflow, at_least[:0:-1]]), axis=0)[::-1]
    return pmf.take(link, axis=1), at_least.take(link, axis=1), excess.take(link, axis=1)


def _departures(bandwidth_hz: Floats, sinr_db: Floats, settings: Settings) -> tuple[Floats, Floats]:
    """Return Pr(D = k) for k < F, and Pr(D ≥ k) for k ≤ F."""
    below, at_least = _departure_tails(bandwidth_hz, sinr_db, settings)
    # Differences are taken in the smaller tail, where no digits cancel.
    pmf = np.where(below[1:] < 0.5, below[1:] - below[:-1], at_least[:-1] - at_least[1:])
    return pmf, at_least


def _departure_tails(
    bandwidth_hz: Floats, sinr_db: Floats, settings: Settings
) -> tuple[Floats, Floats]:
    """Return Pr(D < k) and Pr(D ≥ k) for k = 0, ..., F."""
    k = np.arange(1, settings.buffer_packets + 1)[:, None]
    symbols_per_slot = settings.slot_s * np.maximum(bandwidth_hz, 1e-99)
    nats = k * (settings.packet_bits * np.log(2) / symbols_per_slot)
    needed_db = np.log(np.expm1(np.minimum(nats, 700))) / LN_PER_DB  # 700 nats is over 3000 dB.
    below, at_least = np.zeros((len(k) + 1, len(sinr_db))), np.ones((len(k) + 1, len(sinr_db)))
    below[1:], at_least[1:] = sinr_law(settings).tails(needed_db - sinr_db)
    return below, at_least


def _solve_with_memory(
    rate_pps: Floats, bandwidth_hz: Floats, sinr_db: Floats, settings: Settings
) -> tuple[Floats, Floats, Floats]:
    from hsbnet.link import memory

    arrivals = np.transpose(_arrivals(rate_pps, settings), (2, 0, 1))
    fewer, at_least = _departure_tails(bandwidth_hz, sinr_db, settings)
    links = zip(arrivals, fewer.T, at_least.T, rate_pps * settings.slot_s, strict=True)
    with memory.BLAS.limit(limits=1, user_api="blas"):  # Threads only slow such small matrices.
        solved = [memory.solve(*link, settings) for link in links]
    law, drops, sent = map(np.array, zip(*solved, strict=True))
    return law.T, drops, sent


def _solve(
    rate_pps: Floats, bandwidth_hz: Floats, sinr_db: Floats, settings: Settings
) -> tuple[Floats, Floats, Floats]:
    """Return the stationary law, and the packets dropped and sent per slot."""
    n, n_links = settings.buffer_packets + 1, len(rate_pps)
    laws = *_arrivals(rate_pps, settings), *_departures(bandwidth_hz, sinr_db, settings)
    one_slot = markov.interpreted_if_tiny(_one_slot, n_links, n)
    eliminate = markov.interpreted_if_tiny(markov.eliminate, n_links, n)
    law, drops = np.empty((2, n, n_links))
    for batch in markov.batches(n_links, n):
        blocks = [np.ascontiguousarray(values[:, batch]) for values in laws]
        width = blocks[0].shape[1]
        matrix, (block_law, block_drops) = np.empty((n, n, width)), np.empty((2, n, width))
        one_slot(*blocks, matrix, block_drops)
        eliminate(matrix, block_law)
        law[:, batch], drops[:, batch] = block_law, block_drops
    # E[min(Q, D)] equals the accepted arrivals of (14), but stays accurate when nearly all is lost.
    sent = (law[1:] * np.cumsum(laws[-1][1:], axis=0)).sum(axis=0)
    return law, (law * drops).sum(axis=0), sent


@compiled()
def _one_slot(
    arrive: Floats,
    arrive_at_least: Floats,
    arrive_excess: Floats,
    leave: Floats,
    leave_at_least: Floats,
    matrix: Floats,
    drops: Floats,
) -> None:
    """Fill in (33), and the bracket of (12): the expected drops from each state."""
    n_states, n_links = arrive.shape
    full = n_states - 1
    # kept[a - b + F] sums the ways from a to b in which the buffer does not run empty.
    kept = np.zeros((2 * n_states, n_links))
    for a in range(n_states):
        for b in range(full):
            entry, diagonal = matrix[a, b], kept[a - b + full]
            for c in range(n_links):
                entry[c] = diagonal[c] + leave_at_least[a, c] * arrive[b, c]
            if a < full:
                for c in range(n_links):
                    diagonal[c] += leave[a, c] * arrive[b, c]
        to_full, dropped = matrix[a, full], drops[a]
        for c in range(n_links):
            to_full[c] = leave_at_least[a, c] * arrive_at_least[full, c]
            dropped[c] = leave_at_least[a, c] * arrive_excess[full, c]
        for k in range(a):
            room = full - (a - k)
            for c in range(n_links):
                to_full[c] += leave[k, c] * arrive_at_least[room, c]
            for c in range(n_links):
                dropped[c] += leave[k, c] * arrive_excess[room, c]
