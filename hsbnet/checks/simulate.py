"""Packet-by-packet simulators of both queues. They share no formula with the analysis.

Each runs independent replications from an empty queue, discards a warm-up from every one, and
returns 95% intervals across replications. `rng` is a seed or a NumPy Generator.

The warm-up is a tenth of the packets, and more are added if the queue has not settled by then.
Give `warm_up` to fix its share instead. A run that never settles raises a warning.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hsbnet import limits
from hsbnet.arrays import Floats, Ints
from hsbnet.checks.fading import offsets_db
from hsbnet.checks.statistics import Estimate, estimate
from hsbnet.errors import InputError, whole_number, within
from hsbnet.jit import compiled
from hsbnet.link.quality import Traffic, as_traffic, is_semantic
from hsbnet.settings import DEFAULTS, Settings

if TYPE_CHECKING:
    import pandas as pd

    from hsbnet.network.allocation import Allocation

__all__ = ["SimulatedLink", "simulate_allocation", "simulate_link", "simulate_ptq", "simulate_scq"]

Seed = int | np.random.Generator
_MOST_EVENTS = 10**8  # per replication of a link, whose packets and slots are all kept in memory
_MOST_WARM_UP = 2_000_000  # packets


class SimulatedLink(NamedTuple):
    """What a simulation measured. Latencies are those of the delivered packets."""

    loss_ratio: Estimate
    coding_delay_s: Estimate
    transmit_delay_s: Estimate
    delay_s: Estimate
    delay_p50_s: Estimate
    delay_p95_s: Estimate
    delay_p99_s: Estimate


def simulate_scq(
    tau: float | Traffic,
    settings: Settings = DEFAULTS,
    *,
    rng: Seed = 0,
    packets: int = 200_000,
    replications: int = 10,
    warm_up: float | None = None,
) -> Estimate:
    """Return the mean time in the SCQ, in seconds. Each packet is matched with probability τ."""
    skipped = _packets_to_skip(packets, replications, warm_up)
    traffic, rng = [*map(float, as_traffic(tau, settings))], np.random.default_rng(rng)
    needed = _coding_warm_up(*traffic)
    if warm_up is None and needed <= _MOST_WARM_UP:
        packets, skipped = packets + max(needed - skipped, 0), max(needed, skipped)
    if skipped < needed:
        _warn_unsettled("coding queue")
    arguments = rng, *traffic, packets, skipped, np.empty((0, 2))
    return estimate([_code(*arguments) for _ in range(replications)])


def simulate_link(
    mode: str,
    bandwidth_hz: float,
    sinr_db: float,
    tau: float | Traffic = 1.0,
    settings: Settings = DEFAULTS,
    *,
    rng: Seed = 0,
    packets: int = 50_000,
    replications: int = 10,
    warm_up: float | None = None,
    replay_interval_s: float | None = None,
) -> SimulatedLink:
    """Simulate the true tandem: each packet enters the PTQ in the slot in which its coding ends.

    A BitCom packet skips the SCQ. As in (8) and (14), time in the PTQ counts in whole slots.
    `replay_interval_s` plays `sinr_samples_db` in their own order, one every so many seconds.
    """
    skipped = _packets_to_skip(packets, replications, warm_up)
    within("bandwidth_hz", bandwidth_hz, 0, 1e30)
    within("sinr_db", sinr_db, *limits.SINR_DB)
    tau, rate_pps, *coding_s = map(float, as_traffic(tau, settings))
    if not is_semantic(mode):
        coding_s = [0.0, 0.0]
    most_packets = _MOST_EVENTS / max(1, max(1 / rate_pps, *coding_s) / settings.slot_s)
    if packets > most_packets:
        raise InputError(f"{packets:,} packets need over {_MOST_EVENTS:,} events; simulate fewer")
    rng, size, counted = np.random.default_rng(rng), settings.buffer_packets, packets - skipped
    needed = _coding_warm_up(tau, rate_pps, *coding_s)
    if needed > _MOST_WARM_UP:
        _warn_unsettled("coding queue")
        needed = 0

    def replicate(packets: int, skipped: int) -> tuple[list[float], bool]:
        times_s = np.empty((packets, 2))
        _code(rng, tau, rate_pps, *coding_s, packets, skipped, times_s)
        born_s, in_scq_s = times_s.T
        entry_slot = ((born_s + in_scq_s) / settings.slot_s).astype(np.int64)
        level_db = sinr_db + offsets_db(settings, rng, entry_slot.max() + 1, replay_interval_s)
        bits = settings.slot_s * bandwidth_hz * np.log2(1 + 10 ** (level_db / 10))
        capacity = np.minimum(bits / settings.packet_bits, size).astype(np.int64)
        slots = _transmit(entry_slot, capacity, size)[skipped:][:counted]
        sent, in_scq_s = slots > 0, in_scq_s[skipped:][:counted]
        in_ptq_s = slots[sent] * settings.slot_s
        total_s = in_scq_s[sent] + in_ptq_s
        latencies = [np.inf] * 5
        if sent.any():
            latencies = [in_ptq_s.mean(), total_s.mean(), *np.percentile(total_s, [50, 95, 99])]
        forgot = skipped >= needed and _forgets_its_start(entry_slot[:skipped], capacity, size)
        return [(slots < 0).mean(), in_scq_s.mean(), *latencies], forgot and (
            slots == 0
        ).mean() < 0.01

    while True:
        results, settled = zip(
            *(replicate(packets, skipped) for _ in range(replications)), strict=True
        )
        skipped = max(4 * skipped, 10 * size, needed)
        packets = skipped + counted + 10 * size  # The last ones see the counted ones out.
        if all(settled) or warm_up is not None or skipped > _MOST_WARM_UP or packets > most_packets:
            break
    if not all(settled):
        _warn_unsettled("link")
    return SimulatedLink(*map(estimate, np.transpose(results)))


def simulate_ptq(
    arrival_rate_pps: float,
    bandwidth_hz: float,
    sinr_db: float,
    settings: Settings = DEFAULTS,
    *,
    rng: Seed = 0,
    packets: int = 50_000,
    replications: int = 10,
    warm_up: float | None = None,
    replay_interval_s: float | None = None,
) -> SimulatedLink:
    """Simulate the PTQ alone, fed by Poisson arrivals."""
    link = "bit", bandwidth_hz, sinr_db, 1.0, settings.replace(arrival_rate_pps=arrival_rate_pps)
    return simulate_link(
        *link,
        rng=rng,
        packets=packets,
        replications=replications,
        warm_up=warm_up,
        replay_interval_s=replay_interval_s,
    )


def simulate_allocation(
    allocation: Allocation,
    *,
    rng: Seed = 0,
    packets: int = 20_000,
    replications: int = 10,
    replay_interval_s: float | None = None,
) -> pd.DataFrame:
    """Simulate every link, and add the measured latency, loss and `outcome` to its table.

    The outcome is "meets" if both intervals lie within δ0 and θ0, "misses" if either lies
    beyond its limit, and "too close" otherwise.
    """
    network, table, rng = allocation.network, allocation.to_frame(), np.random.default_rng(rng)
    traffic = (Traffic(*row) for row in zip(*network.traffic(allocation.link), strict=True))
    links = zip(table["mode"], allocation.bandwidth_hz, allocation.sinr_db, traffic, strict=True)
    runs = [
        simulate_link(
            *link,
            network.settings,
            rng=rng,
            packets=packets,
            replications=replications,
            replay_interval_s=replay_interval_s,
        )
        for link in links
    ]
    meets, misses = np.ones(len(table), bool), np.zeros(len(table), bool)
    for name in "delay_s", "loss_ratio":
        mean, low, high = np.reshape([getattr(run, name) for run in runs], (-1, 3)).T
        limit = getattr(network.settings, f"max_{name}")
        meets, misses = meets & (high <= limit), misses | (low > limit)
        table[f"simulated_{name}"], table[f"{name}_low"], table[f"{name}_high"] = mean, low, high
    return table.assign(outcome=np.select([meets, misses], ["meets", "misses"], "too close"))


def _packets_to_skip(packets: int, replications: int, warm_up: float | None) -> int:
    whole_number("replications", replications, 2)
    share = within("warm_up", 0.1 if warm_up is None else warm_up, 0, 0.99)
    return int(whole_number("packets", packets, 1) * share)


def _coding_warm_up(tau: float, rate_pps: float, matched_s: float, mismatched_s: float) -> int:
    """Return the packets after which an SCQ has settled. A random walk needs 1 / idle² steps."""
    idle = 1 - rate_pps * (tau * matched_s + (1 - tau) * mismatched_s)
    return int(4 / max(idle, 1e-9) ** 2) - 4


def _warn_unsettled(what: str) -> None:
    advice = "so its interval may miss the long-run value; it needs a longer warm-up, or less load"
    warnings.warn(f"the simulated {what} has not settled, {advice}", stacklevel=3)


@compiled()
def _forgets_its_start(entry_slot: Ints, capacity: Ints, buffer_packets: int) -> bool:
    """Whether buffers that start empty and full are equally long by the last of these packets."""
    short, long, slot = 0, buffer_packets, 0
    for entry in entry_slot:
        while slot < entry:
            slot += 1
            short, long = max(short - capacity[slot], 0), max(long - capacity[slot], 0)
        short, long = min(short + 1, buffer_packets), min(long + 1, buffer_packets)
        if short == long:
            return True
    return False


@compiled(error_model="numpy")
def _code(
    rng: np.random.Generator,
    tau: float,
    rate_pps: float,
    matched_s: float,
    mismatched_s: float,
    packets: int,
    skipped: int,
    times_s: Floats,
) -> float:
    """Return the mean stay in the SCQ. Record births and stays in `times_s`, if it has rows."""
    mean_coding_s, mean_gap_s = (mismatched_s, matched_s), 1 / rate_pps
    clock_s = stay_s = total_s = 0.0
    for packet in range(packets):
        gap_s = rng.standard_exponential() * mean_gap_s
        coding_s = rng.standard_exponential() * mean_coding_s[int(rng.random() < tau)]
        stay_s = max(stay_s - gap_s, 0.0) + coding_s  # Wait for the packet ahead, then be coded.
        clock_s += gap_s
        if packet >= skipped:
            total_s += stay_s
        if len(times_s):
            times_s[packet, 0], times_s[packet, 1] = clock_s, stay_s
    return total_s / (packets - skipped)


@compiled()
def _transmit(entry_slot: Ints, capacity: Ints, buffer_packets: int) -> Ints:
    """Return each packet's slots in the PTQ: -1 if it was dropped, 0 if it is still waiting."""
    slots, line = np.zeros(len(entry_slot), np.int64), np.empty(len(entry_slot), np.int64)
    head = tail = packet = 0
    for slot in range(len(capacity)):
        for _ in range(min(capacity[slot], tail - head)):
            slots[line[head]] = slot - entry_slot[line[head]]
            head += 1
        while packet < len(entry_slot) and entry_slot[packet] <= slot:
            if tail - head < buffer_packets:
                line[tail] = packet
                tail += 1
            else:
                slots[packet] = -1
            packet += 1
    return slots
