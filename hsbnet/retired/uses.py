"""The `uses="..."` argument with which released notebooks say which settings they read."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from hsbnet.companion import parts
from hsbnet.settings import Settings

_NAMED = {
    "coding": parts.CODING,
    "fading": parts.FADING,
    "buffer": parts.BUFFER,
    "limits": parts.LIMITS,
    "rates": parts.RATES,
    "drop": parts.DROP,
    "problem": parts.PROBLEM,
    "paper": parts.ALGORITHM1,
    "benchmarks": parts.BENCHMARKS,
    "search": parts.SEARCH,
}
PARTS = {name: " ".join(sorted(part)) for name, part in _NAMED.items()}


def translate(uses: str | None, settings: Settings) -> tuple[frozenset[str], dict[str, str]]:
    """Return the `reads` and the `instead` that `start` now takes.

    "-name" takes a setting out, and "-name=other" names the parameter that stands in its place.
    "name:paper" counts only under that model.
    """
    if uses is None:
        return parts.EVERYTHING, {}
    reads, instead = set[str](), {}
    for word, _, model in (word.partition(":") for word in uses.split()):
        if word.startswith("-"):
            name, _, own = word[1:].partition("=")
            instead[name] = own
        elif model in ("", settings.model):
            reads |= _NAMED.get(word, {word})
    return frozenset(reads - instead.keys()), instead


def idle(
    given: Iterable[str], declared: list[str], uses: str | None, settings: Settings
) -> Mapping[str, str]:
    """Return why each of the `given` settings cannot affect a notebook, for those that cannot."""
    return parts.idle(given, declared, *translate(uses, settings), settings)
