"""Which loads no other covers."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from haulspec.mining.history import Load

_MEMORY = 2**31  # bits, for the sets that are kept


def uncovered(loads: Sequence[Load]) -> list[Load]:
    """Of distinct loads. Sets of loads are the bits of whole numbers, so each load takes one `and` for each item."""
    totals = [sum(count for _, count in load) for load in loads]
    order = sorted(range(len(loads)), key=totals.__getitem__, reverse=True)
    loads, totals = [loads[at] for at in order], [totals[at] for at in order]
    entries = defaultdict[str, list[int]](list)
    for number, load in enumerate(loads):
        for item, count in load:
            entries[item] += number, count
    holders = {item: np.array(pairs).reshape(-1, 2).T for item, pairs in entries.items()}

    @lru_cache(_MEMORY // (len(loads) + 1000))
    def with_at_least(item: str, count: int) -> int:
        flags = np.zeros(len(loads), np.bool_)
        flags[holders[item][0][holders[item][1] >= count]] = True
        return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")

    kept, larger, size = [], 0, 0
    for number, (load, total) in enumerate(zip(loads, totals, strict=True)):
        if total != size:
            larger, size = (1 << number) - 1, total
        covering = larger
        for item, count in load:
            covering = covering and covering & with_at_least(item, count)
        if not covering:
            kept.append(load)
    return kept
