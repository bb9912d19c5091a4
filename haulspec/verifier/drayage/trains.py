"""The rules of rail: bookings, the room on trains, cutoffs and due times, and what they cost."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction

from haulspec.ir.model.containers import Rail, Shipment, Train
from haulspec.ir.plan import Plan
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.support import text
from haulspec.verifier.custom_rules import OwnRules
from haulspec.verifier.drayage.activities import Act
from haulspec.verifier.drayage.journeys import Journey
from haulspec.verifier.violation import Violation, exceeds

CAUSES = ("rail", "storage", "late", "postpone")


class Railway:
    """`found` and `costs` grow as it is shown the parts of the plan."""

    def __init__(self, catalog: Catalog, roads: Roads, rules: OwnRules, plan: Plan) -> None:
        self._rules = rules
        self._catalog, self._roads, self._problem = catalog, roads, catalog.problem
        self._shipments = {shipment.name: shipment for shipment in catalog.problem.shipments}
        self.found: list[Violation] = []
        self.costs = dict.fromkeys(CAUSES, 0.0)  # of what is on no truck's route
        self.booked: dict[str, Train] = {}
        for booking in plan.bookings:
            if booking.shipment not in self._shipments:
                self._report("names", f"the spec has no shipment '{booking.shipment}'")
            elif booking.train not in catalog.trains:
                self._report("names", f"the spec has no train '{booking.train}'")
            elif booking.shipment in self.booked:
                self._report("bookings", f"shipment {booking.shipment} is booked twice")
            else:
                self.booked[booking.shipment] = catalog.trains[booking.train]
                self._check_booking(self._shipments[booking.shipment], catalog.trains[booking.train])
        on_train: dict[str, list[Shipment]] = {}
        for name, train in self.booked.items():
            on_train.setdefault(train.name, []).append(self._shipments[name])
        for train in (train for train in catalog.trains.values() if not train.has_left):
            if aboard := on_train.get(train.name):
                self.found += self._check_room(train, aboard)
                self.costs["rail"] += float(train.fixed_cost + sum(train.fare(one.type) for one in aboard))
        for load in plan.trains or ():
            if Counter(one.type for one in on_train.get(load.train, ())) != Counter(load.containers):
                self._report("totals", f"the containers stated for train {load.train} are not those booked on it")

    def _report(self, rule: str, message: str, route: str | None = None) -> None:
        self.found.append(Violation(rule, message, route))

    def _is_postponed(self, train: Train) -> bool:
        driving = self._problem.driving
        return driving is not None and driving.horizon is not None and train.arrival > driving.horizon

    def _check_booking(self, shipment: Shipment, train: Train) -> None:
        if shipment.train not in (None, train.name):
            self._report("bookings", f"shipment {shipment.name} is on train {shipment.train} already")
        elif train.has_left and shipment.train is None:
            self._report("cutoff", f"train {train.name} has left before day 1, without {shipment.name}")
        for rule in self._rules.forbidding("booking", train=train, shipment=shipment):
            self._report(rule, f"train {train.name} may not take {shipment.name}")
        if shipment.from_ == train.from_ and not train.has_left:
            self.costs["storage"] += self._hand_in(shipment, train, float(shipment.earliest), None)
        if self._is_postponed(train):
            self._postpone(shipment, train)
        elif shipment.to == train.to:
            self.costs["late"] += self._deliver(shipment, float(train.arrival), None)

    def _check_room(self, train: Train, aboard: list[Shipment]) -> Iterator[Violation]:
        for container, count in Counter(one.type for one in aboard).items():
            if train.slots is not None and count > (slots := train.slots.get(container, 0)):
                yield Violation("slots", f"train {train.name} has {count} of {container}, and slots for {slots}")
        length = sum((self._catalog.containers[one.type].length or 0 for one in aboard), Fraction(0))
        weight = sum((one.weight for one in aboard), Fraction(0))
        for rule, used, most, unit in (
            ("max_length", length, train.max_length, "mm"),
            ("max_weight", weight, train.max_weight, "kg"),
        ):
            if most is not None and used > most:
                amounts = f"{text.number(used)} {unit}, and the limit is {text.number(most)} {unit}"
                yield Violation(rule, f"train {train.name} has {amounts}")

    def _hand_in(self, shipment: Shipment, train: Train, time: float, route: str | None) -> float:
        """The cost of storage."""
        if exceeds(time, float(train.cutoff)):
            late = f"at {text.clock(time)}, after the cutoff of {text.clock(train.cutoff)}"
            self._report("cutoff", f"shipment {shipment.name} is ready for train {train.name} {late}", route)
        terminal = self._catalog.sites[train.from_]
        return float(terminal.storage_cost) * max(0.0, float(train.cutoff - terminal.free_storage) - time)

    def _deliver(self, shipment: Shipment, time: float, route: str | None) -> float:
        """The cost of lateness."""
        if shipment.due is None:
            return 0.0
        if shipment.late_cost is None and exceeds(time, float(shipment.due)):
            late = f"at {text.clock(time)}, after it is due at {text.clock(shipment.due)}"
            self._report("due", f"shipment {shipment.name} is delivered {late}", route)
        return float(shipment.late_cost or 0) * max(0.0, time - float(shipment.due))

    def _postpone(self, shipment: Shipment, train: Train) -> None:
        done, roads = float(train.arrival), self._roads
        self.costs["postpone"] += float((self._problem.rail or Rail()).postpone_cost)
        if shipment.to != train.to:
            rates, legs = list(self._rates(shipment, train.to)), [(train.to, shipment.to), (shipment.to, train.to)]
            if not rates or roads.crosses_regions(*legs[0]) or None in (roads.distance(*leg) for leg in legs):
                self._report("bookings", f"no permitted truck could deliver {shipment.name} from {train.to}")
                return
            self.costs["postpone"] += min(rates) * sum(roads.distance(*leg) or 0.0 for leg in legs)
            done += float(self._catalog.sites[train.to].handling + shipment.service) + (roads.time(*legs[0]) or 0.0)
        self.costs["late"] += self._deliver(shipment, done, None)

    def _rates(self, shipment: Shipment, terminal: str) -> Iterator[float]:
        for truck in self._problem.vehicles:
            ends = (terminal, shipment.to) if truck.start else ()
            if (
                0 not in (truck.count, truck.max_trips)
                and (truck.carries is None or shipment.type in truck.carries)
                and (shipment.vehicles is None or truck.name in shipment.vehicles)
                and (truck.payload is None or shipment.weight <= truck.payload)
                and not any(self._roads.crosses_regions(truck.start or "", site) for site in ends)
                and not self._rules.forbidding("serving", vehicle=truck, order=shipment)
            ):
                yield float(truck.distance_cost)

    def check_hauls(self, journeys: list[Journey]) -> None:
        """Also notes on each act when it may start, and the container that the truck leaves with."""
        done: dict[str, list[list[tuple[str, str]]]] = {name: [] for name in self.booked}
        for first, *rest in journeys:
            shipment = first.job
            assert isinstance(shipment, Shipment)
            first.leaves_with, first.container = "full", shipment.type
            if any(act.job is not shipment for act in rest):
                self._report("container", f"the container from the {first} serves another order", first.route)
            elif shipment.name not in self.booked:
                self._report("bookings", f"shipment {shipment.name} is moved, but is on no train", first.route)
            else:
                done[shipment.name].append([(act.action, act.site) for act in (first, *rest)])
                earliest = shipment.earliest if first.action == "load" else self.booked[shipment.name].arrival
                first.window = (float(earliest), math.inf)
        for name, train in self.booked.items():
            shipment, needed = self._shipments[name], []
            if shipment.to != train.to and not self._is_postponed(train):
                needed.append([("lift_on", train.to), ("unload", shipment.to)])
            if shipment.from_ != train.from_ and not train.has_left:
                needed.append([("load", shipment.from_), ("lift_off", train.from_)])
            if sorted(done[name]) != needed:
                hauls = text.listed(f"a haul from {begin} to {end}" for (_, begin), (_, end) in needed) or "no truck"
                self._report("bookings", f"shipment {name} on train {train.name} needs {hauls}, and nothing else")

    def charges(self, starts: Mapping[Act, float]) -> dict[str, float]:
        """What the times of one truck's acts cost."""
        costs = {"storage": 0.0, "late": 0.0}
        for act, start in starts.items():
            if isinstance(act.job, Shipment) and act.job.name in self.booked:
                if act.action == "lift_off":
                    end = start + float(self._catalog.sites[act.site].handling)
                    costs["storage"] += self._hand_in(act.job, self.booked[act.job.name], end, act.route)
                elif act.action == "unload":
                    costs["late"] += self._deliver(act.job, start + float(act.job.service), act.route)
        return costs
