"""The optimum of a tiny problem, by trying everything and asking the verifier. It shares nothing with the engine.

Boxes are tried at whole metres only, so a plan that uses positions between them may do better.
"""

import math
from collections import Counter
from functools import cache
from itertools import permutations, product

from haulspec.ir import Placement, Route, Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.verifier.custom_rules import OwnRules
from haulspec.verifier.loading.rules import check_loading
from haulspec.verifier.loading.stowage import Stowage
from haulspec.verifier.tours import cargo, driving
from haulspec.verifier.tours.routes import resolve

METRE = 1000


def partitions(things):
    if not things:
        yield []
        return
    for rest in partitions(things[1:]):
        yield [[things[0]], *rest]
        for index in range(len(rest)):
            yield [*rest[:index], [things[0], *rest[index]], *rest[index + 1 :]]


class BruteForce:
    def __init__(self, problem):
        self.problem, self.catalog, self.roads = problem, Catalog(problem), Roads(problem)
        self.rules = OwnRules(self.catalog)
        self.best_route = cache(self._best_route)
        self.can_load = cache(self._can_load)

    def optimum(self):
        """Required orders unserved, then each term of the objective."""
        return min(
            (ranked for ways in product(*map(self._ways, self.problem.orders)) for ranked in self._plans(ways)),
            key=lambda ranked: [round(value, 6) for value in ranked],
        )

    def _ways(self, order):
        """Each way to divide an order into parts, and None for leaving it out."""
        units = list(Counter(order.items).elements())
        whole = ((order.name, tuple(sorted(units))),)
        fits = any(self.best_route(whole, one.name) for one in self.problem.vehicles if one.count != 0)
        if not units or self.problem.split == "never" or (self.problem.split == "forced" and fits):
            return [None, whole]
        divided = (sorted((order.name, tuple(sorted(part))) for part in parts) for parts in partitions(units))
        return [None, *dict.fromkeys(map(tuple, divided))]

    def _plans(self, ways):
        left_out = [order for order, way in zip(self.problem.orders, ways, strict=True) if way is None]
        unserved = sum(order.skip_cost is None for order in left_out)
        skipped = float(sum(order.skip_cost or 0 for order in left_out))
        for groups in partitions([part for way in ways for part in way or ()]):
            shared = Counter(name for group in groups if len(group) > 1 for name, _ in group)
            if any(len({name for name, _ in group}) < len(group) for group in groups):
                continue
            if self.problem.split == "forced" and max(shared.values(), default=0) > 1:
                continue
            for vehicles in product(self.problem.vehicles, repeat=len(groups)):
                used = Counter(vehicle.name for vehicle in vehicles)
                if any(one.count is not None and used[one.name] > one.count for one in vehicles):
                    continue
                routes = [
                    self.best_route(tuple(sorted(group)), one.name) for group, one in zip(groups, vehicles, strict=True)
                ]
                if all(routes):
                    totals = (sum(route[at] for route in routes) for at in range(len(self.problem.terms)))
                    yield [
                        unserved,
                        *(
                            total + skipped * (term == "cost")
                            for term, total in zip(self.problem.terms, totals, strict=True)
                        ),
                    ]

    def _trip(self, parts, vehicle, load=()):
        vehicle = self.catalog.vehicles[vehicle]
        calls = [Stop(site=self.catalog.orders[name].site, order=name, items=Counter(units)) for name, units in parts]
        first, last = ([Stop(site=site)] if site else [] for site in (vehicle.start, vehicle.finish))
        return resolve(
            self.catalog, Route(id="", vehicle=vehicle.name, stops=first + calls + last, load=load), Counter()
        )

    def _best_route(self, parts, vehicle):
        found = []
        for sequence in permutations(parts):
            trip, catalog = self._trip(sequence, vehicle), self.catalog
            if any(driving.check_stops(catalog, self.roads, trip)):
                continue
            driven = driving.measure_tour(catalog, self.roads, trip)
            checks = (cargo.check_payload, cargo.check_pattern, lambda _, trip: self.rules.check_trip(trip))
            if not any(driving.check_limits(trip, driven)) and not any(any(check(catalog, trip)) for check in checks):
                terms = {
                    "cost": sum(driven.costs.values()),
                    "distance": driven.distance,
                    "duration": driven.timetable.duration,
                    "vehicles": 1,
                    "empty_slots": min((cargo.empty_slots(catalog, trip) or {}).values(), default=0),
                }
                found.append(([round(terms[term], 9) for term in self.problem.terms], sequence))
        for terms, sequence in sorted(found):
            boxed = [part for part in sequence if self.catalog.boxes_in(Counter(part[1]))]
            phases = [
                tuple(part for part in boxed if self.catalog.orders[part[0]].is_collection == flag)
                for flag in (False, True)
            ]
            if all(self.can_load(phase, vehicle) for phase in phases if phase):
                return terms
        return None

    def _can_load(self, parts, vehicle):
        space = self.catalog.vehicles[vehicle].space
        boxes = [(name, box) for name, units in parts for box in self.catalog.boxes_in(Counter(units)).elements()]
        if space is None:
            return True
        if sum(self.catalog.boxes[box].volume for _, box in boxes) > math.prod(space):
            return False

        def search(load, taken):
            if len(load) == len(boxes):
                trip = self._trip(parts, vehicle, load)
                return not any(check_loading(Stowage(self.catalog, trip, trip.phases()[0]), self.rules))
            order, box = boxes[len(load)]
            for size in self.catalog.boxes[box].orientations():
                for at in product(
                    *(range(0, int(wall - edge) + 1, METRE) for wall, edge in zip(space, size, strict=True))
                ):
                    if load and (load[-1].order, load[-1].box) == (order, box) and at < load[-1].at:
                        continue  # like boxes, swapped
                    cells = set(
                        product(*(range(start, start + int(edge), METRE) for start, edge in zip(at, size, strict=True)))
                    )
                    if not cells & taken and search(
                        (*load, Placement(order=order, box=box, at=at, size=size)), taken | cells
                    ):
                        return True
            return False

        return search((), set())
