"""Turn equation numbers, and the first use of each glossary term on a page, into links."""

from __future__ import annotations

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from docutils import nodes

# These are everyday words too, and so count as terms only after an article.
_EVERYDAY = {"audit", "drop", "load", "option", "reading", "repair", "spare", "station"}
# These often have their everyday sense even after an article, and so are never linked.
_AMBIGUOUS = {"gap", "price", "yield"}
_PLAIN = nodes.paragraph, nodes.emphasis, nodes.strong


def add_links(app: Any, tree: Any, page: str) -> None:
    """Link one page."""
    index = Path(app.srcdir, "book", "equations.md")
    if not index.exists():
        return
    homes = dict(re.findall(r"\| \((\d+)\) .*?(notebooks/\w+)\.ipynb", index.read_text("utf-8")))
    for block in tree.findall(nodes.math_block):
        if tag := re.search(r"\\tag\{(\d+)\}", block.astext()):
            block["ids"].append(f"equation-{tag[1]}")

    def address(home: str, anchor: str) -> str:
        return f"{app.builder.get_relative_uri(page, home)}#{anchor}"

    def equation(found: re.Match[str]) -> str | None:
        return address(homes[found[1]], f"equation-{found[1]}") if found[1] in homes else None

    _link(tree, r"(?<!\w)\((\d\d?)[a-f]?\)", equation)
    objects = app.env.get_domain("std").objects
    entries = {name: place for (kind, name), place in objects.items() if kind == "term"}
    terms = {part.split(" (")[0].lower(): at for n, at in entries.items() for part in n.split(", ")}
    terms = {word: place for word, place in terms.items() if word not in _AMBIGUOUS}

    def term(found: re.Match[str]) -> str | None:
        word, before = found[1].lower(), found.string[: found.start()]
        if word in _EVERYDAY and not re.search(r"(?i)\b(an?|the|one|each)\s$", before):
            return None
        return address(*terms.pop(word)) if word in terms else None

    if terms and page != "book/glossary":
        words = "|".join(map(re.escape, sorted(terms, key=len, reverse=True)))
        _link(tree, rf"(?i)(?<![\w-])({words})s?(?![\w-]|\.\d)", term)


def _link(tree: Any, pattern: str, target: Callable[[re.Match[str]], str | None]) -> None:
    for text in [*tree.findall(nodes.Text)]:
        parent = text.parent
        if not isinstance(parent, _PLAIN) or isinstance(
            parent.parent, nodes.reference | nodes.title
        ):
            continue
        parts, done, words = [], 0, text.astext()
        for found in re.finditer(pattern, words):
            if address := target(found):
                link = nodes.reference(
                    "", found[0], refuri=address, internal=True, classes=["quiet"]
                )
                parts += [nodes.Text(words[done : found.start()]), link]
                done = found.end()
        if parts:
            parent.replace(text, [*parts, nodes.Text(words[done:])])
