"""Measure a codec's quality against SINR and symbols per token."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from sacrebleu.metrics import BLEU

from hsbnet.arrays import Floats
from hsbnet.checks.statistics import Estimate, share_estimate
from hsbnet.codec.sending import Received, transmit
from hsbnet.codec.weights import load
from hsbnet.errors import InputError, whole_number
from hsbnet.files.reading.sentences import Text, read_text
from hsbnet.sweeps.parallel import progress_bar

DELIVERED_BLEU = 0.9  # A sentence counts as delivered from this BLEU-1 upwards.
_BOOTSTRAPS = 500
# Thai, Lao, Tibetan, Myanmar, Khmer, the Chinese and Japanese scripts, and their punctuation.
_UNSPACED = re.compile(
    "[\u0e00-\u109f\u1780-\u17ff\u2e80-\u312f\u3190-\u9fff\uf900-\ufaff\ufe30-\ufe4f"
    "\uff00-\uff9f\U00020000-\U0003ffff]"
)


def measure(
    sentences: Text,
    *,
    sinrs_db: Sequence[float] = (-6, -3, 0, 3, 6, 9, 12, 15, 18, 24, 30),
    symbols: Sequence[int] = (1, 2, 3, 4, 5, 6, 7, 8, 12, 16),
    most_sentences: int = 1000,
    seed: int = 0,
    model: str | Path | None = None,
    progress: bool = True,
    encoding: str | None = None,
    notes: list[str] | None = None,
) -> pd.DataFrame:
    """Return a row for each SINR and number of symbols per token, with 95% intervals.

    `bleu1` is over all sentences. `delivered` is the share of sentences whose own BLEU-1 reaches
    0.9, and `exact` the share with no error. A punctuation mark counts as a word, and so does each
    character of a script without spaces. The table can be given to the network model as
    `codec_table`. `sentences` may be lines, an open file, paths or folders.
    """
    lines = [line for line in read_text(sentences, encoding, notes).lines if line]
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    sample = rng.permutation(len(lines))[: whole_number("sentences", most_sentences, 2)]
    lines = [lines[k] for k in sample]
    if len(lines) < 2:
        raise InputError("measuring needs at least 2 sentences")
    trained, rows = load(model), []
    with progress_bar(len(sinrs_db) * len(symbols), "row", progress) as bar:
        for sinr_db, count in itertools.product(sinrs_db, symbols):
            results = transmit(*trained, lines, sinr_db, count, seed)
            rows.append({"sinr_db": sinr_db, "symbols": count} | _scores(results, seed))
            bar.update()
    return pd.DataFrame(rows).round(4)


def _scores(results: list[Received], seed: int) -> dict[str, float]:
    metric = BLEU(max_ngram_order=1, effective_order=True)
    scores = (metric.sentence_score(heard, [said]) for said, heard in map(_in_words, results))
    counts = np.array([(score.counts[0], score.sys_len, score.ref_len) for score in scores])
    equally_likely = np.ones(len(counts)) / len(counts)
    draws = np.random.default_rng(seed).multinomial(len(counts), equally_likely, _BOOTSTRAPS)
    bootstrap = np.percentile(_bleu(draws @ counts), [2.5, 97.5])
    measures = {
        "bleu1": Estimate(float(_bleu(counts.sum(axis=0))), *bootstrap),
        "delivered": share_estimate(_bleu(counts) >= DELIVERED_BLEU),
        "exact": share_estimate([result.sent == result.received for result in results]),
    }
    row = {
        "symbols_per_word": sum(result.symbols for result in results) / max(counts[:, 2].sum(), 1)
    }
    for name, value in measures.items():
        row |= {name: value.mean, f"{name}_low": value.low, f"{name}_high": value.high}
    return row | {"sentences": len(results), "words": counts[:, 2].sum()}


def _in_words(result: Received) -> tuple[str, str]:
    """Return what was sent and received. A script without spaces gets them everywhere."""
    if not _UNSPACED.search(result.sent):
        return result.sent, result.received
    return _UNSPACED.sub(r" \g<0> ", result.sent), _UNSPACED.sub(r" \g<0> ", result.received)


def _bleu(counts: Floats) -> Floats:
    """Combine sacreBLEU's counts: the precision, times a penalty for being too short."""
    right, received, sent = counts.T
    received = np.maximum(received, 1)
    return right / received * np.exp(np.minimum(1 - sent / received, 0))
