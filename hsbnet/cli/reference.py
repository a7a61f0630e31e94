"""A Sphinx extension that writes the book's page on the commands from their grammar."""

from __future__ import annotations

import argparse
import re
from typing import Any

from hsbnet.cli.grammar import build_commands
from hsbnet.companion.markdown import markdown_table


def _row(action: argparse.Action) -> tuple[str, str]:
    value = action.metavar or " or ".join(action.choices or ())
    flag = " ".join([*action.option_strings, str(value)]).strip()
    meaning = re.sub(r"--\w+", r"`\g<0>`", (action.help or "") % {"default": action.default})
    return f"`{flag}`", f"{meaning} (required)" if action.required else meaning


def _commands() -> str:
    sections = []
    for name, parser in build_commands()[1].items():
        _help, *actions = parser.arguments
        table = markdown_table(["Option", "Meaning"], [_row(action) for action in actions])
        sections.append(f"## hsbnet {name}\n\n{parser.description}\n\n{table}")
    return "\n\n".join(sections)


def _fill_in(app: Any, page: str, source: list[str]) -> None:
    if (marker := "<!-- generated: commands -->") in source[0]:
        source[0] = source[0].replace(marker, _commands())


def setup(app: Any) -> dict[str, bool]:
    """Register with Sphinx."""
    app.connect("source-read", _fill_in)
    return {"parallel_read_safe": True}
