"""Builds the distances and travel times between all the sites that routes can visit."""

from collections.abc import Iterable

import numpy as np

from haulspec.compiler.travel import TravelData
from haulspec.ir.model.sites import Matrix, Site
from haulspec.ir.problem import Problem
from haulspec.ir.queries.roads import EARTH_RADIUS, Roads
from haulspec.support.records import NONE, Floats, Ints

_ROWS_AT_ONCE = 256  # Distances are computed in blocks of this many rows, which keeps the temporaries small.
_NEAR_TIE = 1e-7  # A distance this close to the middle of two rounding steps is rounded in exact arithmetic.


class Network:
    """The numbered sites of a problem, and the travel between them.

    A pair that no vehicle may drive is infinitely far. The last number, `nowhere`, is at no distance from any site.
    It stands for a missing site, such as the end of an open route.
    """

    def __init__(self, problem: Problem, others: Iterable[str] = ()) -> None:
        """Number the sites of the orders and the vehicles, and those in `others`."""
        named = {order.site for order in problem.orders} | set(others)
        named |= {site for vehicle in problem.vehicles for site in (vehicle.start, vehicle.finish)}
        self._problem = problem
        self._sites = [site for site in problem.sites if site.name in named]
        self._numbers = {site.name: number for number, site in enumerate(self._sites)}
        self.names = list(self._numbers)
        self.nowhere = len(self._sites)
        self.travel = self._travel_data()

    def number(self, site: str | None) -> int:
        """Return the number of a site, or `nowhere` for None."""
        return self.nowhere if site is None else self._numbers[site]

    def _travel_data(self) -> TravelData:
        problem = self._problem
        distances = self._distances_from_coordinates()
        self._override(distances, problem.travel.distances, "distance")
        self._close_borders(distances)
        minutes_per_km = 1 / float(problem.travel.speed)
        if problem.travel.times is None and all(leg.time is None for leg in problem.legs):
            return TravelData(distances, distances, minutes_per_km)
        times = distances * minutes_per_km
        self._override(times, problem.travel.times, "time")
        return TravelData(distances, times, 1.0)

    def _distances_from_coordinates(self) -> Floats:
        """Return the Euclidean or great-circle (haversine) distances, times the detour factor."""
        sites, travel = self._sites, self._problem.travel
        distances = np.zeros((len(sites) + 1, len(sites) + 1))
        x, y = _coordinates(sites, "x"), _coordinates(sites, "y")
        lat, lon = np.radians(_coordinates(sites, "lat")), np.radians(_coordinates(sites, "lon"))
        for first in range(0, len(sites), _ROWS_AT_ONCE):
            rows = slice(first, min(first + _ROWS_AT_ONCE, len(sites)))
            block = np.sqrt((x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2)
            if not np.isnan(lat[rows]).all():
                shrink = np.cos(lat[rows, None]) * np.cos(lat)
                haversine = np.sin((lat[rows, None] - lat) / 2) ** 2 + shrink * np.sin((lon[rows, None] - lon) / 2) ** 2
                block = np.fmin(block, 2 * EARTH_RADIUS * np.arcsin(np.sqrt(np.minimum(haversine, 1))))
            block *= float(travel.detour)
            if travel.round is not None:
                block = self._rounded(block, first, float(travel.round))
            distances[rows, :-1] = np.where(np.isnan(block), np.inf, block)
        np.fill_diagonal(distances, 0.0)
        return distances

    def _rounded(self, block: Floats, first_row: int, step: float) -> Floats:
        """Return the distances rounded to the nearest multiple of `step`, as the language rounds them."""
        steps = block / step + 0.5
        rounded: Floats = np.floor(steps) * step
        near_ties = np.argwhere(np.abs(steps - np.round(steps)) < _NEAR_TIE)
        if len(near_ties):
            roads = Roads(self._problem)
            for row, column in near_ties:
                rounded[row, column] = roads.computed(self._sites[first_row + row], self._sites[column])
        return rounded

    def _override(self, values: Floats, matrix: Matrix | None, leg_field: str) -> None:
        """Write the spec's matrix over `values`, and then its single legs."""
        if matrix is not None:
            kept = [index for index, name in enumerate(matrix.sites) if name in self._numbers]
            numbers = np.array([self._numbers[matrix.sites[index]] for index in kept], np.int64)
            for index, number in zip(kept, numbers, strict=True):
                given = np.array(matrix.rows[index], np.float64)[kept]
                values[number, numbers] = np.where(np.isnan(given), values[number, numbers], given)
        for leg in self._problem.legs:
            value = getattr(leg, leg_field)
            if value is not None and leg.from_ in self._numbers and leg.to in self._numbers:
                values[self._numbers[leg.from_], self._numbers[leg.to]] = float(value)

    def _close_borders(self, distances: Floats) -> None:
        """Make the distance infinite between sites in different regions."""
        region_numbers = {site.region: number for number, site in enumerate(self._sites) if site.region is not None}
        if len(region_numbers) < 2:
            return
        regions = np.full(len(distances), NONE)
        for number, site in enumerate(self._sites):
            if site.region is not None:
                regions[number] = region_numbers[site.region]
        has_region = regions != NONE
        for number in np.flatnonzero(has_region).tolist():
            distances[number, has_region & (regions != regions[number])] = np.inf


def smallest_in_rows(values: Floats, count: int) -> Ints:
    """Return the columns of the `count` smallest values of each row, in ascending order of value."""
    smallest = np.argpartition(values, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(values, smallest, axis=1), axis=1, kind="stable")
    return np.take_along_axis(smallest, ranks, axis=1)


def _coordinates(sites: list[Site], field: str) -> Floats:
    """Return one coordinate of each site, with NaN where a site lacks it."""
    values = (getattr(site, field) for site in sites)
    return np.array([np.nan if value is None else float(value) for value in values])
