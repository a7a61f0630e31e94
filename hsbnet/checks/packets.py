"""The simulators' inner loops, which follow one packet or one slot at a time."""

from __future__ import annotations

import numpy as np

from hsbnet.arrays import Floats, Ints
from hsbnet.jit import compiled


@compiled()
def forgets_its_start(entry_slot: Ints, capacity: Ints, buffer_packets: int) -> bool:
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
def code(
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
def transmit(entry_slot: Ints, capacity: Ints, buffer_packets: int) -> Ints:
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
