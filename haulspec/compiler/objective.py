"""Folds ranked terms into one score, by weights so far apart that no later term outweighs an earlier one."""

from dataclasses import dataclass

import numpy as np

from haulspec.compiler.network import Network
from haulspec.ir.model.base import DAY
from haulspec.ir.problem import Term
from haulspec.ir.queries.catalog import Catalog

STOPS = "stops"  # a tie-break of the exact methods, which no spec can name
WHOLE_TERMS = ("vehicles", "empty_slots", STOPS)
_TIE_BREAK = 1e-6  # what all of a term is worth, as a share of the measured term ranked before it
_NEXT_TIE_BREAK = 1e-3  # and so on, down to what a float can hold
# After the user's terms, so that a plan which ties on those still makes sense.
LAST_TERMS: tuple[Term, ...] = ("cost", "distance", "vehicles")


@dataclass(frozen=True)
class Weights:
    of: dict[Term, float]  # per unit; `volume` counts cubic millimetres left behind
    unserved: float  # per required order
    per_stop: float  # breaks the ties of the user's terms and of cost, where the search may split orders


def objective_weights(catalog: Catalog, network: Network, most_routes: int, may_split: bool) -> Weights:
    problem = catalog.problem
    spans = _spans(catalog, network, most_routes)
    terms = [term for term in dict.fromkeys([*problem.terms, *LAST_TERMS]) if spans[term] > 0]
    weights = dict.fromkeys(spans, 0.0)
    # The first measured term has weight 1. Whole terms before it outweigh it, and all after it break ties.
    pivot = next((at for at, term in enumerate(terms) if term not in WHOLE_TERMS), len(terms) - 1)
    total = 0.0
    for term in reversed(terms[: pivot + 1]):
        weights[term] = max(1.0, 2 * total)
        total += weights[term] * spans[term]
    worth, per_stop = _TIE_BREAK * spans[terms[pivot]], 0.0
    tie_breaks: list[Term | None] = [*terms[pivot + 1 :]]
    if may_split:  # None stands for the stops, of which there are as many as routes at most
        tie_breaks.insert(sum(term in (*problem.terms, "cost") for term in tie_breaks), None)
    for tie_break in tie_breaks:
        if tie_break is None:
            per_stop = worth / most_routes
        else:
            weights[tie_break] = worth / spans[tie_break]
        worth *= _NEXT_TIE_BREAK
    return Weights(weights, 2 * total + 1, per_stop)


def _spans(catalog: Catalog, network: Network, most_routes: int) -> dict[Term, float]:
    """An upper bound on each term."""
    problem = catalog.problem
    orders, vehicles = problem.orders, problem.vehicles

    def longest(matrix: np.ndarray) -> float:
        return float(np.max(matrix, initial=0.0, where=np.isfinite(matrix)))

    def dearest(field: str) -> float:
        return float(max((getattr(vehicle, field) for vehicle in vehicles), default=0))

    distance = 2 * most_routes * longest(network.distance)
    waits = max((float(order.window[0]) for order in orders if order.window), default=0.0)
    waits = max(waits, 0.0) + (DAY if any(site.open for site in problem.sites) else 0)
    service = float(max((order.service for order in orders), default=0))
    duration = most_routes * (2 * longest(network.time) * network.time_scale + waits + service)
    cost = most_routes * dearest("fixed_cost") + distance * dearest("distance_cost")
    cost += duration * (dearest("time_cost") + dearest("wait_cost")) + float(sum(one.skip_cost or 0 for one in orders))
    return {
        "cost": cost,
        "distance": distance,
        "duration": duration,
        "vehicles": most_routes,
        "empty_slots": most_routes * max((sum(pattern.holds.values()) for pattern in problem.patterns), default=0),
        "volume": float(sum(catalog.volume(order.items) for order in orders)) if "volume" in problem.terms else 0.0,
    }
