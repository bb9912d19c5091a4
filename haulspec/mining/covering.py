"""Finds the maximal loads: those that no other load covers, with at least as many of every item."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from haulspec.mining.history import Load

_CACHE_BITS = 2**31  # The cached bitsets take this much memory at most.
_ENTRY_BITS = 1000  # Each entry of the cache costs this much besides its bitset.


def uncovered(loads: Sequence[Load]) -> list[Load]:
    """Return the maximal ones of distinct loads, largest first.

    A set of loads is a bitset in an integer. The loads that cover one are the intersection, over its items, of those
    with at least its count. Only a load with more pieces in all can cover another.
    """
    loads = sorted(loads, key=_piece_count, reverse=True)
    entries = defaultdict[str, list[int]](list)
    for number, load in enumerate(loads):
        for item, count in load:
            entries[item] += number, count
    holders = {item: np.array(pairs).reshape(-1, 2).T for item, pairs in entries.items()}

    @lru_cache(_CACHE_BITS // (len(loads) + _ENTRY_BITS))
    def with_at_least(item: str, count: int) -> int:
        numbers, counts = holders[item]
        flags = np.zeros(len(loads), np.bool_)
        flags[numbers[counts >= count]] = True
        return int.from_bytes(np.packbits(flags, bitorder="little").tobytes(), "little")

    maximal = []
    larger = 0  # the loads with more pieces than the current one
    previous_size = 0
    for number, load in enumerate(loads):
        if (size := _piece_count(load)) != previous_size:
            larger = (1 << number) - 1
            previous_size = size
        covering = larger
        for item, count in load:
            if not covering:
                break
            covering &= with_at_least(item, count)
        if not covering:
            maximal.append(load)
    return maximal


def _piece_count(load: Load) -> int:
    return sum(count for _, count in load)
