"""Thresholds on a channel with memory, from a table that fills as links ask for it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from hsbnet import limits
from hsbnet.arrays import Floats
from hsbnet.link import ladder, memory, ptq
from hsbnet.settings import Settings

_MARGIN_RUNGS = 10  # 0.5%, several times the error of interpolation
_DELAY_MARGIN = 1.02  # for what latency may do between nodes
_CHAINS_PER_NODE = 7  # that a search typically solves
_NO_LIMIT = 10**6  # the level of latency that stands for none
_LEVEL_STEP = 0.05  # between levels of latency, in the logarithm of what exceeds one slot


@dataclass
class Table:
    """Thresholds at nodes of SINR and arrival rate, for the loss limit and for levels of latency.

    A `smooth` law is interpolated. For another, each link takes the nearest node that is worse off.
    """

    settings: Settings
    smooth: bool
    search: Callable[..., Floats]
    guess: Callable[..., Floats]
    _nodes: dict[tuple[int, ...], tuple[float, float]] = field(default_factory=dict)

    def rung(self, rate_pps: Floats, sinr_db: Floats, allowance_s: Floats) -> Floats:
        """Return a rung of the ladder of bandwidths at which each link meets both limits."""
        rung, delay_s = self._read(rate_pps, sinr_db, np.full(len(sinr_db), _NO_LIMIT))
        slow = _DELAY_MARGIN * delay_s > allowance_s
        if slow.any():
            extra = np.maximum(allowance_s[slow] / self.settings.slot_s - 1, 1e-300)
            level = np.floor(np.log(extra) / _LEVEL_STEP).astype(int)
            rung[slow] = np.maximum(rung[slow], self._read(rate_pps[slow], sinr_db[slow], level)[0])
        return np.ceil(rung.round(6)) + _MARGIN_RUNGS

    @property
    def _steps(self) -> Floats:
        """The distance between nodes: in dB, and in the logarithm of the arrival rate."""
        if self.smooth:  # A larger buffer's threshold bends more sharply with the rate.
            return np.array([4.0, 1 / max(self.settings.buffer_packets, 20)])
        return np.array([0.25, 0.04])

    def _read(self, rate_pps: Floats, sinr_db: Floats, level: Floats) -> tuple[Floats, Floats]:
        place = np.array([sinr_db, np.log(rate_pps * self.settings.slot_s)]) / self._steps[:, None]
        row, column = place.round(9)  # Links often lie on a node, and noise must not move them off.
        if self.smooth:
            (rows, by_row), (columns, by_column) = _cubic(row), _cubic(column)
        else:
            rows, columns = np.floor(row)[:, None], np.ceil(column)[:, None]
            by_row = by_column = np.ones((len(row), 1))
        weight = by_row[:, :, None] * by_column[:, None, :]
        keys = np.broadcast_arrays(level[:, None, None], columns[:, None, :], rows[:, :, None])
        used = weight != 0
        nodes, node = np.unique(np.array(keys, int)[:, used], axis=1, return_inverse=True)
        wanted = [tuple(key) for key in nodes.T.tolist()]
        missing = [key for key in wanted if key not in self._nodes]
        memory.refuse_beyond_reach(_CHAINS_PER_NODE * len(missing), self.settings)
        values = np.zeros((*weight.shape, 2))
        values[used] = np.array([self._node(*key) for key in wanted])[node.ravel()]
        return (weight * values[..., 0]).sum(axis=(1, 2)), values[..., 1].max(axis=(1, 2))

    def _node(self, *key: int) -> tuple[float, float]:
        if key not in self._nodes:
            self._nodes[key] = self._compute(*key)
        return self._nodes[key]

    def _compute(self, level: int, column: int, row: int) -> tuple[float, float]:
        """Return a node's rung, and a latency that it stays under there."""
        settings, allowance_s = self.settings, ladder.NO_ALLOWANCE_S
        sinr_db = np.clip([row * self._steps[0]], *limits.SINR_DB)
        rate_pps = np.exp([column * self._steps[1]]) / settings.slot_s
        if level != _NO_LIMIT:
            settings = settings.replace(max_loss_ratio=1)
            allowance_s = settings.slot_s * (1 + np.exp(level * _LEVEL_STEP))
        fade_db = 5 * settings.sinr_correlation  # Memory costs about as much as a weaker link.
        start = self.guess(rate_pps, sinr_db - fade_db, settings)
        if 0 < column < 8:  # A fixed neighbour is a better guess, and keeps the search repeatable.
            start = np.array([self._node(level, column - 1, row)[0]]) + 40  # 2% more
        rung = self.search(start, rate_pps, sinr_db, np.array([allowance_s]), settings)
        there = ptq.steady_state(rate_pps, ladder.bandwidth_hz(rung), sinr_db, settings)
        return rung.item(), there.delay_s.item()


table_of = lru_cache(maxsize=32)(Table)


def _cubic(position: Floats) -> tuple[Floats, Floats]:
    """Return the four nodes around each position, and Lagrange's weights for them."""
    nodes = np.floor(position)[:, None] + np.array([-1.0, 0, 1, 2])
    a, b, c, d = (position[:, None] - nodes).T
    return nodes, np.column_stack([-b * c * d / 6, a * c * d / 2, -a * b * d / 2, a * b * c / 6])
