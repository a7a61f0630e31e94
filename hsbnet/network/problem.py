"""Problem P1 for one network, with constraints (16c)-(16e) turned into bandwidth thresholds."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from hsbnet import limits
from hsbnet.arrays import Bools, Floats, Ints, sum_in_group
from hsbnet.channel.rates import RateCurves
from hsbnet.link import ptq
from hsbnet.link.quality import ptq_arrival_rate_pps
from hsbnet.link.thresholds import qos_bandwidth_hz
from hsbnet.network.drop import Network, random_stream
from hsbnet.ties import TIE, exceeds, rounded_down, rounded_up

__all__ = ["Options", "Problem"]


@dataclass(frozen=True, eq=False)
class Options:
    """The (user, station, mode) choices that fit a station's budget, sorted by user.

    They are the j' of (22). On their own they state P1.1, a generalized assignment problem.
    """

    n_users: int
    budget_hz: Floats  #: Z, per station
    user: Ints
    station: Ints
    threshold_hz: Floats  #: the least bandwidth that meets (16c)-(16e)
    rate_msg_s: Floats  #: the message rate at that bandwidth

    @cached_property
    def start(self) -> Ints:
        """User i's options are those from `start[i]` up to `start[i + 1]`."""
        return np.searchsorted(self.user, np.arange(self.n_users + 1))

    @cached_property
    def n_servable(self) -> int:
        """The number of users who have any option."""
        return int(np.count_nonzero(np.diff(self.start)))

    @cached_property
    def room_hz(self) -> Floats:
        """The highest load that counts as within each budget: one that ties with it fits."""
        return self.budget_hz * (1 + TIE)

    def relaxed(self) -> Options:
        """Return a copy that is rounded in the users' favour, so that its bounds hold here too."""
        threshold_hz, rate_msg_s = rounded_down(self.threshold_hz), rounded_up(self.rate_msg_s)
        return replace(self, threshold_hz=threshold_hz, rate_msg_s=rate_msg_s)

    def load_hz(self, chosen: Ints) -> Floats:
        """Return the left side of (18a): each station's sum of the chosen options' thresholds."""
        return sum_in_group(self.threshold_hz[chosen], self.station[chosen], len(self.budget_hz))


@dataclass(frozen=True, eq=False)
class Problem:
    """What every method is given. Thresholds are computed once, when a method first asks.

    With `closed_form`, P1.3 skips CVXPY when the B2M function is linear. The answer is the same.
    """

    network: Network
    closed_form: bool = False

    def with_slope(self, semantic_msg_per_bit: float) -> Problem:
        """Return this problem with another B2M slope, without solving its queues again."""
        settings = self.network.settings.replace(semantic_msg_per_bit=semantic_msg_per_bit)
        changed = replace(self, network=replace(self.network, settings=settings))
        vars(changed)["_qos"] = self._qos
        return changed

    def private_copy(self, rng: np.random.Generator) -> Problem:
        """Return a copy that shares the thresholds' work, but that may be changed in place."""
        options, curves = copy.deepcopy(self.options), self.curves[np.arange(len(self.link))]
        private = copy.copy(self)
        vars(private).update(options=options, curves=curves, rng=rng)
        return private

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers for your own method. They depend on the seed and the drop alone."""
        return random_stream(self.network.seed, self.network.drop, "method")

    @cached_property
    def _qos(self) -> tuple[Ints, Bools, Floats]:
        network = self.network
        candidates = np.flatnonzero(network.links["sinr_db"] > _hopeless_sinr_db(network))
        link, semantic = np.repeat(candidates, 2), np.tile([True, False], len(candidates))
        return link, semantic, _qos_hz(network, link, semantic)

    @cached_property
    def _usable(self) -> tuple[Ints, Bools, Floats]:
        network, (link, semantic, qos_hz) = self.network, self._qos
        threshold_hz = np.maximum(qos_hz, _rate_hz(network, link, semantic))
        budget_hz = network.stations["bandwidth_hz"][network.links["station"][link]]
        fits = ~exceeds(threshold_hz, budget_hz)
        return link[fits], semantic[fits], threshold_hz[fits]

    @property
    def link(self) -> Ints:
        """Each option's row in the network's links."""
        return self._usable[0]

    @cached_property
    def curves(self) -> RateCurves:
        """Each option's mode, and its message rate as a function of bandwidth."""
        return self.network.rate_curves(*self._usable[:2])

    @cached_property
    def options(self) -> Options:
        """Lines 1 to 7 of Algorithm 1: every option's threshold, and its rate there."""
        network, threshold_hz = self.network, self._usable[2]
        return Options(
            network.n_users,
            np.array(network.stations["bandwidth_hz"]),
            network.links["user"][self.link],
            network.links["station"][self.link],
            threshold_hz,
            self.curves.rate_msg_s(threshold_hz),
        )


def threshold_hz(network: Network, link: Ints, semantic: Bools) -> Floats:
    """Return the least bandwidth at which these links, in these modes, meet (16c)-(16e)."""
    return np.maximum(_qos_hz(network, link, semantic), _rate_hz(network, link, semantic))


def _qos_hz(network: Network, link: Ints, semantic: Bools) -> Floats:
    sinr_db = network.links["sinr_db"][link]
    return qos_bandwidth_hz(semantic, sinr_db, network.traffic(link), network.settings)


def _rate_hz(network: Network, link: Ints, semantic: Bools) -> Floats:
    min_rate_msg_s = network.users["min_rate_msg_s"][network.links["user"][link]]
    return network.rate_curves(link, semantic).bandwidth_hz(min_rate_msg_s)


def _hopeless_sinr_db(network: Network) -> float:
    """Return an SINR at which even the widest budget cannot carry the lightest traffic."""
    if len(network.links["user"]) < 10_000:  # Too few to repay the screening.
        return -np.inf
    settings, traffic = network.settings, network.traffic(np.arange(len(network.links["user"])))
    lightest_pps = min(
        ptq_arrival_rate_pps(traffic, settings).min(), traffic.arrival_rate_pps.min()
    )
    grid_db = np.arange(*limits.SINR_DB, 0.25)
    pmf = ptq.departure_pmf(network.stations["bandwidth_hz"].max(), grid_db, settings)
    most_sent_pps = pmf @ np.arange(pmf.shape[-1]) / settings.slot_s
    hopeless = most_sent_pps < (1 - settings.max_loss_ratio) * lightest_pps
    return float(grid_db[hopeless].max(initial=-np.inf))
