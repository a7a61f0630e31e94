"""Check that a user's own `LinkModel` has thresholds at all."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hsbnet import limits
from hsbnet.arrays import Floats
from hsbnet.channel.modes import is_semantic
from hsbnet.errors import InputError
from hsbnet.link.quality import LinkQuality, Traffic, as_traffic, link_quality
from hsbnet.settings import Settings

# Halving proves nothing if more bandwidth can hurt. So some links are followed along a grid.
_CHECKED_LINKS, _CHECKED_BANDWIDTHS = 60, 80
_HARMLESS_FACTOR, _HARMLESS_AMOUNT = 1.01, 1e-9  # A rise within these may be numerical error.


def refuse_if_bandwidth_hurts(
    mode: str | ArrayLike, sinr_db: ArrayLike, tau: ArrayLike | Traffic, settings: Settings
) -> None:
    """Raise unless latency and loss fall with bandwidth, on links from the weakest to the best."""
    columns = np.broadcast_arrays(is_semantic(mode), sinr_db, *as_traffic(tau, settings))
    semantic, levels_db, *traffic = (column.ravel() for column in columns)
    if not len(semantic):
        return
    order = np.lexsort((levels_db, semantic))
    some = np.unique(order[np.linspace(0, len(order) - 1, _CHECKED_LINKS).astype(int)])
    widest_hz = min(4 * settings.bandwidth_hz, limits.BANDWIDTH_HZ[1])
    grid_hz = np.geomspace(widest_hz / 1e4, widest_hz, _CHECKED_BANDWIDTHS)
    own_traffic = Traffic(*(column[some] for column in traffic))
    quality = link_quality(semantic[some], grid_hz[:, None], levels_db[some], own_traffic, settings)
    for name in "delay_s", "loss_ratio":
        _refuse_rise(quality, name, grid_hz, levels_db[some], settings)


def _refuse_rise(
    quality: LinkQuality, name: str, grid_hz: Floats, sinr_db: Floats, settings: Settings
) -> None:
    values = getattr(quality, name)  # by bandwidth and link
    lowest_so_far = np.minimum.accumulate(values, axis=0)
    risen = np.argwhere((values - _HARMLESS_AMOUNT) / _HARMLESS_FACTOR > lowest_so_far)
    if len(risen):
        wider, link = risen[0]
        curve = values[: wider + 1, link]
        raise InputError(
            f"in {type(settings.link_model).__name__}, more bandwidth can hurt: at "
            f"{sinr_db[link]:.1f} dB, {name} rises from {curve.min():.3g} at "
            f"{grid_hz[curve.argmin()] / 1e6:.3g} MHz to {curve[-1]:.3g} at "
            f"{grid_hz[wider] / 1e6:.3g} MHz. Thresholds need both never to rise (Proposition 2)"
        )
