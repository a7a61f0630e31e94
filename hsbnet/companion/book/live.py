"""The numbers of the live pictures, so that their scripts hold none of the model's."""

from __future__ import annotations

import json
import math
from dataclasses import replace
from typing import Any

import numpy as np

from hsbnet import ties
from hsbnet.link import ladder
from hsbnet.link.thresholds import qos_bandwidth_hz
from hsbnet.network.drop import Network, assemble, drop_network
from hsbnet.settings import DEFAULTS, Settings
from hsbnet.sweeps.comparing import METHOD_NAMES

#: The scripts of each live picture, in the order in which they load.
SCRIPTS = {
    kind: [f"live/{name}.js" for name in ("data", "drawing", f"{kind}-model", f"{kind}-view")]
    for kind in ("link", "network")
}
#: Small enough to follow by eye, and tight enough to need repair. The step is in scale with the
#: budgets, so that prices can be seen to fall.
MAP_SETTINGS = Settings(
    n_users=30, n_stations=3, radius_m=220, bandwidth_hz=4e6, step_size=1e-10, iterations=3
)
_SITES_M = np.array([[-60.0, 40], [130, 90], [60, -140]])
_TAU_DECIMALS, _STEP_DB, _HIGHEST_DB = 1, 0.25, 90  # the grid of the table of thresholds


def first_network() -> Network:
    """Return the network that the map starts with. Its τ lie on the table's grid."""
    drop = drop_network(MAP_SETTINGS)
    users = {**drop.users, "tau": drop.users["tau"].round(_TAU_DECIMALS)}
    everywhere = MAP_SETTINGS.replace(min_link_sinr_db=-100)  # A dragged user needs every ρ.
    stations = {"id": drop.stations["id"], "x_m": _SITES_M[:, 0], "y_m": _SITES_M[:, 1]}
    network = assemble(everywhere, drop.seed, drop.drop, users, stations)
    return replace(network, settings=MAP_SETTINGS)


def data_script() -> str:
    """Return the script that defines `hsbnetData`."""
    first_link = {
        "semantic": True,
        "arrivalRatePps": DEFAULTS.arrival_rate_pps,
        "tau": 0.7,
        "bandwidthHz": 1e6,
        "sinrDb": 0,
        "bufferPackets": DEFAULTS.buffer_packets,
    }
    data = {
        "settings": _numbers(DEFAULTS),
        "firstLink": first_link,
        "mapSettings": _numbers(MAP_SETTINGS),
        "thresholds": _thresholds(),
        "firstNetwork": _as_plain(first_network()),
        "methodNames": METHOD_NAMES,
    }
    return f"var hsbnetData = {json.dumps(data, allow_nan=False, separators=(',', ':'))};\n"


def _numbers(settings: Settings) -> dict[str, float]:
    numbers = {k: v for k, v in vars(settings).items() if isinstance(v, int | float)}
    return numbers | {"tie": ties.TIE}


def _thresholds() -> dict[str, Any]:
    """Tabulate the bandwidth that (16c) and (16d) need, as rungs of the package's ladder."""
    lowest_db, step = MAP_SETTINGS.min_link_sinr_db, 10.0**-_TAU_DECIMALS
    levels_db = np.arange(lowest_db, _HIGHEST_DB + _STEP_DB / 2, _STEP_DB)
    taus = np.arange(MAP_SETTINGS.tau_min, MAP_SETTINGS.tau_max + step / 2, step)
    taus = taus.round(_TAU_DECIMALS)

    def rungs(mode: str, tau: float) -> list[int]:
        least_hz = qos_bandwidth_hz(mode, levels_db, tau, MAP_SETTINGS)
        return [round(math.log(hz, ladder.RATIO)) for hz in least_hz]

    return {
        "ratio": ladder.RATIO,
        "lowestDb": lowest_db,
        "highestDb": _HIGHEST_DB,
        "stepDb": _STEP_DB,
        "taus": taus.tolist(),
        "semantic": [rungs("semantic", tau) for tau in taus],
        "bit": rungs("bit", 1),
    }


def _as_plain(network: Network) -> dict[str, Any]:
    rho = network.links["rho_msg_per_bit"].reshape(network.n_users, network.n_stations)
    users, stations = network.users, network.stations
    columns = users["x_m"], users["y_m"], users["tau"], users["min_rate_msg_s"], rho.tolist()
    return {
        "users": [
            {"x": x, "y": y, "tau": tau, "minRate": rate, "rho": own}
            for x, y, tau, rate, own in zip(*columns, strict=True)
        ],
        "stations": [
            {"x": x, "y": y} for x, y in zip(stations["x_m"], stations["y_m"], strict=True)
        ],
    }
