"""Turns the lexicographic objective into a weighted sum, in which no later term outweighs an earlier one."""

from dataclasses import dataclass

from haulspec.compiler.network import Network
from haulspec.compiler.service import longest_service_minutes
from haulspec.ir.model.base import DAY
from haulspec.ir.problem import Term
from haulspec.ir.queries.catalog import Catalog

STOPS = "stops"  # A tie-break of the exact methods, which no spec can name.
INTEGER_TERMS = ("vehicles", "empty_slots", STOPS)  # These take only integer values.
# These follow the user's terms, so that a plan which ties on those still makes sense.
LAST_TERMS: tuple[Term, ...] = ("cost", "distance", "vehicles")


@dataclass(frozen=True)
class TieBreakParameters:
    """How much the terms after the first continuous one weigh. They are limited by the precision of a float."""

    first_share: float = 1e-6  # The whole range of the first tie-break, as a share of the continuous term's range.
    next_share: float = 1e-3  # The whole range of each later tie-break, as a share of the one before it.


_TIE_BREAKS = TieBreakParameters()


@dataclass(frozen=True)
class Weights:
    """The coefficients of the weighted objective."""

    of: dict[Term, float]  # For one unit of each term. `volume` counts the cubic millimetres left behind.
    unserved: float  # For each required order that is left out.
    stop_score: float  # It breaks the ties of the user's terms and of cost, where the search may split orders.


def objective_weights(catalog: Catalog, network: Network, max_routes: int, may_split: bool) -> Weights:
    """Return weights under which the weighted sum orders plans lexicographically.

    The first continuous term has weight 1. Each integer term before it weighs twice the range of all that follows
    up to that term, and every term after it only breaks ties.
    """
    problem = catalog.problem
    spans = _spans(catalog, network, max_routes)
    terms = [term for term in dict.fromkeys([*problem.terms, *LAST_TERMS]) if spans[term] > 0]
    weights = dict.fromkeys(spans, 0.0)
    pivot = next((rank for rank, term in enumerate(terms) if term not in INTEGER_TERMS), len(terms) - 1)
    total = 0.0
    for term in reversed(terms[: pivot + 1]):
        weights[term] = max(1.0, 2 * total)
        total += weights[term] * spans[term]
    tie_breaks: list[Term | None] = [*terms[pivot + 1 :]]
    if may_split:  # None stands for the stops, of which there are at most `max_routes`.
        tie_breaks.insert(sum(term in (*problem.terms, "cost") for term in tie_breaks), None)
    weighted_span = _TIE_BREAKS.first_share * spans[terms[pivot]]
    stop_score = 0.0
    for tie_break in tie_breaks:
        if tie_break is None:
            stop_score = weighted_span / max_routes
        else:
            weights[tie_break] = weighted_span / spans[tie_break]
        weighted_span *= _TIE_BREAKS.next_share
    return Weights(weights, 2 * total + 1, stop_score)


def _spans(catalog: Catalog, network: Network, max_routes: int) -> dict[Term, float]:
    """Return an upper bound on each term. It is that of a plan with a route of its own for each stop."""
    problem = catalog.problem
    orders, vehicles = problem.orders, problem.vehicles

    def max_rate(field: str) -> float:
        return float(max((getattr(vehicle, field) for vehicle in vehicles), default=0))

    distance = 2 * max_routes * network.travel.longest_distance()
    max_wait = max([0.0, *(float(order.window[0]) for order in orders if order.window)])
    if any(site.open for site in problem.sites):
        max_wait += DAY
    duration = max_routes * (
        2 * network.travel.longest_duration() + max_wait + longest_service_minutes(orders, vehicles)
    )
    skip_costs = float(sum(order.skip_cost or 0 for order in orders))
    cost = max_routes * max_rate("fixed_cost") + distance * max_rate("distance_cost")
    cost += duration * (max_rate("time_cost") + max_rate("wait_cost")) + skip_costs
    return {
        "cost": cost,
        "distance": distance,
        "duration": duration,
        "vehicles": max_routes,
        "empty_slots": max_routes * max((sum(pattern.holds.values()) for pattern in problem.patterns), default=0),
        "volume": float(sum(catalog.volume(order.items) for order in orders)) if "volume" in problem.terms else 0.0,
    }
