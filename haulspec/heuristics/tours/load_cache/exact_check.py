"""Has a small load decided exactly, once the packer has tried it long enough.

On a dozen boxes CP-SAT takes as long as the packer's later tries, loads about twice as many, and refutes the rest.
A larger load goes to the block builder, if the order of unloading does not matter to it.
"""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

from haulspec.compiler.loading.loads import Loads
from haulspec.compiler.tours.evaluation import ExactRoute, OrderStop
from haulspec.heuristics.packing.packer import Packer
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.loading.route_loads import Blocks, RouteLoader
from haulspec.support.records import AnyRecords

_MAX_BOXES = 18
_SOLVER_SECONDS = 0.06  # deterministic ones, for one load
_WORK_PER_PAIR, _WORK_PER_SOLVER_SECOND = 60_000, 3e8  # of boxes; these put its time in the search's units
_MENDING_EFFORT, _BLOCK_EFFORT = 200_000, 500_000


class PackingResult(NamedTuple):
    load: AnyRecords | None
    is_refuted: bool
    work: int


class ExactPackingCheck:
    def __init__(self, ground: SearchContext, thread: int) -> None:
        self._ground, self._thread = ground, thread
        self._reach = float(_MAX_BOXES)

    @property
    def most_boxes(self) -> int:
        """Fewer, under rules that leave the larger loads undecided."""
        return int(self._reach)

    @cached_property
    def _tools(self) -> tuple[Loads, Blocks, RouteLoader, Packer]:
        compiled, seed = self._ground.compiled, seed_for(self._ground.seed, 3000 + self._thread)
        cargo = compiled.cargo
        return Loads(compiled), Blocks(cargo), RouteLoader(cargo, self._ground.parts), Packer(cargo.arrays, seed)

    def rule(self, hold: int, visits: list[int]) -> PackingResult:
        """On the deliveries or the collections of a route, in the sequence of its stops."""
        ground, (loads, blocks, loader, packer) = self._ground, self._tools
        compiled, goods = ground.compiled, dict[int, Counter[str]]()
        for visit in visits:
            goods.setdefault(int(ground.tours.visits[visit].order), Counter()).update(ground.parts[visit].items)
        boxes = sum(sum(compiled.catalog.boxes_in(items).values()) for items in goods.values())
        if boxes > self.most_boxes:
            return PackingResult(loader.in_blocks(hold, visits, packer, _BLOCK_EFFORT), False, _BLOCK_EFFORT)
        vehicle = list(compiled.cargo.hold_of).index(hold)
        (load,) = loads.of(
            ExactRoute(vehicle, tuple(OrderStop.of(order, items.items()) for order, items in goods.items()))
        )
        reply = ground.check_load(compiled, load, _SOLVER_SECONDS, ground.budget.is_over)
        self._adapt(boxes, reply.is_possible is not None)
        work = int(_WORK_PER_PAIR * boxes**2 + _WORK_PER_SOLVER_SECOND * reply.work)
        if not reply.is_possible:
            return PackingResult(None, reply.is_possible is False, work)
        packed = loader.loads(vehicle, visits, packer, _MENDING_EFFORT, blocks.of(reply.placements))
        return PackingResult(max(packed, key=len) if packed else None, False, work)

    def _adapt(self, boxes: int, is_decided: bool) -> None:
        if not is_decided:
            self._reach -= (self._reach - boxes + 1) / 3
        elif boxes >= self._reach - 2:
            self._reach = min(_MAX_BOXES, self._reach + 0.25)
