"""What still holds of an earlier plan's tours, as routes that the search can go on from."""

from collections import Counter
from typing import NamedTuple

from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.packing.packer import Packer
from haulspec.heuristics.tours.loading.route_loads import Blocks, LoadedTour, RouteLoader, columns_of
from haulspec.ir.plan import Plan, Route
from haulspec.ir.plans.description import goods_by_stop
from haulspec.support.records import AnyRecords

_EFFORT = 2_000_000  # for mending one load


class EarlierPart(NamedTuple):
    items: Counter[str]
    load: AnyRecords  # of its whole route
    is_shared: bool


class WarmStart:
    """It trusts nothing in the plan: the packer checks each box, and the search each route."""

    def __init__(self, compiled: CompiledTours, plan: Plan) -> None:
        self._compiled, problem = compiled, compiled.problem
        blocks = Blocks(compiled.cargo)
        numbers, used = {one.name: at for at, one in enumerate(problem.vehicles)}, Counter[str]()
        self._routes: list[tuple[int, Route, AnyRecords]] = []
        self.parts: dict[str, list[EarlierPart]] = {}  # by order
        for route in (route for route in plan.routes if route.vehicle in numbers):
            calls, count = list(goods_by_stop(compiled.catalog, route)), compiled.catalog.vehicles[route.vehicle].count
            if calls and (count is None or used[route.vehicle] < count):
                used[route.vehicle] += 1
                load = blocks.of(route.load)
                self._routes.append((numbers[route.vehicle], route, load))
                for order, items in calls:
                    self.parts.setdefault(order.name, []).append(EarlierPart(+Counter(items), load, len(calls) > 1))

    def routes(self, parts: list[Part], packer: Packer) -> RouteSet:
        """An order stays on them with all its parts or with none, unless it may stay behind."""
        loader, left_out = RouteLoader(self._compiled.cargo, parts), set[str]()
        loaded: dict[tuple[int, ...], list[AnyRecords] | None] = {}
        while True:
            kept = []
            for (vehicle, _, load), visits in zip(self._routes, self._visits(parts, left_out), strict=True):
                key = (vehicle, *visits)
                if visits and key not in loaded:
                    loaded[key] = loader.loads(vehicle, visits, packer, _EFFORT, load)
                if visits and (loads := loaded[key]) is not None:
                    kept.append(LoadedTour(vehicle, tuple(visits), loads))
            if not (broken := self._broken_orders(parts, kept)):
                return columns_of(kept)
            left_out |= broken

    def _visits(self, parts: list[Part], left_out: set[str]) -> list[list[int]]:
        free: dict[str, list[int]] = {}
        for visit in sorted(range(len(parts)), key=lambda visit: -parts[visit].items.total()):
            free.setdefault(parts[visit].order.name, []).append(visit)
        found = []
        for _, route, _ in self._routes:
            calls, visits = list(goods_by_stop(self._compiled.catalog, route)), list[int]()
            once = {order.name: (order, items) for order, items in calls}.values()
            for order, items in sorted(once, key=lambda call: call[0].is_collection):
                wanted, own = Counter(items), free.get(order.name, []) if order.name not in left_out else []
                for visit in list(own):
                    if parts[visit].items <= wanted and not (parts[visit].rides_alone and (len(calls) > 1 or visits)):
                        wanted -= parts[visit].items
                        visits.append(visit)
                        own.remove(visit)
                        if parts[visit].rides_alone:
                            break
            found.append(visits)
        return found

    def _broken_orders(self, parts: list[Part], kept: list[LoadedTour]) -> set[str]:
        placed, shared = {visit for route in kept for visit in route.visits}, Counter[str]()
        for route in kept:
            if parts[route.visits[0]].order is not parts[route.visits[-1]].order:
                shared.update({parts[visit].order.name for visit in route.visits if parts[visit].shares_once})
        may_stay_behind = self._compiled.problem.may_stay_behind
        lacking = {
            one.order.name for at, one in enumerate(parts) if at not in placed and not may_stay_behind(one.order)
        }
        return (lacking & {parts[visit].order.name for visit in placed}) | {name for name in shared if shared[name] > 1}
