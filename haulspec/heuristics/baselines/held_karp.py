"""The shortest sequence of one route's visits, by the dynamic program of Held and Karp."""

from collections.abc import Sequence

import numpy as np

from haulspec.compiler.tours.compiled import Tours

_MAX_VISITS = 16


def shortest_sequence(tours: Tours, vehicle: int, visits: Sequence[int]) -> list[int]:
    """A longer route keeps its sequence."""
    count, sites, own = len(visits), tours.visits["site"][list(visits)], tours.vehicles[vehicle]
    if not 2 < count <= _MAX_VISITS:
        return list(visits)
    legs, subsets = tours.distance[np.ix_(sites, sites)], np.arange(1 << count)
    lengths, sizes = np.full((1 << count, count), np.inf), np.bitwise_count(subsets)  # [visited, last]
    lengths[1 << np.arange(count), np.arange(count)] = tours.distance[own.start, sites]
    for size in range(2, count + 1):
        for last in range(count):
            sets = subsets[(sizes == size) & (subsets >> last & 1 == 1)]
            lengths[sets, last] = (lengths[sets ^ (1 << last)] + legs[:, last]).min(1)
    sequence, left, onward = list[int](), (1 << count) - 1, tours.distance[sites, own.end]
    while left:
        last = int((lengths[left] + onward).argmin())
        sequence, left, onward = [visits[last], *sequence], left ^ (1 << last), legs[:, last]
    return sequence
