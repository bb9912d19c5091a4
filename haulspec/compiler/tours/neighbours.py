"""The neighbour lists of the visits, which keep the search granular (Toth and Vigo 2003)."""

import numpy as np

from haulspec.compiler.network import least_in_rows
from haulspec.support.records import Floats, Ints

_NEIGHBOURS = 64
FROM_ONE_SITE = 16  # a site fills no more of a list, unless the other sites have too few visits
_ROWS_AT_ONCE = 256  # keeps the temporaries small


def nearest_visits(distance: Floats, sites: Ints) -> Ints:
    """Return the neighbours of each visit, nearest first. `sites` has the site of each visit.

    A site with many visits gives each list an evenly spread sample of them, and another sample to each list.
    Otherwise all its visits would share the same few neighbours, and have none at any other site.
    """
    length = min(_NEIGHBOURS, len(sites))
    distinct, site_of, counts = np.unique(sites, return_inverse=True, return_counts=True)
    by_site, starts = np.argsort(site_of, kind="stable"), np.cumsum(counts) - counts
    rank_at_site = np.empty(len(sites), np.int64)
    rank_at_site[by_site] = np.arange(len(sites)) - starts[site_of[by_site]]
    quota = next(one for one in range(FROM_ONE_SITE, _NEIGHBOURS + 1) if np.minimum(counts, one).sum() >= length)
    samples = np.minimum(counts, quota)
    # For each site and place in its visits' lists: the site that fills the place, and with which of its sample.
    givers, positions = np.zeros((2, len(distinct), length), np.int64)
    for first in range(0, len(distinct), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        nearest = least_in_rows(distance[distinct[rows]][:, distinct], min(length, len(distinct)))
        ends = np.cumsum(samples[nearest], axis=1)
        ranks = (ends[:, None, :] <= np.arange(length)[:, None]).sum(axis=2)
        givers[rows] = np.take_along_axis(nearest, ranks, axis=1)
        positions[rows] = np.arange(length) - np.take_along_axis(ends, ranks, axis=1) + samples[givers[rows]]
    offsets = positions * counts[givers] // samples[givers]
    givers = givers[site_of]
    return np.asarray(by_site[starts[givers] + (rank_at_site[:, None] + offsets[site_of]) % counts[givers]])
