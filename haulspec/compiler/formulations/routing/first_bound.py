"""A bound on the first term that needs no solver, for when there is no time for one."""

import math

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.capacity_cuts import routes_needed
from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.tours.evaluation import term_rates


def first_bound(demand: Demand) -> float:
    """Each required order is reached by its cheapest leg, and each route that their goods need by its cheapest end."""
    problem = demand.problem
    required = [number for number, order in enumerate(problem.orders) if problem.is_required(order)]
    if not required or not problem.vehicles:
        return -math.inf
    cheapest = np.full(len(problem.orders) + 1, math.inf)
    for number, vehicle in enumerate(problem.vehicles):
        legs, (route, km, minute, *_) = Legs(demand, number), term_rates(problem, vehicle)[:, 1]
        origins, ends = np.nonzero(np.isfinite(legs.distance))
        prices = km * legs.distance[origins, ends] + minute * (legs.time[origins, ends] + legs.service[ends])
        np.minimum.at(cheapest, ends, prices + route * (ends == legs.depot))
    goods = np.sum([demand.needs[at].whole_use for at in required], axis=0)
    return float(cheapest[required].sum() + routes_needed(demand, goods) * cheapest[-1])
