"""Set partitioning over all routes. A column is a vehicle and its goods; the sequence is found when it is needed."""

import math
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from haulspec.compiler.formulations.demand import Demand, Need
from haulspec.compiler.formulations.partitioning.enumeration import MAX_ORDERS, OrderSubsets, Sequences, TooMany
from haulspec.compiler.formulations.routing.capacity_cuts import routes_needed
from haulspec.compiler.tours.evaluation import (
    ExactRoute,
    OrderStop,
    evaluate_route,
    skip_levels,
    stop_rates,
    term_rates,
)
from haulspec.support.records import NONE, Floats, Ints

_MAX_CELLS = 12_000_000  # of any one table


class _Columns(NamedTuple):
    vehicles: Ints  # NONE for leaving an order out
    masks: Ints
    parts: Ints  # [column, divisible order]: a row of its `options`
    bases: Floats  # [column, level], without what driving adds
    levels: Floats  # [column, level], at least


class TourPartitioning:
    """The first columns leave out one order each. `matrix` is [column, row]."""

    def __init__(self, demand: Demand, most: int, should_stop: Callable[[], bool]) -> None:
        self._demand, problem, needs = demand, demand.problem, demand.needs
        self._divisible = [number for number, need in enumerate(needs) if need.is_divisible]
        most = min(most, _MAX_CELLS // (len(needs) + len(demand.resources) + 3 * len(self._divisible) + 1))
        ways = [math.prod(count + 1 for count in needs[number].quantities) for number in self._divisible]
        if len(needs) > MAX_ORDERS or sum(ways) > most:
            raise TooMany
        self._options = [
            np.array(list(product(*(range(count + 1) for count in needs[number].quantities))))
            for number in self._divisible
        ]
        self._rates = [term_rates(problem, vehicle) for vehicle in problem.vehicles]
        skips = np.array([skip_levels(problem, need.order) for need in needs]).reshape(
            len(needs), 1 + len(problem.terms)
        )
        parts = np.eye(len(needs), dtype=np.int64)[:, self._divisible] * (np.array(ways, np.int64) - 1)
        found = [_Columns(np.full(len(needs), NONE), 1 << np.arange(len(needs)), parts, skips, skips)]
        self._sets: list[OrderSubsets] = []
        for vehicle in range(len(problem.vehicles)):
            self._sets.append(OrderSubsets(demand, vehicle, most, should_stop))
            found.append(self._columns(vehicle, most))
            most -= max(len(found[-1].masks), len(self._sets[-1].masks))
        self.vehicles, self.masks, self._parts, self._bases, self.levels = map(np.concatenate, zip(*found, strict=True))
        self._add_rows()

    def _columns(self, vehicle: int, most: int) -> _Columns:
        demand, sets = self._demand, self._sets[vehicle]
        rows = np.flatnonzero(np.isfinite(sets.closed[0]))
        uses, parts = np.zeros((len(rows), len(demand.resources))), np.zeros((len(rows), 0), np.int64)
        for number, need in enumerate(demand.needs):
            uses[sets.masks[rows] >> number & 1 == 1] += need.stop if need.is_divisible else need.least_use
        for number, options in zip(self._divisible, self._options, strict=True):
            need, is_in = demand.needs[number], sets.masks[rows] >> number & 1 == 1
            fitting, option_uses = self._fitting(need, options, vehicle), options @ need.units
            if is_in.sum() * len(fitting) * uses.shape[1] > 2 * _MAX_CELLS:
                raise TooMany
            kept, chosen = np.nonzero(demand.has_room(uses[is_in, None] + option_uses[fitting], vehicle))
            kept = np.concatenate([np.flatnonzero(~is_in), np.flatnonzero(is_in)[kept]])
            chosen = np.concatenate([np.zeros((~is_in).sum(), np.int64), fitting[chosen]])
            if len(kept) > most:
                raise TooMany
            rows, uses, parts = rows[kept], uses[kept] + option_uses[chosen], np.column_stack([parts[kept], chosen])
        empty_slots = self._empty_slots(uses, vehicle)
        kept = np.flatnonzero((uses <= demand.room[vehicle]).all(axis=1) & np.isfinite(empty_slots))
        route, km, minute, _, slot, volume = self._rates[vehicle]
        bases = route + np.outer(empty_slots[kept], slot) + np.outer(uses[kept][:, demand.volumes].sum(axis=1), volume)
        bases += np.outer(np.bitwise_count(sets.masks[rows[kept]]), stop_rates(demand.problem))
        closed = sets.closed[:, rows[kept]]
        levels = bases + np.outer(closed[0], km) + (np.outer(closed[1], minute) if sets.is_timed else 0)
        return _Columns(np.full(len(kept), vehicle), sets.masks[rows[kept]], parts[kept], bases, levels)

    def _fitting(self, need: Need, options: Ints, vehicle: int) -> Ints:
        misfits = [not self._demand.item_fits(need, item, vehicle) for item, _ in need.whole.items]
        has_room = self._demand.has_room(need.stop + options @ need.units, vehicle)
        return np.flatnonzero(has_room & options.any(axis=1) & ~options[:, misfits].any(axis=1))

    def _empty_slots(self, uses: Floats, vehicle: int) -> Floats:
        capacity = self._demand.compiled.capacity
        needed = np.maximum(*(uses[:, slots] for slots in self._demand.slots))
        fewest = np.full(len(uses), math.inf if capacity.patterns_of[vehicle] else 0.0)
        for pattern in capacity.patterns[capacity.patterns_of[vehicle]]:
            left = pattern - needed
            fewest = np.minimum(fewest, np.where((left >= 0).all(axis=1), left.sum(axis=1), math.inf))
        return fewest

    def _add_rows(self) -> None:
        problem, rows = self._demand.problem, []
        is_route, is_shared = self.vehicles != NONE, self.masks & (self.masks - 1) != 0
        for number, need in enumerate(self._demand.needs):
            is_in = self.masks >> number & 1
            if not need.is_divisible:
                rows.append((1.0, is_in, 1.0))
                continue
            at = self._divisible.index(number)
            for carried, count in zip(self._options[at][self._parts[:, at]].T, need.quantities, strict=True):
                rows.append((-math.inf if need.may_leave else count, carried, count))
            if not need.may_split or problem.split == "forced":
                rows.append((-math.inf, is_in * (is_shared if need.may_split else is_route), 1.0))
        for number, vehicle in enumerate(problem.vehicles):
            if vehicle.count is not None:
                rows.append((-math.inf, self.vehicles == number, vehicle.count))
        rows += self._fewest_routes()
        self.row_lower, self.row_upper = (np.array([row[end] for row in rows], np.float64) for end in (0, 2))
        self.matrix = np.zeros((len(self.masks), len(rows)))
        self.upper = np.full(len(self.masks), math.inf)  # how often each column can be taken
        for row, (_, entries, limit) in enumerate(rows):
            self.matrix[:, row] = entries
            self.upper = np.minimum(self.upper, np.where(entries > 0, limit // np.maximum(entries, 1), math.inf))

    def _fewest_routes(self) -> list[tuple[float, Floats, float]]:
        """The goods need a whole number of routes. Without this row the linear bound pays for a fraction of one."""
        needs = {number: need for number, need in enumerate(self._demand.needs) if not need.may_leave}
        if not needs:
            return []
        uses, routes = np.array([need.whole_use for need in needs.values()]), np.where(self.vehicles == NONE, 0.0, 1.0)
        fewest = float(routes_needed(self._demand, uses.sum(axis=0)))
        routes[list(needs)] = routes_needed(self._demand, uses)  # what leaving each out can spare
        return [(-math.inf, -routes, -fewest)] if 1 < fewest < _MAX_CELLS else []

    def trip(self, column: int, orders: tuple[int, ...]) -> ExactRoute:
        calls = {order: self._demand.needs[order].whole for order in orders}
        for order, options, part in zip(self._divisible, self._options, self._parts[column], strict=True):
            if order in calls:
                calls[order] = OrderStop.of(order, zip(dict(calls[order].items), options[part].tolist(), strict=True))
        return ExactRoute(int(self.vehicles[column]), tuple(calls.values()))

    def sequences(self, column: int) -> Sequences:
        vehicle, compiled = self.vehicles[column], self._demand.compiled
        rates = np.vstack([self._bases[column], self._rates[vehicle][1:3]])
        return Sequences(
            self._sets[vehicle],
            int(self.masks[column]),
            rates,
            lambda orders: evaluate_route(compiled, self.trip(column, orders)),
        )
