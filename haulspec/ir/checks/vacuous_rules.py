"""Finds own rules whose condition holds for nothing in the problem, which is mostly a slip."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import product

from haulspec.ir.model.rules import SCOPES, CustomRule, Prohibition, RouteLimit
from haulspec.ir.problem import Problem
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Piece
from haulspec.ir.queries.rule_index import Scope, ThingIndex

_MAX_PAIRS = 100_000  # with more to try, a rule is taken to match


def vacuous_rules(problem: Problem) -> Iterator[CustomRule]:
    catalog = Catalog(problem)
    things = cache(lambda name, kind: ThingIndex(catalog, list(_scopes(catalog, name, kind))))
    has_onward = any(vehicle.onward for vehicle in problem.vehicles)
    for rule in problem.own_rules:
        if isinstance(rule, RouteLimit):
            classes = things(rule.subject, rule.subject).classes(rule.where)
            if not any(conditions.evaluate(rule.where, values) for values, _ in classes):
                yield rule
        elif not has_onward and not _matches_a_pair(rule, things):  # else it may be meant for the plan's shipments
            yield rule


def _scopes(catalog: Catalog, name: str, kind: str) -> Iterator[Scope]:
    problem = catalog.problem
    if kind in ("order", "shipment"):
        yield from ({name: order} for order in (problem.orders if kind == "order" else ()))
        jobs = problem.jobs if kind == "order" else problem.shipments
        yield from ({name: view} for job in jobs for view in conditions.views(job))
        return
    if kind in ("vehicle", "train"):
        yield from ({name: thing} for thing in (problem.vehicles if kind == "vehicle" else problem.trains))
        return
    for order in problem.orders:
        for goods, weight in catalog.piece_weights(order).items():
            if (goods in catalog.boxes) == (kind == "box"):
                yield {name: Piece(catalog.goods[goods], weight), "order": order}


def _matches_a_pair(rule: Prohibition, things: Callable[[str, str], ThingIndex]) -> bool:
    firsts, seconds = (things(name, kind).classes(rule.where) for name, kind in SCOPES[rule.action].items())
    return len(firsts) * len(seconds) > _MAX_PAIRS or any(
        conditions.evaluate(rule.where, one | other)
        for (one, ones), (other, others) in product(firsts, seconds)
        if rule.action != "sharing" or len({*ones[:2], *others[:2]}) > 1
    )
