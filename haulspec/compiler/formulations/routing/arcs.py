"""Routes as legs between orders, one flag for each type of vehicle: the master where routes are too many to list.

It is for orders that stay whole. What a leg cannot know of its route, such as patterns and the cost of waits, is left
out, and comes in as a cut for each route that it matters to.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise, permutations, product

import numpy as np

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.loading.placing import assign
from haulspec.compiler.formulations.routing.capacity_cuts import crowded_sets, routes_needed
from haulspec.compiler.formulations.routing.legs import Legs
from haulspec.compiler.loading.loads import Loads, NoGoodCut
from haulspec.compiler.tours.evaluation import ExactRoute, Levels, skip_levels, stop_rates, term_rates
from haulspec.ir.plan import Placement
from haulspec.mip.builder import MipBuilder
from haulspec.mip.linear import NO, Linear, total
from haulspec.support.records import Floats

_MAX_CUTS = 60  # in one round


class Arcs:
    def __init__(self, model: MipBuilder, demand: Demand) -> None:
        self.model, self._demand, self._loads = model, demand, Loads(demand.compiled)
        problem = demand.problem
        self._depot = len(problem.orders)
        self._legs = [Legs(demand, vehicle) for vehicle in range(len(problem.vehicles))]
        self._arcs = [
            {pair: model.flag(("leg", vehicle, *pair)) for pair in legs.pairs()}
            for vehicle, legs in enumerate(self._legs)
        ]
        self._visits = [self._keep_flow(vehicle) for vehicle in range(len(self._legs))]
        self._skips = [model.flag(("skip", order)) for order in range(self._depot)]
        for order, skip in enumerate(self._skips):
            model.require(("serve", order), (total(visits[order] for visits in self._visits) + skip).equals(1))
        self._follows: dict[tuple[int, int], Linear] = defaultdict(Linear)
        for arcs in self._arcs:
            for pair, arc in arcs.items():
                self._follows[pair] += arc
        self._hold_goods()
        first = len(model.row_names)
        self._carry_goods()
        if any(np.isfinite(legs.latest).any() for legs in self._legs):
            self._keep_time()
        self.route_rows = range(first, len(model.row_names))  # big-M rows, which add little to a linear bound
        self._learnt: set[ExactRoute] = set()
        self._extras: dict[tuple[int, int], Linear] = {}  # by level and first stop
        self._costs = [self._arc_levels(vehicle) for vehicle in range(len(self._legs))]
        parts = [(skip, skip_levels(problem, order)) for skip, order in zip(self._skips, problem.orders, strict=True)]
        parts += [
            (arc, costs[pair])
            for arcs, costs in zip(self._arcs, self._costs, strict=True)
            for pair, arc in arcs.items()
        ]
        self.levels = [total(flag * levels[level] for flag, levels in parts) for level in range(1 + len(problem.terms))]

    def _keep_flow(self, vehicle: int) -> list[Linear]:
        legs, arcs, count = self._legs[vehicle], self._arcs[vehicle], self._demand.problem.vehicles[vehicle].count
        into, out_of = defaultdict(list), defaultdict(list)
        for (one, other), arc in arcs.items():
            out_of[one].append(arc)
            into[other].append(arc)
        visits = [total(into[node]) for node in range(self._depot + 1)]
        for order in range(self._depot):
            self.model.require(("flow", vehicle, order), visits[order].equals(total(out_of[order])))
        routes = visits[-1]
        if count is not None:
            self.model.require(("count", vehicle), routes <= count)
        for amounts, limit in (
            (legs.distance, legs.max_distance),
            (legs.time + legs.service[:, None], legs.max_duration),
        ):
            if math.isfinite(limit):
                self.model.require(
                    ("in_all", vehicle), total(arc * amounts.item(pair) for pair, arc in arcs.items()) <= routes * limit
                )
        return visits

    def _hold_goods(self) -> None:
        """The vehicles of each type have room, between them, for the orders that they serve."""
        demand = self._demand
        for vehicle, resource in np.argwhere(np.isfinite(demand.room)).tolist():
            *visits, routes = self._visits[vehicle]
            if (uses := demand.least_uses[:, resource]).any():
                goods = total(visit * use for visit, use in zip(visits, uses.tolist(), strict=True))
                self.model.require(("room", vehicle, resource), goods <= routes * demand.room.item(vehicle, resource))

    def _carry_goods(self) -> None:
        """Each resource adds up along the route. A count of the stops keeps routes joined to their depot."""
        demand, model = self._demand, self.model
        totals = demand.least_uses.sum(axis=0)
        binding = np.flatnonzero(
            demand.only_grows & (demand.room.min(axis=0, initial=math.inf) < totals) & (totals > 0)
        )
        tracks = [(demand.least_uses[:, at], demand.room[:, at].clip(0, totals[at])) for at in binding]
        if not any((uses > 1e-3 * room.max()).all() for uses, room in tracks):
            tracks.append((np.ones(self._depot), np.full(len(self._legs), float(self._depot))))
        for track, (uses, room) in enumerate(tracks):
            most = float(room.max(initial=0))
            uses = uses.clip(max=most).tolist()
            sums = [model.variable(("so_far", track, order), use, most) for order, use in enumerate(uses)]
            for order, so_far in enumerate(sums):
                less = total(
                    visits[order] * (most - own) for visits, own in zip(self._visits, room.tolist(), strict=True)
                )
                model.require(("room", track, order), so_far <= most - less)
            for (one, other), arc in self._follows.items():
                if self._depot not in (one, other):
                    model.require(("adds", track, one, other), sums[other] >= sums[one] + uses[other], arc)

    def _keep_time(self) -> None:
        model, horizon, first = self.model, max(legs.horizon for legs in self._legs), self._legs[0]
        limits = zip(first.earliest[:-1].tolist(), first.latest[:-1].clip(max=horizon).tolist(), strict=True)
        starts = [
            model.variable(("start", at), earliest, max(earliest, latest))
            for at, (earliest, latest) in enumerate(limits)
        ]
        timed = set()
        for legs, arcs in zip(self._legs, self._arcs, strict=True):
            for (one, other), arc in arcs.items():
                name, minutes = ("time", one, other), legs.service.item(one) + legs.time.item(one, other)
                if one == self._depot:
                    model.require(name, starts[other] >= legs.leaves + minutes, arc)
                elif other == self._depot:
                    model.require(name, starts[one] + minutes <= min(horizon, legs.returns), arc)
                elif (one, other) not in timed:
                    timed.add((one, other))
                    model.require(name, starts[other] >= starts[one] + minutes, self._follows[one, other])

    def _arc_levels(self, vehicle: int) -> dict[tuple[int, int], Levels]:
        demand, legs = self._demand, self._legs[vehicle]
        route, km, minute, _, _, volume = term_rates(demand.problem, demand.problem.vehicles[vehicle])
        leaving = np.vstack([np.outer(demand.least_uses[:, demand.volumes].sum(axis=1), volume), route])
        leaving += np.outer(legs.service, minute)
        leaving[:-1] += stop_rates(demand.problem)
        return {
            pair: tuple((leaving[pair[0]] + km * legs.distance[pair] + minute * legs.time[pair]).tolist())
            for pair in self._arcs[vehicle]
        }

    def tighten(self, values: Floats) -> bool:
        """Add the capacity cuts that a solution of the linear relaxation breaks. False if there are none."""
        flows = np.zeros((self._depot + 1, self._depot + 1))
        for pair, arc in self._follows.items():
            flows[pair] = arc.value(values.item)
        found = crowded_sets(self._demand, flows)[:_MAX_CUTS]
        for orders in found:
            routes = routes_needed(self._demand, self._demand.least_uses[orders].sum(axis=0)).item()
            # An order that is left out spares at most one route. The two forms say the same; the shorter is taken.
            if len(orders) <= self._depot / 2:
                inside = total(self._follows.get(pair, NO) for pair in permutations(orders, 2))
                cut = inside <= len(orders) - routes
            else:
                entering = product(set(range(self._depot + 1)) - set(orders), orders)
                cut = (
                    total([*(self._follows.get(pair, NO) for pair in entering), *(self._skips[at] for at in orders)])
                    >= routes
                )
            self.model.require(("capacity",), cut)
        return bool(found)

    def read(self, value_of: Callable[[int], float]) -> Iterator[tuple[ExactRoute, list[Placement]]]:
        for vehicle, arcs in enumerate(self._arcs):
            driven = [pair for pair, arc in arcs.items() if arc.value(value_of) > 0.5]
            after = dict(driven)
            for orders in ([first] for origin, first in driven if origin == self._depot):
                while after[orders[-1]] != self._depot:
                    orders.append(after[orders[-1]])
                yield ExactRoute(vehicle, tuple(self._demand.needs[order].whole for order in orders)), []

    def _path(self, trip: ExactRoute) -> list[tuple[int, int]]:
        return list(pairwise([self._depot, *(call.order for call in trip.calls), self._depot]))

    def settings(self, routes: Iterable[tuple[ExactRoute, Sequence[Placement]]]) -> dict[int, float]:
        driven = {(trip.vehicle, pair) for trip, _ in routes for pair in self._path(trip)}
        settings: dict[int, float] = {}
        for vehicle, arcs in enumerate(self._arcs):
            for pair, arc in arcs.items():
                assign(settings, arc, (vehicle, pair) in driven)
        return settings

    def exclude(self, trip: ExactRoute, ban: NoGoodCut | None) -> None:
        orders, path, vehicles = [call.order for call in trip.calls], self._path(trip), [trip.vehicle]
        if ban is None:
            rivals = [
                (last - first, first)
                for first, last in np.argwhere(np.triu(self._demand.rivals[np.ix_(orders, orders)]))
            ]
            if rivals:
                length, first = min(rivals)
                return self._part(orders[first : first + length + 1], range(len(self._arcs)))
        else:
            vehicles = [vehicle for vehicle, hold in enumerate(self._loads.hold_of) if hold == ban.load.hold]
            places = [orders.index(call.order) for call in ban.load.calls]
            if ban.with_more and len(places) == 1:
                return self.model.require(
                    ("excluded",), total(self._visits[one][orders[places[0]]] for one in vehicles) <= 0
                )
            if ban.with_more and ban.in_any_order:
                return self._part(orders[min(places) : max(places) + 1], vehicles)
            if ban.with_more:
                path = path[min(places) + 1 : max(places) + 1]
        driven = total(self._arcs[vehicle].get(pair, NO) for vehicle in vehicles for pair in path)
        return self.model.require(("excluded",), driven <= len(path) - 1)

    def _part(self, orders: Sequence[int], vehicles: Iterable[int]) -> None:
        """No route of these vehicles has these orders in a row."""
        inside = total(self._arcs[vehicle].get(pair, NO) for vehicle in vehicles for pair in permutations(orders, 2))
        self.model.require(("excluded",), inside <= len(orders) - 2)

    def confirm(self, trip: ExactRoute, levels: Levels) -> bool:
        """Charge the route for what its legs do not: waits and empty slots."""
        if trip in self._learnt:
            return False
        self._learnt.add(trip)
        path, has_learnt = self._path(trip), False
        extras = np.array(levels) - np.sum([self._costs[trip.vehicle][pair] for pair in path], axis=0)
        is_driven = total(self._arcs[trip.vehicle][pair] for pair in path) - (len(path) - 1)
        for level in np.flatnonzero(extras > 1e-9 * (1 + np.abs(levels))).tolist():
            key, has_learnt = (level, path[0][1]), True
            if key not in self._extras:
                self._extras[key] = self.model.variable(("extra", *key), 0, math.inf)
                self.levels[level] += self._extras[key]
            self.model.require(("extra", *key), self._extras[key] >= is_driven * extras.item(level))
        return has_learnt
