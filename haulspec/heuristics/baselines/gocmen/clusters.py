"""k-means on the sites of the visits."""

import math

import numpy as np

from haulspec.heuristics.tours.context import SearchContext
from haulspec.support.records import Floats, Ints

_MAX_ROUNDS = 100
_LANDMARKS = 8
_USUAL_FILL = 0.65


def clusters_of(ground: SearchContext, visits: Ints, count: int | None, random: np.random.Generator) -> list[Ints]:
    """With no `count`, about one for each vehicle that the visits need."""
    points = _points(ground, visits)
    distinct = np.unique(points, axis=0)
    centres = random.permutation(distinct)[: count or _vehicles_needed(ground, visits)]
    nearest = np.full(len(points), -1)
    for _ in range(_MAX_ROUNDS):
        before, nearest = nearest, ((centres**2).sum(1) - 2 * points @ centres.T).argmin(1)
        if (before == nearest).all() or ground.budget.is_over():
            break
        centres = np.array([points[nearest == one].mean(0) for one in np.unique(nearest)])
    return [visits[nearest == one] for one in np.unique(nearest)]


def _points(ground: SearchContext, visits: Ints) -> Floats:
    """Without coordinates, a site is placed by its distances to a few others."""
    sites = [ground.compiled.catalog.sites[ground.parts[visit].order.site or ""] for visit in visits]
    if all(site.x is not None for site in sites):
        return np.array([(site.x, site.y) for site in sites], np.float64)
    if all(site.lat is not None for site in sites):
        lat, lon = np.radians(np.array([(site.lat, site.lon) for site in sites], np.float64)).T
        return np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    numbers = ground.tours.visits["site"][visits]
    distances = ground.tours.distance[np.ix_(numbers, numbers[:: math.ceil(len(numbers) / _LANDMARKS)])]
    return np.asarray(np.minimum(distances, 10 * distances.max(initial=1.0, where=np.isfinite(distances))))


def _vehicles_needed(ground: SearchContext, visits: Ints) -> int:
    tours = ground.tours
    own, vehicles = tours.visits[visits], tours.vehicles
    shares = [
        own["weight"].sum() / vehicles["payload"].max(),
        own["volume"].sum() / (_USUAL_FILL * vehicles["volume"].max()),
    ]
    shares += [tours.slots[visits].sum() / max(1, tours.patterns.sum(1).max())] if len(tours.patterns) else []
    return max(1, math.ceil(np.nan_to_num(shares, posinf=0).max()))
