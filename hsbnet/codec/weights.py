"""A trained codec on disk: its weights, with no pickle, and its vocabulary."""

from __future__ import annotations

from pathlib import Path

from safetensors import SafetensorError, safe_open
from safetensors.torch import load_file
from sentencepiece import SentencePieceProcessor

from hsbnet.codec.model import Codec
from hsbnet.errors import InputError

SHIPPED = Path(__file__).parent / "trained"
WEIGHTS, VOCABULARY, FORMAT_VERSION = "weights.safetensors", "vocabulary.model", "1"


def load(folder: str | Path | None = None) -> tuple[Codec, SentencePieceProcessor]:
    """Return the codec in a folder that `train` wrote, or else the one that comes with hsbnet."""
    folder = SHIPPED if folder is None else Path(folder)
    try:
        with safe_open(folder / WEIGHTS, "pt") as file:
            if (version := (file.metadata() or {}).get("format_version")) != FORMAT_VERSION:
                raise RuntimeError(f"format_version {version} is unknown here")
        weights = load_file(folder / WEIGHTS)
        vocabulary = SentencePieceProcessor(model_proto=(folder / VOCABULARY).read_bytes())
        codec = Codec(len(vocabulary), weights["tokens.weight"].shape[1])
        codec.load_state_dict(weights)
    except (OSError, RuntimeError, KeyError, SafetensorError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"{folder}: not a codec whose training has finished ({cause})") from None
    return codec.eval(), vocabulary
