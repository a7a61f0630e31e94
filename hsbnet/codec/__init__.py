"""A trained semantic codec for text. It needs the extra `hsbnet[codec]`, which brings PyTorch."""

import importlib.util
from typing import Any

import lazy_loader

from hsbnet.errors import InputError

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_NEEDED = "torch", "sentencepiece", "safetensors", "sacrebleu"


def __getattr__(name: str) -> Any:
    if name in __all__ and not all(map(importlib.util.find_spec, _NEEDED)):
        raise InputError('the codec needs its extra: in a checkout, pip install ".[codec]"')
    return _load(name)
