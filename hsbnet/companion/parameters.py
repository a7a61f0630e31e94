"""A notebook's parameters: read them as people type them, and find those that do nothing."""

from __future__ import annotations

import ast
import difflib
import numbers
import re
from collections.abc import Iterable, Mapping
from typing import Any

from hsbnet.errors import InputError, unknown_name
from hsbnet.settings import FIELDS, Settings

# The settings that each part of the model reads.
PARTS = {
    "coding": "model arrival_rate_pps matched_coding_s mismatched_coding_s",
    "fading": "sinr_law sinr_std_db sinr_gamma_shape sinr_gamma_power sinr_samples_db",
    "buffer": "fading sinr_correlation slot_s packet_bits buffer_packets",
    "limits": "max_delay_s max_loss_ratio",
    "rates": "model sinr_centre b2m semantic_msg_per_bit saturation_msg_s b2m_table "
    "codec_table similarity_threshold words_per_message",
    "drop": "n_users n_stations radius_m bandwidth_hz power_dbm noise_dbm path_loss_1m_db "
    "path_loss_db_per_decade min_distance_m interference_from interference_activity "
    "min_link_sinr_db tau_min tau_max min_rate_low_msg_s min_rate_high_msg_s rho_per "
    "rho_min_msg_per_bit rho_max_msg_per_bit b2m_spread bits_per_word",
    "problem": "coding buffer limits rates drop",
    "paper": "price_update step_size initial_price iterations",
    "benchmarks": "ms1_tau ms2_sinr_db benchmark_limits",
    "search": "time_limit_s node_limit fairness_alpha",
}
# Settings that matter only while another has one of these values.
_ONLY_WITH = {
    "sinr_std_db": ("sinr_law", "normal"),
    "sinr_gamma_shape": ("sinr_law", "generalized-gamma"),
    "sinr_gamma_power": ("sinr_law", "generalized-gamma"),
    "sinr_samples_db": ("sinr_law", "measured"),
    "semantic_msg_per_bit": ("b2m", "linear capped saturating"),
    "saturation_msg_s": ("b2m", "capped saturating"),
    "b2m_table": ("b2m", "measured"),
    "similarity_threshold": ("b2m", "deepsc"),
    "codec_table": ("b2m", "codec"),
    "bits_per_word": ("b2m", "deepsc codec"),
    "words_per_message": ("b2m", "deepsc codec"),
    "sinr_centre": ("model", "paper"),
    "step_size": ("price_update", "printed before-repair"),
    "rho_per": ("b2m", "linear capped saturating measured"),
    "rho_min_msg_per_bit": ("b2m", "linear capped saturating measured"),
    "rho_max_msg_per_bit": ("b2m", "linear capped saturating measured"),
}


def read(namespace: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """Mend the types of the declared parameters in place. Return them, and any injected settings.

    papermill only warns about a parameter that a notebook does not declare. Here it must name a
    setting.
    """
    declared: dict[str, ast.expr] = {}
    injected: dict[str, Any] = {}
    for cell in namespace.get("In", ()):
        assigned = _assignments(cell)
        if cell.startswith("# Parameters\n"):  # The cell that papermill injects.
            for name in (name for name in assigned if name not in declared):
                if name not in FIELDS:
                    raise unknown_name("parameter", name, [*declared, *FIELDS])
                injected[name] = namespace[name]
        elif "overrides" in assigned:
            declared = assigned
    for name, default in declared.items():
        value, text = namespace[name], ast.unparse(default)
        numeric = name.endswith("drops") or re.fullmatch(r"[\d.e+-]+", text)
        if name == "methods" and isinstance(value, Mapping):
            continue
        if text.startswith(("[", "list(")):
            namespace[name] = _as_list(name, value)
        elif numeric and value is not None:
            namespace[name] = _as_number(name, value)
    return [*declared], injected


def idle(
    given: Iterable[str], declared: list[str], uses: str | None, settings: Settings
) -> Mapping[str, str]:
    """Return why each of the `given` settings cannot affect a notebook, for those that cannot.

    `uses` lists parts and settings. "-name" takes one out, and "-name=other" names the parameter
    that stands in its place. "name:paper" counts only under that model.
    """
    marked = (word.partition(":") for word in (uses or "").split())
    words = [word for word, _, model in marked if model in ("", settings.model)]
    dropped = dict(word[1:].partition("=")[::2] for word in words if word.startswith("-"))
    used = _expand(words) - dropped.keys() if uses is not None else FIELDS.keys()
    reasons = {}
    for name in given:
        choice, values = _ONLY_WITH.get(name, ("", ""))
        if name not in used:
            instead = dropped.get(name) or near_miss(name, declared)
            reasons[name] = f"use its parameter `{instead}`" if instead else "nothing here reads it"
        elif choice in used and getattr(settings, choice) not in values.split():
            reasons[name] = f"it needs `{choice}` to be {' or '.join(values.split())}"
    return reasons


def near_miss(name: str, declared: list[str]) -> str | None:
    """Return the notebook's own parameter that a setting's name could be a slip for."""
    return next(iter(difflib.get_close_matches(name, declared, n=1, cutoff=0.85)), None)


def _expand(words: Iterable[str]) -> set[str]:
    return set().union(*(_expand(PARTS[w].split()) if w in PARTS else {w} for w in words))


def _as_list(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        value = [part.strip(" '\"") for part in value.strip().strip("[]()").split(",")]
        value = [part for part in value if part]
    items = [*value] if isinstance(value, Iterable) else [value]
    if not items:
        raise InputError(f"{name} needs at least one value")
    return items if name == "methods" else [_as_number(name, item) for item in items]


def _as_number(name: str, value: Any) -> Any:
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return value
    try:
        return int(value) if re.fullmatch(r"[+-]?\d+", value) else float(value)
    except (ValueError, TypeError):
        raise InputError(f"{name} takes numbers such as 0.5 or 1e6, not {value!r}") from None


def _assignments(source: str) -> dict[str, ast.expr]:
    try:
        statements = ast.parse(source).body
    except SyntaxError:  # A mistyped cell stays in a live session's history.
        return {}
    return {ast.unparse(s.targets[0]): s.value for s in statements if isinstance(s, ast.Assign)}
