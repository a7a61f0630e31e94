"""The two modes of a link."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hsbnet.arrays import Bools
from hsbnet.errors import InputError, unknown_name

MODES = ("bit", "semantic")


def is_semantic(mode: str | ArrayLike) -> Bools:
    """Read a mode: "semantic", "bit", or booleans that are true for SemCom, like y in (9)."""
    if isinstance(mode, str):
        if mode not in MODES:
            raise unknown_name("mode", mode, MODES)
        return np.asarray(mode == "semantic")
    if np.asarray(mode).dtype != bool:
        raise InputError("mode must be 'semantic', 'bit', or booleans that are true for SemCom")
    return np.asarray(mode)
