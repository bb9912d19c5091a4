"""The rules of one container truck: its stops, what it may carry, and its times and figures."""

from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import groupby, pairwise, permutations, product

from haulspec.ir import conditions, text
from haulspec.ir.catalog import Catalog
from haulspec.ir.containers import Job, Shipment
from haulspec.ir.plan import Carrying
from haulspec.ir.roads import Roads
from haulspec.ir.rules import RouteLimit
from haulspec.verify import tour
from haulspec.verify.moves.acts import LIFTS, Truck, key_of
from haulspec.verify.moves.clock import is_leg, sites_of
from haulspec.verify.timetable import Timetable
from haulspec.verify.violation import Breach, agrees, exceeds


def _jobs(truck: Truck) -> list[Job]:
    return list({key_of(act.job): act.job for act in truck.acts if act.job}.values())


def check_stops(roads: Roads, truck: Truck) -> Iterator[Breach]:
    vehicle, stops = truck.vehicle, list(truck.route.stops)
    for rule, site, at, which in (("start", vehicle.start, 0, "first"), ("end", vehicle.finish, -1, "last")):
        if site is not None and (not stops or stops[at].action or stops.pop(at).site != site):
            yield rule, f"the {which} stop must be {site}, with no action"
    for stop in (stop for stop in stops if not stop.action):
        yield "stops", f"the truck stops at {stop.site} without a task"
    yield from tour.check_legs(roads, [site for site, _ in groupby(sites_of(truck)) if site is not None])


def check_containers(truck: Truck) -> Iterator[Breach]:
    vehicle = truck.vehicle
    for container in dict.fromkeys(act.container for act in truck.acts if act.container):
        if vehicle.carries is not None and container not in vehicle.carries:
            yield "carries", f"vehicle {vehicle.name} does not carry a {container}"
    for job in _jobs(truck):
        if job.vehicles is not None and vehicle.name not in job.vehicles:
            yield "vehicles", f"{job.kind} {job.name} does not permit vehicle {vehicle.name}"
        if isinstance(job, Shipment) and vehicle.payload is not None and job.weight > vehicle.payload:
            weight, payload = text.number(job.weight), text.number(vehicle.payload)
            yield "payload", f"shipment {job.name} weighs {weight} kg, and the limit is {payload} kg"
    swaps = sum(one[-1].action == "drop" and other[0].action == "fetch" for one, other in pairwise(truck.hauls))
    if vehicle.max_trips is not None and (trips := len(truck.hauls) - swaps) > vehicle.max_trips:
        yield "max_trips", f"the truck makes {text.counted(trips, 'trip')}, and the limit is {vehicle.max_trips}"


def check_own_rules(catalog: Catalog, truck: Truck) -> Iterator[Breach]:
    vehicle, views = truck.vehicle, [conditions.views(job) for job in _jobs(truck)]
    for rule in catalog.problem.own_rules:
        if isinstance(rule, RouteLimit):
            used = sum(_amount(catalog, rule, of_job) for of_job in views)
            bound = conditions.value_of(catalog, rule.bound, vehicle=vehicle)
            if conditions.apply(">", [used, bound]):
                yield rule.name, f"the route has {text.number(used)}, and the limit is {text.number(float(bound or 0))}"
        elif rule.action == "serving":
            for of_job in views:
                if any(conditions.value_of(catalog, rule.where, vehicle=vehicle, order=view) for view in of_job):
                    yield rule.name, f"vehicle {vehicle.name} may not serve {of_job[0].name}"
        elif rule.action == "sharing":
            rivals = {
                tuple(sorted((one[0].name, other[0].name))): None
                for one, other in permutations(views, 2)
                if any(conditions.value_of(catalog, rule.where, a=a, b=b) for a, b in product(one, other))
            }
            yield from ((rule.name, f"{a} and {b} may not share a route") for a, b in rivals)


def _amount(catalog: Catalog, rule: RouteLimit, views: list[Job]) -> Fraction | float:
    for view in views if rule.subject == "order" else ():
        if conditions.value_of(catalog, rule.where, order=view):
            amount = conditions.value_of(catalog, rule.amount, order=view)
            return amount if isinstance(amount, Fraction | float) else Fraction(0)
    return Fraction(0)


def legs_of(roads: Roads, truck: Truck) -> list[tuple[Carrying | None, float]]:
    """What it carries to each act and then to its end, and how far. None where it does not drive."""
    carried: list[Carrying] = ["none", *(act.leaves_with for act in truck.acts)]
    return [
        (carrying, roads.distance(one or "", other or "") or 0.0) if is_leg(one, other) else (None, 0.0)
        for carrying, (one, other) in zip(carried, pairwise(sites_of(truck)), strict=True)
    ]


def measure(catalog: Catalog, truck: Truck, distance: float, timetable: Timetable) -> tour.Tour:
    driven = tour.priced(truck.vehicle, distance, timetable)
    visits = groupby(truck.acts, key=lambda act: act.site)
    paying = Counter(site for site, acts in visits if any(act.action in LIFTS for act in acts))
    driven.costs["gate"] = float(sum(catalog.sites[site].gate_cost * times for site, times in paying.items()))
    return driven


def check_figures(truck: Truck, legs: list[tuple[Carrying | None, float]], driven: tour.Tour) -> Iterator[Breach]:
    for act, start in zip(truck.acts, driven.timetable.starts, strict=True):
        if act.job and act.job.kind != "shipment" and act.window and exceeds(start, act.window[1]):
            late, closes = text.clock(start), text.clock(act.window[1])
            yield "window", f"service of {act.job.name} starts at {late}, after its window ends at {closes}"
    yield from tour.check_vehicle_limits(truck.vehicle, driven.timetable, driven.distance)
    yield from tour.check_stated_figures(truck.route, [(f"the {act}", act.stop) for act in truck.acts], driven)
    last = [stop for stop in truck.route.stops[1:][-1:] if not stop.action]
    for stop, (carrying, distance) in zip([*(act.stop for act in truck.acts), *last], legs, strict=False):
        if stop.leg is not None and stop.leg != (carrying or stop.leg):
            yield "totals", f"the leg to {stop.site} is stated as '{stop.leg}', but is '{carrying}'"
        if stop.distance is not None and not agrees(stop.distance, distance):
            stated = text.number(stop.distance)
            yield "totals", f"the leg to {stop.site} is stated as {stated} km, but is {text.number(distance)} km"
