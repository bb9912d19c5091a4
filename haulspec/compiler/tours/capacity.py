"""What goods use and what vehicles offer, apart from the positions of boxes: payload, volume, patterns and rules."""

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
    """How much of each of a vehicle's capacities some goods use."""

    weight: float  # kg
    volume: float  # cubic steps of the cargo grid
    limits: Floats  # for each `limit` rule, without what a stop uses whatever its goods
    slots: Ints  # for each column of `Capacity.patterns`


class Capacity:
    """The tables that say which goods each vehicle type may carry, alone and together."""

    def __init__(self, catalog: Catalog, cargo: CargoIndex) -> None:
        problem = catalog.problem
        vehicles = problem.vehicles
        self._catalog = catalog
        self._cargo = cargo
        self._units: dict[str, dict[str, Usage]] = {}
        self.order_number = {order.name: number for number, order in enumerate(problem.orders)}
        self.payload = np.array([limit(vehicle.payload) for vehicle in vehicles])
        self.volume = np.array([np.inf if hold == NONE else cargo.arrays.holds[hold].volume for hold in cargo.hold_of])
        self.limits = [rule for rule in problem.own_rules if isinstance(rule, RouteLimit)]
        self.bounds = limit_bounds(catalog, self.limits, vehicles)  # [vehicle, limit]
        self._limits_on = {subject: self._index_limits(subject) for subject in get_args(Subject)}
        self._index_patterns()
        self._serving_pairs = Pairs(catalog, "serving", vehicles, problem.orders)
        self.permitted = self._permitted()  # [order, vehicle]
        sharing_conditions = [rule.where for rule in prohibitions(problem, "sharing")]
        self.incompatible = pair_table(catalog, "sharing", sharing_conditions, problem.orders, problem.orders)
        self.piece_fits = np.ones((len(cargo.box_type_names), len(vehicles)), np.bool_)  # [kind of box, vehicle]
        for number, hold in enumerate(cargo.hold_of):
            if hold != NONE:
                self.piece_fits[:, number] = cargo.fitting_box_types(hold)

    def _index_limits(self, subject: str) -> tuple[list[int], RuleIndex]:
        """Return the numbers of the limits that sum over this subject, and an index of their conditions."""
        numbers = [number for number, rule in enumerate(self.limits) if rule.subject == subject]
        return numbers, RuleIndex(self._catalog, [self.limits[number].where for number in numbers], (subject, "order"))

    def _index_patterns(self) -> None:
        """Build `patterns`, with a row for each pattern and a column for each item that any pattern holds.

        The last column stands for all other items, of which no pattern holds any.
        """
        problem = self._catalog.problem
        held = dict.fromkeys(name for pattern in problem.patterns for name in pattern.holds)
        self._slot_of = {name: number for number, name in enumerate(held)}
        self.slot_names = [*held, "other"]
        self.pattern_names: list[str] = []
        self.patterns_of: list[range] = []  # the rows of each vehicle type
        rows: list[list[int]] = []
        for vehicle in problem.vehicles:
            patterns = [pattern for pattern in problem.patterns if pattern.vehicle == vehicle.name]
            self.patterns_of.append(range(len(rows), len(rows) + len(patterns)))
            self.pattern_names += [pattern.name for pattern in patterns]
            rows += [[*(pattern.holds.get(name, 0) for name in held), 0] for pattern in patterns]
        self.patterns = np.array(rows, np.int64).reshape(len(rows), len(held) + 1)

    def _forbidden(self, wheres: list[Expression]) -> Flags:
        """Return for each order and vehicle type whether any of these conditions on serving holds."""
        vehicles, orders, holds = self._serving_pairs.table(wheres)
        return np.asarray(holds[np.ix_(vehicles, orders)].T)

    @cached_property
    def forbidden_by(self) -> dict[str, Flags]:
        """For each `forbid serving` rule by name, the orders and vehicle types that it keeps apart."""
        return {rule.name: self._forbidden([rule.where]) for rule in prohibitions(self._catalog.problem, "serving")}

    def _permitted(self) -> Flags:
        """Return for each order and vehicle type whether the rules let it serve the order."""
        problem = self._catalog.problem
        vehicles = problem.vehicles
        orders = problem.orders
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
        """Return whether the `forbid sharing` rules let an order ride with all these others."""
        first, second, incompatible = self.incompatible
        number = self.order_number[order]
        rest = [self.order_number[name] for name in others if name != order]
        return not (incompatible[first[number], second[rest]].any() or incompatible[first[rest], second[number]].any())

    def _matching_limits(self, subject: str, scope: Scope) -> list[int]:
        """Return the numbers of the limits on this subject whose condition holds."""
        numbers, index = self._limits_on[subject]
        candidates = (numbers[position] for position in index.candidates(scope))
        return [rule for rule in candidates if conditions.value_of(self._catalog, self.limits[rule].where, **scope)]

    def _amount(self, number: int, scope: Scope) -> float:
        value = conditions.value_of(self._catalog, self.limits[number].amount, **scope)
        return float(value) if isinstance(value, Fraction | float) else 0.0

    def stop_usage(self, order: Order) -> Floats:
        """Return what each stop for this order uses of each `limit`, whatever its goods."""
        uses = np.zeros(len(self.limits))
        if self.limits:
            has_no_items = not self._catalog.pieces(order.items)
            for number in self._matching_limits("order", {"order": order}):
                if has_no_items or not _counts_goods(self.limits[number]):
                    uses[number] = self._amount(number, {"order": order})
        return uses

    def _unit(self, order: Order, item: str, weights: dict[str, Fraction]) -> Usage:
        """Return what one unit of an item uses, given the weight of each of the order's pieces."""
        catalog = self._catalog
        pieces = catalog.pieces({item: 1})
        weight = sum((weights.get(name, 0) * count for name, count in pieces.items()), Fraction(0))
        limits = np.zeros(len(self.limits))
        slots = np.zeros(len(self.slot_names), np.int64)
        for number in self._matching_limits("order", {"order": order}):
            if _counts_goods(self.limits[number]):
                part = order.model_copy(update={"items": {item: 1}, "weight": weight})
                limits[number] = self._amount(number, {"order": part})
        for name, count in pieces.items():
            slots[self._slot_of.get(name, -1)] += count
            subject = "box" if name in catalog.boxes else "item"
            scope: Scope = {"order": order, subject: Piece(catalog.goods[name], weights[name])}
            for number in self._matching_limits(subject, scope):
                limits[number] += count * self._amount(number, scope)
        return Usage(float(weight), float(catalog.volume({item: 1}) / self._cargo.step**3), limits, slots)

    def units(self, order: Order) -> dict[str, Usage]:
        """Return what one unit of each of the order's items uses."""
        if order.name not in self._units:
            weights = self._catalog.piece_weights(order)
            self._units[order.name] = {
                item: self._unit(order, item, weights) for item, count in order.items.items() if count
            }
        return self._units[order.name]

    def usage(self, order: Order, items: Mapping[str, int]) -> Usage:
        """Return what these items of an order use."""
        units = self.units(order)
        weight = 0.0 if self._catalog.pieces(order.items) else float(order.weight or 0)
        volume = 0.0
        limits = np.zeros(len(self.limits))
        slots = np.zeros(len(self.slot_names), np.int64)
        for item, count in items.items():
            if count:
                unit = units[item]
                weight += count * unit.weight
                volume += count * unit.volume
                limits += count * unit.limits
                slots += count * unit.slots
        return Usage(weight, volume, limits, slots)

    def obstacle(self, order: Order, items: Mapping[str, int], vehicle: int) -> str | None:
        """Return what keeps these goods from riding alone in the vehicle, or None.

        The answer is `size`, `payload`, `pattern`, `limit NAME` or `volume`.
        """
        usage = self.usage(order, items)
        if not all(self.piece_fits[piece, vehicle] for piece, _ in self._cargo.contents(order.name, items)):
            return "size"
        if usage.weight > self.payload[vehicle]:
            return "payload"
        patterns = self.patterns_of[vehicle]
        if patterns and not (usage.slots <= self.patterns[patterns]).all(axis=1).any():
            return "pattern"
        if self.limits and (is_exceeded := usage.limits + self.stop_usage(order) > self.bounds[vehicle]).any():
            return f"limit {self.limits[is_exceeded.argmax()].name}"
        return "volume" if usage.volume > self.volume[vehicle] else None


def _counts_goods(rule: RouteLimit) -> bool:
    """Return whether a limit sums the weight or volume of orders, of which each part has its share.

    In any other limit on orders, each part of a split order counts as the entire order.
    """
    return rule.amount.path in (("order", "weight"), ("order", "volume"))
