"""Compiles the custom rules on routes into tables, for orders and container jobs alike.

`CompiledRules` evaluates the conditions of `forbid serving`, `forbid sharing` and `limit`, and Python code asks it.
`RuleTables` holds its results for the kernels of `heuristics.search.custom_rules`. A new kind of rule is added to these
three. As in the rules themselves, an *order* here is an order or a container job.
"""

from collections.abc import Hashable, Iterable, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple, get_args

import numpy as np

from haulspec.compiler.pair_tables import Pairs, PairTable, pair_table, prohibitions
from haulspec.ir.model.containers import Job
from haulspec.ir.model.goods import Order
from haulspec.ir.model.rules import Expression, RouteLimit, Subject
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Piece
from haulspec.ir.queries.rule_index import RuleIndex, Scope
from haulspec.support.records import NONE, Flags, Floats, Ints, Record, RecordArray, limit

_MAX_LISTED_INCOMPATIBLE = 256  # For a class that excludes more classes, it is quicker to go through the route.


class RuleGoods(Record):
    """What the rules see of one thing that a route may carry: a visit of a tour, or a container job."""

    order: int  # The parts of a split order have the same.
    first_class: int  # Its row in `RuleTables.incompatible`.
    second_class: int  # Its column there.
    first_incompatible: int  # An index into `RuleTables.incompatible_lists`.
    incompatible_count: int  # It is NONE if they are too many to list.
    first_use: int  # An index into `RuleTables.uses`.
    use_count: int


class LimitUse(Record):
    """What some goods add to the sum of one `limit` rule. Either amount may be negative."""

    limit: int
    by_goods: float
    by_stop: float  # It counts once for all the parts of an order on a route.


class RuleTables(NamedTuple):
    """The rules that depend on all the goods of a route, as kernels read them.

    `forbid serving` needs no route, so each search folds `CompiledRules.may_serve` into its table of allowed vehicles.
    """

    goods: RecordArray[RuleGoods]
    has_incompatible_orders: bool
    incompatible: Flags  # [first class, second class]: two such orders may not share a route.
    incompatible_lists: Ints  # The same as adjacency lists, which the goods point into.
    uses: RecordArray[LimitUse]  # Only those that are not zero. The uses of the same goods are consecutive.
    min_limit_sums: Floats  # [limit]: the sum of all negative uses.
    limit_bounds: Floats  # [vehicle, limit]


def goods_keys(rules: RuleTables) -> list[Hashable]:
    """Return a key for each of the goods. The rules cannot tell two entire orders with equal keys apart."""
    rows = rules.goods[["first_class", "second_class", "first_use", "use_count"]].tolist()
    return [(first, second, *rules.uses[start : start + count].tolist()) for first, second, start, count in rows]


class CompiledRules:
    """The custom rules on the routes that serve these orders.

    A rule sees a job with several customers as one *view* for each customer, and applies if it holds for any of them.
    """

    def __init__(self, catalog: Catalog, orders: Sequence[Order | Job]) -> None:
        problem = catalog.problem
        self._catalog = catalog
        self._orders = orders
        views_by_order = [_views(order) for order in orders]
        views = [view for of_order in views_by_order for view in of_order]
        self._order_of_view = np.repeat(np.arange(len(orders)), [len(of_order) for of_order in views_by_order])

        self._serving_pairs = Pairs(catalog, "serving", problem.vehicles, views)
        self.may_serve = ~self._forbidden([rule.where for rule in prohibitions(problem, "serving")])  # [order, vehicle]
        wheres = [rule.where for rule in prohibitions(problem, "sharing")]
        self.incompatible = self._by_order(pair_table(catalog, "sharing", wheres, views, views))
        self.has_incompatible_orders = bool(self.incompatible.holds.any())
        self.limits = [rule for rule in problem.own_rules if isinstance(rule, RouteLimit)]
        self.limit_bounds = self._limit_bounds()  # [vehicle, limit]
        self._limits_on = {subject: self._index_limits(subject) for subject in get_args(Subject)}

    @cached_property
    def forbidden_by(self) -> dict[str, Flags]:
        """For each `forbid serving` rule by name, the orders and vehicle types that it keeps apart."""
        return {rule.name: self._forbidden([rule.where]) for rule in prohibitions(self._catalog.problem, "serving")}

    def may_join(self, order: int, others: Iterable[int]) -> bool:
        """Return whether the `forbid sharing` rules let an order ride with all these others."""
        first, second, holds = self.incompatible
        rest = [number for number in others if number != order]
        return not (holds[first[order], second[rest]].any() or holds[first[rest], second[order]].any())

    def stop_uses(self, order: Order | Job) -> Floats:
        """Return what a route uses of each `limit` by serving this order, whichever of its items it carries.

        A job counts once, by the first of its views that meets the limit's condition.
        """
        uses = np.zeros(len(self.limits))
        if not self.limits:
            return uses
        has_items = isinstance(order, Order) and bool(self._catalog.pieces(order.items))
        for view in reversed(_views(order)):
            for number in self._matching_limits("order", {"order": view}):
                if not (has_items and _counts_goods(self.limits[number])):
                    uses[number] = self._amount(number, {"order": view})
        return uses

    def item_uses(self, order: Order, item: str, weight: Fraction, piece_weights: dict[str, Fraction]) -> Floats:
        """Return what one unit of an order's item uses of each `limit`, given its weight and that of each piece."""
        catalog = self._catalog
        uses = np.zeros(len(self.limits))
        for number in self._matching_limits("order", {"order": order}):
            if _counts_goods(self.limits[number]):
                part = order.model_copy(update={"items": {item: 1}, "weight": weight})
                uses[number] = self._amount(number, {"order": part})
        for name, count in catalog.pieces({item: 1}).items():
            subject = "box" if name in catalog.boxes else "item"
            scope: Scope = {"order": order, subject: Piece(catalog.goods[name], piece_weights[name])}
            for number in self._matching_limits(subject, scope):
                uses[number] += count * self._amount(number, scope)
        return uses

    def tables(self, orders: Ints, item_uses: Sequence[Floats] = ()) -> RuleTables:
        """Return the tables for goods that belong to these orders. `item_uses` has the sums of their items' uses."""
        first_class, second_class, incompatible = self.incompatible
        goods = RuleGoods.zeros(len(orders))
        goods["order"] = orders
        goods["first_class"] = first_class[orders]
        goods["second_class"] = second_class[orders]
        uses = self._list_uses(goods, item_uses)
        min_limit_sums = np.zeros(len(self.limits))
        np.add.at(min_limit_sums, uses["limit"], uses["by_goods"].clip(max=0.0) + uses["by_stop"].clip(max=0.0))
        return RuleTables(
            goods=goods,
            has_incompatible_orders=self.has_incompatible_orders,
            incompatible=incompatible,
            incompatible_lists=_list_incompatible(incompatible, goods),
            uses=uses,
            min_limit_sums=min_limit_sums,
            limit_bounds=self.limit_bounds,
        )

    def _forbidden(self, wheres: list[Expression]) -> Flags:
        """Return for each order and vehicle type whether any of these conditions on serving holds."""
        vehicle_class, view_class, holds = self._serving_pairs.table(wheres)
        forbidden = np.zeros((len(self._orders), len(vehicle_class)), np.bool_)
        vehicles, views = np.nonzero(holds[np.ix_(vehicle_class, view_class)])
        forbidden[self._order_of_view[views], vehicles] = True
        return forbidden

    def _by_order(self, table: PairTable) -> PairTable:
        """Return the table over pairs of orders that holds wherever this one holds for a pair of their views."""
        if len(self._order_of_view) == len(self._orders):
            return table
        first_class, rows = self._merge_rows(table.first_class, table.holds)
        second_class, columns = self._merge_rows(table.second_class, rows.T)
        return PairTable(first_class, second_class, np.ascontiguousarray(columns.T))

    def _merge_rows(self, row_of_view: Ints, holds: Flags) -> tuple[Ints, Flags]:
        """Return each order's row in a new table, in which it is the union of the rows of its views, and that table."""
        rows_by_order: list[set[int]] = [set() for _ in self._orders]
        for order, row in zip(self._order_of_view.tolist(), row_of_view.tolist(), strict=True):
            rows_by_order[order].add(row)
        merged: dict[frozenset[int], int] = {}
        row_of_order = [merged.setdefault(frozenset(rows), len(merged)) for rows in rows_by_order]
        return np.array(row_of_order, np.int64), np.array([holds[list(rows)].any(axis=0) for rows in merged])

    def _limit_bounds(self) -> Floats:
        vehicles = self._catalog.problem.vehicles
        bounds = [
            [limit(conditions.value_of(self._catalog, rule.bound, vehicle=vehicle)) for rule in self.limits]
            for vehicle in vehicles
        ]
        return np.array(bounds, np.float64).reshape(len(vehicles), len(self.limits))

    def _index_limits(self, subject: str) -> tuple[list[int], RuleIndex]:
        """Return the numbers of the limits that sum over this subject, and an index of their conditions."""
        numbers = [number for number, rule in enumerate(self.limits) if rule.subject == subject]
        return numbers, RuleIndex(self._catalog, [self.limits[number].where for number in numbers], (subject, "order"))

    def _matching_limits(self, subject: str, scope: Scope) -> list[int]:
        """Return the numbers of the limits on this subject whose condition holds."""
        numbers, index = self._limits_on[subject]
        candidates = (numbers[position] for position in index.candidates(scope))
        return [rule for rule in candidates if conditions.value_of(self._catalog, self.limits[rule].where, **scope)]

    def _amount(self, number: int, scope: Scope) -> float:
        value = conditions.value_of(self._catalog, self.limits[number].amount, **scope)
        return float(value) if isinstance(value, Fraction | float) else 0.0

    def _list_uses(self, goods: RecordArray[RuleGoods], item_uses: Sequence[Floats]) -> RecordArray[LimitUse]:
        """Return the uses that are not zero, and point each of the goods to its slice of them."""
        if not self.limits:
            return LimitUse.zeros(0)
        uses: list[dict[str, Any]] = []
        for record, by_goods in zip(goods, item_uses or [np.zeros(len(self.limits))] * len(goods), strict=True):
            by_stop = self.stop_uses(self._orders[record.order])
            rules = np.flatnonzero((by_goods != 0) | (by_stop != 0))
            record.first_use = len(uses)
            record.use_count = len(rules)
            uses += [{"limit": rule, "by_goods": by_goods[rule], "by_stop": by_stop[rule]} for rule in rules]
        return LimitUse.table(uses)


def _views(order: Order | Job) -> Sequence[Order | Job]:
    return [order] if isinstance(order, Order) else conditions.views(order)


def _counts_goods(rule: RouteLimit) -> bool:
    """Return whether a limit sums the weight or volume of orders, of which each part has its share.

    In any other limit on orders, each part of a split order counts as the entire order.
    """
    return rule.amount.path in (("order", "weight"), ("order", "volume"))


def _list_incompatible(incompatible: Flags, goods: RecordArray[RuleGoods]) -> Ints:
    """Return the second classes that each first class excludes, and point each of the goods to its class's list."""
    lengths = incompatible.sum(axis=1)
    is_listed = lengths <= _MAX_LISTED_INCOMPATIBLE
    listed_lengths = np.where(is_listed, lengths, 0)
    starts = np.cumsum(listed_lengths) - listed_lengths
    goods["first_incompatible"] = starts[goods["first_class"]]
    goods["incompatible_count"] = np.where(is_listed, lengths, NONE)[goods["first_class"]]
    return np.array(np.nonzero(incompatible[is_listed])[1], np.int64)
