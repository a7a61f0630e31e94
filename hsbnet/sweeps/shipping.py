"""Send a user's function to workers, and tell when it has been edited."""

from __future__ import annotations

import functools
import sys
import sysconfig
import uuid
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import joblib

from hsbnet.errors import InputError

_LIBRARIES = Path(sysconfig.get_path("stdlib")), Path(__file__).parents[1]


def fingerprint(function: Any) -> str:
    """Hash a function's code, with the values and the user's other functions that it refers to."""
    return joblib.hash(repr(_describe(function, {})))


def pack(function: Any) -> bytes:
    """Pickle a function as it is now, whatever a worker might find under its name."""
    reached: dict[int, Any] = {}
    _describe(function, reached)
    homes = {_home(value) for value in reached.values()} & sys.modules.keys()
    homes -= {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    try:
        for name in homes:
            cloudpickle.register_pickle_by_value(sys.modules[name])
        return cloudpickle.dumps(function)
    except Exception as error:  # Each kind of object refuses in its own way.
        raise InputError(f"your method cannot be sent to workers ({error}); use one job") from None
    finally:
        for name in homes:
            cloudpickle.unregister_pickle_by_value(sys.modules[name])


def _home(value: Any) -> str:
    return value.__name__ if isinstance(value, ModuleType) else str(value.__module__)


def _is_users(value: Any) -> bool:
    name = _home(value)
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    installed = not file or {"site-packages", "dist-packages"} & {*Path(file).parts}
    return not (installed or any(map(Path(str(file)).is_relative_to, _LIBRARIES)))


def _names(code: CodeType) -> set[str]:
    inner = (_names(value) for value in code.co_consts if isinstance(value, CodeType))
    return set(code.co_names).union(*inner)


def _describe(value: Any, reached: dict[int, Any]) -> Any:
    def each(*parts: Any) -> list[Any]:
        return [_describe(part, reached) for part in parts]

    if isinstance(value, CodeType):
        return value.co_code, value.co_names, each(*value.co_consts)
    if isinstance(value, list | tuple | dict):
        return each(*(value.items() if isinstance(value, dict) else value))
    if isinstance(value, functools.partial):
        return each(value.func, value.args, value.keywords)
    if isinstance(value, MethodType):
        return each(value.__func__, value.__self__)
    if isinstance(value, FunctionType | ModuleType | type):
        if id(value) in reached or not _is_users(value):
            return _home(value), value.__name__
        reached[id(value)] = value
        if not isinstance(value, FunctionType):
            members = {k: v for k, v in vars(value).items() if callable(v) or k[:2] != "__"}
            return each(members, getattr(value, "__bases__", ()))
        used = sorted(_names(value.__code__) & value.__globals__.keys())
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        given = value.__defaults__, value.__kwdefaults__, closed
        return each(value.__code__, given, [value.__globals__[name] for name in used])
    if callable(value) and hasattr(value, "__wrapped__"):  # cached or compiled
        return each(value.__wrapped__)
    if hasattr(value, "__dict__") and _is_users(type(value)):
        return each(type(value), vars(value))
    try:
        return joblib.hash(value)
    except Exception:  # What cannot be compared is never taken to be the same.
        return uuid.uuid4().hex
