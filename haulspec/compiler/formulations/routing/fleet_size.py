"""Bounds the number of vehicles of each type that a model must offer, so that it misses no optimal plan."""

import math

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.tours.evaluation import Objectives, RouteAmounts, term_rates

_ROUNDING = 1e-6  # The share by which a quotient is widened before it is rounded down.


def fleet_size(demand: Demand, known: Objectives | None = None) -> list[int]:
    """Return an upper bound on the routes of each vehicle type in an optimal plan.

    `known` has the levels of some plan. If that serves every required order, no better plan has more routes than its
    first term would pay for.
    """
    sizes = []
    for vehicle, vehicle_type in enumerate(demand.problem.vehicles):
        size = sum(demand.needs[order].max_routes for order in np.flatnonzero(demand.eligible[:, vehicle]))
        if vehicle_type.count is not None:
            size = min(size, vehicle_type.count)
        if size and known is not None and known[0] == 0:
            route_cost = _min_route_cost(demand, vehicle)
            if route_cost > 0:
                size = min(size, math.floor(known[1] / route_cost * (1 + _ROUNDING)))
        sizes.append(size)
    return sizes


def _min_route_cost(demand: Demand, vehicle: int) -> float:
    """Return a lower bound on what one route adds to the first term: its shortest arcs out and back."""
    legs = Legs(demand, vehicle)
    rates = RouteAmounts(*term_rates(demand.problem, demand.problem.vehicles[vehicle])[:, 1])
    distance = legs.distance[legs.depot].min() + legs.distance[:, legs.depot].min()
    if math.isinf(distance):
        return 0.0
    time = legs.time[legs.depot].min() + legs.time[:, legs.depot].min()
    return float(rates.routes + rates.distance * distance + rates.duration * time)
