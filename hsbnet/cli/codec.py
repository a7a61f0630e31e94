"""The three commands under `hsbnet codec`: their grammar, and what they print."""

from __future__ import annotations

import json
from argparse import Namespace
from pathlib import Path
from typing import Any

from hsbnet.errors import InputError


def add_commands(group: Any) -> dict[str, Any]:
    """Add `codec` to the commands, and return the parser of each of its own."""
    about = "Send text through a trained semantic codec, train one, or measure one."
    parser = group.add_parser("codec", help=about, description=about, allow_abbrev=False)
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    commands = {
        f"codec {name}": actions.add_parser(name, help=text, description=text, allow_abbrev=False)
        for name, text in {
            "send": "Send sentences over a noisy channel, and show what arrives.",
            "train": "Train a codec on your own text. After Ctrl-C, the same command resumes.",
            "measure": "Write a codec's quality against SINR and symbols, as a table.",
        }.items()
    }
    send, train, measure = (command.add_argument for command in commands.values())
    # fmt: off
    send("sentence", nargs="?", metavar="SENTENCE", help="what to send, unless --text is given")
    send("--sinr-db", required=True, type=float, metavar="G", help="the channel's SINR")
    send("--symbols", type=int, default=7, metavar="K",
         help="complex symbols per token, 1 to 16 (default: 7)")
    send("--json", action="store_true", help="print a list of sent, received and symbols")
    train("--out", required=True, type=Path, metavar="DIR", help="where to keep the codec")
    train("--steps", type=int, metavar="N", help="default: 24 passes over the text, at most 12,000")
    train("--vocabulary-size", type=int, default=8000, metavar="N",
          help="the most tokens to learn (default: 8000)")
    measure("--out", type=Path, default=Path("codec.csv"), metavar="FILE.csv",
            help="the table, for --set codec_table=FILE.csv (default: %(default)s)")
    measure("--sentences", type=int, default=1000, metavar="N",
            help="use a random sample of at most so many (default: 1000)")
    for add in send, train, measure:
        add("--text", type=Path, action="extend", nargs="+", required=add is not send,
            metavar="PATH", help="files with a sentence per line, perhaps gzipped, or folders")
        add("--seed", type=int, default=0, metavar="S", help="random seed (default: 0)")
        add("--encoding", metavar="NAME", help="code page of non-Unicode files, such as cp1250")
    for add in send, measure:
        add("--model", type=Path, metavar="DIR", help="a codec that you trained (default: ours)")
    for add in train, measure:
        add("--force", action="store_true",
            help="replace files that hsbnet did not write, or that have changed since")
    # fmt: on
    return commands


def run(arguments: Namespace, notes: list[str] | None = None) -> list[str]:
    """Run one of the three, and return the lines to print. With no `notes`, they are printed."""
    action = {"send": _send, "train": _train, "measure": _measure}[arguments.action]
    return action(arguments, notes)


def _send(arguments: Namespace, notes: list[str] | None) -> list[str]:
    from hsbnet.codec import send

    if (arguments.sentence is None) == (arguments.text is None):
        raise InputError("give either a sentence or --text FILE")
    results = send(
        arguments.text or arguments.sentence,
        arguments.sinr_db,
        arguments.symbols,
        seed=arguments.seed,
        model=arguments.model,
        encoding=arguments.encoding,
        notes=notes,
    )
    if arguments.json:
        return [json.dumps([result._asdict() for result in results])]
    return [f"{name:<9}{value}" for result in results for name, value in result._asdict().items()]


def _train(arguments: Namespace, notes: list[str] | None) -> list[str]:
    from hsbnet.codec import train

    train(
        arguments.text,
        arguments.out,
        steps=arguments.steps,
        seed=arguments.seed,
        vocabulary_size=arguments.vocabulary_size,
        encoding=arguments.encoding,
        force=arguments.force,
        notes=notes,
    )
    return [f"Written to {arguments.out}"]


def _measure(arguments: Namespace, notes: list[str] | None) -> list[str]:
    from hsbnet.codec import measure
    from hsbnet.files.reading.sentences import files_of
    from hsbnet.files.writing.ownership import Output
    from hsbnet.files.writing.results import write_csv

    out, inputs = arguments.out, files_of(arguments.text)
    output = Output(out.parent, f"measure-{out.name}", inputs=inputs, force=arguments.force)
    output.check([out.name])
    table = measure(
        arguments.text,
        most_sentences=arguments.sentences,
        seed=arguments.seed,
        model=arguments.model,
        encoding=arguments.encoding,
        notes=notes,
    )
    with output.staged() as scratch:
        write_csv(table, scratch / out.name)
    return [f"{len(table)} rows, each from {table.sentences[0]} sentences, written to {out}"]
