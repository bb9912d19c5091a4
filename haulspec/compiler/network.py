"""Distance and time between all the sites that routes can visit, as matrices."""

from collections.abc import Iterable

import numpy as np

from haulspec.compiler.travel import TravelData
from haulspec.ir.model.sites import Matrix, Site
from haulspec.ir.problem import Problem
from haulspec.ir.queries.roads import EARTH_RADIUS, Roads
from haulspec.support.records import Floats, Ints

_ROWS_AT_ONCE = 256  # keeps the temporaries small


class Network:
    """A pair that no truck may drive is infinitely far. The last index, `nowhere`, is at no distance from any."""

    def __init__(self, problem: Problem, others: Iterable[str] = ()) -> None:
        """It has the sites of orders and vehicles, and `others`."""
        named = {order.site for order in problem.orders} | set(others)
        named |= {site for vehicle in problem.vehicles for site in (vehicle.start, vehicle.finish)}
        self._problem = problem
        self._sites = [site for site in problem.sites if site.name in named]
        self._numbers = {site.name: number for number, site in enumerate(self._sites)}
        self.names = list(self._numbers)
        self.nowhere = len(self._sites)
        self.distance = self._from_coordinates()
        self._override(self.distance, problem.travel.distances, "distance")
        self._close_borders()
        # Minutes are `time * time_scale`, so that a spec without times needs no second matrix.
        self.time, self.time_scale = self.distance, 1 / float(problem.travel.speed)
        if problem.travel.times is not None or any(leg.time is not None for leg in problem.legs):
            self.time, self.time_scale = self.distance * self.time_scale, 1.0
            self._override(self.time, problem.travel.times, "time")
        self.travel = TravelData(self.distance, self.time, self.time_scale)

    def number(self, site: str | None) -> int:
        return self.nowhere if site is None else self._numbers[site]

    def _from_coordinates(self) -> Floats:
        sites, travel = self._sites, self._problem.travel
        distance = np.zeros((len(sites) + 1, len(sites) + 1))
        x, y, lat, lon = (_column(sites, field) for field in ("x", "y", "lat", "lon"))
        lat, lon = np.radians(lat), np.radians(lon)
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
            distance[rows, :-1] = np.where(np.isnan(block), np.inf, block)
        np.fill_diagonal(distance, 0.0)
        return distance

    def _rounded(self, block: Floats, first_row: int, step: float) -> Floats:
        steps = block / step + 0.5
        rounded: Floats = np.floor(steps) * step
        near_ties = np.argwhere(np.abs(steps - np.round(steps)) < 1e-7)
        roads = Roads(self._problem) if len(near_ties) else None
        for row, column in near_ties:
            assert roads is not None
            rounded[row, column] = roads.computed(self._sites[first_row + row], self._sites[column])
        return rounded

    def _override(self, values: Floats, matrix: Matrix | None, leg_field: str) -> None:
        if matrix is not None:
            kept = [at for at, name in enumerate(matrix.sites) if name in self._numbers]
            numbers = np.array([self._numbers[matrix.sites[at]] for at in kept], np.int64)
            for at, number in zip(kept, numbers, strict=True):
                given = np.array(matrix.rows[at], np.float64)[kept]
                values[number, numbers] = np.where(np.isnan(given), values[number, numbers], given)
        for leg in self._problem.legs:
            value = getattr(leg, leg_field)
            if value is not None and leg.from_ in self._numbers and leg.to in self._numbers:
                values[self._numbers[leg.from_], self._numbers[leg.to]] = float(value)

    def _close_borders(self) -> None:
        regions = {site.region: number for number, site in enumerate(self._sites)} | {None: -1}
        if len(regions) > 2:
            region = np.array([regions[site.region] for site in self._sites] + [-1])
            for number in np.flatnonzero(region >= 0):
                self.distance[number, (region >= 0) & (region != region[number])] = np.inf


def least_in_rows(values: Floats, count: int) -> Ints:
    """The columns of each row's `count` least values, the least first."""
    least = np.argpartition(values, count - 1, axis=1)[:, :count]
    ranks = np.argsort(np.take_along_axis(values, least, axis=1), axis=1, kind="stable")
    return np.take_along_axis(least, ranks, axis=1)


def _column(sites: list[Site], field: str) -> Floats:
    return np.array([np.nan if (value := getattr(site, field)) is None else float(value) for site in sites])
