"""How large the exact models of a problem would be, found without building them, and without numpy."""

import math
from collections.abc import Sequence
from fractions import Fraction

from haulspec.ir.model.containers import Drayage
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.subproblems import has_drayage, tour_subproblem
from haulspec.support.diagnostics import Code, SpecError, error

MAX_COEFFICIENTS = 3_000_000  # building these takes about 1 GB


def box_count(problem: Problem) -> int:
    """Of those that need a position."""
    if all(vehicle.space is None for vehicle in problem.vehicles):
        return 0
    catalog = Catalog(problem)
    return sum(catalog.boxes_in(order.items).total() for order in problem.orders)


def slot_coefficients(problem: Problem, fleet: Sequence[int], has_positions: bool) -> int:
    orders, slots = len(problem.orders), sum(fleet)
    size = slots * (
        6 * sum(len(order.items) + 1 for order in problem.orders) + orders**2 * (1 if problem.is_pure_loading else 8)
    )
    boxes = box_count(problem) if has_positions else 0
    return size + boxes**2 * (100 + 3 * slots + (6 * boxes if problem.rules.walls else 0))


def arc_coefficients(problem: Problem) -> int:
    return 12 * len(problem.orders) ** 2 * len(problem.vehicles)


def move_coefficients(problem: Problem) -> int:
    """At least: the street turns, the trains of each shipment, and the drives from each customer to each other."""
    rules, drayed = problem.drayage or Drayage(), len(problem.imports) + len(problem.exports)
    turns = len(problem.imports) * len(problem.exports) * rules.street_turns
    customers = len(problem.shipments) + 2 * drayed * rules.drop_and_pick
    return turns * (4 if rules.drop_and_pick else 1) + len(problem.shipments) * len(problem.trains) + customers**2


def fewest_slots(problem: Problem) -> list[int]:
    """About the least that any model needs: for each type, the vehicles that would hold all the goods."""
    catalog, orders = Catalog(problem), problem.orders
    weight = sum((catalog.weight(order) for order in orders), Fraction(0))
    volume = sum((catalog.volume(order.items) for order in orders), Fraction(0))
    slots = []
    for vehicle in problem.vehicles:
        loads = max(weight / (vehicle.payload or math.inf), volume / math.prod(vehicle.space or [math.inf]))
        needed = max(1, math.ceil(min(loads / 2, len(orders))))
        slots.append(needed if vehicle.count is None else min(needed, vehicle.count))
    return slots


def too_large(problem: Problem, method: str | None) -> SpecError | None:
    """The error for a problem whose smallest model by this method is past the limit."""
    if has_drayage(problem):
        if (size := move_coefficients(problem)) > MAX_COEFFICIENTS:
            return size_error(size, None)
        problem = tour_subproblem(problem)
    size = slot_coefficients(problem, fewest_slots(problem), has_positions=method == "compact")
    if method != "compact" and not problem.is_pure_loading:
        size = min(size, arc_coefficients(problem))
    return size_error(size, method) if size > MAX_COEFFICIENTS else None


def size_error(size: int, method: str | None) -> SpecError:
    message = (
        f"the {method or 'exact'} model would have about {size:,} coefficients, past the limit of {MAX_COEFFICIENTS:,}"
    )
    smaller = "the method 'decomposed', or " if method == "compact" else ""
    return error(
        Code.LIMIT, message, f"use {smaller}the backend 'heuristic'; or plan fewer orders, boxes or vehicles at once"
    )
