"""The neighbour lists of the visits, which keep the search granular (Toth and Vigo 2003)."""

from dataclasses import dataclass

import numpy as np

from haulspec.compiler.network import smallest_in_rows
from haulspec.compiler.travel import TravelData
from haulspec.support.records import Ints


@dataclass(frozen=True)
class NeighbourParameters:
    """The size and the make-up of a neighbour list."""

    length: int = 64
    max_from_one_site: int = 16  # It is exceeded only if the other sites have too few visits to fill the list.


NEIGHBOURS = NeighbourParameters()
_ROWS_AT_ONCE = 256  # This keeps the temporary arrays small.


def neighbour_lists(travel: TravelData, sites: Ints) -> Ints:
    """Return the neighbours of each visit, nearest first. `sites` has the site of each visit.

    A site with many visits gives each list an evenly spread sample of them, and another sample to each list.
    Otherwise all its visits would share the same few neighbours, and have none at any other site.
    """
    length = min(NEIGHBOURS.length, len(sites))
    distinct, site_of, counts = np.unique(sites, return_inverse=True, return_counts=True)
    sample_sizes = _sample_sizes(counts, length)
    sources, sample_indices = _fill_lists(travel, distinct, sample_sizes, length)

    by_site = np.argsort(site_of, kind="stable")
    site_starts = np.cumsum(counts) - counts
    rank_at_site = np.empty(len(sites), np.int64)
    rank_at_site[by_site] = np.arange(len(sites)) - site_starts[site_of[by_site]]

    # A sample is spread evenly over its site's visits, and is shifted by the rank of the list's visit at its site.
    offsets = sample_indices * counts[sources] // sample_sizes[sources]
    source_of = sources[site_of]
    ranks = (rank_at_site[:, None] + offsets[site_of]) % counts[source_of]
    return np.asarray(by_site[site_starts[source_of] + ranks])


def _sample_sizes(counts: Ints, length: int) -> Ints:
    """Return how many of its visits each site gives to a list, under the smallest quota that fills the list."""
    quota = NEIGHBOURS.max_from_one_site
    while np.minimum(counts, quota).sum() < length:
        quota += 1
    return np.minimum(counts, quota)


def _fill_lists(travel: TravelData, sites: Ints, sample_sizes: Ints, length: int) -> tuple[Ints, Ints]:
    """Return for each site and position in its list which site fills the position, and with which of its sample."""
    sources = np.zeros((len(sites), length), np.int64)
    sample_indices = np.zeros_like(sources)
    positions = np.arange(length)
    for first in range(0, len(sites), _ROWS_AT_ONCE):
        rows = slice(first, first + _ROWS_AT_ONCE)
        nearest = smallest_in_rows(travel.distance(sites[rows, None], sites), min(length, len(sites)))
        ends = np.cumsum(sample_sizes[nearest], axis=1)
        ranks = (ends[:, None, :] <= positions[:, None]).sum(axis=2)
        sources[rows] = np.take_along_axis(nearest, ranks, axis=1)
        sample_indices[rows] = positions - np.take_along_axis(ends, ranks, axis=1) + sample_sizes[sources[rows]]
    return sources, sample_indices
