"""Remake the measurements of the shipped codec that its chapter reads.

Usage: python tools/codec_studies.py EUROPARL_FOLDER
"""

from __future__ import annotations

import json
import math
import re
import sys
import time
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import torch
import zstandard
from sacrebleu.tokenizers.tokenizer_13a import Tokenizer13a

from hsbnet import codec
from hsbnet.codec.text import MOST_TOKENS, read_lines
from hsbnet.codec.weights import SHIPPED, load
from hsbnet.files.writing.results import write_csv
from hsbnet.files.writing.staging import staged

ROOT = Path(__file__).resolve().parents[1]
TRAINING_DAYS = "01-18", "01-21", "02-02", "02-15", "02-16", "02-17"
TEST_DAYS = "01-19", "02-14"
SENTENCES = 600
EXAMPLES = (
    "The committee will vote on the new fishing rules tomorrow morning.",
    "We must not forget the people who live in our poorest regions.",
    "A crowded buffer drops packets whenever the radio fades.",
)


def book_sentences() -> list[str]:
    """Return the sentences of this book that hold only plain words."""
    notebooks = (json.loads(p.read_text("utf-8")) for p in sorted(ROOT.glob("notebooks/*.ipynb")))
    cells = [c for notebook in notebooks for c in notebook["cells"] if c["cell_type"] == "markdown"]
    paragraphs = (p for cell in cells for p in "".join(cell["source"]).split("\n\n"))
    found = (s for p in paragraphs for s in re.split(r"(?<=[.?]) ", p.replace("\n", " ")))
    return [s for s in found if re.fullmatch(r"[A-Z][A-Za-z,;:' -]{30,}[.?]", s)]


def n_words(sentences: list[str]) -> list[int]:
    """Count words as BLEU does."""
    split = Tokenizer13a()
    return [len(split(sentence).split()) for sentence in sentences]


@torch.inference_mode()
def coding_times(texts: dict[str, list[str]]) -> dict[str, dict[str, list[int]]]:
    """Time the encoder on each sentence alone. The least of five tries leaves out interruptions.

    The texts are shuffled together, so that a drift in the machine's speed favours none.
    """
    model, vocabulary = load()
    tokens = {name: vocabulary.encode(sentences) for name, sentences in texts.items()}
    times_s = {name: np.full(len(own), np.inf) for name, own in tokens.items()}
    turns = [(name, k) for name, own in tokens.items() for k in range(len(own))] * 5
    for turn in np.random.default_rng(0).permutation(len(turns)):
        name, k = turns[turn]
        pieces = torch.tensor([tokens[name][k]]).split(MOST_TOKENS, 1)
        start_s = time.thread_time()
        for piece in pieces:
            model.encode(piece, torch.tensor([7]))
        times_s[name][k] = min(times_s[name][k], time.thread_time() - start_s)
    return {
        name: {
            "microseconds": (1e6 * times_s[name]).round().astype(int).tolist(),
            "words": n_words(texts[name]),
            "tokens": [*map(len, tokens[name])],
        }
        for name in texts
    }


def compressed_bits(training: list[str], test: list[str]) -> dict[str, list[int]]:
    """Return each test sentence's size, packed alone by two coders that saw the training text."""
    dictionary = zstandard.train_dictionary(2**18, [line.encode() for line in training])
    bare = {"format": zstandard.FORMAT_ZSTD1_MAGICLESS, "write_content_size": False}
    choices = zstandard.ZstdCompressionParameters.from_level(19, **bare)
    packer = zstandard.ZstdCompressor(dict_data=dictionary, compression_params=choices)

    # Pairs of the codec's own tokens, with Kneser-Ney smoothing. Token -1 ends a sentence.
    vocabulary, discount = load()[1], 0.75
    pairs = Counter(p for line in vocabulary.encode(training) for p in pairwise([-1, *line, -1]))
    seen, followers, contexts = Counter[int](), Counter[int](), Counter[int]()
    for (first, second), count in pairs.items():
        seen[first] += count
        followers[first] += 1
        contexts[second] += 1

    def chance(first: int, second: int) -> float:
        novel = (contexts[second] + 1) / (len(pairs) + len(vocabulary) + 1)
        own = max(pairs[first, second] - discount, 0) + discount * followers[first] * novel
        return own / seen[first] if seen[first] else novel

    def arithmetic_bits(tokens: list[int]) -> int:
        ideal = -sum(math.log2(chance(*pair)) for pair in pairwise([-1, *tokens, -1]))
        return math.ceil(ideal) + 1  # What an arithmetic coder needs to end the sentence.

    return {
        "zstandard": [8 * len(packer.compress(line.encode())) for line in test],
        "bigram": [*map(arithmetic_bits, vocabulary.encode(test))],
        "words": n_words(test),
    }


def main(folder: Path) -> None:
    """Measure, and write the tables beside the weights."""
    torch.set_num_threads(1)
    training, test = (
        [line for line in read_lines([folder / f"ep-00-{day}.en" for day in days]) if line]
        for days in (TRAINING_DAYS, TEST_DAYS)
    )
    sample = [test[k] for k in np.random.default_rng(0).permutation(len(test))[:SENTENCES]]
    prose = book_sentences()
    details: dict[str, Any] = {
        "examples": {
            sinr_db: [result.received for result in codec.send(EXAMPLES, sinr_db)]
            for sinr_db in range(-9, 13, 3)
        },
        "sent": EXAMPLES,
        "times": coding_times({"matched": sample[:300], "mismatched": prose[:300]}),
        "bits": compressed_bits(training, sample),
    }
    tables: dict[str, pd.DataFrame] = {
        "measured.csv": codec.measure(test, most_sentences=SENTENCES),
        "mismatched.csv": codec.measure(prose, sinrs_db=(0, 6, 12), most_sentences=300),
    }
    with staged(SHIPPED) as scratch:
        (scratch / "details.json").write_text(json.dumps(details) + "\n", encoding="utf-8")
        for name, table in tables.items():
            write_csv(table, scratch / name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
