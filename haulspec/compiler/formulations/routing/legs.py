"""What one type of vehicle can drive between orders: distances and times, infinite where it cannot."""

import math

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.ir.model.base import DAY
from haulspec.support.records import EPSILON, Floats


class Legs:
    """Orders are numbered as in the problem. The index `depot` is the start as an origin, and else the end."""

    def __init__(self, demand: Demand, number: int) -> None:
        network, orders, vehicle = demand.compiled.network, demand.problem.orders, demand.problem.vehicles[number]
        self.depot = len(orders)
        self.leaves = vehicle.earliest_departure
        self.returns = float(vehicle.shift[1]) if vehicle.shift else math.inf
        self.max_duration, self.max_distance = (
            math.inf if limit is None else float(limit) for limit in (vehicle.max_duration, vehicle.max_distance)
        )
        self.service = np.array([*(float(order.service) for order in orders), 0.0])
        self.earliest = np.array(
            [*(max(0.0, float(one.window[0])) if one.window else 0.0 for one in orders), self.leaves]
        )
        self.latest = np.array([*(float(one.window[1]) if one.window else math.inf for one in orders), self.returns])
        hours = (demand.compiled.catalog.sites[order.site].open if order.site else None for order in orders)
        self.hours = [one and (float(one[0]), float(one[1])) for one in hours]
        sites = [network.number(order.site) for order in orders]
        pairs = np.ix_([*sites, network.number(vehicle.start)], [*sites, network.number(vehicle.finish)])
        distance, time = network.distance[pairs], network.time[pairs] * network.time_scale
        is_open = (
            np.isfinite(distance) & (distance <= self.max_distance + EPSILON) & ~np.eye(self.depot + 1, dtype=np.bool_)
        )
        is_open &= (self.earliest + self.service)[:, None] + time <= self.latest + EPSILON
        eligible = np.append(demand.eligible[:, number], True)
        is_open &= eligible[:, None] & eligible
        collects, uses = np.array([order.is_collection for order in orders], np.bool_), demand.least_uses
        is_open[:-1, :-1] &= ~demand.rivals & ~(collects[:, None] & ~collects)
        for order in range(self.depot):
            is_open[order, :-1] &= demand.has_room(uses[order] + uses, number)
        self.distance, self.time = np.where(is_open, distance, math.inf), np.where(is_open, time, math.inf)

    def pairs(self) -> list[tuple[int, int]]:
        return [(origin, destination) for origin, destination in np.argwhere(np.isfinite(self.distance)).tolist()]

    def service_starts(self, order: int, arrivals: Floats) -> Floats:
        """The arrivals must be finite."""
        starts: Floats = np.maximum(arrivals, self.earliest[order])
        if hours := self.hours[order]:
            days = np.ceil((starts - hours[1] - EPSILON) / DAY)
            starts = np.maximum(starts, hours[0] + days * DAY)
        return starts

    @property
    def horizon(self) -> float:
        """A time by which every route has ended that leaves when the language says it does."""
        longest = np.max(self.time, axis=1, initial=0.0, where=np.isfinite(self.time))
        days = sum(map(bool, self.hours))
        return min(
            self.returns, float(self.earliest.max() + (longest + self.service).sum() + DAY * (days + bool(days)))
        )
