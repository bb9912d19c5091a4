"""The shortest sequence of one route's visits, by the dynamic program of Held and Karp (1962)."""

from collections.abc import Sequence

import numpy as np

from haulspec.compiler.tours.compiled import Tours

_MAX_VISITS = 16  # The program takes O(2^n n^2) time.


def shortest_sequence(tours: Tours, vehicle_index: int, visits: Sequence[int]) -> list[int]:
    """Return the visits in the sequence with the least distance. Very short and long routes keep their sequence.

    The shortest path from the depot through the set S that ends at j has the length
    C(S, j) = min over i in S - {j} of C(S - {j}, i) + d(i, j).
    """
    count = len(visits)
    if not 2 < count <= _MAX_VISITS:
        return list(visits)
    vehicle = tours.vehicles[vehicle_index]
    sites = tours.visits["site"][list(visits)]
    legs = tours.travel.distance(sites[:, None], sites)
    subsets = np.arange(1 << count)
    sizes = np.bitwise_count(subsets)
    lengths = np.full((1 << count, count), np.inf)  # C(S, j), with S as a bit mask
    lengths[1 << np.arange(count), np.arange(count)] = tours.travel.distance(vehicle.start, sites)
    for size in range(2, count + 1):
        for last in range(count):
            sets = subsets[(sizes == size) & (subsets >> last & 1 == 1)]
            lengths[sets, last] = (lengths[sets ^ (1 << last)] + legs[:, last]).min(1)

    backwards = []
    remaining = (1 << count) - 1
    onward = tours.travel.distance(sites, vehicle.end)
    while remaining:
        last = int((lengths[remaining] + onward).argmin())
        backwards.append(visits[last])
        remaining ^= 1 << last
        onward = legs[:, last]
    return backwards[::-1]
