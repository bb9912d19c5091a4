"""The users' own rules, for orders and containers alike."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import product
from typing import get_args

from haulspec.ir.model.base import ZERO
from haulspec.ir.model.containers import Job
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.model.rules import SCOPES, Prohibition, RouteLimit, Subject
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Piece, Thing, Value
from haulspec.ir.queries.rule_index import RuleIndex, Scope, ThingIndex
from haulspec.support import text
from haulspec.verifier.tours.routes import OrderStop, ResolvedRoute
from haulspec.verifier.violation import Breach

# An order, or the views of a container at each of its customers. A condition holds for it if it holds for any.
Views = Sequence[Order | Job]
Sums = defaultdict[int, Fraction | float]  # by the position of a `limit` among the rules


class OwnRules:
    def __init__(self, catalog: Catalog) -> None:
        self._catalog, self._rules = catalog, catalog.problem.own_rules
        self._position = {rule.name: number for number, rule in enumerate(self._rules)}
        self._limits = {number: rule for number, rule in enumerate(self._rules) if isinstance(rule, RouteLimit)}
        self._indexes: dict[str, tuple[list[int], RuleIndex]] = {}
        names = {action: tuple(scope) for action, scope in SCOPES.items()} | {"sharing": ("a",)}
        for kind, variables in (names | {subject: (subject, "order") for subject in get_args(Subject)}).items():
            numbers = [number for number, rule in enumerate(self._rules) if _kind(rule) == kind]
            self._indexes[kind] = numbers, RuleIndex(catalog, (self._rules[at].where for at in numbers), variables)
        self._bounds = cache(self._bounds_of)
        self._stacking = cache(self._stacking_of)

    def _candidates(self, kind: str, scope: Scope) -> list[int]:
        numbers, index = self._indexes[kind]
        return [numbers[at] for at in index.candidates(scope)]

    def _holding(self, kind: str, **scope: Thing | Piece) -> list[int]:
        """Return the positions of the rules of this action or subject whose condition holds."""
        candidates = self._candidates(kind, scope)
        return [
            number for number in candidates if conditions.value_of(self._catalog, self._rules[number].where, **scope)
        ]

    def forbidding(self, action: str, **scope: Thing | Piece) -> list[str]:
        """Return the names of the rules that forbid serving, booking or stacking to these two."""
        return [self._rules[number].name for number in self._holding(action, **scope)]

    def forbidding_stack(self, upper: tuple[str, Fraction], lower: tuple[str, Fraction]) -> list[str]:
        """Return the names of the rules that keep one box off another. Each is given by its name and weight."""
        return self._stacking(upper, lower) if self._indexes["stacking"][0] else []

    def _stacking_of(self, upper: tuple[str, Fraction], lower: tuple[str, Fraction]) -> list[str]:
        boxes = self._catalog.boxes
        return self.forbidding(
            "stacking", upper=Piece(boxes[upper[0]], upper[1]), lower=Piece(boxes[lower[0]], lower[1])
        )

    def check_trip(self, trip: ResolvedRoute) -> list[Breach]:
        sums: Sums = defaultdict(lambda: ZERO)
        if self._limits:
            for call in trip.calls:
                self._add_call(call, sums)
        orders = {call.order.name: [call.order] for call in trip.calls}
        return self._check(trip.vehicle, list(orders.values()), sums)

    def check_truck(self, vehicle: Vehicle, jobs: Sequence[Job]) -> list[Breach]:
        sums: Sums = defaultdict(lambda: ZERO)
        views = [conditions.views(job) for job in jobs]
        for of_job in views:
            # A container counts once, as it looks at the first of its customers that meets the condition.
            meeting = {number: view for view in reversed(of_job) for number in self._holding("order", order=view)}
            for number, view in meeting.items():
                sums[number] += self._amount(number, order=view)
        return self._check(vehicle, views, sums)

    def _check(self, vehicle: Vehicle, orders: Sequence[Views], sums: Sums) -> list[Breach]:
        if not self._rules:
            return []
        breaches = [*self._exceeded(vehicle, sums), *self._serving(vehicle, orders), *self._sharing(orders)]
        return sorted(breaches, key=lambda breach: self._position[breach[0]])

    def _add_call(self, call: OrderStop, sums: Sums) -> None:
        catalog, order = self._catalog, call.order
        if numbers := self._holding("order", order=order):
            # A part of a split order counts with its own weight and volume, and otherwise as the whole order.
            part = order.model_copy(update={"items": dict(call.items), "weight": catalog.weight(order, call.items)})
            for number in numbers:
                sums[number] += self._amount(number, order=part)
        weights = catalog.piece_weights(order)
        for name, count in catalog.pieces(call.items).items():
            subject = "box" if name in catalog.boxes else "item"
            scope: Scope = {"order": order, subject: Piece(catalog.goods[name], weights[name])}
            for number in self._holding(subject, **scope):
                sums[number] += count * self._amount(number, **scope)

    def _amount(self, number: int, **scope: Thing | Piece) -> Fraction | float:
        value = conditions.value_of(self._catalog, self._limits[number].amount, **scope)
        return value if isinstance(value, Fraction | float) else ZERO

    def _bounds_of(self, vehicle: str) -> tuple[dict[int, Value], list[int]]:
        """Return the bound of each limit, and the limits that even a sum of zero exceeds."""
        scope = {"vehicle": self._catalog.vehicles[vehicle]}
        bounds = {at: conditions.value_of(self._catalog, rule.bound, **scope) for at, rule in self._limits.items()}
        return bounds, [number for number, bound in bounds.items() if conditions.apply(">", [ZERO, bound])]

    def _exceeded(self, vehicle: Vehicle, sums: Sums) -> Iterator[Breach]:
        bounds, negative = self._bounds(vehicle.name)
        for number in {*sums, *negative}:
            if conditions.apply(">", [sums[number], bounds[number]]):
                used, limit = text.number(sums[number]), text.number(float(bounds[number] or 0))
                yield self._rules[number].name, f"the route has {used}, and the limit is {limit}"

    def _serving(self, vehicle: Vehicle, orders: Sequence[Views]) -> Iterator[Breach]:
        for views in orders:
            for rule in {rule for view in views for rule in self.forbidding("serving", vehicle=vehicle, order=view)}:
                yield rule, f"vehicle {vehicle.name} may not serve {views[0].name}"

    def _sharing(self, orders: Sequence[Views]) -> Iterator[Breach]:
        owners = [number for number, views in enumerate(orders) for _ in views]
        firsts, seconds = ([{name: view} for views in orders for view in views] for name in "ab")
        sides = ThingIndex(self._catalog, firsts), ThingIndex(self._catalog, seconds)
        for number in {number for scope in firsts for number in self._candidates("sharing", scope)}:
            rule, pairs = self._rules[number], set[tuple[int, int]]()
            for (one, ones), (other, others) in product(*(side.classes(rule.where) for side in sides)):
                if conditions.evaluate(rule.where, one | other):
                    pairs |= {(owners[a], owners[b]) for a, b in product(ones, others) if owners[a] != owners[b]}
            for a, b in sorted(pairs):
                if a < b or (b, a) not in pairs:
                    yield rule.name, f"{orders[a][0].name} and {orders[b][0].name} may not share a route"


def _kind(rule: Prohibition | RouteLimit) -> str:
    return rule.action if isinstance(rule, Prohibition) else rule.subject
