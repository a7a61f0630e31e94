"""What each command does, and what it prints. Each imports only what it needs."""

from __future__ import annotations

import io
import json
import math
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from hsbnet import limits
from hsbnet.errors import InputError, unknown_name, within
from hsbnet.files.config import read_settings
from hsbnet.files.text import staged
from hsbnet.methods import METHODS, PAPER_METHODS
from hsbnet.settings import Settings

if TYPE_CHECKING:
    from hsbnet.network.allocation import Allocation

_MOST_ROWS = 30  # of a table in the terminal


def run(arguments: Namespace) -> None:
    """Read the settings, and run the command."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # An id may not fit the terminal's code page.
        sys.stdout.reconfigure(errors="backslashreplace")
    notes: list[str] = []
    overrides = dict(_split("--set", entry) for entry in arguments.set)
    settings = read_settings(arguments.config, overrides, notes=notes, encoding=arguments.encoding)
    _tell(notes)
    command = {"link": _link, "solve": _solve, "sweep": _sweep, "reproduce": _reproduce}
    command[arguments.command](arguments, settings)


def _split(flag: str, entry: str) -> tuple[str, str]:
    name, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"{flag} takes NAME=VALUE, not {entry!r}")
    return name.strip(), value.strip()


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _tell(notes: list[str] | tuple[str, ...]) -> None:
    for note in notes:
        print(f"note: {_printable(note)}", file=sys.stderr)


def _jobs(arguments: Namespace) -> int:
    from joblib import cpu_count

    return cpu_count() if arguments.jobs is None else arguments.jobs


def _link(arguments: Namespace, settings: Settings) -> None:
    from hsbnet.link.quality import link_quality
    from hsbnet.link.thresholds import qos_bandwidth_hz

    mode, link = arguments.mode, (arguments.sinr_db, arguments.tau, settings)
    quality = link_quality(
        mode, within("bandwidth_hz", arguments.bandwidth_hz, *limits.BANDWIDTH_HZ), *link
    )
    values = quality._asdict() | {"qos_bandwidth_hz": qos_bandwidth_hz(mode, *link)}
    if arguments.json:
        print(json.dumps({n: float(v) if math.isfinite(v) else None for n, v in values.items()}))
        return
    rows = (
        ("coding delay", 1e3, "ms"),
        ("transmit delay", 1e3, "ms"),
        ("total delay", 1e3, f"ms  (limit {settings.max_delay_s * 1e3:g} ms)"),
        ("loss ratio", 1, f"    (limit {settings.max_loss_ratio:g})"),
        ("least bandwidth", 1e-6, "MHz (to meet both limits)"),
    )
    for (label, factor, unit), value in zip(rows, values.values(), strict=True):
        print(f"{label:<16}{value * factor:>11.5g} {unit}")
    if math.isinf(quality.coding_delay_s):
        print("The coding queue is unstable: packets arrive at least as fast as they are coded.")


def _solve(arguments: Namespace, settings: Settings) -> None:
    from hsbnet import EXAMPLES
    from hsbnet.files.networks import read_network
    from hsbnet.files.results import OUTPUTS, save_allocation, summary
    from hsbnet.methods import solve
    from hsbnet.sweeps.parallel import waiting

    if arguments.method not in METHODS:
        raise unknown_name("method", arguments.method, METHODS)
    files = {name: getattr(arguments, name) for name in ("stations", "users", "links")}
    if arguments.example:
        files |= {name: files[name] or EXAMPLES / f"{name}.csv" for name in ("stations", "users")}
    for path in filter(None, files.values() if arguments.out else ()):
        if path.resolve() in {(arguments.out / name).resolve() for name in OUTPUTS}:
            raise InputError(f"{path} would be overwritten; choose another --out")
    network = read_network(
        **files, settings=settings, seed=arguments.seed, encoding=arguments.encoding
    )
    _tell(network.notes)
    with waiting(f"solving by {arguments.method}"):
        allocation = solve(network, arguments.method)
    if arguments.out:
        save_allocation(allocation, arguments.out)
    if arguments.json:
        print(json.dumps(summary(allocation) | {"notes": network.notes}, allow_nan=False))
        return
    print("\n".join(map(_printable, _report(allocation))))
    print(
        f"\nWritten to {arguments.out}"
        if arguments.out
        else "\nFor every link, add --out DIR or --json."
    )


def _report(allocation: Allocation) -> list[str]:
    from hsbnet.checks.auditing import audit
    from hsbnet.network.explain import explain_unserved, station_loads

    network, checked, loads = allocation.network, audit(allocation), station_loads(allocation)
    n_semantic, n_served = int(allocation.semantic.sum()), len(allocation.link)
    lines = [
        f"method      {allocation.method} (model {network.settings.model}, seed {network.seed})",
        f"throughput  {allocation.throughput_msg_s / 1e3:.1f} kmsg/s",
    ]
    if allocation.upper_bound_msg_s is not None:
        unproven = "" if allocation.details.get("proven", True) else "; stopped at its limit"
        bound = f"{allocation.upper_bound_msg_s / 1e3:.1f} kmsg/s"
        lines += [f"upper bound {bound} (gap {allocation.gap:.2%}{unproven})"]
    lines += [f"served      {n_served} of {network.n_users} users, {n_semantic} by SemCom"]
    verdict = "every served user meets (16b)-(16f)"
    if not checked.valid:
        verdict = (
            f"{len(checked.too_slow)} miss latency (16c), {len(checked.too_lossy)} loss (16d), "
            f"{len(checked.below_min_rate)} rate (16e); "
            f"{len(checked.over_budget)} stations over budget"
        )
    width = max(7, *map(len, loads.station[:_MOST_ROWS]))
    lines += [
        f"audit       {verdict}",
        "",
        f"{'station':<{width}}  SemCom users  BitCom users     MHz   kmsg/s",
    ]
    for row in loads.head(_MOST_ROWS).itertuples():
        used_mhz = (row.semantic_bandwidth_hz + row.bit_bandwidth_hz) / 1e6
        users = f"{row.semantic_users:>14}{row.bit_users:>14}"
        lines += [
            f"{row.station:<{width}}{users}{used_mhz:>8.2f}{row.throughput_msg_s / 1e3:>9.1f}"
        ]
    if len(loads) > _MOST_ROWS:
        lines += [f"... and {len(loads) - _MOST_ROWS} more stations"]
    if reasons := explain_unserved(allocation):
        lines += ["", "unserved", *(f"  {user}: {why}" for user, why in reasons.items())]
    return lines


def _sweep(arguments: Namespace, settings: Settings) -> None:
    from hsbnet.files.results import write_csv
    from hsbnet.sweeps.grid import sweep

    axes = [_split("--vary", entry) for entry in arguments.vary]
    grid = {name: values.split(",") for name, values in axes}
    if len(grid) < len(axes):
        raise InputError("--vary names a setting twice; list all its values once, as NAME=A,B")
    out: Path = arguments.out
    if out.is_dir():
        raise InputError(f"{out} is a folder; --out takes the name of a CSV file")
    table = sweep(
        grid,
        settings,
        methods=arguments.method or PAPER_METHODS,
        drops=arguments.drops,
        seed=arguments.seed,
        jobs=_jobs(arguments),
        cache=out.with_name(out.name + ".cache"),
        scheduler=arguments.scheduler,
    )
    with staged(out.parent) as scratch:
        write_csv(table, scratch / out.name)
    print(f"{len(table)} rows written to {out}")


def _reproduce(arguments: Namespace, settings: Settings) -> None:
    from hsbnet.companion.reproduce import reproduce

    choices = {name: getattr(arguments, name) for name in ("quick", "seed")}
    names = [f"fig{number}" if number > 2 else "table1" for number in arguments.figure or ()]
    book = not arguments.no_book
    reproduce(arguments.out, settings, names=names, jobs=_jobs(arguments), book=book, **choices)
    print(
        f"Open {arguments.out / 'html' / 'index.html'}" if book else f"Written to {arguments.out}"
    )
