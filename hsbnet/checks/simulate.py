"""Packet-by-packet simulators of both queues. They share no formula with the analysis.

Each runs independent replications from an empty queue, discards the first `warm_up` share of
every one, and returns 95% intervals across replications. `rng` is a seed or a NumPy Generator.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from hsbnet import limits
from hsbnet.arrays import Floats, Ints
from hsbnet.channel.sinr import sinr_law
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
    warm_up: float = 0.1,
) -> Estimate:
    """Return the mean time in the SCQ, in seconds. Each packet is matched with probability τ."""
    skipped = _packets_to_skip(packets, replications, warm_up)
    traffic, rng = map(float, as_traffic(tau, settings)), np.random.default_rng(rng)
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
    warm_up: float = 0.1,
) -> SimulatedLink:
    """Simulate the true tandem: each packet enters the PTQ in the slot in which its coding ends.

    A BitCom packet skips the SCQ. As in (8) and (14), time in the PTQ counts in whole slots.
    """
    skipped = _packets_to_skip(packets, replications, warm_up)
    within("bandwidth_hz", bandwidth_hz, 0, 1e30)
    within("sinr_db", sinr_db, *limits.SINR_DB)
    tau, rate_pps, *coding_s = map(float, as_traffic(tau, settings))
    if not is_semantic(mode):
        coding_s = [0.0, 0.0]
    if packets * max(1, max(1 / rate_pps, *coding_s) / settings.slot_s) > _MOST_EVENTS:
        raise InputError(f"{packets:,} packets need over {_MOST_EVENTS:,} events; simulate fewer")
    rng, times_s, results = np.random.default_rng(rng), np.empty((packets, 2)), []
    for _ in range(replications):
        _code(rng, tau, rate_pps, *coding_s, packets, skipped, times_s)
        born_s, in_scq_s = times_s.T
        entry_slot = ((born_s + in_scq_s) / settings.slot_s).astype(np.int64)
        sinr = 10 ** ((sinr_db + sinr_law(settings).sample_db(rng, entry_slot.max() + 1)) / 10)
        bits = settings.slot_s * bandwidth_hz * np.log2(1 + sinr)
        capacity = np.minimum(bits / settings.packet_bits, settings.buffer_packets).astype(np.int64)
        slots = _transmit(entry_slot, capacity, settings.buffer_packets)[skipped:]
        sent = slots > 0
        in_scq_s, in_ptq_s = in_scq_s[skipped:], slots[sent] * settings.slot_s
        total_s = in_scq_s[sent] + in_ptq_s
        latencies = [np.inf] * 5
        if sent.any():
            latencies = [in_ptq_s.mean(), total_s.mean(), *np.percentile(total_s, [50, 95, 99])]
        results.append([(slots < 0).mean(), in_scq_s.mean(), *latencies])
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
    warm_up: float = 0.1,
) -> SimulatedLink:
    """Simulate the PTQ alone, fed by Poisson arrivals."""
    link = "bit", bandwidth_hz, sinr_db, 1.0, settings.replace(arrival_rate_pps=arrival_rate_pps)
    return simulate_link(
        *link, rng=rng, packets=packets, replications=replications, warm_up=warm_up
    )


def simulate_allocation(
    allocation: Allocation, *, rng: Seed = 0, packets: int = 20_000, replications: int = 10
) -> pd.DataFrame:
    """Simulate every link, and add the measured latency, loss and `outcome` to its table.

    The outcome is "meets" if both intervals lie within δ0 and θ0, "misses" if either lies
    beyond its limit, and "too close" otherwise.
    """
    network, table, rng = allocation.network, allocation.to_frame(), np.random.default_rng(rng)
    traffic = (Traffic(*row) for row in zip(*network.traffic(allocation.link), strict=True))
    links = zip(table["mode"], allocation.bandwidth_hz, allocation.sinr_db, traffic, strict=True)
    runs = [
        simulate_link(*link, network.settings, rng=rng, packets=packets, replications=replications)
        for link in links
    ]
    meets, misses = np.ones(len(table), bool), np.zeros(len(table), bool)
    for name in "delay_s", "loss_ratio":
        mean, low, high = np.reshape([getattr(run, name) for run in runs], (-1, 3)).T
        limit = getattr(network.settings, f"max_{name}")
        meets, misses = meets & (high <= limit), misses | (low > limit)
        table[f"simulated_{name}"], table[f"{name}_low"], table[f"{name}_high"] = mean, low, high
    return table.assign(outcome=np.select([meets, misses], ["meets", "misses"], "too close"))


def _packets_to_skip(packets: int, replications: int, warm_up: float) -> int:
    whole_number("replications", replications, 2)
    return int(whole_number("packets", packets, 1) * within("warm_up", warm_up, 0, 0.99))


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
