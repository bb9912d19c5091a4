"""A bound on the first term that needs no solver, for when there is no time for one."""

import math

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.capacity_cuts import routes_needed
from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.tours.evaluation import RouteAmounts, term_rates


def first_bound(demand: Demand) -> float:
    """Return a lower bound on the first term, over the plans that serve every required order.

    It sums the cheapest arc into each required order, and the cheapest last arc for each route that their goods need.
    """
    problem = demand.problem
    required = [number for number, order in enumerate(problem.orders) if problem.is_required(order)]
    if not required or not problem.vehicles:
        return -math.inf
    cheapest = np.full(len(problem.orders) + 1, math.inf)
    for number, vehicle in enumerate(problem.vehicles):
        legs = Legs(demand, number)
        rates = RouteAmounts(*term_rates(problem, vehicle)[:, 1])
        origins, ends = np.nonzero(np.isfinite(legs.distance))
        minutes = legs.time[origins, ends] + legs.service[ends]
        costs = rates.distance * legs.distance[origins, ends] + rates.duration * minutes
        costs[ends == legs.depot] += rates.routes
        np.minimum.at(cheapest, ends, costs)
    goods = np.sum([demand.needs[order].whole_use for order in required], axis=0)
    return float(cheapest[required].sum() + routes_needed(demand, goods) * cheapest[-1])
