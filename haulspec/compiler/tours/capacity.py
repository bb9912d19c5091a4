"""What goods use up and what vehicles offer, leaving positions aside: payload, volume, patterns, own rules."""

from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple, get_args

import numpy as np

from haulspec.compiler.loading.cargo import CargoIndex
from haulspec.compiler.rule_tables import Pairs, limit_bounds, pair_table, prohibitions
from haulspec.ir.model.goods import Order
from haulspec.ir.model.rules import Expression, RouteLimit, Subject
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Piece
from haulspec.ir.queries.rule_index import RuleIndex, Scope
from haulspec.support.records import NONE, Flags, Floats, Ints, limit


class Usage(NamedTuple):
    weight: float
    volume: float  # in cubic steps of the cargo grid
    limits: Floats  # for each `limit` rule; what a stop uses whatever its goods is not in here
    slots: Ints  # for each column of `Capacity.patterns`


class Capacity:
    def __init__(self, catalog: Catalog, cargo: CargoIndex) -> None:
        problem = catalog.problem
        self._catalog, self._cargo = catalog, cargo
        vehicles = problem.vehicles
        self.order_number = {order.name: number for number, order in enumerate(problem.orders)}
        self.payload = np.array([limit(vehicle.payload) for vehicle in vehicles])
        self.volume = np.array([np.inf if hold == NONE else cargo.arrays.holds[hold].volume for hold in cargo.hold_of])
        self.limits = [rule for rule in problem.own_rules if isinstance(rule, RouteLimit)]
        self.bounds = limit_bounds(catalog, self.limits, vehicles)
        self._index_patterns()
        self._units: dict[str, dict[str, Usage]] = {}
        self._limits_on: dict[str, tuple[list[int], RuleIndex]] = {}
        for subject in get_args(Subject):
            numbers = [number for number, rule in enumerate(self.limits) if rule.subject == subject]
            wheres = [self.limits[number].where for number in numbers]
            self._limits_on[subject] = numbers, RuleIndex(catalog, wheres, (subject, "order"))
        self._serving_pairs = Pairs(catalog, "serving", vehicles, problem.orders)
        self.permitted = self._permitted()
        wheres = [rule.where for rule in prohibitions(problem, "sharing")]
        self.rivals = pair_table(catalog, "sharing", wheres, problem.orders, problem.orders)
        self.piece_fits = np.ones((len(cargo.piece_names), len(vehicles)), np.bool_)
        for number, hold in enumerate(cargo.hold_of):
            if hold != NONE:
                self.piece_fits[:, number] = cargo.fitting_pieces(hold)

    def _index_patterns(self) -> None:
        problem = self._catalog.problem
        held = dict.fromkeys(name for pattern in problem.patterns for name in pattern.holds)
        self._slot_of = {name: number for number, name in enumerate(held)}  # the last slot is for all else
        self.slot_names = [*held, "other"]
        self.pattern_names: list[str] = []
        self.patterns_of: list[range] = []
        rows: list[list[int]] = []
        for vehicle in problem.vehicles:
            own = [pattern for pattern in problem.patterns if pattern.vehicle == vehicle.name]
            self.patterns_of.append(range(len(rows), len(rows) + len(own)))
            self.pattern_names += [pattern.name for pattern in own]
            rows += [[*(pattern.holds.get(name, 0) for name in held), 0] for pattern in own]
        self.patterns = np.array(rows, np.int64).reshape(len(rows), len(held) + 1)

    def _forbidden(self, wheres: list[Expression]) -> Flags:
        vehicles, orders, holds = self._serving_pairs.table(wheres)
        return np.asarray(holds[np.ix_(vehicles, orders)].T)

    @cached_property
    def forbidden_by(self) -> dict[str, Flags]:
        """For each rule on serving, the orders and vehicles that it keeps apart."""
        return {rule.name: self._forbidden([rule.where]) for rule in prohibitions(self._catalog.problem, "serving")}

    def _permitted(self) -> Flags:
        """[order, vehicle]"""
        problem = self._catalog.problem
        vehicles, orders = problem.vehicles, problem.orders
        permitted = ~self._forbidden([rule.where for rule in prohibitions(problem, "serving")])
        permitted &= np.array([vehicle.count != 0 for vehicle in vehicles], np.bool_)
        is_collection = np.array([order.is_collection for order in orders], np.bool_)
        permitted &= ~np.outer(is_collection, np.array([vehicle.open_route for vehicle in vehicles], np.bool_))
        is_named = cache(lambda names: np.array([vehicle.name in names for vehicle in vehicles], np.bool_))
        for number, order in enumerate(orders):
            if order.vehicles is not None:
                permitted[number] &= is_named(frozenset(order.vehicles))
        return np.ascontiguousarray(permitted)

    def may_join(self, order: str, others: Iterable[str]) -> bool:
        first, second, forbidden = self.rivals
        one, rest = self.order_number[order], [self.order_number[other] for other in others if other != order]
        return not (forbidden[first[one], second[rest]].any() or forbidden[first[rest], second[one]].any())

    def _meeting(self, subject: str, scope: Scope) -> list[int]:
        """Return the limits on this subject whose condition holds."""
        numbers, index = self._limits_on[subject]
        candidates = (numbers[at] for at in index.candidates(scope))
        return [at for at in candidates if conditions.value_of(self._catalog, self.limits[at].where, **scope)]

    def _amount(self, number: int, scope: Scope) -> float:
        value = conditions.value_of(self._catalog, self.limits[number].amount, **scope)
        return float(value) if isinstance(value, Fraction | float) else 0.0

    def stop_usage(self, order: Order) -> Floats:
        """What each stop for this order uses of each `limit`, whatever its goods."""
        uses = np.zeros(len(self.limits))
        if self.limits:
            is_bare = not self._catalog.pieces(order.items)
            for number in self._meeting("order", {"order": order}):
                if is_bare or not _by_goods(self.limits[number]):
                    uses[number] = self._amount(number, {"order": order})
        return uses

    def _unit(self, order: Order, item: str, weights: dict[str, Fraction]) -> Usage:
        catalog, pieces = self._catalog, self._catalog.pieces({item: 1})
        weight = sum((weights.get(name, 0) * count for name, count in pieces.items()), Fraction(0))
        limits, slots = np.zeros(len(self.limits)), np.zeros(len(self._slot_of) + 1, np.int64)
        for number in self._meeting("order", {"order": order}):
            if _by_goods(self.limits[number]):
                part = order.model_copy(update={"items": {item: 1}, "weight": weight})
                limits[number] = self._amount(number, {"order": part})
        for name, count in pieces.items():
            slots[self._slot_of.get(name, -1)] += count
            subject = "box" if name in catalog.boxes else "item"
            scope: Scope = {"order": order, subject: Piece(catalog.goods[name], weights[name])}
            for number in self._meeting(subject, scope):
                limits[number] += count * self._amount(number, scope)
        return Usage(float(weight), float(catalog.volume({item: 1}) / self._cargo.step**3), limits, slots)

    def units(self, order: Order) -> dict[str, Usage]:
        """What one of each of the order's items uses."""
        if order.name not in self._units:
            weights = self._catalog.piece_weights(order)
            self._units[order.name] = {
                item: self._unit(order, item, weights) for item, count in order.items.items() if count
            }
        return self._units[order.name]

    def usage(self, order: Order, items: Mapping[str, int]) -> Usage:
        units = self.units(order)
        weight, volume = 0.0 if self._catalog.pieces(order.items) else float(order.weight or 0), 0.0
        limits, slots = np.zeros(len(self.limits)), np.zeros(len(self._slot_of) + 1, np.int64)
        for item, count in items.items():
            if count:
                unit = units[item]
                weight, volume = weight + count * unit.weight, volume + count * unit.volume
                limits, slots = limits + count * unit.limits, slots + count * unit.slots
        return Usage(weight, volume, limits, slots)

    def obstacle(self, order: Order, items: Mapping[str, int], vehicle: int) -> str | None:
        """What keeps these goods from riding alone in the vehicle: `size`, `payload`, `volume`, `pattern`,
        or `limit NAME`."""
        usage = self.usage(order, items)
        if not all(self.piece_fits[piece, vehicle] for piece, _ in self._cargo.contents(order.name, items)):
            return "size"
        if usage.weight > self.payload[vehicle]:
            return "payload"
        patterns = self.patterns_of[vehicle]
        if patterns and not (usage.slots <= self.patterns[patterns]).all(axis=1).any():
            return "pattern"
        if self.limits and (over := usage.limits + self.stop_usage(order) > self.bounds[vehicle]).any():
            return f"limit {self.limits[over.argmax()].name}"
        return "volume" if usage.volume > self.volume[vehicle] else None


def _by_goods(rule: RouteLimit) -> bool:
    """A part of a split order counts with its own weight and volume, and otherwise as the whole order."""
    return rule.amount.path in (("order", "weight"), ("order", "volume"))
