"""The tour problem as arrays: visits, vehicles and the tables of own rules."""

from collections import Counter
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from haulspec.compiler.capacity import Capacity
from haulspec.compiler.cargo import CargoIndex
from haulspec.compiler.network import Network
from haulspec.compiler.objective import Weights, objective_weights
from haulspec.compiler.records import Flags, Floats, Ints, Records, limit, record, table
from haulspec.compiler.rule_tables import prohibitions
from haulspec.ir.catalog import Catalog
from haulspec.ir.goods import Order
from haulspec.ir.problem import Problem

_NEIGHBOURS = 64

# An order, or one part of it. The parts of an order are numbered in a run, and share a stop where they share a
# route. `penalty` is the score for leaving it out.
VISIT = record(
    ints="order site first_content content_count first_part part_count first_class second_class",
    floats="weight volume earliest latest service opens closes penalty",
    flags="is_collection is_required rides_alone shares_once may_stay_behind has_hours",
)
CONTENT = record(ints="piece count")
# The `per_` fields are scores; `time_cost` and `wait_cost` are money, which decides the departure.
VEHICLE = record(
    ints="start end count hold first_pattern pattern_count",
    floats="payload volume leaves returns max_duration max_distance free_wait time_cost wait_cost "
    "per_route per_km per_minute per_wait",
)
FACTS = record(
    floats="time_scale per_empty_slot",
    flags="is_timed has_windows has_own_rules has_sequence keeps_orders_together has_shares_once",
)


class Tours(NamedTuple):
    facts: Records  # one element
    visits: Records
    contents: Records
    vehicles: Records
    distance: Floats
    time: Floats
    allowed: Flags  # [visit, vehicle]
    neighbours: Ints  # [visit, rank]
    may_share: Flags  # [first class, second class]
    uses: Floats  # [visit, limit, 0: by its goods, 1: by its stop]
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


class Compiled:
    """A problem's arrays, as far as they do not depend on how its orders are split."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.catalog = problem, Catalog(problem)
        self.network = Network(problem)
        self.cargo = CargoIndex(self.catalog)
        self.capacity = Capacity(self.catalog, self.cargo)

    def tours(self, parts: list[Part]) -> Tours:
        """`parts` become the visits; those of one order must follow each other."""
        capacity = self.capacity
        weights = objective_weights(self.catalog, self.network, max(1, len(parts)))
        first_class, second_class, forbidden = capacity.rivals
        usages = [capacity.usage(part.order, part.items) for part in parts]
        contents = [self.cargo.contents(part.order.name, part.items) for part in parts]
        visits = table(VISIT, self._visit_rows(parts, weights))
        visits["first_class"], visits["second_class"] = (first_class[visits["order"]], second_class[visits["order"]])
        visits["weight"], visits["volume"] = [one.weight for one in usages], [one.volume for one in usages]
        visits["content_count"] = [len(pieces) for pieces in contents]
        visits["first_content"] = np.cumsum(visits["content_count"]) - visits["content_count"]
        allowed = capacity.permitted[visits["order"]]
        allowed &= (visits["weight"][:, None] <= capacity.payload) & (visits["volume"][:, None] <= capacity.volume)
        uses = np.zeros((len(parts), len(capacity.limits), 2))
        slots = np.zeros((len(parts), capacity.patterns.shape[1]), np.int64)
        for number, (part, usage) in enumerate(zip(parts, usages, strict=True)):
            allowed[number] &= capacity.piece_fits[[piece for piece, _ in contents[number]]].all(axis=0)
            uses[number, :, 0], uses[number, :, 1] = usage.limits, capacity.stop_usage(part.order)
            slots[number] = usage.slots
        return Tours(
            self._facts(weights, parts),
            visits,
            np.array([pair for pieces in contents for pair in pieces], CONTENT),
            table(VEHICLE, self._vehicle_rows(weights, len(parts))),
            self.network.distance,
            self.network.time,
            np.ascontiguousarray(allowed),
            self._neighbours(visits),
            ~forbidden,
            uses,
            capacity.bounds,
            slots,
            capacity.patterns,
        )

    def _neighbours(self, visits: Records) -> Ints:
        return self.network.nearest(visits["site"], min(_NEIGHBOURS, len(visits)))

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

    def _facts(self, weights: Weights, parts: list[Part]) -> Records:
        problem = self.problem
        facts = {
            "time_scale": self.network.time_scale,
            "per_empty_slot": weights.of["empty_slots"],
            "is_timed": is_timed(problem),
            "has_windows": has_windows(problem),
            "has_own_rules": bool(self.capacity.limits or problem.patterns or prohibitions(problem, "sharing")),
            "has_sequence": has_windows(problem) or not problem.is_pure_loading,
            "keeps_orders_together": problem.split != "optional",
            "has_shares_once": any(part.shares_once for part in parts),
        }
        return table(FACTS, [facts])
