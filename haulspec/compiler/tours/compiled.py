"""The tour problem as arrays: visits, vehicles and the tables of own rules."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from haulspec.compiler.loading.cargo import CargoIndex
from haulspec.compiler.network import Network
from haulspec.compiler.objective import Weights, objective_weights
from haulspec.compiler.rule_tables import prohibitions
from haulspec.compiler.tours.capacity import Capacity, Usage
from haulspec.compiler.tours.neighbours import FROM_ONE_SITE, nearest_visits
from haulspec.compiler.travel import TravelData
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Problem
from haulspec.ir.queries.catalog import Catalog
from haulspec.support.records import NONE, AnyRecords, Flags, Floats, Ints, Record, limit

_MAX_LISTED_RIVALS = 256  # for a class with more, it is quicker to go through the route


class Visit(Record):
    """An order, or one part of it. The parts of an order are numbered in a run, and share a stop where they share a
    route. `penalty` is the score for leaving it out. `rival_count` is NONE if its rivals are too many to list.
    `is_crowded`: its site has more visits than a neighbour list takes.
    """

    order: int
    site: int
    first_content: int
    content_count: int
    first_part: int
    part_count: int
    first_class: int
    second_class: int
    first_rival: int
    rival_count: int
    first_use: int
    use_count: int
    weight: float
    volume: float
    earliest: float
    latest: float
    service: float
    opens: float
    closes: float
    penalty: float
    is_collection: bool
    is_required: bool
    rides_alone: bool
    shares_once: bool
    may_stay_behind: bool
    has_hours: bool
    is_crowded: bool


class Content(Record):
    piece: int
    count: int


class LimitUse(Record):
    """What a visit adds to the sum of one `limit` rule. `by_stop` counts once for all the parts that share a stop."""

    limit: int
    by_goods: float
    by_stop: float


class VehicleType(Record):
    """The `per_` fields are scores; `time_cost` and `wait_cost` are money, which decides the departure."""

    start: int
    end: int
    count: int
    hold: int
    first_pattern: int
    pattern_count: int
    payload: float
    volume: float
    leaves: float
    returns: float
    max_duration: float
    max_distance: float
    free_wait: float
    time_cost: float
    wait_cost: float
    per_route: float
    per_km: float
    per_minute: float
    per_wait: float


class TourFlags(Record):
    """`per_stop` is a tie-break, so that orders are split only for a gain."""

    time_scale: float
    per_empty_slot: float
    per_stop: float
    is_timed: bool
    has_windows: bool
    has_own_rules: bool
    has_rivals: bool
    has_shared_sites: bool
    has_sequence: bool
    keeps_orders_together: bool
    has_shares_once: bool


class Tours(NamedTuple):
    facts: AnyRecords  # one element
    visits: AnyRecords
    contents: AnyRecords
    vehicles: AnyRecords
    travel: TravelData
    distance: Floats
    time: Floats
    allowed: Flags  # [visit, vehicle]
    neighbours: Ints  # [visit, rank]
    rivals: Flags  # [first class, second class]: they may not share a route
    rival_lists: Ints  # the same as adjacency lists, which each visit points into
    uses: AnyRecords  # each visit's, in a run
    bounds: Floats  # [vehicle, limit]
    slots: Ints  # [visit, item]
    patterns: Ints  # [pattern, item]


@dataclass(frozen=True)
class Part:
    order: Order
    items: Counter[str]
    rides_alone: bool = False
    shares_once: bool = False  # a lot under `forced`: of the routes with such lots, one may have other orders


def has_windows(problem: Problem) -> bool:
    return any(order.window for order in problem.orders) or any(site.open for site in problem.sites)


def is_timed(problem: Problem) -> bool:
    clocked = any(one.shift or one.max_duration is not None or one.time_cost for one in problem.vehicles)
    return has_windows(problem) or clocked or "duration" in problem.terms


class CompiledTours:
    """A problem's arrays, as far as they do not depend on how its orders are split."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.catalog = problem, Catalog(problem)
        self.network = Network(problem)
        self.cargo = CargoIndex(self.catalog)
        self.capacity = Capacity(self.catalog, self.cargo)

    def tours(self, parts: list[Part]) -> Tours:
        """`parts` become the visits; those of one order must follow each other."""
        capacity = self.capacity
        shared_parts = Counter(part.order.name for part in parts if not part.rides_alone)
        has_lots = any(count > 1 for count in shared_parts.values())
        weights = objective_weights(self.catalog, self.network, max(1, len(parts)), has_lots)
        first_class, second_class, forbidden = capacity.rivals
        usages = [capacity.usage(part.order, part.items) for part in parts]
        contents = [self.cargo.contents(part.order.name, part.items) for part in parts]
        visits = Visit.table(self._visit_rows(parts, weights))
        visits["first_class"], visits["second_class"] = (first_class[visits["order"]], second_class[visits["order"]])
        visits["weight"], visits["volume"] = [one.weight for one in usages], [one.volume for one in usages]
        visits["content_count"] = [len(pieces) for pieces in contents]
        visits["first_content"] = np.cumsum(visits["content_count"]) - visits["content_count"]
        visits["is_crowded"] = np.bincount(visits["site"])[visits["site"]] > FROM_ONE_SITE
        allowed = capacity.permitted[visits["order"]]
        allowed &= (visits["weight"][:, None] <= capacity.payload) & (visits["volume"][:, None] <= capacity.volume)
        slots = np.zeros((len(parts), capacity.patterns.shape[1]), np.int64)
        for number, usage in enumerate(usages):
            if contents[number]:
                allowed[number] &= capacity.piece_fits[[piece for piece, _ in contents[number]]].all(axis=0)
            slots[number] = usage.slots
        rival_lists, uses = _list_rivals(forbidden, visits), self._list_uses(parts, usages, visits)
        return Tours(
            self._facts(weights, parts),
            visits,
            np.array([pair for pieces in contents for pair in pieces], Content.dtype),
            VehicleType.table(self._vehicle_rows(weights, len(parts))),
            self.network.travel,
            self.network.distance,
            self.network.time,
            np.ascontiguousarray(allowed),
            nearest_visits(self.network.distance, visits["site"]),
            forbidden,
            rival_lists,
            uses,
            capacity.bounds,
            slots,
            capacity.patterns,
        )

    def _list_uses(self, parts: list[Part], usages: list[Usage], visits: AnyRecords) -> AnyRecords:
        """Return the uses that are not zero, and point each visit to its own."""
        uses: list[tuple[int, float, float]] = []
        if self.capacity.limits:
            for visit, part, usage in zip(visits, parts, usages, strict=True):
                by_stop = self.capacity.stop_usage(part.order)
                limits = np.flatnonzero((usage.limits != 0) | (by_stop != 0))
                visit.first_use, visit.use_count = len(uses), len(limits)
                uses += zip(limits, usage.limits[limits], by_stop[limits], strict=True)
        return np.array(uses, LimitUse.dtype)

    def _visit_rows(self, parts: list[Part], weights: Weights) -> list[dict[str, Any]]:
        rows: list[dict[str, Any]] = []
        by_volume = "volume" in self.problem.terms
        for _, group in groupby(parts, key=lambda part: part.order.name):
            siblings = list(group)
            order = siblings[0].order
            hours = self.catalog.sites[order.site].open if order.site else None
            is_required = self.problem.is_required(order)
            penalty = weights.unserved if is_required else weights.of["cost"] * float(order.skip_cost or 0)
            common = {
                "order": self.capacity.order_number[order.name],
                "site": self.network.number(order.site),
                "first_part": len(rows),
                "part_count": len(siblings),
                "earliest": float(order.window[0]) if order.window else -np.inf,
                "latest": float(order.window[1]) if order.window else np.inf,
                "service": float(order.service),
                "is_collection": order.is_collection,
                "is_required": is_required,
                "may_stay_behind": self.problem.may_stay_behind(order),
            }
            if hours is not None:
                common |= {"has_hours": True, "opens": float(hours[0]), "closes": float(hours[1])}
            for part in siblings:
                left_behind = weights.of["volume"] * float(self.catalog.volume(part.items)) if by_volume else 0.0
                rows.append(
                    common
                    | {
                        "rides_alone": part.rides_alone,
                        "shares_once": part.shares_once,
                        "penalty": penalty / len(siblings) + left_behind,
                    }
                )
        return rows

    def _vehicle_rows(self, weights: Weights, most_routes: int) -> list[dict[str, Any]]:
        of, capacity = weights.of, self.capacity
        return [
            {
                "start": self.network.number(vehicle.start),
                "end": self.network.number(vehicle.finish),
                "count": most_routes if vehicle.count is None else min(vehicle.count, most_routes),
                "hold": self.cargo.hold_of[number],
                "first_pattern": capacity.patterns_of[number].start,
                "pattern_count": len(capacity.patterns_of[number]),
                "payload": capacity.payload[number],
                "volume": capacity.volume[number],
                "leaves": vehicle.earliest_departure,
                "returns": float(vehicle.shift[1]) if vehicle.shift else np.inf,
                "max_duration": limit(vehicle.max_duration),
                "max_distance": limit(vehicle.max_distance),
                "free_wait": float(vehicle.free_wait),
                "time_cost": float(vehicle.time_cost),
                "wait_cost": float(vehicle.wait_cost),
                "per_route": of["cost"] * float(vehicle.fixed_cost) + of["vehicles"],
                "per_km": of["cost"] * float(vehicle.distance_cost) + of["distance"],
                "per_minute": of["cost"] * float(vehicle.time_cost) + of["duration"],
                "per_wait": of["cost"] * float(vehicle.wait_cost),
            }
            for number, vehicle in enumerate(self.problem.vehicles)
        ]

    def _facts(self, weights: Weights, parts: list[Part]) -> AnyRecords:
        problem = self.problem
        facts = {
            "time_scale": self.network.time_scale,
            "per_empty_slot": weights.of["empty_slots"],
            "per_stop": weights.per_stop,
            "is_timed": is_timed(problem),
            "has_windows": has_windows(problem),
            "has_own_rules": bool(self.capacity.limits or problem.patterns or prohibitions(problem, "sharing")),
            "has_rivals": bool(prohibitions(problem, "sharing")),
            "has_shared_sites": len({order.site for order in problem.orders}) < len(problem.orders),
            "has_sequence": has_windows(problem) or not problem.is_pure_loading,
            "keeps_orders_together": problem.split != "optional",
            "has_shares_once": any(part.shares_once for part in parts),
        }
        return TourFlags.table([facts])


def _list_rivals(forbidden: Flags, visits: AnyRecords) -> Ints:
    """Return the second classes that each first class excludes, and point each visit to the list of its class."""
    lists = [np.flatnonzero(row) for row in forbidden]
    counts = np.array([len(one) if len(one) <= _MAX_LISTED_RIVALS else NONE for one in lists], np.int64)
    starts = np.cumsum(counts.clip(min=0)) - counts.clip(min=0)
    visits["first_rival"], visits["rival_count"] = starts[visits["first_class"]], counts[visits["first_class"]]
    return np.concatenate([np.zeros(0, np.int64), *(one for one in lists if len(one) <= _MAX_LISTED_RIVALS)])
