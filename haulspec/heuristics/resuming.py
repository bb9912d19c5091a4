"""What still holds of an earlier plan's tours, as routes that the search can go on from."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from haulspec.compiler.columns import STOWED, Columns
from haulspec.compiler.records import Records
from haulspec.compiler.tours import Compiled, Part
from haulspec.heuristics.loading.bench import MAX_BLOCKS
from haulspec.heuristics.loading.packer import Packer
from haulspec.heuristics.route_loads import LoadedTour, RouteLoader, columns_of
from haulspec.ir.description import calls_of
from haulspec.ir.plan import Placement, Plan, Route

_EFFORT = 2_000_000  # for mending one load


class EarlierPart(NamedTuple):
    items: Counter[str]
    load: Records  # of its whole route
    is_shared: bool


class Earlier:
    """It trusts nothing in the plan: the packer checks each box, and the search each route."""

    def __init__(self, compiled: Compiled, plan: Plan) -> None:
        self._compiled, problem = compiled, compiled.problem
        self._pieces = {name: number for number, name in enumerate(compiled.cargo.piece_names)}
        numbers, used = {one.name: at for at, one in enumerate(problem.vehicles)}, Counter[str]()
        self._routes: list[tuple[int, Route, Records]] = []
        self.parts: dict[str, list[EarlierPart]] = {}  # by order
        for route in (route for route in plan.routes if route.vehicle in numbers):
            calls, count = list(calls_of(compiled.catalog, route)), compiled.catalog.vehicles[route.vehicle].count
            if calls and (count is None or used[route.vehicle] < count):
                used[route.vehicle] += 1
                load = self._blocks(route.load)
                self._routes.append((numbers[route.vehicle], route, load))
                for order, items in calls:
                    self.parts.setdefault(order.name, []).append(EarlierPart(+Counter(items), load, len(calls) > 1))

    def _blocks(self, load: Iterable[Placement]) -> Records:
        cargo, blocks = self._compiled.cargo, []
        turns: dict[tuple[int, tuple[object, ...]], tuple[int, list[int]] | None] = {}
        for box in load:
            if (piece := self._pieces.get((box.order, box.box))) is None:
                continue
            if (piece, box.size) not in turns:
                turns[piece, box.size] = self._shape(piece, [edge / cargo.step for edge in box.size])
            corner = [int(at / cargo.step) for at in box.at]
            if (turn := turns[piece, box.size]) is not None and min(corner) >= 0 and max(corner) < 2**30:
                blocks.append((*corner, *(at + edge for at, edge in zip(corner, turn[1], strict=True)), turn[0], piece))
        return np.array(sorted(blocks, key=lambda block: block[2])[:MAX_BLOCKS], STOWED)

    def _shape(self, piece: int, edges: Sequence[object]) -> tuple[int, list[int]] | None:
        arrays = self._compiled.cargo.arrays
        first, count = arrays.pieces[piece].first_shape, arrays.pieces[piece].shape_count
        sizes = ((at, list(arrays.shapes[at].tolist()[:3])) for at in range(first, first + count))
        return next((turn for turn in sizes if turn[1] == edges), None)

    def routes(self, parts: list[Part], packer: Packer) -> Columns:
        """An order stays on them with all its parts or with none, unless it may stay behind."""
        loader, left_out = RouteLoader(self._compiled.cargo, parts), set[str]()
        loaded: dict[tuple[int, ...], list[Records] | None] = {}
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
            calls, visits = list(calls_of(self._compiled.catalog, route)), list[int]()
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
