"""Every set of orders that one vehicle can serve, and each set's sequences from the best one on.

Held and Karp's recursion gives the least distance and time to each last stop of each set. That is the exact distance
of the set's best route, and guides a best-first search for the others, backwards from the end.
"""

import heapq
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.tours.compiled import is_timed
from haulspec.compiler.tours.evaluation import Levels, RouteEvaluation
from haulspec.mip.linear import Abandoned
from haulspec.support.records import EPSILON, Floats, Ints

MAX_ORDERS = 62  # a set is the bits of one number
_DISTANCE, _BUSY, _READY = range(3)  # the least of each, through a set up to the end of its last service
_DIGITS = 9  # levels that agree to here are tied


class TooMany(Exception):
    """There are more routes than may be listed."""


class OrderSubsets:
    def __init__(self, demand: Demand, vehicle: int, most: int, should_stop: Callable[[], bool]) -> None:
        self._demand, self._vehicle, self.legs = demand, vehicle, Legs(demand, vehicle)
        self.is_timed = is_timed(demand.problem)
        count = len(demand.needs)
        self._rival_masks = demand.rivals @ (1 << np.arange(count))
        table = np.full((3 if self.is_timed else 1, 1, count + 1), math.inf)
        table[:, 0, count] = [0.0, 0.0, self.legs.leaves][: len(table)]
        masks, uses = [np.zeros(1, np.int64)], np.zeros((1, len(demand.resources)))
        tables = [table]
        while len(masks[-1]):
            if should_stop():
                raise Abandoned
            more, uses, table = self._extend(masks[-1], uses, tables[-1], most - sum(map(len, masks)))
            masks.append(more)
            tables.append(table)
        self.masks, self.table = np.concatenate(masks), np.concatenate(tables, axis=1)
        self.row_of = dict(zip(self.masks.tolist(), range(len(self.masks)), strict=True))
        self.closed = self._reach(self.table, count)  # [what, set], back at the end

    def _reach(self, table: Floats, order: int) -> Floats:
        """What it takes to go on to an order, or to the end; infinite where a limit forbids it."""
        legs = self.legs
        ways = [legs.distance, legs.time, legs.time][: len(table)]
        reached = np.array([(one + way[:, order]).min(axis=1) for one, way in zip(table, ways, strict=True)])
        is_open = np.isfinite(reached[_DISTANCE]) & (reached[_DISTANCE] <= legs.max_distance + EPSILON)
        if self.is_timed:
            if order != legs.depot:
                reached[_READY, is_open] = legs.service_starts(order, reached[_READY, is_open])
            is_open &= reached[_READY] <= legs.latest[order] + EPSILON
            reached[_BUSY:] += legs.service[order]
            is_open &= (reached[_BUSY] <= legs.max_duration + EPSILON) & (reached[_READY] <= legs.returns + EPSILON)
        return np.where(is_open, reached, math.inf)

    def _extend(self, masks: Ints, uses: Floats, table: Floats, most: int) -> tuple[Ints, Floats, Floats]:
        demand, found, larger = self._demand, [], np.zeros(0, np.int64)
        for order in np.flatnonzero(demand.eligible[:, self._vehicle]).tolist():
            rows = np.flatnonzero(masks & (1 << order | self._rival_masks[order]) == 0)
            rows = rows[demand.has_room(uses[rows] + demand.least_uses[order], self._vehicle)]
            reached = self._reach(table[:, rows], order)
            is_open = np.isfinite(reached[_DISTANCE])
            found.append((order, rows[is_open], reached[:, is_open]))
            larger = np.union1d(larger, masks[rows[is_open]] | 1 << order)
            if len(larger) > most:
                raise TooMany
        next_uses = np.zeros((len(larger), uses.shape[1]))
        next_table = np.full((len(table), len(larger), table.shape[2]), math.inf)
        for order, rows, reached in found:
            places = np.searchsorted(larger, masks[rows] | 1 << order)
            next_uses[places], next_table[:, places, order] = uses[rows] + demand.least_uses[order], reached
        return larger, next_uses, next_table


class _Tail(NamedTuple):
    """The last stops of a route."""

    levels: Levels  # at least
    left: int  # how many stops go before them; -1 once the route is priced
    orders: tuple[int, ...]
    mask: int
    distance: float
    busy: float
    latest: float  # for arriving at the first of them


class Sequences:
    """The feasible sequences of one set, in rank order."""

    def __init__(
        self, sets: OrderSubsets, mask: int, rates: Floats, price: Callable[[tuple[int, ...]], RouteEvaluation | None]
    ) -> None:
        """`rates` has what each level gains for the route, for a km and for a minute."""
        self._sets, self._price, self._rates = sets, price, rates.T.tolist()
        self._heap = [_Tail((), mask.bit_count(), (), mask, 0.0, 0.0, sets.legs.returns)]

    def next(self, should_stop: Callable[[], bool]) -> tuple[tuple[int, ...], Levels] | None:
        while self._heap:
            if should_stop():
                raise Abandoned
            tail = heapq.heappop(self._heap)
            if tail.left > 0:
                self._branch(tail)
            elif tail.left < 0 or not self._sets.is_timed:
                return tail.orders, tail.levels
            elif priced := self._price(tail.orders):  # only now are the waits known
                levels = tuple(round(level, _DIGITS) for level in priced.levels)
                heapq.heappush(self._heap, tail._replace(levels=levels, left=-1))
        return None

    def least(self, levels: Levels) -> Levels:
        """For each level, the least of `levels` and of all sequences still to come."""
        return tuple(map(min, zip(levels, *(tail.levels for tail in self._heap), strict=True)))

    def _branch(self, tail: _Tail) -> None:
        sets, legs = self._sets, self._sets.legs
        first, heads = tail.orders[0] if tail.orders else legs.depot, sets.table[:, sets.row_of[tail.mask]]
        for order in np.flatnonzero(np.isfinite(heads[_DISTANCE] + legs.distance[:, first])).tolist():
            distance, busy, done = tail.distance + legs.distance.item(order, first), 0.0, math.inf
            least_distance, least_busy = distance + heads.item(_DISTANCE, order), 0.0
            if sets.is_timed:
                busy, done = tail.busy + legs.time.item(order, first), tail.latest - legs.time.item(order, first)
                least_busy = busy + heads.item(_BUSY, order)
                if heads.item(_READY, order) > done + EPSILON or least_busy > legs.max_duration + EPSILON:
                    continue
            if least_distance <= legs.max_distance + EPSILON:
                levels = tuple(
                    round(base + km * least_distance + minute * least_busy, _DIGITS) for base, km, minute in self._rates
                )
                service = legs.service.item(order)
                latest, orders = min(done - service, legs.latest.item(order)), (order, *tail.orders)
                longer = _Tail(levels, tail.left - 1, orders, tail.mask ^ 1 << order, distance, busy + service, latest)
                heapq.heappush(self._heap, longer)
