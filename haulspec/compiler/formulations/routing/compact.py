"""The compact formulation: the three-index vehicle-flow model, with the positions of the boxes if asked."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from haulspec.compiler.formulations.demand import Demand
from haulspec.compiler.formulations.loading.fleet_loading import FleetLoading
from haulspec.compiler.formulations.routing.assignment import Assignment, VehicleCopy
from haulspec.compiler.formulations.routing.sequencing import Sequencing
from haulspec.compiler.loading.loads import Loads, NoGoodCut
from haulspec.compiler.tours.evaluation import ExactRoute, Objectives, OrderStop
from haulspec.ir.plan import Placement
from haulspec.mip.builder import MipBuilder
from haulspec.mip.linear import Linear, assign

_ValueOf = Callable[[int], float]  # The value of each variable in a solution.


class CompactModel:
    """The model. `objectives` has the lexicographic objective, and `position_rows` the rows that place the boxes."""

    def __init__(self, model: MipBuilder, demand: Demand, fleet: Sequence[int], has_positions: bool) -> None:
        """`fleet` has the number of vehicles of each type."""
        self.model = model
        self._demand = demand
        self._depot = len(demand.needs)
        self._loads = Loads(demand.compiled)
        assignment = Assignment(model, demand, fleet)
        self._copies = assignment.copies
        self._sequencing = Sequencing(assignment)
        first_row = len(model.row_names)
        self._loading = FleetLoading(assignment, self._sequencing) if has_positions else None
        self.position_rows = range(first_row, len(model.row_names))
        self.objectives = assignment.objectives()
        self.steps = self._loading.steps if self._loading else []  # The grid's step along each axis, in mm.

    def read(self, value_of: _ValueOf) -> Iterator[tuple[ExactRoute, list[Placement]]]:
        """Yield the routes of an integer solution, each with the positions that the model gives its boxes."""
        for copy in self._copies:
            stops = tuple(self._read_stop(copy, order, value_of) for order in self._read_sequence(copy, value_of))
            if stops:
                placements = self._loading.placements(copy, value_of) if self._loading else []
                yield ExactRoute(copy.vehicle, stops), placements

    def _read_sequence(self, copy: VehicleCopy, value_of: _ValueOf) -> list[int]:
        visited = [order for order, visit in copy.visits.items() if visit.is_set(value_of)]
        if not visited or not self._sequencing.has_sequence:
            return visited
        successors = dict(arc for arc, flag in self._sequencing.arcs[copy].items() if flag.is_set(value_of))
        sequence = [successors[self._depot]]
        while successors[sequence[-1]] != self._depot:
            sequence.append(successors[sequence[-1]])
        return sequence

    def _read_stop(self, copy: VehicleCopy, order: int, value_of: _ValueOf) -> OrderStop:
        items = self._demand.needs[order].whole.items
        return OrderStop.of(order, ((item, round(copy.counts[order, item].value(value_of))) for item, _ in items))

    def settings(self, routes: Iterable[tuple[ExactRoute, Sequence[Placement]]]) -> dict[int, float]:
        """Return the values of the variables that decide these routes."""
        waiting = sorted(routes, key=lambda route: min(stop.order for stop in route[0].stops))
        settings: dict[int, float] = {}
        driven_by: dict[VehicleCopy, tuple[ExactRoute, Sequence[Placement]]] = {}
        for copy in self._copies:
            items_by_order = {}
            if route := next((route for route in waiting if route[0].vehicle == copy.vehicle), None):
                waiting.remove(route)
                driven_by[copy] = route
                items_by_order = {stop.order: dict(stop.items) for stop in route[0].stops}
            self._set_route(settings, copy, items_by_order)
        if self._loading is not None:
            settings |= self._loading.settings(driven_by)
        return settings

    def _set_route(
        self, settings: dict[int, float], copy: VehicleCopy, items_by_order: Mapping[int, Mapping[str, int]]
    ) -> None:
        driven = set(pairwise([self._depot, *items_by_order, self._depot]))
        for order, visit in copy.visits.items():
            assign(settings, visit, order in items_by_order)
        for (order, item), count in copy.counts.items():
            assign(settings, count, items_by_order.get(order, {}).get(item, 0))
        for arc, flag in self._sequencing.arcs[copy].items():
            assign(settings, flag, arc in driven)

    def exclude(self, route: ExactRoute, cut: NoGoodCut | None) -> None:
        """Add a no-good cut for each vehicle that could drive the route, or with `cut` carry its load."""
        for copy in self._copies:
            if cut is None and copy.vehicle == route.vehicle:
                self._exclude_route(copy, route.stops)
            elif cut is not None and self._loads.hold_of[copy.vehicle] == cut.load.hold:
                self._exclude_load(copy, cut)

    def _exclude_route(self, copy: VehicleCopy, stops: Sequence[OrderStop]) -> None:
        orders = [stop.order for stop in stops]
        if not copy.visits.keys() >= set(orders):
            return
        differences = self._carries_less(copy, stops)
        differences += [visit for order, visit in copy.visits.items() if order not in orders]
        differences += self._carries_more(copy, stops, copy.counts)
        differences += self._changes_sequence(copy, orders)
        self.model.any_of(("excluded",), differences)

    def _exclude_load(self, copy: VehicleCopy, cut: NoGoodCut) -> None:
        needs, stops = self._demand.needs, cut.load.stops
        orders = [stop.order for stop in stops]
        if not copy.visits.keys() >= set(orders):
            return
        is_collection = needs[orders[0]].order.is_collection
        differences = self._carries_less(copy, stops)
        if not cut.with_more:
            boxed_goods = [
                (order, item)
                for order, item in copy.counts
                if item in self._loads.boxed_items and needs[order].order.is_collection == is_collection
            ]
            differences += self._carries_more(copy, stops, boxed_goods)
        if not cut.in_any_order:  # A load lists its collections from the last stop to the first.
            differences += self._changes_sequence(copy, orders[::-1] if is_collection else orders)
        self.model.any_of(("excluded",), differences)

    def _carries_less(self, copy: VehicleCopy, stops: Sequence[OrderStop]) -> list[Linear]:
        """Return flags that the vehicle lacks one of these stops, or some of its items."""
        flags = [~copy.visits[stop.order] for stop in stops]
        for stop in stops:
            if self._demand.needs[stop.order].is_divisible:
                flags += [self._is_positive(count - copy.counts[stop.order, item]) for item, count in stop.items]
        return flags

    def _carries_more(
        self, copy: VehicleCopy, stops: Sequence[OrderStop], goods: Iterable[tuple[int, str]]
    ) -> list[Linear]:
        """Return for each order and item in `goods` a flag that the vehicle has more of it than these stops do."""
        counts = {(stop.order, item): count for stop in stops for item, count in stop.items}
        return [self._is_positive(copy.counts[key] - counts.get(key, 0)) for key in goods]

    def _changes_sequence(self, copy: VehicleCopy, orders: Sequence[int]) -> list[Linear]:
        """Return for each two consecutive orders a flag that the vehicle serves them the other way round."""
        if not self._sequencing.has_sequence:
            return []
        ranks = [self._sequencing.rank(order, copy) for order in orders]
        return [self._is_positive(earlier - later) for earlier, later in pairwise(ranks)]

    def _is_positive(self, difference: Linear) -> Linear:
        return self.model.flag_for(("differs",), difference >= 1)

    def confirm(self, route: ExactRoute, objectives: Objectives) -> bool:
        """Return False: this model has every cost, so a feasible route needs no optimality cut."""
        return False
