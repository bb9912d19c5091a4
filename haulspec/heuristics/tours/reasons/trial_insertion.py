"""Tests whether a route of a finished plan could add an order, and finds what that adds or what prevents it."""

import math
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from haulspec.compiler.route_statistics import vehicle_costs
from haulspec.compiler.rule_tables import prohibitions
from haulspec.compiler.tours.capacity import Usage
from haulspec.compiler.tours.compiled import CompiledTours, has_windows
from haulspec.compiler.tours.decoding import Calls, Timetable, drive
from haulspec.compiler.tours.evaluation import best_timetable
from haulspec.heuristics.search.reason_text import Added, levels_of, ranked_terms
from haulspec.ir.model.base import DAY
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Term
from haulspec.ir.queries import conditions
from haulspec.support import text
from haulspec.support.records import EPSILON, Floats, Ints

_MAX_PLACES = 256  # tested on one route, around its stop that is nearest to the order


class Cargo(NamedTuple):
    """Goods of one order that are to share a stop."""

    order: Order
    items: Counter[str]
    usage: Usage
    limits: Floats  # of each `limit` rule, by the goods and the stop together

    @classmethod
    def of(cls, compiled: CompiledTours, order: Order, items: Counter[str]) -> "Cargo":
        usage = compiled.capacity.usage(order, items)
        limits = usage.limits + compiled.capacity.stop_usage(order) if len(usage.limits) else usage.limits
        return cls(order, items, usage, limits)


class Obstacle(NamedTuple):
    kind: str
    words: str


class Insertion(NamedTuple):
    added: Added
    route: "TrialRoute"
    is_checked: bool  # false if the effort did not reach to its waits or to the rules on sharing
    needs_loading: bool  # its boxes have no positions yet


@dataclass
class Trials:
    """What all routes share. The costly tests have a fixed effort for the whole plan, which keeps the work linear."""

    compiled: CompiledTours
    timetable_steps: int = 100_000  # stops driven in the search for best departures
    sharing_pairs: int = 3_000_000  # looked up in the table of rivals
    rule_evaluations: int = 20_000  # to name the rule that keeps two orders apart

    def __post_init__(self) -> None:
        problem = self.compiled.problem
        self.terms, self.has_windows = ranked_terms(problem), has_windows(problem)
        self.sharing_rules = prohibitions(problem, "sharing")


class _Slack(NamedTuple):
    """For each leg of a route: the earliest time at which it can begin, and the latest at which it may end."""

    earliest: Floats
    latest: Floats
    limits: list[str]  # what sets `latest`


class TrialRoute:
    """A route with its load and its slack in time. With no calls, it stands for a vehicle that is not used yet."""

    def __init__(self, trials: Trials, vehicle: int, calls: Calls) -> None:
        self._trials, self._compiled = trials, trials.compiled
        self.vehicle, self.calls, self._type = vehicle, calls, trials.compiled.problem.vehicles[vehicle]
        self._nearest: dict[int, int] = {}

    @property
    def name(self) -> str:
        """The route by its first order, since replanning may give it another id."""
        if not self.calls:
            return f"an unused {self._type.name}"
        return f"the {self._type.name} that serves {self.calls[0][0].name}"

    def test(self, cargo: Cargo) -> Insertion | Obstacle:
        obstacle = self._over_capacity(cargo)
        if obstacle is not None:
            return obstacle
        is_checked = self._may_test_sharing()
        obstacle = self._rival(cargo.order) if is_checked else None
        if obstacle is not None:
            return obstacle
        found = self._best_place(cargo)
        if isinstance(found, Obstacle):
            return found
        added, is_timed = found
        if self._compiled.capacity.patterns_of[self.vehicle]:
            added["empty_slots"] = self._empty_slots(cargo) - (self._empty_slots(None) if self.calls else 0)
        return Insertion(added, self, is_checked and is_timed, self._type.space is not None and cargo.usage.volume > 0)

    @property
    def is_tested_whole(self) -> bool:
        return len(self.calls) < _MAX_PLACES

    # Capacity

    @cached_property
    def _on_board(self) -> tuple[Usage, Usage]:
        """The deliveries and the collections. The `limits` of each count for the whole route."""
        capacity = self._compiled.capacity
        nothing = Usage(0.0, 0.0, np.zeros(len(capacity.limits)), np.zeros(capacity.patterns.shape[1], np.int64))
        sums = [nothing, nothing]
        for order, items in self.calls:
            cargo, held = Cargo.of(self._compiled, order, items), sums[order.is_collection]
            sums[order.is_collection] = Usage(
                held.weight + cargo.usage.weight,
                held.volume + cargo.usage.volume,
                held.limits + cargo.limits,
                held.slots + cargo.usage.slots,
            )
        return sums[0], sums[1]

    def _empty_slots(self, cargo: Cargo | None) -> float:
        """Return the empty slots of the smallest pattern that covers the load, or infinity if none does."""
        capacity, slots = self._compiled.capacity, [held.slots for held in self._on_board]
        if cargo is not None:
            slots[cargo.order.is_collection] = slots[cargo.order.is_collection] + cargo.usage.slots
        left = capacity.patterns[capacity.patterns_of[self.vehicle]] - np.maximum(*slots)
        return float(min(left[left.min(axis=1) >= 0].sum(axis=1), default=math.inf))

    def _over_capacity(self, cargo: Cargo) -> Obstacle | None:
        capacity, vehicle = self._compiled.capacity, self.vehicle
        held = self._on_board[cargo.order.is_collection]
        weight, volume = held.weight + cargo.usage.weight, held.volume + cargo.usage.volume
        if weight > capacity.payload[vehicle]:
            payload = text.number(capacity.payload[vehicle], 3)
            return Obstacle(
                "payload", f"the load would weigh {text.number(weight, 3)} kg, past the payload of {payload} kg"
            )
        if volume > capacity.volume[vehicle]:
            step = self._compiled.cargo.cubic_metres_per_step
            needed, space = (text.number(one * step, 3) for one in (volume, capacity.volume[vehicle]))
            return Obstacle("volume", f"the load would take {needed} m3, past the space of {space} m3")
        if capacity.patterns_of[vehicle] and math.isinf(self._empty_slots(cargo)):
            return Obstacle("pattern", "no pattern would cover the load")
        if not capacity.limits:
            return None
        sums = self._on_board[0].limits + self._on_board[1].limits + cargo.limits
        over = np.flatnonzero(sums > capacity.bounds[vehicle])
        if not len(over):
            return None
        name, share = capacity.limits[over[0]].name, capacity.bounds[vehicle, over[0]]
        excess = f" by {sums[over[0]] / share - 1:.1%}" if share > 0 else ""
        return Obstacle(f"rule {name}", f"it would pass the limit of rule {name}{excess}")

    # Rules on sharing

    def _may_test_sharing(self) -> bool:
        trials = self._trials
        if not trials.sharing_rules or not self.calls:
            return True
        trials.sharing_pairs -= len(self.calls)
        return trials.sharing_pairs >= 0

    def _rival(self, order: Order) -> Obstacle | None:
        """Return the obstacle if a rule keeps the order from one on the route, which is found by bisection."""
        trials, capacity = self._trials, self._compiled.capacity
        if not trials.sharing_rules:
            return None
        names = [other.name for other, _ in self.calls]
        if capacity.may_join(order.name, names):
            return None
        while len(names) > 1:
            half = len(names) // 2
            names = names[half:] if capacity.may_join(order.name, names[:half]) else names[:half]
        catalog, rival = self._compiled.catalog, self._compiled.catalog.orders[names[0]]
        for rule in trials.sharing_rules:
            trials.rule_evaluations -= 2
            if trials.rule_evaluations < 0:
                break
            if any(conditions.value_of(catalog, rule.where, a=a, b=b) for a, b in ((order, rival), (rival, order))):
                return Obstacle(f"rule {rule.name}", f"rule {rule.name} keeps it apart from {rival.name}")
        return Obstacle("sharing", f"a 'forbid sharing' rule keeps it apart from {rival.name}")

    # Distance and time

    @cached_property
    def _sites(self) -> Ints:
        names = [self._type.start, *(order.site for order, _ in self.calls), self._type.finish]
        return np.array([self._compiled.network.number(name) for name in names], np.int64)

    @cached_property
    def _legs(self) -> tuple[Floats, Floats]:
        """The km and the minutes of each leg. An unused vehicle drives none."""
        if not self.calls:
            return np.zeros(1), np.zeros(1)
        network, ends = self._compiled.network, (self._sites[:-1], self._sites[1:])
        return network.distance[ends], network.time[ends] * network.time_scale

    @cached_property
    def _totals(self) -> tuple[float, float, int]:
        """The km, the minutes of driving and service, and the number of deliveries."""
        km, minutes = self._legs
        service = sum(float(order.service) for order, _ in self.calls)
        deliveries = sum(not order.is_collection for order, _ in self.calls)
        return float(km.sum()), float(minutes.sum()) + service, deliveries

    @cached_property
    def _slack(self) -> _Slack:
        """The earliest times by a forward pass and the latest by a backward pass, with daily opening hours."""
        vehicle, minutes = self._type, self._legs[1].tolist()
        starts = drive(self._compiled, vehicle, self.calls, vehicle.earliest_departure).starts
        earliest = [vehicle.earliest_departure]
        earliest += [start + float(order.service) for start, (order, _) in zip(starts, self.calls, strict=True)]
        latest, limits = [float(vehicle.shift[1]) if vehicle.shift else math.inf], ["the shift"]
        for at in reversed(range(len(self.calls))):
            order = self.calls[at][0]
            start, limit = latest[-1] - minutes[at + 1] - float(order.service), limits[-1]
            if order.window is not None and order.window[1] < start:
                start, limit = float(order.window[1]), f"the window of {order.name}"
            latest.append(_last_open(self._hours(order), start))
            limits.append(limit)
        return _Slack(np.array(earliest), np.array(latest[::-1]), limits[::-1])

    def _hours(self, order: Order) -> tuple[Fraction, Fraction] | None:
        return self._compiled.catalog.sites[order.site].open if order.site else None

    def _places(self, order: Order, site: int) -> Ints:
        """Return the legs on which the order is tried. Deliveries come before collections."""
        deliveries = self._totals[2]
        first, last = (deliveries, len(self.calls)) if order.is_collection else (0, deliveries)
        if last - first >= _MAX_PLACES:
            if site not in self._nearest:
                self._nearest[site] = int(self._compiled.network.distance[site, self._sites[1:-1]].argmin())
            first = min(max(first, self._nearest[site] - _MAX_PLACES // 2), last - _MAX_PLACES + 1)
            last = first + _MAX_PLACES - 1
        return np.arange(first, last + 1)

    def _best_place(self, cargo: Cargo) -> tuple[dict[Term, float], bool] | Obstacle:
        """Return what the best place adds, and whether its waits were worked out. Each test narrows the places."""
        order, network, vehicle = cargo.order, self._compiled.network, self._type
        site = network.number(order.site)
        places = self._places(order, site)
        km = network.distance[self._sites[places], site] + network.distance[site, self._sites[places + 1]]
        km -= self._legs[0][places]
        shortest = self._totals[0] + km.min()
        if math.isinf(shortest):
            return Obstacle("region", f"{order.site} lies in another region")
        max_km = np.finfo(float).max if vehicle.max_distance is None else float(vehicle.max_distance) + EPSILON
        if shortest > max_km:
            words = f"{text.number(shortest, 1)} km, past the max_distance of {text.number(max_km, 3)} km"
            return Obstacle("max_distance", f"the route would take {words}")
        is_near = self._totals[0] + km <= max_km
        places, km = places[is_near], km[is_near]
        there = network.time[self._sites[places], site] * network.time_scale
        onward = network.time[site, self._sites[places + 1]] * network.time_scale + float(order.service)
        minutes = there + onward - self._legs[1][places]
        if self._trials.has_windows or vehicle.shift is not None:
            in_time = self._in_time(order, places, there, onward)
            if isinstance(in_time, Obstacle):
                return in_time
            places, km, minutes = places[in_time], km[in_time], minutes[in_time]
        if vehicle.max_duration is not None:
            durations = self._totals[1] + minutes
            is_short = durations <= float(vehicle.max_duration) + EPSILON
            if not is_short.any():
                return self._too_long(f"at least {text.number(durations.min(), 1)} min")
            places, km, minutes = places[is_short], km[is_short], minutes[is_short]
        return self._cheapest(cargo, places, km, minutes)

    def _too_long(self, duration: str) -> Obstacle:
        limit = text.number(self._type.max_duration or 0)
        return Obstacle("max_duration", f"the route would take {duration}, past the max_duration of {limit} min")

    def _in_time(self, order: Order, places: Ints, there: Floats, onward: Floats) -> Ints | Obstacle:
        """Return the indexes of the places that keep every window and the shift."""
        slack = self._slack
        starts = slack.earliest[places] + there
        if order.window is not None:
            starts = np.maximum(starts, float(order.window[0]))
        starts = _first_open(self._hours(order), starts)
        closes = float(order.window[1]) if order.window else math.inf
        in_window = np.flatnonzero(starts <= closes + EPSILON)
        if not len(in_window):
            words = (
                f"its service would start at {text.clock(starts.min())}, after its window ends at {text.clock(closes)}"
            )
            return Obstacle("window", words)
        late = (starts + onward - slack.latest[places])[in_window]
        if late.min() > EPSILON:
            limit = slack.limits[places[in_window[late.argmin()]]]
            return Obstacle("delay", f"the route would run {text.number(late.min(), 1)} min later than {limit} allows")
        return in_window[late <= EPSILON]

    def _cheapest(
        self, cargo: Cargo, places: Ints, km: Floats, minutes: Floats
    ) -> tuple[dict[Term, float], bool] | Obstacle:
        vehicle, trials, is_new = self._type, self._trials, float(not self.calls)
        cost = (
            is_new * float(vehicle.fixed_cost) + float(vehicle.distance_cost) * km + float(vehicle.time_cost) * minutes
        )
        figures: dict[Term, Floats] = {"cost": cost, "distance": km, "duration": minutes}
        best = np.lexsort([figures[term] for term in reversed(trials.terms) if term in figures])[0]
        added: dict[Term, float] = {term: float(values[best]) for term, values in figures.items()}
        added["vehicles"] = is_new
        minds_waits = vehicle.max_duration is not None or vehicle.time_cost or vehicle.wait_cost
        if not (trials.has_windows and (minds_waits or "duration" in trials.terms)):
            return added, True
        stops = len(self.calls) + 1
        steps = (len(places) + 1) * stops * (stops + 4)
        if steps > trials.timetable_steps:
            return added, False
        trials.timetable_steps -= steps
        call = (cargo.order, cargo.items)
        timetables = (
            best_timetable(self._compiled, vehicle, [*self.calls[:at], call, *self.calls[at:]]) for at in places
        )
        options = [self._added_by(timetable) for timetable in timetables if timetable is not None]
        if not options:
            return self._too_long("too long with its waits")
        return min(options, key=lambda option: levels_of(trials.terms, option)), True

    def _figures(self, timetable: Timetable) -> dict[Term, float]:
        costs = vehicle_costs(self._type, timetable.distance, timetable.duration, timetable.paid_wait)
        return {
            "cost": sum(costs.values()),
            "distance": timetable.distance,
            "duration": timetable.duration,
            "vehicles": 1,
        }

    @cached_property
    def _present_figures(self) -> dict[Term, float]:
        if not self.calls:
            return {}
        timetable = best_timetable(self._compiled, self._type, self.calls)
        return self._figures(timetable or drive(self._compiled, self._type, self.calls, self._type.earliest_departure))

    def _added_by(self, timetable: Timetable) -> dict[Term, float]:
        return {term: value - self._present_figures.get(term, 0.0) for term, value in self._figures(timetable).items()}


def _first_open(hours: tuple[Fraction, Fraction] | None, moments: Floats) -> Floats:
    """Return for each moment the first one from then on that lies within the daily hours."""
    if hours is None:
        return moments
    opens, closes = map(float, hours)
    day = np.floor((moments - opens) / DAY) * DAY
    return np.where(moments > closes + day + EPSILON, opens + day + DAY, moments)


def _last_open(hours: tuple[Fraction, Fraction] | None, moment: float) -> float:
    """Return the last moment up to this one that lies within the daily hours."""
    if hours is None or math.isinf(moment):
        return moment
    day = math.floor((moment + EPSILON - hours[0]) / DAY) * DAY
    return min(moment, float(hours[1]) + day)
