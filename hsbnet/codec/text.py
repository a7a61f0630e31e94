"""Sentences from files, and the subword tokens that stand for them."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable
from pathlib import Path

from sentencepiece import SentencePieceProcessor, SentencePieceTrainer

from hsbnet.errors import InputError
from hsbnet.files.text import decode, read_bytes

Paths = str | Path | Iterable[str | Path]
MOST_TOKENS = 96  # A longer sentence travels in pieces of at most this.


def files_of(text: Paths) -> list[Path]:
    """Return the files that are named, and those in the folders that are."""
    found = []
    for path in map(Path, [text] if isinstance(text, str | Path) else text):
        inside = sorted(p for p in path.glob("[!.]*") if p.is_file()) if path.is_dir() else [path]
        if not inside:
            raise InputError(f"{path}: the folder holds no file")
        found += inside
    return found


def read_lines(
    text: Paths, encoding: str | None = None, notes: list[str] | None = None
) -> list[str]:
    """Return every line of these files, with its outer spaces removed."""
    notes = [] if notes is None else notes
    contents = (decode(read_bytes(path), path, notes, encoding) for path in files_of(text))
    lines = [line.strip() for all_ in contents for line in all_.removesuffix("\n").split("\n")]
    if not any(lines):
        raise InputError("the text holds no sentence")
    return lines


def as_typed(sentence: str) -> str:
    """Close the gaps that a corpus leaves around punctuation, as a person would type it."""
    return re.sub(r" (?=[,.;:!?)%])|(?<=\() | (?=' ?s\b)|(?<=') (?=s\b)", "", sentence)


def learn_vocabulary(sentences: list[str], size: int) -> bytes:
    """Learn up to `size` byte-pair tokens. Every byte is one, so that any script can be spelt."""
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
