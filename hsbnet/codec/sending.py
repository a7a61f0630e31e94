"""Send sentences through a trained codec and a noisy channel."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

import torch
from sentencepiece import SentencePieceProcessor

from hsbnet import limits
from hsbnet.codec.model import MOST_SYMBOLS, Codec
from hsbnet.codec.text import pieces
from hsbnet.codec.weights import load
from hsbnet.errors import InputError, whole_number, within
from hsbnet.files.reading.sentences import Text, read_text

_BATCH_TOKENS = 2048


class Received(NamedTuple):
    """What became of one sentence."""

    sent: str
    received: str
    symbols: int  #: all the complex symbols that it used


def send(
    sentences: Text,
    sinr_db: float,
    symbols: int = 7,
    *,
    seed: int = 0,
    model: str | Path | None = None,
    encoding: str | None = None,
    notes: list[str] | None = None,
) -> list[Received]:
    """Send a sentence, lines, an open file or a path, with `symbols` complex symbols a token.

    A long sentence travels in pieces, and an empty one uses no symbols. `model` is a folder that
    `train` wrote; by default, the codec that comes with hsbnet is used.
    """
    if isinstance(sentences, str) and not os.path.isfile(sentences):
        lines = [sentences]  # One that was typed is sent as it stands.
    else:
        lines = read_text(sentences, encoding, notes, likely_files=False).lines
    return transmit(*load(model), lines, sinr_db, symbols, seed)


@torch.inference_mode()
def transmit(
    codec: Codec,
    vocabulary: SentencePieceProcessor,
    sentences: list[str],
    sinr_db: float,
    symbols: int,
    seed: int,
) -> list[Received]:
    """Do the work of `send`, with a codec that is already loaded."""
    level_db = float(within("sinr_db", sinr_db, *limits.SINR_DB))
    within("symbols", whole_number("symbols", symbols, 1), 1, MOST_SYMBOLS)
    try:
        "".join(sentences).encode()
    except (UnicodeError, TypeError):
        raise InputError("a sentence is not valid text; save it as UTF-8, and use --text") from None
    arrived: list[tuple[int, int, list[int]]] = []
    rng = torch.Generator().manual_seed(whole_number("seed", seed, 0) % 2**63)
    for length, group in pieces(vocabulary, sentences).items():
        size = _BATCH_TOKENS // length
        for first in range(0, len(group), size):
            numbers, starts, tokens = zip(*group[first : first + size], strict=True)
            counts = torch.full([len(tokens)], symbols)
            levels_db = torch.full([len(tokens)], level_db)
            scores = codec(torch.tensor(tokens), counts, levels_db, rng)
            guesses = scores.numpy().argmax(-1).tolist()
            arrived += zip(numbers, starts, guesses, strict=True)
    heard: list[list[int]] = [[] for _ in sentences]
    for number, _, guess in sorted(arrived):
        heard[number] += guess
    return [
        Received(sentence, vocabulary.decode(guess) if guess else "", len(guess) * symbols)
        for sentence, guess in zip(sentences, heard, strict=True)
    ]
