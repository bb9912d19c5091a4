"""Packs a route that Python has in hand, as against those of the search's own kernels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from haulspec.compiler.cargo import CargoIndex
from haulspec.compiler.columns import HEAD, STOWED, Columns, Ragged
from haulspec.compiler.records import NONE, Records
from haulspec.compiler.tours import Part
from haulspec.heuristics.loading.bench import MAX_BLOCKS
from haulspec.heuristics.loading.packer import NO_LOAD, Line, Packer
from haulspec.ir.plan import Placement


class LoadedTour(NamedTuple):
    vehicle: int
    visits: tuple[int, ...]
    loads: list[Records]  # of the deliveries and of the collections
    score: float = 0.0
    departure: float = 0.0


def columns_of(routes: Sequence[LoadedTour]) -> Columns:
    heads = np.zeros(len(routes), HEAD)
    for field in ("vehicle", "score", "departure"):
        heads[field] = [getattr(route, field) for route in routes]
    loads = (Ragged.of([route.loads[phase] for route in routes], STOWED) for phase in (0, 1))
    return Columns(heads, Ragged.of([route.visits for route in routes], np.int64), *loads)


class Blocks:
    """Turns placements into a load that the packer can start from."""

    def __init__(self, cargo: CargoIndex) -> None:
        self._cargo, self._pieces = cargo, {name: number for number, name in enumerate(cargo.piece_names)}

    def of(self, load: Iterable[Placement]) -> Records:
        cargo, blocks = self._cargo, []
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
        arrays = self._cargo.arrays
        first, count = arrays.pieces[piece].first_shape, arrays.pieces[piece].shape_count
        sizes = ((at, list(arrays.shapes[at].tolist()[:3])) for at in range(first, first + count))
        return next((turn for turn in sizes if turn[1] == edges), None)


class RouteLoader:
    def __init__(self, cargo: CargoIndex, parts: list[Part]) -> None:
        self._cargo, self._parts = cargo, parts
        self._contents = cache(lambda visit: cargo.contents(parts[visit].order.name, parts[visit].items))

    def _lines(self, visits: Sequence[int]) -> list[Line]:
        """`visits` go from the one that is on board shortest."""
        stays, counts = dict[str, int](), Counter[tuple[int, int]]()
        for visit in visits:
            stay = stays.setdefault(self._parts[visit].order.name, len(stays) + 1)
            for piece, count in self._contents(visit):
                counts[piece, stay] += count
        return [(*line, count) for line, count in counts.items()]

    def without_gaps(self, routes: Columns, packer: Packer) -> Columns:
        """The search leaves the free length of a vehicle wherever it last made room."""
        tidied = []
        for number, head in enumerate(routes.heads):
            vehicle, visits = int(head["vehicle"]), tuple(routes.visits.row(number).tolist())
            loads = [routes.out_loads.row(number), routes.in_loads.row(number)]
            loads = self.loads(vehicle, visits, packer, 0, Ragged.of(loads, STOWED).values) or loads
            tidied.append(LoadedTour(vehicle, visits, loads, head["score"], head["departure"]))
        return columns_of(tidied)

    def loads(
        self, vehicle: int, visits: Sequence[int], packer: Packer, effort: int, similar: Records
    ) -> list[Records] | None:
        """The deliveries come first in `visits`."""
        hold, turn = self._cargo.hold_of[vehicle], sum(not self._parts[visit].order.is_collection for visit in visits)
        loads, stays_matter = [], bool(self._cargo.arrays.rules[0].stays_matter)
        for phase in (visits[:turn], visits[turn:][::-1]):
            lines = [(piece, stay * stays_matter, count) for piece, stay, count in self._lines(phase)]
            load = packer.load(lines, hold, effort, similar) if lines and hold != NONE else NO_LOAD
            if load is None:
                return None
            loads.append(load)
        return loads
