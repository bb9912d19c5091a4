"""Packs a route that Python has in hand, as against those of the search's own kernels."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from haulspec.compiler.loading.cargo import CargoIndex
from haulspec.compiler.tours.compiled import Part
from haulspec.compiler.tours.routes import Ragged, RouteHeader, RouteSet, StowedBlock
from haulspec.heuristics.packing.packer import NO_LOAD, GroupRow, Packer
from haulspec.heuristics.packing.workspace import MAX_BLOCKS
from haulspec.ir.plan import Placement
from haulspec.support.records import NONE, AnyRecords

_MAX_SLID_BLOCKS = 1000  # sliding takes quadratic time, and a larger load comes from one pass, which leaves no gaps
_KEPT_SHARE = 0.95  # of a load's orders, each time that it breaks a rule on weight


class LoadedTour(NamedTuple):
    vehicle: int
    visits: tuple[int, ...]
    loads: list[AnyRecords]  # of the deliveries and of the collections
    score: float = 0.0
    departure: float = 0.0


def columns_of(routes: Sequence[LoadedTour]) -> RouteSet:
    heads = RouteHeader.zeros(len(routes))
    for field in ("vehicle", "score", "departure"):
        heads[field] = [getattr(route, field) for route in routes]
    loads = (Ragged.of([route.loads[phase] for route in routes], StowedBlock.dtype) for phase in (0, 1))
    return RouteSet(heads, Ragged.of([route.visits for route in routes], np.int64), *loads)


class Blocks:
    """Turns placements into a load that the packer can start from."""

    def __init__(self, cargo: CargoIndex) -> None:
        self._cargo, self._pieces = cargo, {name: number for number, name in enumerate(cargo.piece_names)}

    def of(self, load: Iterable[Placement]) -> AnyRecords:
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
        return np.array(sorted(blocks, key=lambda block: block[2])[:MAX_BLOCKS], StowedBlock.dtype)

    def _shape(self, piece: int, edges: Sequence[object]) -> tuple[int, list[int]] | None:
        arrays = self._cargo.arrays
        first, count = arrays.pieces[piece].first_shape, arrays.pieces[piece].shape_count
        sizes = ((at, list(arrays.shapes[at].tolist()[:3])) for at in range(first, first + count))
        return next((turn for turn in sizes if turn[1] == edges), None)


class RouteLoader:
    def __init__(self, cargo: CargoIndex, parts: list[Part]) -> None:
        self._cargo, self._parts = cargo, parts
        self._contents = cache(lambda visit: cargo.contents(parts[visit].order.name, parts[visit].items))

    def _lines(self, visits: Sequence[int]) -> list[GroupRow]:
        """`visits` go from the one that is on board shortest."""
        stays, counts = dict[str, int](), Counter[tuple[int, int]]()
        for visit in visits:
            stay = stays.setdefault(self._parts[visit].order.name, len(stays) + 1)
            for piece, count in self._contents(visit):
                counts[piece, stay] += count
        return [(*line, count) for line, count in counts.items()]

    def _phases(self, visits: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
        """Return the deliveries and the collections, each from the one that is on board shortest."""
        turn = sum(not self._parts[visit].order.is_collection for visit in visits)
        return visits[:turn], visits[turn:][::-1]

    def in_sequence(self, vehicle: int, visits: Sequence[int], packer: Packer) -> LoadedTour:
        """Return the route packed in one pass, less the orders that found no room."""
        hold = self._cargo.hold_of[vehicle]
        if hold == NONE:
            return LoadedTour(vehicle, tuple(visits), [NO_LOAD, NO_LOAD])
        loads = [self._phase_in_sequence(phase, hold, packer) for phase in self._phases(visits)]
        loaded = {self._cargo.piece_names[piece][0] for load in loads for piece in load["piece"].tolist()}
        left_out = {self._parts[visit].order.name for visit in visits if self._contents(visit)} - loaded
        return LoadedTour(vehicle, tuple(one for one in visits if self._parts[one].order.name not in left_out), loads)

    def _phase_in_sequence(self, visits: Sequence[int], hold: int, packer: Packer) -> AnyRecords:
        lines = self._lines(visits)
        while lines:
            if (load := packer.load_in_sequence(lines, hold)) is not None:
                return load
            shortest, longest = lines[0][1], lines[-1][1]
            lines = [line for line in lines if line[1] > shortest + (1 - _KEPT_SHARE) * (longest - shortest)]
        return NO_LOAD

    def in_blocks(self, hold: int, visits: Sequence[int], packer: Packer, effort: int) -> AnyRecords | None:
        """Return a load by block building, for visits whose order of unloading does not matter."""
        return packer.load_in_blocks([(piece, 0, count) for piece, _, count in self._lines(visits)], hold, effort)

    def without_gaps(self, routes: RouteSet, packer: Packer) -> RouteSet:
        """The search leaves the free length of a vehicle wherever it last made room."""
        tidied = []
        for number, head in enumerate(routes.heads):
            vehicle, visits = int(head["vehicle"]), tuple(routes.visits.row(number).tolist())
            loads = [routes.out_loads.row(number), routes.in_loads.row(number)]
            if 0 < max(map(len, loads)) <= _MAX_SLID_BLOCKS:
                loads = self.loads(vehicle, visits, packer, 0, Ragged.of(loads, StowedBlock.dtype).values) or loads
            tidied.append(LoadedTour(vehicle, visits, loads, head["score"], head["departure"]))
        return columns_of(tidied)

    def loads(
        self, vehicle: int, visits: Sequence[int], packer: Packer, effort: int, similar: AnyRecords
    ) -> list[AnyRecords] | None:
        """The deliveries come first in `visits`."""
        hold = self._cargo.hold_of[vehicle]
        loads, stays_matter = [], bool(self._cargo.arrays.rules[0].stays_matter)
        for phase in self._phases(visits):
            lines = [(piece, stay * stays_matter, count) for piece, stay, count in self._lines(phase)]
            load = packer.load(lines, hold, effort, similar) if lines and hold != NONE else NO_LOAD
            if load is None:
                return None
            loads.append(load)
        return loads
