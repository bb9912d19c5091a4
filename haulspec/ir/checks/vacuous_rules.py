"""Finds custom rules whose condition holds for nothing in the problem, which is mostly a mistake."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

from haulspec.ir.model.rules import SCOPES, CustomRule, Prohibition, RouteLimit
from haulspec.ir.problem import COLLECTIONS, Problem
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Piece
from haulspec.ir.queries.rule_index import Scope, ThingIndex

_MAX_PAIRS = 100_000  # A rule with more pairs to try is taken to match.


def vacuous_rules(problem: Problem) -> Iterator[CustomRule]:
    """Yield the custom rules that match nothing."""
    catalog = Catalog(problem)
    things = cache(lambda name, kind: ThingIndex(catalog, list(_scopes(catalog, name, kind))))
    # A vehicle that goes onward becomes a shipment only in the plan, and a prohibition may be meant for that.
    has_onward = any(vehicle.onward for vehicle in problem.vehicles)
    for rule in problem.own_rules:
        if isinstance(rule, RouteLimit):
            classes = things(rule.subject, rule.subject).classes(rule.where)
            if not any(conditions.evaluate(rule.where, values) for values, _ in classes):
                yield rule
        elif not has_onward and not _matches_a_pair(rule, things):
            yield rule


def _scopes(catalog: Catalog, name: str, kind: str) -> Iterator[Scope]:
    """Yield a scope for each thing that the variable `name` of this kind can stand for."""
    problem = catalog.problem
    if kind == "order":
        yield from ({name: order} for order in problem.orders)
        yield from ({name: view} for job in problem.jobs for view in conditions.views(job))
    elif kind in ("box", "item"):
        for order in problem.orders:
            for goods, weight in catalog.piece_weights(order).items():
                if (goods in catalog.boxes) == (kind == "box"):
                    yield {name: Piece(catalog.goods[goods], weight), "order": order}
    else:
        yield from ({name: thing} for thing in getattr(problem, COLLECTIONS[kind]))


def _matches_a_pair(rule: Prohibition, things: Callable[[str, str], ThingIndex]) -> bool:
    firsts, seconds = (things(name, kind).classes(rule.where) for name, kind in SCOPES[rule.action].items())
    if len(firsts) * len(seconds) > _MAX_PAIRS:
        return True
    for (first_values, first_members), (second_values, second_members) in product(firsts, seconds):
        if rule.action == "sharing" and len(first_members) == 1 and first_members == second_members:
            continue  # An order does not share a route with itself.
        if conditions.evaluate(rule.where, first_values | second_values):
            return True
    return False
