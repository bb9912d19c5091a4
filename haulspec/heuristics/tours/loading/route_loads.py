"""Packs routes from Python. The search's kernels pack theirs through the packing cache instead."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, cast

import numpy as np

from haulspec.compiler.loading.cargo import MAX_STEPS, CargoIndex
from haulspec.compiler.tours.compiled import Part
from haulspec.compiler.tours.routes import Ragged, RouteHeader, RouteSet, StowedBlock
from haulspec.heuristics.packing.packer import NO_LOAD, GroupRow, Packer
from haulspec.heuristics.packing.workspace import MAX_BLOCKS
from haulspec.ir.model.base import Size
from haulspec.ir.plan import Placement
from haulspec.support.records import NONE, RecordArray


@dataclass(frozen=True)
class RouteLoadingParameters:
    """The tuning values for very large loads."""

    # Sliding takes quadratic time, and a load of more blocks comes from one pass, which leaves no gaps.
    max_slid_blocks: int = 1000
    kept_share: float = 0.95  # The share of its orders that a one-pass load keeps when it breaks a rule on weight.


_PARAMETERS = RouteLoadingParameters()


class LoadedTour(NamedTuple):
    """A route with the positions of its boxes."""

    vehicle: int
    visits: tuple[int, ...]
    loads: list[RecordArray[StowedBlock]]  # The load of the deliveries, and that of the collections.
    score: float = 0.0
    departure: float = 0.0


def route_set_of(routes: Sequence[LoadedTour]) -> RouteSet:
    """Return these routes as a `RouteSet`."""
    heads = RouteHeader.zeros(len(routes))
    heads["vehicle"] = [route.vehicle for route in routes]
    heads["score"] = [route.score for route in routes]
    heads["departure"] = [route.departure for route in routes]
    deliveries = Ragged.of([route.loads[0] for route in routes], StowedBlock.dtype)
    collections = Ragged.of([route.loads[1] for route in routes], StowedBlock.dtype)
    return RouteSet(heads, Ragged.of([route.visits for route in routes], np.int64), deliveries, collections)


class PlacementConverter:
    """Turns the placements of a plan into a load that the packer can start from."""

    def __init__(self, cargo: CargoIndex) -> None:
        self._cargo = cargo
        self._type_numbers = {name: number for number, name in enumerate(cargo.box_type_names)}
        self._orientation = cache(self._find_orientation)

    def to_load(self, placements: Iterable[Placement]) -> RecordArray[StowedBlock]:
        """Return one block for each box, the lowest first. A box that the problem does not know is left out."""
        blocks = []
        for box in placements:
            box_type = self._type_numbers.get((box.order, box.box))
            if box_type is None or (found := self._orientation(box_type, box.size)) is None:
                continue
            orientation, edges = found
            start = [int(at / self._cargo.step) for at in box.at]
            if min(start) >= 0 and max(start) < MAX_STEPS:
                end = [at + edge for at, edge in zip(start, edges, strict=True)]
                blocks.append((*start, *end, orientation, box_type))
        blocks.sort(key=lambda block: block[2])
        load = StowedBlock.zeros(min(len(blocks), MAX_BLOCKS))
        load[:] = blocks[:MAX_BLOCKS]
        return load

    def _find_orientation(self, type_index: int, size: Size) -> tuple[int, list[int]] | None:
        """Return the index of the box type's orientation with this size, and its edges in steps."""
        arrays = self._cargo.arrays
        box_type, wanted = arrays.box_types[type_index], [edge / self._cargo.step for edge in size]
        for index in range(box_type.first_orientation, box_type.first_orientation + box_type.orientation_count):
            orientation = arrays.orientations[index]
            edges = [int(orientation.length), int(orientation.width), int(orientation.height)]
            if edges == wanted:
                return index, edges
        return None


class RouteLoader:
    """Packs sequences of visits, in which the deliveries come before the collections."""

    def __init__(self, cargo: CargoIndex, parts: list[Part]) -> None:
        self._cargo = cargo
        self._parts = parts
        self._contents = cache(lambda visit: cargo.contents(parts[visit].order.name, parts[visit].items))

    def loads(
        self, vehicle: int, visits: Sequence[int], packer: Packer, effort: int, similar: RecordArray[StowedBlock]
    ) -> list[RecordArray[StowedBlock]] | None:
        """Return the loads of a route's deliveries and of its collections, or None if the packer fails on either."""
        hold = self._cargo.hold_of[vehicle]
        loads = []
        for phase in self._phases(visits):
            groups = self._item_groups(phase)
            if not self._cargo.arrays.rules[0].ranks_matter:
                groups = _without_ranks(groups)
            load = packer.load(groups, hold, effort, similar) if groups and hold != NONE else NO_LOAD
            if load is None:
                return None
            loads.append(load)
        return loads

    def in_sequence(self, vehicle: int, visits: Sequence[int], packer: Packer) -> LoadedTour:
        """Return the route packed in one pass, less the orders that found no room."""
        hold = self._cargo.hold_of[vehicle]
        if hold == NONE:
            return LoadedTour(vehicle, tuple(visits), [NO_LOAD, NO_LOAD])
        loads = [self._phase_in_sequence(phase, hold, packer) for phase in self._phases(visits)]
        loaded = {self._cargo.box_type_names[box_type][0] for load in loads for box_type in load["box_type"].tolist()}
        left_out = {self._parts[visit].order.name for visit in visits if self._contents(visit)} - loaded
        kept = tuple(visit for visit in visits if self._parts[visit].order.name not in left_out)
        return LoadedTour(vehicle, kept, loads)

    def in_blocks(
        self, hold: int, visits: Sequence[int], packer: Packer, effort: int
    ) -> RecordArray[StowedBlock] | None:
        """Return a load by block building, for visits whose order of unloading does not matter."""
        return packer.load_in_blocks(_without_ranks(self._item_groups(visits)), hold, effort)

    def without_gaps(self, routes: RouteSet, packer: Packer) -> RouteSet:
        """Return the routes with their loads slid to the front. The search leaves a gap where it last made room."""
        tidied = []
        for number, head in enumerate(routes.headers):
            vehicle = int(head.vehicle)
            visits = tuple(routes.visits.row(number).tolist())
            loads = [cast(RecordArray[StowedBlock], phase.row(number)) for phase in (routes.out_loads, routes.in_loads)]
            if 0 < max(map(len, loads)) <= _PARAMETERS.max_slid_blocks:
                both = cast(RecordArray[StowedBlock], Ragged.of(loads, StowedBlock.dtype).values)
                loads = self.loads(vehicle, visits, packer, 0, both) or loads
            tidied.append(LoadedTour(vehicle, visits, loads, head.score, head.departure))
        return route_set_of(tidied)

    def _phases(self, visits: Sequence[int]) -> tuple[Sequence[int], Sequence[int]]:
        """Return the deliveries and the collections, each by rising unloading rank."""
        delivery_count = sum(not self._parts[visit].order.is_collection for visit in visits)
        return visits[:delivery_count], visits[delivery_count:][::-1]

    def _item_groups(self, visits: Sequence[int]) -> list[GroupRow]:
        """Return the item groups of visits that come by rising unloading rank."""
        ranks: dict[str, int] = {}
        counts: Counter[tuple[int, int]] = Counter()
        for visit in visits:
            rank = ranks.setdefault(self._parts[visit].order.name, len(ranks) + 1)
            for box_type, count in self._contents(visit):
                counts[box_type, rank] += count
        return [(box_type, rank, count) for (box_type, rank), count in counts.items()]

    def _phase_in_sequence(self, visits: Sequence[int], hold: int, packer: Packer) -> RecordArray[StowedBlock]:
        """Return a load in one pass. While it breaks a rule on weight, the orders nearest to the door are dropped."""
        groups = self._item_groups(visits)
        while groups:
            if (load := packer.load_in_sequence(groups, hold)) is not None:
                return load
            min_rank, max_rank = groups[0][1], groups[-1][1]
            last_dropped = min_rank + (1 - _PARAMETERS.kept_share) * (max_rank - min_rank)
            groups = [(box_type, rank, count) for box_type, rank, count in groups if rank > last_dropped]
        return NO_LOAD


def _without_ranks(groups: list[GroupRow]) -> list[GroupRow]:
    return [(box_type, 0, count) for box_type, _, count in groups]
