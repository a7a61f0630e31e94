"""Markdown tables, for the notebooks, the reference pages and the benchmarks."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable


def plain(text: str) -> str:
    """Return Markdown that shows a user's text as it is."""
    return re.sub(r"([\\`*_\[\]<>|$&{}~])", r"\\\1", " ".join(text.split()))


def markdown_table(header: Collection[str], rows: Iterable[Iterable[str]]) -> str:
    """Lay out a table whose cells are already text."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)
