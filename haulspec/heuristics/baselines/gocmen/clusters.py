"""Clusters the visits by their sites, with Lloyd's algorithm for k-means."""

import math
from dataclasses import dataclass

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.heuristics.tours.context import SearchContext
from haulspec.support.records import NONE, Floats, Ints


@dataclass(frozen=True)
class ClusteringParameters:
    """The tuning values of the clustering."""

    max_rounds: int = 100
    usual_fill: float = 0.65  # The share of a vehicle's volume that boxes fill, for the default number of clusters.
    landmarks: int = 8  # Without coordinates, a site is described by its distances to so many others.
    missing_road_factor: float = 10.0  # A missing road counts as this multiple of the longest distance.


CLUSTERING = ClusteringParameters()


def clusters_of(context: SearchContext, visits: Ints, count: int | None, random: np.random.Generator) -> list[Ints]:
    """Return up to `count` clusters of the visits. By default there is about one for each vehicle that they need."""
    points = _points(context, visits)
    centres = random.permutation(np.unique(points, axis=0))[: count or _vehicles_needed(context.tours, visits)]
    labels = np.full(len(points), NONE)
    for _ in range(CLUSTERING.max_rounds):
        previous = labels
        labels = ((centres**2).sum(1) - 2 * points @ centres.T).argmin(1)  # |c - p|^2 without the constant |p|^2
        if (previous == labels).all() or context.budget.is_over():
            break
        centres = np.array([points[labels == label].mean(0) for label in np.unique(labels)])
    return [visits[labels == label] for label in np.unique(labels)]


def _points(context: SearchContext, visits: Ints) -> Floats:
    """Return a point for each visit: in the plane, on the unit sphere, or else its distances to a few landmarks."""
    sites = [context.compiled.catalog.sites[context.parts[visit].order.site or ""] for visit in visits]
    if all(site.x is not None for site in sites):
        return np.array([(site.x, site.y) for site in sites], np.float64)
    if all(site.lat is not None for site in sites):
        lat, lon = np.radians(np.array([(site.lat, site.lon) for site in sites], np.float64)).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    numbers = context.tours.visits["site"][visits]
    landmarks = numbers[:: math.ceil(len(numbers) / CLUSTERING.landmarks)]
    distances = context.tours.travel.distance(numbers[:, None], landmarks)
    longest = distances.max(initial=1.0, where=np.isfinite(distances))
    return np.asarray(np.minimum(distances, CLUSTERING.missing_road_factor * longest))


def _vehicles_needed(tours: Tours, visits: Ints) -> int:
    """Return an estimate of how many of the largest vehicles these visits fill, by weight, volume and slots."""
    loads = [
        tours.visits["weight"][visits].sum() / tours.vehicles["payload"].max(),
        tours.visits["volume"][visits].sum() / (CLUSTERING.usual_fill * tours.vehicles["volume"].max()),
    ]
    if len(tours.patterns):
        loads.append(tours.slots[visits].sum() / max(1, tours.patterns.sum(1).max()))
    return max(1, math.ceil(np.nan_to_num(loads, posinf=0).max()))
