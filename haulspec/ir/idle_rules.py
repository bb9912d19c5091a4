"""Finds own rules whose condition holds for nothing in the problem, which is mostly a slip."""

from collections.abc import Iterator, Mapping
from itertools import product

from haulspec.ir import conditions
from haulspec.ir.catalog import Catalog
from haulspec.ir.conditions import Path, Piece, Thing, Value
from haulspec.ir.problem import Problem
from haulspec.ir.rules import SCOPES, OwnRule, RouteLimit

_MOST_PAIRS = 100_000  # with more to try, a rule is taken to match


def idle_rules(problem: Problem) -> Iterator[OwnRule]:
    catalog = Catalog(problem)
    return (rule for rule in problem.own_rules if not _matches(catalog, rule))


def _scopes(catalog: Catalog, name: str, kind: str) -> Iterator[Mapping[str, Thing | Piece]]:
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


def _matches(catalog: Catalog, rule: OwnRule) -> bool:
    wanted = conditions.paths(rule.where)
    if isinstance(rule, RouteLimit):
        scopes = _scopes(catalog, rule.subject, rule.subject)
        return any(conditions.evaluate(rule.where, conditions.bind(catalog, wanted, scope)) for scope in scopes)
    if any(vehicle.onward for vehicle in catalog.problem.vehicles):
        return True  # it may be meant for shipments that only the plan makes
    sides = []
    for name, kind in SCOPES[rule.action].items():
        # Things that the condition cannot tell apart are tried once.
        members: dict[tuple[tuple[Path, Value], ...], list[int]] = {}
        for number, scope in enumerate(_scopes(catalog, name, kind)):
            members.setdefault(tuple(conditions.bind(catalog, wanted, scope).items()), []).append(number)
        sides.append(members)
    first, second = sides
    return len(first) * len(second) > _MOST_PAIRS or any(
        conditions.evaluate(rule.where, dict(one + other))
        for one, other in product(first, second)
        if rule.action != "sharing" or len({*first[one][:2], *second[other][:2]}) > 1
    )
