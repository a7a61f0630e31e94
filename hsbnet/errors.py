"""The one error that bad input raises, and the checks that raise it."""

from __future__ import annotations

import difflib
import traceback
from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import ArrayLike, NDArray


class InputError(ValueError):
    """Something that the caller supplied is wrong. The message names the cause."""

    def _render_traceback_(self) -> list[str]:
        """Have a notebook show the sentence alone, unless it comes from another exception."""
        return traceback.format_exception(self) if self.__cause__ else [str(self)]


class IgnoredMemory(UserWarning):
    """Samples that follow one another closely are being used as if they were independent."""


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """Build the error for a misspelt name, with the closest known one."""
    known = list(known)
    text = str(name).lower()
    close = difflib.get_close_matches(text, known, n=1)
    if text and not close:
        close = [candidate for candidate in known if text in candidate]
    if close:
        return InputError(f"unknown {kind} {name!r}; did you mean {close[0]!r}?")
    return InputError(f"unknown {kind} {name!r}; choose from {', '.join(known)}")


def within(name: str, values: ArrayLike, low: float, high: float) -> NDArray[np.float64]:
    """Return `values` as floats, or raise if one is NaN or outside [low, high]."""
    import numpy as np  # Deferred, so that `hsbnet --help` does not wait for it.

    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numeric, not {values!r}") from None
    outside = ~((array >= low) & (array <= high))
    if outside.any():
        raise InputError(f"{name} must lie between {low:g} and {high:g}, not {array[outside][0]:g}")
    return array


def whole_number(name: str, value: object, least: int) -> int:
    """Return `value` as an int, or raise if it is no whole number of at least `least`."""
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value.__index__())
