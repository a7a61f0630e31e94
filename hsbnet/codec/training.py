"""Train a codec on your own text."""

from __future__ import annotations

import hashlib
import json
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file, save
from sentencepiece import SentencePieceProcessor

from hsbnet.codec import text as texts
from hsbnet.codec.model import MOST_SYMBOLS, Codec
from hsbnet.codec.weights import FORMAT_VERSION, VOCABULARY, WEIGHTS
from hsbnet.errors import InputError, whole_number
from hsbnet.files.reading.sentences import Text, read_text
from hsbnet.files.writing.ownership import Output
from hsbnet.sweeps.parallel import progress_bar

_RECORD, _CHECKPOINT = "training.json", "checkpoint.safetensors"
_FIRST_RATE = 1e-3  # Adam's, as in the paper
_BATCH_TOKENS = 768
_PASSES, _STEPS = 24, (300, 12_000)  # over the text by default, within these numbers of steps
_RANDOM_SHARE = 0.04  # of tokens is replaced at random, so that even the rarest gets a code
_SAVE_EVERY_S = 60
_LEAST_VOCABULARY = 300  # Every byte is a token, and letters come on top.


def train(
    text: Text,
    out: str | Path,
    *,
    steps: int | None = None,
    seed: int = 0,
    vocabulary_size: int = 8000,
    width: int = 128,
    encoding: str | None = None,
    force: bool = False,
    progress: bool = True,
    notes: list[str] | None = None,
) -> None:
    """Train on lines, an open file, paths or folders, and write the codec to `out`.

    After Ctrl-C the same call resumes, and ends with the same weights. A GPU is used if PyTorch
    finds one. Remarks on how the text was read are appended to `notes`, or else printed.
    """
    seed = whole_number("seed", seed, 0)
    vocabulary_size = whole_number("vocabulary_size", vocabulary_size, _LEAST_VOCABULARY)
    if whole_number("width", width, 4) % 4:
        raise InputError(f"width must be a multiple of 4, not {width}")
    lines, files = read_text(text, encoding, notes)
    output = Output(Path(out), "codec", inputs=files, force=force)
    output.check([WEIGHTS, VOCABULARY, _RECORD, _CHECKPOINT])

    sentences = _in_both_styles(lines)
    spelling = texts.learn_vocabulary(sentences, vocabulary_size)
    vocabulary = SentencePieceProcessor(model_proto=spelling)
    by_length = texts.pieces(vocabulary, sentences).values()
    groups = [np.array([tokens for _, _, tokens in pieces]) for pieces in by_length]
    if steps is None:
        steps = int(np.clip(_PASSES * sum(g.size for g in groups) / _BATCH_TOKENS, *_STEPS))
    recipe = {
        "format_version": int(FORMAT_VERSION),
        "text_sha256": hashlib.sha256("\n".join(sentences).encode()).hexdigest(),
        "steps": whole_number("steps", steps, 1),
        "seed": seed,
        "vocabulary_size": vocabulary_size,
        "width": width,
    }
    with torch.random.fork_rng([]):
        torch.manual_seed(seed)
        codec = Codec(len(vocabulary), width)
    _Training(codec, recipe, output, force).finish(groups, spelling, progress)


def _in_both_styles(lines: list[str]) -> list[str]:
    """Return the sentences, every second one as typed, so that the codec knows both styles."""
    sentences = [line for line in lines if line]
    if not sentences:
        raise InputError("the text holds no sentence")
    sentences[1::2] = map(texts.as_typed, sentences[1::2])
    return sentences


class _Training:
    """A training that takes up what an earlier run of the same recipe has left in its folder."""

    def __init__(self, codec: Codec, recipe: dict[str, Any], output: Output, force: bool) -> None:
        accelerator = torch.accelerator.current_accelerator(check_available=True)
        self.device = accelerator or torch.device("cpu")
        self.codec, self.recipe, self.output = codec.to(self.device), recipe, output
        self.adam = torch.optim.Adam(codec.parameters(), _FIRST_RATE, betas=(0.9, 0.98))
        earlier = _resume(output, recipe, codec, self.adam, force)
        self.done = earlier["done"]
        self.began_s = time.monotonic() - earlier["seconds"]
        self.began_processor_s = time.process_time() - earlier["processor_seconds"]

    def finish(self, groups: list[np.ndarray], spelling: bytes, progress: bool) -> None:
        """Take the steps that are left, and write the codec."""
        steps, saved_s = self.recipe["steps"], time.monotonic()
        if self.done == steps:
            return
        with progress_bar(steps, "step", progress, self.done) as bar, _patience() as interrupted:
            while self.done < steps:
                loss = self._step(groups)
                bar.set_postfix_str(f"{loss / math.log(2):.2f} bits lost a token", refresh=False)
                bar.update()
                due = interrupted.is_set() or time.monotonic() - saved_s > _SAVE_EVERY_S
                if due and self.done < steps:
                    self._store({_CHECKPOINT: _checkpoint(self.codec, self.adam)})
                    saved_s = time.monotonic()
                    if interrupted.is_set():
                        raise KeyboardInterrupt
            halves = {name: tensor.half().cpu() for name, tensor in self.codec.state_dict().items()}
            weights = save(halves, {"format_version": FORMAT_VERSION})
            self._store({WEIGHTS: weights, VOCABULARY: spelling})

    def _step(self, groups: list[np.ndarray]) -> float:
        share_left = 1 - self.done / self.recipe["steps"]
        # The rate holds for a third of the steps, and then falls to zero.
        self.adam.param_groups[0]["lr"] = _FIRST_RATE * min(1, 1.5 * share_left)
        rng = np.random.default_rng([self.recipe["seed"], self.done])
        loss = _learn(self.codec, self.adam, groups, rng, self.device)
        self.done += 1
        return loss

    def _store(self, contents: dict[str, bytes]) -> None:
        record = self.recipe | {
            "done": self.done,
            "seconds": round(time.monotonic() - self.began_s),
            "processor_seconds": round(time.process_time() - self.began_processor_s),
        }
        with self.output.staged(outdated=lambda name: True) as scratch:
            (scratch / _RECORD).write_bytes(json.dumps(record, indent=1).encode())
            for name, content in contents.items():
                (scratch / name).write_bytes(content)


def _learn(
    codec: Codec,
    adam: torch.optim.Adam,
    groups: list[np.ndarray],
    rng: np.random.Generator,
    device: torch.device,
) -> float:
    """Take one step, on equally long sentences that each get their own rate and SINR."""
    sizes = np.array([group.size for group in groups])
    group = groups[rng.choice(len(groups), p=sizes / sizes.sum())]
    tokens = rng.choice(group, _BATCH_TOKENS // group.shape[1])
    anything = rng.integers(codec.tokens.num_embeddings, size=tokens.shape)
    tokens = np.where(rng.random(tokens.shape) < _RANDOM_SHARE, anything, tokens)
    symbols, sinr_db = _draw_links(len(tokens), rng)

    sent, counts, levels_db = (torch.from_numpy(x).to(device) for x in (tokens, symbols, sinr_db))
    noise_rng = torch.Generator().manual_seed(int(rng.integers(2**62)))
    scores = codec(sent, counts, levels_db, noise_rng)
    loss = torch.nn.functional.cross_entropy(scores.flatten(0, 1), sent.flatten())
    adam.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(codec.parameters(), 1.0)
    adam.step()
    return loss.item()


def _draw_links(n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Draw symbols per token and SINRs: mostly the few symbols that are of use, but some of all."""
    symbols = rng.triangular(-1, 6.5, 12, n)
    symbols = np.where(rng.random(n) < 0.12, rng.uniform(1, MOST_SYMBOLS + 1, n), symbols)
    symbols = np.clip(symbols.round(), 1, MOST_SYMBOLS).astype(np.int64)
    # Little is learnt where the channel's capacity is hopeless or ample for a token of 13 bits.
    capacity_bits = np.exp(rng.uniform(np.log(5), np.log(26), n))
    sinr_db = np.clip(10 * np.log10(2 ** (capacity_bits / symbols) - 1), -10, 30)
    return symbols, sinr_db.astype(np.float32)


def _checkpoint(codec: Codec, adam: torch.optim.Adam) -> bytes:
    tensors = dict(codec.state_dict())
    for number, moments in adam.state_dict()["state"].items():
        tensors |= {f"adam/{number}/{name}": tensor for name, tensor in moments.items()}
    return save({name: tensor.cpu() for name, tensor in tensors.items()})


def _resume(
    output: Output, recipe: dict[str, Any], codec: Codec, adam: torch.optim.Adam, force: bool
) -> dict[str, int]:
    """Load what an earlier run of the same recipe has learnt, and return how far it got."""
    owned, fresh = output.owned(), {"done": 0, "seconds": 0, "processor_seconds": 0}
    if _RECORD not in owned:
        return fresh
    record = json.loads((output.folder / _RECORD).read_text(encoding="utf-8"))
    if differing := [name for name in recipe if record.get(name) != recipe[name]]:
        if force:
            return fresh
        raise InputError(
            f"{output.folder} holds a training with another {differing[0].split('_sha')[0]}; "
            "choose another --out, or add --force to replace it"
        )
    if _CHECKPOINT not in owned:
        return record if {WEIGHTS, VOCABULARY} <= {*owned} else fresh
    tensors, moments = load_file(output.folder / _CHECKPOINT), adam.state_dict()
    codec.load_state_dict({name: tensors.pop(name) for name in codec.state_dict()})
    for path, tensor in tensors.items():
        _, number, name = path.split("/")
        moments["state"].setdefault(int(number), {})[name] = tensor.clone()
    adam.load_state_dict(moments)
    return record


@contextmanager
def _patience() -> Iterator[threading.Event]:
    """Put Ctrl-C off until a step is whole."""
    pressed, main = threading.Event(), threading.current_thread() is threading.main_thread()
    before = signal.signal(signal.SIGINT, lambda *_: pressed.set()) if main else None
    try:
        yield pressed
    finally:
        if main:
            signal.signal(signal.SIGINT, before)
