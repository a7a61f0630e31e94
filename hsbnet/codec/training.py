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
from hsbnet.files.ownership import Output
from hsbnet.files.sentences import Text, read_text
from hsbnet.sweeps.parallel import progress_bar

_RECORD, _CHECKPOINT = "training.json", "checkpoint.safetensors"
_FIRST_RATE = 1e-3  # Adam's, as in the paper
_BATCH_TOKENS = 768
_PASSES, _STEPS = 24, (300, 12_000)  # over the text by default, within these numbers of steps
_RANDOM_SHARE = 0.04  # of tokens is replaced at random, so that even the rarest gets a code
_SAVE_EVERY_S = 60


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
    seed, size = (
        whole_number("seed", seed, 0),
        whole_number("vocabulary_size", vocabulary_size, 300),
    )
    if whole_number("width", width, 4) % 4:
        raise InputError(f"width must be a multiple of 4, not {width}")
    lines, files = read_text(text, encoding, notes)
    output = Output(Path(out), "codec", inputs=files, force=force)
    output.check([WEIGHTS, VOCABULARY, _RECORD, _CHECKPOINT])
    sentences = [line for line in lines if line]
    if not sentences:
        raise InputError("the text holds no sentence")
    sentences[1::2] = map(texts.as_typed, sentences[1::2])  # So that it knows both styles.
    spelling = texts.learn_vocabulary(sentences, size)
    vocabulary = SentencePieceProcessor(model_proto=spelling)
    groups = [np.array([p[-1] for p in g]) for g in texts.pieces(vocabulary, sentences).values()]
    if steps is None:
        steps = int(np.clip(_PASSES * sum(g.size for g in groups) / _BATCH_TOKENS, *_STEPS))
    recipe: dict[str, Any] = {
        "format_version": int(FORMAT_VERSION),
        "text_sha256": hashlib.sha256("\n".join(sentences).encode()).hexdigest(),
        "steps": whole_number("steps", steps, 1),
    } | {"seed": seed, "vocabulary_size": size, "width": width}

    device = torch.accelerator.current_accelerator(check_available=True) or torch.device("cpu")
    with torch.random.fork_rng([]):
        torch.manual_seed(seed)
        codec = Codec(len(vocabulary), width).to(device)
    adam = torch.optim.Adam(codec.parameters(), _FIRST_RATE, betas=(0.9, 0.98))
    state = _resume(output, recipe, codec, adam, force)
    if state["done"] == steps:
        return
    clocks = time.monotonic() - state["seconds"], time.process_time() - state["processor_seconds"]

    def store(done: int, contents: dict[str, bytes]) -> None:
        spent = time.monotonic() - clocks[0], time.process_time() - clocks[1]
        record = {"done": done, "seconds": round(spent[0]), "processor_seconds": round(spent[1])}
        contents[_RECORD] = json.dumps(recipe | record, indent=1).encode()
        with output.staged(outdated=lambda name: True) as scratch:
            for name, content in contents.items():
                (scratch / name).write_bytes(content)

    saved_s = time.monotonic()
    with progress_bar(steps, "step", progress, state["done"]) as bar, _patience() as interrupted:
        for step in range(state["done"], steps):
            adam.param_groups[0]["lr"] = _FIRST_RATE * min(1, 1.5 * (1 - step / steps))
            loss = _learn(codec, adam, groups, np.random.default_rng([seed, step]), device)
            bar.set_postfix_str(f"{loss / math.log(2):.2f} bits lost a token", refresh=False)
            bar.update()
            due = interrupted.is_set() or time.monotonic() - saved_s > _SAVE_EVERY_S
            if due and step + 1 < steps:
                store(step + 1, {_CHECKPOINT: _checkpoint(codec, adam)})
                saved_s = time.monotonic()
                if interrupted.is_set():
                    raise KeyboardInterrupt
        halves = {name: tensor.half().cpu() for name, tensor in codec.state_dict().items()}
        weights = save(halves, {"format_version": FORMAT_VERSION})
        store(steps, {WEIGHTS: weights, VOCABULARY: spelling})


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
    symbols = rng.triangular(-1, 6.5, 12, len(tokens))
    symbols = np.where(rng.random(len(tokens)) < 0.12, rng.uniform(1, 17, len(tokens)), symbols)
    symbols = np.clip(symbols.round(), 1, MOST_SYMBOLS).astype(np.int64)
    # Little is learnt where the channel's capacity is hopeless or ample for a token.
    capacity_bits = np.exp(rng.uniform(np.log(5), np.log(26), len(tokens)))
    sinr_db = np.clip(10 * np.log10(2 ** (capacity_bits / symbols) - 1), -10, 30)

    arrays = tokens, symbols, sinr_db.astype(np.float32)
    sent, *link = (torch.from_numpy(array).to(device) for array in arrays)
    scores = codec(sent, *link, torch.Generator().manual_seed(int(rng.integers(2**62))))
    loss = torch.nn.functional.cross_entropy(scores.flatten(0, 1), sent.flatten())
    adam.zero_grad()
    loss.backward()
    torch.nn.utils.clip_grad_norm_(codec.parameters(), 1.0)
    adam.step()
    return loss.item()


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
