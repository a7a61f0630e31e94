"""The subword tokens that stand for sentences."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from pathlib import Path

from sentencepiece import SentencePieceProcessor, SentencePieceTrainer

from hsbnet.errors import InputError
from hsbnet.files.reading.sentences import Text, read_text
from hsbnet.files.reading.sentences import files_of as files_of

Paths = str | Path | Iterable[str | Path]
MOST_TOKENS = 96  # A longer sentence travels in pieces of at most this.


def read_lines(
    text: Text, encoding: str | None = None, notes: list[str] | None = None
) -> list[str]:
    """Return the sentences of a text, as `read_text` finds them."""
    return read_text(text, encoding, [] if notes is None else notes).lines


def as_typed(sentence: str) -> str:
    """Close the gaps that a corpus leaves around punctuation, as a person would type it."""
    return re.sub(r" (?=[,.;:!?)%])|(?<=\() | (?=' ?s\b)|(?<=') (?=s\b)", "", sentence)


def learn_vocabulary(sentences: list[str], size: int) -> bytes:
    """Learn up to `size` byte-pair tokens. Every byte is one, so that any script can be spelt."""
    try:
        return _learn_vocabulary(sentences, size)
    except RuntimeError as error:
        needed = re.search(r"smaller than required_chars\. \d+ vs (\d+)", str(error))
        if not needed:
            raise
        raise InputError(
            f"this text has so many different characters that a vocabulary of {size} cannot hold "
            f"them; set vocabulary_size (--vocabulary-size) to at least {needed[1]}"
        ) from None


def _learn_vocabulary(sentences: list[str], size: int) -> bytes:
    model = io.BytesIO()
    SentencePieceTrainer.train(
        sentence_iterator=iter(sentences),
        model_writer=model,
        model_type="bpe",
        vocab_size=size,
        hard_vocab_limit=False,
        byte_fallback=True,
        normalization_rule_name="identity",
        remove_extra_whitespaces=False,
        max_sentence_length=2**30,
        bos_id=-1,
        eos_id=-1,
        num_threads=1,
        minloglevel=2,
    )
    return model.getvalue()


def pieces(
    vocabulary: SentencePieceProcessor, sentences: list[str]
) -> dict[int, list[tuple[int, int, list[int]]]]:
    """Return each piece's sentence, place in it and tokens, grouped by the number of tokens."""
    by_length: dict[int, list[tuple[int, int, list[int]]]] = {}
    for number, tokens in enumerate(vocabulary.encode(sentences)):
        for start in range(0, len(tokens), MOST_TOKENS):
            piece = tokens[start : start + MOST_TOKENS]
            by_length.setdefault(len(piece), []).append((number, start, piece))
    return by_length
