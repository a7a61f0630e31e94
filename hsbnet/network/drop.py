"""A network of users, stations and links: dropped at random, or completed from given columns."""

from __future__ import annotations

import html
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from hsbnet import limits
from hsbnet.arrays import LN_PER_DB, Bools, Floats, Ints, best_in_group
from hsbnet.channel.propagation import station_sinr_db
from hsbnet.channel.rates import RateCurves, rate_curves
from hsbnet.errors import InputError, whole_number
from hsbnet.link.quality import Traffic
from hsbnet.settings import DEFAULTS, Settings
from hsbnet.ties import exceeds

__all__ = ["Network", "drop_network"]

Columns = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False, repr=False)
class Network:
    """Users, stations and the links between them, as three tables of equally long arrays.

    `users` holds `id`, `tau`, `min_rate_msg_s`, `arrival_rate_pps`, `matched_coding_s` and
    `mismatched_coding_s`. `stations` holds `id` and `bandwidth_hz`. Both hold `x_m` and `y_m`
    where positions are known. `links` holds `user` and `station` (row indices), `sinr_db` and
    `rho_msg_per_bit`, and `b2m_scale` if the links' B2M curves differ. It is sorted by user.
    A pair with no link is out of range.
    """

    settings: Settings
    seed: int
    users: Columns
    stations: Columns
    links: Columns
    notes: tuple[str, ...] = ()  #: what was assumed while reading the input
    drop: int = 0  #: which of the seed's random networks this is

    @property
    def n_users(self) -> int:
        """The number of users."""
        return len(self.users["id"])

    @property
    def n_stations(self) -> int:
        """The number of stations."""
        return len(self.stations["id"])

    def strongest_link(self) -> Ints:
        """Return each user's link of highest SINR: the first on a tie, -1 if the user has none."""
        sinr = np.exp(self.links["sinr_db"] * LN_PER_DB)
        return best_in_group(sinr, self.links["user"], self.n_users)

    def with_links(self, kept: Ints | Bools) -> Network:
        """Return this network with only some of its links."""
        return replace(self, links={name: column[kept] for name, column in self.links.items()})

    def traffic(self, link: Ints) -> Traffic:
        """Return the traffic on these links."""
        user = self.links["user"][link]
        return Traffic(*(self.users[name][user] for name in Traffic._fields))

    def rate_curves(self, link: Ints, semantic: ArrayLike) -> RateCurves:
        """Return the message rate (15) of these links, in these modes."""
        sinr_db, rho = self.links["sinr_db"][link], self.links["rho_msg_per_bit"][link]
        tau = self.users["tau"][self.links["user"][link]]
        curves = rate_curves(semantic, sinr_db, tau, rho, self.settings)
        if "b2m_scale" not in self.links:
            return curves
        scale = np.where(curves.semantic, self.links["b2m_scale"][link], 1)
        return replace(curves, gain=curves.gain * scale)

    def __repr__(self) -> str:
        sizes = f"{self.n_users} users, {self.n_stations} stations, {len(self.links['user'])} links"
        return f"<Network: {sizes}, seed {self.seed}, {self.settings}>"

    def _repr_html_(self) -> str:
        import pandas as pd

        parts = [f"<p>{html.escape(line)}</p>" for line in (repr(self)[1:-1], *self.notes)]
        parts += [
            pd.DataFrame(t).to_html(max_rows=6, index=False, float_format="{:.6g}".format)
            for t in (self.stations, self.users)
        ]
        return as_plain_html("".join(parts))


def as_plain_html(markup: str) -> str:
    """Wrap HTML so that a notebook does not typeset an id such as $x$ as mathematics."""
    return (
        f'<div class="tex2jax_ignore mathjax_ignore">{markup.replace("$", "<span>$</span>")}</div>'
    )


def drop_network(settings: Settings = DEFAULTS, seed: int = 0, drop: int = 0) -> Network:
    """Scatter users and stations uniformly over the disc. `drop` numbers the drops of one seed.

    Every quantity has its own random stream. So the same seed and drop with one more station,
    or more users, or another range of τ, keeps all else as it was: common random numbers.

    >>> drop_network(Settings(n_users=5, n_stations=2))
    <Network: 5 users, 2 stations, 10 links, seed 0, Settings(n_users=5, n_stations=2)>
    """
    return assemble(settings, seed, drop)


def assemble(
    settings: Settings,
    seed: int,
    drop: int = 0,
    users: Columns | None = None,
    stations: Columns | None = None,
    links: Columns | None = None,
    notes: tuple[str, ...] = (),
) -> Network:
    """Build a network from the checked columns that are given, and draw all the others."""
    draw = _Draws(settings, whole_number("seed", seed, 0), whole_number("drop", drop, 0))
    n_users = settings.n_users if users is None else len(users["id"])
    n_stations = settings.n_stations if stations is None else len(stations["id"])
    if links is None and n_users * n_stations > limits.MAX_PAIRS:
        raise InputError(
            f"{n_users:,} users times {n_stations:,} stations exceeds the limit of "
            f"{limits.MAX_PAIRS:,} pairs"
        )
    s, given_m = settings, _places_m(users or stations)
    users = {
        "tau": draw.uniform("tau", s.tau_min, s.tau_max, n_users),
        "min_rate_msg_s": draw.uniform(
            "rate", s.min_rate_low_msg_s, s.min_rate_high_msg_s, n_users
        ),
        **{name: np.full(n_users, getattr(s, name)) for name in Traffic._fields[1:]},
        **(users or draw.places("users", n_users, given_m)),
    }
    stations = {
        "bandwidth_hz": np.full(n_stations, s.bandwidth_hz),
        **(stations or draw.places("stations", n_stations, given_m)),
    }
    if links is None:
        links = _propagate(users, stations, draw)
    else:
        own, n_links = settings.rho_per == "link", len(links["user"])
        rho = draw.rho("rho", n_links) if own else draw.rho("rho 0", n_users)[links["user"]]
        links = {**links, "rho_msg_per_bit": links.get("rho_msg_per_bit", rho)}
        if settings.b2m_spread:
            links["b2m_scale"] = draw.b2m_scale("b2m", n_links)
    order = np.argsort(links["user"] * n_stations + links["station"], kind="stable")
    links = {name: column[order] for name, column in links.items()}
    users, stations = ({"id": table["id"], **table} for table in (users, stations))
    for column in (*users.values(), *stations.values(), *links.values()):
        column.flags.writeable = False
    settings = settings.replace(n_users=n_users, n_stations=n_stations)
    return Network(settings, draw.seed, users, stations, links, notes, draw.drop)


def _places_m(table: Columns | None) -> NDArray[np.complex128]:
    if table is None or "x_m" not in table:
        return np.zeros(1, complex)
    return table["x_m"] + 1j * table["y_m"]


def row_numbers(n: int) -> NDArray[Any]:
    """Return the ids "1", "2", ..."""
    return np.array([str(row + 1) for row in range(n)], dtype=object)


def random_stream(seed: int, drop: int, purpose: str) -> np.random.Generator:
    """Return the generator for one purpose in one drop, independent of all the others."""
    key = drop, zlib.crc32(purpose.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def _unit_draws(seed: int, drop: int, stream: str, size: int) -> Floats:
    return random_stream(seed, drop, stream).random(size)


_remembered = lru_cache(maxsize=16_384)(_unit_draws)


@dataclass(frozen=True)
class _Draws:
    settings: Settings
    seed: int
    drop: int

    def uniform(self, stream: str, low: float, high: float, size: int) -> Floats:
        unit = _remembered if size <= 500 else _unit_draws  # A sweep asks again at every point.
        return low + (high - low) * unit(self.seed, self.drop, stream, size)

    def places(self, stream: str, n: int, given_m: NDArray[np.complex128]) -> Columns:
        """Scatter over one disc if it covers the given places, or else over a disc around each."""
        centre_m: Any = complex(*((x.min() + x.max()) / 2 for x in (given_m.real, given_m.imag)))
        if np.abs(given_m - centre_m).max() > self.settings.radius_m:
            turns = self.uniform(f"{stream} hosts", 0, 1, len(given_m)).argsort(kind="stable")
            centre_m = np.resize(given_m[turns], n)
        area, turn = self.uniform(stream, 0, 1, 2 * n).reshape(n, 2).T
        place_m = centre_m + self.settings.radius_m * np.sqrt(area) * np.exp(2j * np.pi * turn)
        return {"id": row_numbers(n), "x_m": place_m.real, "y_m": place_m.imag}

    def rho(self, stream: str, n: int) -> Floats:
        s = self.settings
        if s.b2m in ("deepsc", "codec"):  # Both modes must then count the same sentences.
            return np.full(n, 1 / (s.bits_per_word * s.words_per_message))
        return self.uniform(stream, s.rho_min_msg_per_bit, s.rho_max_msg_per_bit, n)

    def b2m_scale(self, stream: str, n: int) -> Floats:
        return self.uniform(stream, 1 - self.settings.b2m_spread, 1 + self.settings.b2m_spread, n)


def _propagate(users: Columns, stations: Columns, draw: _Draws) -> Columns:
    """Find the links in range, one station at a time, so that memory grows with the links only."""
    x_m, y_m = np.array(users["x_m"]), np.array(users["y_m"])
    sites_m = np.column_stack([stations["x_m"], stations["y_m"]])
    nearest_m, _ = KDTree(sites_m).query(np.column_stack([x_m, y_m]))
    homeless = np.ones(len(x_m), bool)
    parts, n_links = [], 0
    for station, (site_x_m, site_y_m) in enumerate(sites_m):
        distance_m = np.sqrt((x_m - site_x_m) ** 2 + (y_m - site_y_m) ** 2)
        in_cell = homeless & ~exceeds(distance_m, nearest_m)  # On a tie, the first station's.
        homeless &= ~in_cell
        sinr_db = station_sinr_db(distance_m, in_cell, draw.settings)
        user = np.flatnonzero(sinr_db >= draw.settings.min_link_sinr_db)
        n_links += len(user)
        if n_links > limits.MAX_LINKS:
            raise InputError(
                f"more than the limit of {limits.MAX_LINKS:,} links are in range; "
                "raise min_link_sinr_db, or use fewer users or stations"
            )
        stream = station if draw.settings.rho_per == "link" else 0
        part = {"user": user, "station": np.full(len(user), station), "sinr_db": sinr_db[user]}
        part["rho_msg_per_bit"] = draw.rho(f"rho {stream}", len(x_m))[user]
        if draw.settings.b2m_spread:
            part["b2m_scale"] = draw.b2m_scale(f"b2m {station}", len(x_m))[user]
        parts.append(part)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
