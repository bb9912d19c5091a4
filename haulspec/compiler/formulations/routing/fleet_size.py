"""How many vehicles of each type a model must offer, so that it misses no best plan."""

import math

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.tours.evaluation import Levels, term_rates


def fleet_size(demand: Demand, known: Levels | None = None) -> list[int]:
    """`known` has the levels of a plan. If it is complete, no better plan has more routes than its first term buys."""
    sizes = []
    for number, vehicle in enumerate(demand.problem.vehicles):
        most = sum(
            need.most_routes for need, is_in in zip(demand.needs, demand.eligible[:, number], strict=True) if is_in
        )
        most = most if vehicle.count is None else min(most, vehicle.count)
        if most and known is not None and not known[0] and (least := _least_per_route(demand, number)) > 0:
            most = min(most, math.floor(known[1] / least * (1 + 1e-6)))
        sizes.append(most)
    return sizes


def _least_per_route(demand: Demand, number: int) -> float:
    legs = Legs(demand, number)
    route, km, minute, *_ = term_rates(demand.problem, demand.problem.vehicles[number])[:, 1]
    distance, time = (matrix[-1].min() + matrix[:, -1].min() for matrix in (legs.distance, legs.time))
    return float(route + km * distance + minute * time) if np.isfinite(distance) else 0.0
