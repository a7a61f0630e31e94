"""The PTQ on a channel with memory: the joint chain of channel state and queue length.

The channel is a standard normal AR(1) process x, and the SINR is the quantile of its law that x
marks. The range of x is cut into cells. Three choices keep few cells accurate at any correlation:

- Edges lie exactly where the packets sent per slot cross the packets that arrive.
- Cells are finest beside those edges, on the scale that x covers while a buffer fills.
- x moves as a diffusion between neighbouring cells, with flows that give each cell its exact
  probability and the chain its exact correlation. A slot is a stretch of that diffusion.
"""

from __future__ import annotations

import numpy as np
from scipy import linalg, special
from threadpoolctl import ThreadpoolController

from hsbnet import limits
from hsbnet.arrays import Floats, Ints
from hsbnet.errors import InputError
from hsbnet.settings import Settings

BLAS = ThreadpoolController()
# Edges of x, in deviations. They reach further down than up, since fades cause the losses.
_EDGES = np.array([-5.5, -4.5, -3.7, -3.1, -2.6, -2.1, -1.6, -1.1, -0.6, -0.1, 0.5, 1.2, 2])
_BESIDE = np.array([-1, -0.45, -0.15, 0.15, 0.45, 1])  # a critical edge's neighbours
_FROZEN_DECAY = 1e-9  # per slot; any slower is as good as frozen
_FORGETFUL_DECAY = 40  # any faster is as good as independent
_NEGLIGIBLE_MOVE = 1e-5  # of the chance to move at all
_MOST_WORK = 3e9  # links times the cube of the queue's states: about a quarter of an hour


def refuse_beyond_reach(n_links: int, settings: Settings) -> None:
    """Raise at once if these chains would take too long."""
    size, most = settings.buffer_packets, limits.MAX_BUFFER_PACKETS_WITH_MEMORY
    if size > most or n_links * (size + 1) ** 3 > _MOST_WORK:
        raise InputError(
            f"with sinr_correlation, {n_links:,} chains with buffer_packets={size} are beyond "
            f"reach; use fewer links, or a smaller buffer (at most {most}), or simulate"
        )


def solve(
    arrivals: Floats,
    fewer: Floats,
    at_least: Floats,
    per_slot: float,
    settings: Settings,
) -> tuple[Floats, float, float]:
    """Return one link's stationary queue law, and the packets dropped and sent per slot.

    `arrivals` holds Pr(A = k), Pr(A ≥ k) and E[max(A - k, 0)]. `fewer` and `at_least` hold
    Pr(D < k) and Pr(D ≥ k). All run over k = 0, ..., F.
    """
    steps = np.where(fewer < 0.5, special.ndtri(fewer), -special.ndtri(at_least))  # D ≥ k from here
    decay = max(-np.log(settings.sinr_correlation), _FROZEN_DECAY)
    edges = _edges(steps, per_slot, decay)
    mass = _between(edges[:-1], edges[1:])
    # Within a cell, D takes each value with the share of the cell that gives it.
    ends = np.clip(np.append(steps, np.inf), edges[:-1, None], edges[1:, None])
    leave = _between(ends[:, :-1], ends[:, 1:]) / mass[:, None]

    size = len(steps) - 1
    length = np.arange(size + 1)
    sent = np.minimum.outer(length, length)  # by D and by present length
    remain = np.tensordot(leave, (length - sent)[..., None] == length, 1)
    arrive = np.triu(linalg.toeplitz(arrivals[0]))
    arrive[:, -1] = arrivals[1][::-1]
    moves = _moves(edges, mass, decay)
    matters = np.maximum(moves, moves.T) > _NEGLIGIBLE_MOVE * min(decay, 1)
    reach = np.maximum.accumulate((matters * np.arange(len(mass))).max(axis=1))
    law = _stationary(remain @ arrive, moves, reach)
    dropped = remain @ arrivals[2][::-1]
    return law.sum(axis=0), float((law * dropped).sum()), float((law * (leave @ sent)).sum())


def _edges(steps: Floats, per_slot: float, decay: float) -> Floats:
    """Return the edges of the cells, in order, without those too far out or too close together."""
    size = len(steps) - 1
    critical = int(np.clip(round(per_slot), 1, size))
    # How far x wanders while the buffer fills.
    scale = np.clip(np.sqrt(2 * decay * size / min(per_slot, 1)), 0.004, 0.6)
    beside = steps[critical : critical + 2, None] + scale * _BESIDE
    edges = np.concatenate([_EDGES, steps[critical - 1 : critical + 4], beside.ravel()])
    edges = np.sort(edges[np.abs(edges) < 8])
    return np.concatenate([[-np.inf], edges[np.diff(edges, prepend=-np.inf) > 1e-4], [np.inf]])


def _between(low: Floats, high: Floats) -> Floats:
    """Return Pr(low ≤ x < high), from the tail in which no digits cancel."""
    sign = np.where(low > 0, -1, 1)
    return sign * (special.ndtr(sign * high) - special.ndtr(sign * low))


def _moves(edges: Floats, mass: Floats, decay: float) -> Floats:
    """Return the chance of moving from cell to cell in one slot."""
    density = np.exp(-(edges**2) / 2) / np.sqrt(2 * np.pi)
    centre = -np.diff(density) / mass
    flow = density[1:-1] / np.diff(centre)
    rates = np.diag(flow / mass[:-1], 1) + np.diag(flow / mass[1:], -1)
    return np.maximum(
        linalg.expm(min(decay, _FORGETFUL_DECAY) * (rates - np.diag(rates.sum(axis=1)))), 0
    )


def _stationary(queue: Floats, moves: Floats, reach: Ints) -> Floats:
    """Return the joint law, by eliminating one cell at a time among those that it can meet."""
    n_cells, n, _ = queue.shape
    matrix = (queue[:, :, None, :] * moves[:, None, :, None]).reshape(n_cells * n, -1)
    returns = []
    for cell in range(n_cells - 1):
        own, near = slice(cell * n, (cell + 1) * n), slice((cell + 1) * n, (reach[cell] + 1) * n)
        # Entering this cell from each state near it, how often is each of its states visited?
        visits = matrix[near, own] @ np.linalg.inv(_outflow(matrix[own, own], matrix[own, near]))
        matrix[near, near] += visits @ matrix[own, near]
        returns.append((own, near, visits))
    law = np.zeros(n_cells * n)
    balance = _outflow(matrix[-n:, -n:], np.zeros((n, 1)))
    balance[:, 0] = 1
    law[-n:] = np.linalg.inv(balance)[0]
    for own, near, visits in reversed(returns):
        law[own] = law[near] @ visits
    return np.maximum(law, 0).reshape(n_cells, n) / law.sum()


def _outflow(within: Floats, leaving: Floats) -> Floats:
    """Return I - `within`. Its diagonal is a sum, as a slow channel's digits would cancel."""
    flows = -within
    np.fill_diagonal(flows, 0)
    np.fill_diagonal(flows, leaving.sum(axis=1) - flows.sum(axis=1))
    return flows
