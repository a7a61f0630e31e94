"""Freeze a user's function, so that every drop in every process starts from the same copy."""

from __future__ import annotations

import functools
import io
import marshal
import pickle
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

import cloudpickle

from hsbnet._moved import lost_names
from hsbnet.errors import InputError
from hsbnet.methods import label
from hsbnet.methods.own.own_code import own_modules
from hsbnet.methods.own.rule import Function, Rule


class Pickled(Rule):
    """A function with all that it refers to, as they were at one moment."""

    def __init__(self, function: Function) -> None:
        self.__name__, self._bytes = label(function), pack(function)

    @contextmanager
    def fresh(self) -> Iterator[Function]:
        # Left alone, cloudpickle would find the user's own classes again, and overwrite them.
        tracked = cloudpickle.cloudpickle._DYNAMIC_CLASS_TRACKER_BY_ID
        originals = dict(tracked)
        tracked.clear()
        try:
            function = pickle.loads(self._bytes)
        finally:
            tracked.update(originals)
        yield function


class ByValue:
    """Arrives in another process as the value itself, with the user's classes as they are here."""

    def __init__(self, value: Any) -> None:
        self._bytes = pack(value)

    def __reduce__(self) -> tuple[Any, ...]:
        return pickle.loads, (self._bytes,)


def frozen(method: Any, must_travel: bool) -> Any:
    """Return a method that gives the same for a drop wherever, and after whatever, it runs."""
    if isinstance(method, str | Rule):
        return method
    try:
        return Pickled(method)
    except InputError as error:
        if must_travel:
            raise
        warnings.warn(f"{error}. What it changes in one drop will reach the next", stacklevel=3)
        return method


def pack(function: Any) -> bytes:
    """Pickle a function as it is now, whatever a worker might find under its name."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [m for n, m in own_modules().items() if n == m.__name__ and n not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        with io.BytesIO() as file:
            _Pickler(file).dump(function)
            return file.getvalue()
    except Exception as error:  # Each kind of object refuses in its own way.
        cause = f"{label(function) if callable(function) else function} cannot be copied ({error})"
        raise InputError(f"{cause}, so it works with one job only") from None
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """Also copies the user's `functools.cache` helpers, and keeps file names for tracebacks."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, functools._lru_cache_wrapper) and _is_own(value.__module__):
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _is_own(module: str) -> bool:
    return module == "__main__" or module in cloudpickle.list_registry_pickle_by_value()


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


__getattr__ = lost_names(__name__)
