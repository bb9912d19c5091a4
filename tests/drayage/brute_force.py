"""The optimum of a tiny spec of container moves, by trying everything. It counts in whole hours."""

import math
from collections import Counter
from functools import cache
from itertools import combinations, groupby, pairwise, product
from operator import mul
from typing import NamedTuple

from haulspec.ir.model.containers import Drayage, Driving
from haulspec.ir.queries import conditions
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads

LAST_DEPARTURE = 52


class Act(NamedTuple):
    what: str  # lift, serve, drop or fetch
    site: str
    job: str
    hours: int
    earliest: float = 0
    latest: float = math.inf
    handover: tuple = ()
    late: tuple = (0, 0)  # a rate, and the start from which it is paid
    storage: tuple = (0, 0)  # a rate, and the start up to which it is paid


class Haul(NamedTuple):
    acts: tuple
    container: str
    off_yard: tuple = (False, False)  # at its beginning and at its end


class Way(NamedTuple):
    """One way to deal with some jobs."""

    hauls: tuple = ()
    cost: float = 0
    unserved: int = 0
    empties: tuple = ()  # of a yard and a change
    bookings: tuple = ()  # of a train and a shipment


def hours(minutes):
    return int(minutes // 60)


class BruteForce:
    def __init__(self, problem):
        self.problem, self.catalog, self.roads = problem, Catalog(problem), Roads(problem)
        self.jobs = {job.name: job for job in problem.jobs}
        self.rules, self.driving = problem.drayage or Drayage(), problem.driving or Driving()
        self.static, self.alone, self.leg = cache(self._static), cache(self._alone), cache(self._leg)

    def optimum(self):
        """The required jobs unserved, and then each term. None if no plan keeps the hard balances."""
        best = None
        for ways in sorted(
            self._all_ways(tuple(self.jobs)),
            key=lambda ways: [sum(way.unserved for way in ways), sum(len(way.hauls) for way in ways)],
        ):
            cost = self._side_cost(ways)
            if cost is None:
                continue
            unserved, cost = sum(way.unserved for way in ways), cost + sum(way.cost for way in ways)
            for routes in self._arrangements([haul for way in ways for haul in way.hauls]):
                statics = [self.static(*route) for route in routes]
                if None in statics:
                    continue
                figures = {"cost": cost + sum(one[0] for one in statics), "distance": sum(one[1] for one in statics)}
                figures |= {"vehicles": len(routes), "duration": 0}
                if best is not None and self._ranked(unserved, figures) >= best:
                    continue
                if not all(self.alone(*route) for route in routes):
                    continue
                least = [min(timed[1] for timed in self.alone(*route).values()) for route in routes]
                rates = [float(self.catalog.vehicles[name].time_cost) for name, _ in routes]
                hoped = {"cost": figures["cost"] + 60 * sum(map(mul, rates, least)), "duration": 60 * sum(least)}
                if best is not None and self._ranked(unserved, figures | hoped) >= best:
                    continue
                if (timed := self._together(routes)) is not None:
                    ranked = self._ranked(
                        unserved, figures | {"cost": figures["cost"] + timed[0], "duration": 60 * timed[1]}
                    )
                    best = min(best or ranked, ranked)
        return best

    def _ranked(self, unserved, figures):
        return [unserved, *(round(float(figures[term]), 6) for term in self.problem.terms)]

    def _all_ways(self, names):
        if not names:
            yield ()
            return
        job, rest = self.jobs[names[0]], names[1:]
        choices = [(Way(cost=job.skip_cost or 0, unserved=job.skip_cost is None), rest)]
        choices += [(way, rest) for way in self.ways_of(job)]
        for other in (self.jobs[name] for name in rest if job.kind == "import" and self.rules.street_turns):
            if other.kind == "export" and other.type in (job.type, *self.catalog.containers[job.type].replaces):
                acts = [
                    self.lift(job, job.from_),
                    *self._services(job),
                    *self._services(other),
                    self.lift(other, other.to),
                ]
                left = tuple(name for name in rest if name != other.name)
                choices += [(Way(hauls), left) for hauls in self._cuts(acts, job.type, (False, False))]
        for way, left in choices:
            yield from ((way, *others) for others in self._all_ways(left))

    def lift(self, job, site, **times):
        return Act("lift", site, job.name, hours(self.catalog.sites[site].handling), **times)

    def _services(self, job):
        window = tuple(map(hours, job.window)) if job.window else ()
        return [
            Act("serve", site, job.name, hours(job.service), *(() if at else window))
            for at, site in enumerate(job.customers)
        ]

    def ways_of(self, job):
        own = job.empty_to if job.kind == "import" else job.empty_from
        for yard in (site.name for site in self.problem.sites if site.empties):
            is_off = own not in (None, yard) and self.rules.empties != "free"
            if is_off and self.rules.empties == "fixed":
                continue
            if job.kind == "import":
                acts, off, change = (
                    [self.lift(job, job.from_), *self._services(job), self.lift(job, yard)],
                    (False, is_off),
                    1,
                )
            else:
                acts, off, change = (
                    [self.lift(job, yard), *self._services(job), self.lift(job, job.to)],
                    (is_off, False),
                    -1,
                )
            yield from (Way(hauls, empties=((yard, change),)) for hauls in self._cuts(acts, job.type, off))

    def _cuts(self, acts, container, off_yard):
        places = range(1, len(acts) - 1) if self.rules.drop_and_pick else ()
        for drops in (some for count in range(len(places) + 1) for some in combinations(places, count)):
            hauls = [[]]
            for at, act in enumerate(acts):
                hauls[-1].append(act._replace(what="drop", handover=(act.job, at)) if at in drops else act)
                if at in drops:
                    hauls.append([Act("fetch", act.site, act.job, 0, handover=(act.job, at))])
            ends = [(off_yard[0] and at == 0, off_yard[1] and at == len(drops)) for at in range(len(hauls))]
            yield tuple(Haul(tuple(haul), container, off) for haul, off in zip(hauls, ends, strict=True))

    def _side_cost(self, ways):
        cost, balances = 0, Counter()
        for yard, change in (one for way in ways for one in way.empties):
            balances[yard] += change
        for site in (site for site in self.problem.sites if site.balance):
            excess = max(site.balance[0] - balances[site.name], balances[site.name] - site.balance[1], 0)
            if excess and site.imbalance_cost is None:
                return None
            cost += excess * (site.imbalance_cost or 0)
        return cost

    def _arrangements(self, hauls):
        """Every set of routes, each a vehicle's name and its hauls in order."""
        if not hauls:
            yield ()
            return
        for routes in self._arrangements(hauls[1:]):
            for vehicle in self.problem.vehicles:
                if vehicle.count is None or sum(name == vehicle.name for name, _ in routes) < vehicle.count:
                    yield (*routes, (vehicle.name, (hauls[0],)))
            for number, (name, own) in enumerate(routes):
                for at in range(len(own) + 1):
                    yield (*routes[:number], (name, (*own[:at], hauls[0], *own[at:])), *routes[number + 1 :])

    def _leg(self, here, there):
        if here is None or there is None or here == there:
            return 0, 0
        return self.roads.distance(here, there), hours(round(self.roads.time(here, there)))

    def may_serve(self, vehicle, job):
        forbidden = (
            conditions.value_of(self.catalog, rule.where, vehicle=vehicle, order=view)
            for rule in self.problem.own_rules
            for view in conditions.views(job)
            if getattr(rule, "action", "") == "serving"
        )
        is_light = vehicle.payload is None or getattr(job, "weight", 0) <= vehicle.payload
        return vehicle.name in (job.vehicles or [vehicle.name]) and is_light and not any(forbidden)

    def _keeps_own_rules(self, jobs):
        for rule in self.problem.own_rules:
            if not hasattr(rule, "action"):
                count = sum(bool(conditions.value_of(self.catalog, rule.where, order=job)) for job in jobs)
                if count > rule.bound.value:
                    return False
            elif rule.action == "sharing" and any(
                conditions.value_of(self.catalog, rule.where, a=a, b=b) for a in jobs for b in jobs if a is not b
            ):
                return False
        return True

    def _static(self, name, hauls):
        """The cost and distance that do not depend on times, or None."""
        vehicle, acts = self.catalog.vehicles[name], [act for haul in hauls for act in haul.acts]
        jobs = [self.jobs[job] for job in {act.job for act in acts}]
        swaps = sum((one.acts[-1].what, other.acts[0].what) == ("drop", "fetch") for one, other in pairwise(hauls))
        distance = sum(
            self.leg(*leg)[0] for leg in pairwise([vehicle.start, *(act.site for act in acts), vehicle.finish])
        )
        if (
            not all(self.may_serve(vehicle, job) for job in jobs)
            or any(haul.container not in (vehicle.carries or [haul.container]) for haul in hauls)
            or not self._keeps_own_rules(jobs)
            or len(hauls) - swaps > (vehicle.max_trips or math.inf)
            or distance > (vehicle.max_distance or math.inf)
            or hauls[0].off_yard[0]
            or hauls[-1].off_yard[1]
            or any(
                (one.off_yard[1] or other.off_yard[0]) and one.acts[-1].site != other.acts[0].site
                for one, other in pairwise(hauls)
            )
        ):
            return None
        visits = groupby(acts, key=lambda act: act.site)
        gates = sum(
            self.catalog.sites[site].gate_cost for site, own in visits if any(act.what == "lift" for act in own)
        )
        return float(vehicle.fixed_cost + gates) + float(vehicle.distance_cost) * distance, distance

    def do(self, vehicle, haul, now, ready):
        """From the arrival at the haul's first site: when it ends and what its times cost. None if it is too late."""
        here, cost = haul.acts[0].site, 0
        for act in haul.acts:
            arrival = start = now + self.leg(here, act.site)[1]
            start = max(start, ready.get(act.handover, 0) if act.what == "fetch" else act.earliest)
            opening = None if act.what == "fetch" else self.catalog.sites[act.site].open
            while opening and not opening[0] <= start % 24 * 60 <= opening[1]:
                start += 1
            if start > act.latest:
                return None
            cost += float(vehicle.wait_cost) * 60 * max(0, start - arrival - hours(vehicle.free_wait))
            cost += act.late[0] * max(0, start - act.late[1]) + act.storage[0] * max(0, act.storage[1] - start)
            if act.what == "drop":
                ready[act.handover] = start + act.hours
            here, now = act.site, start + (0 if act.what == "drop" else act.hours)
        return now, cost

    def departures(self, vehicle):
        return range(hours(vehicle.shift[0]) if vehicle.shift else 0, LAST_DEPARTURE)

    def finished(self, vehicle, departure, end, cost):
        """The cost and duration, or None if the route ends too late."""
        latest = min(vehicle.shift[1] if vehicle.shift else math.inf, self.driving.horizon or math.inf)
        if 60 * end > latest or 60 * (end - departure) > (vehicle.max_duration or math.inf):
            return None
        return round(cost + float(vehicle.time_cost) * 60 * (end - departure), 6), end - departure

    def _drive(self, name, hauls, departure, ready):
        vehicle = self.catalog.vehicles[name]
        here, now, cost = vehicle.start, departure, 0
        for haul in hauls:
            if (done := self.do(vehicle, haul, now + self.leg(here, haul.acts[0].site)[1], ready)) is None:
                return None
            here, now, cost = haul.acts[-1].site, done[0], cost + done[1]
        return self.finished(vehicle, departure, now + self.leg(here, vehicle.finish)[1], cost)

    def _alone(self, name, hauls):
        """By departure, the cost and duration if no other truck is waited for."""
        found = {at: self._drive(name, hauls, at, {}) for at in self.departures(self.catalog.vehicles[name])}
        return {departure: timed for departure, timed in found.items() if timed is not None}

    def _together(self, routes):
        """The least cost of times, and then duration."""
        if not any(act.handover for _, hauls in routes for haul in hauls for act in haul.acts):
            each = [min(self.alone(*route).values()) for route in routes]
            return sum(one[0] for one in each), sum(one[1] for one in each)
        if self._waits_in_a_ring(routes):
            return None
        found = (self._settled(routes, times) for times in product(*(self.alone(*route) for route in routes)))
        return min(filter(None, found), default=None)

    def _waits_in_a_ring(self, routes):
        dropped, left = set(), [list(hauls) for _, hauls in routes]
        while going := [
            own for own in left if own and (own[0].acts[0].what != "fetch" or own[0].acts[0].handover in dropped)
        ]:
            dropped |= {own.pop(0).acts[-1].handover for own in going}
        return any(left)

    def _settled(self, routes, departures):
        """Drives them all again and again, until no drop gets any later."""
        ready = {}
        while True:
            before = dict(ready)
            each = [self._drive(*route, departure, ready) for route, departure in zip(routes, departures, strict=True)]
            if None in each:
                return None
            if ready == before:
                return round(sum(one[0] for one in each), 6), sum(one[1] for one in each)
