"""The rules of one container truck: its stops, what it may carry, and its times and figures."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby, pairwise

from haulspec.ir.model.containers import Job, Shipment
from haulspec.ir.plan import Carrying
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.support import text
from haulspec.verifier.custom_rules import OwnRules
from haulspec.verifier.drayage.activities import LIFTS, Truck, key_of
from haulspec.verifier.drayage.timetable import is_leg, sites_of
from haulspec.verifier.tours import driving
from haulspec.verifier.tours.timetable import Timetable
from haulspec.verifier.violation import Breach, agrees, exceeds


def _jobs(truck: Truck) -> list[Job]:
    return list({key_of(act.job): act.job for act in truck.acts if act.job}.values())


def check_stops(roads: Roads, truck: Truck) -> Iterator[Breach]:
    vehicle, stops = truck.vehicle, list(truck.route.stops)
    for rule, site, at, which in (("start", vehicle.start, 0, "first"), ("end", vehicle.finish, -1, "last")):
        if site is not None and (not stops or stops[at].action or stops.pop(at).site != site):
            yield rule, f"the {which} stop must be {site}, with no action"
    for stop in (stop for stop in stops if not stop.action):
        yield "stops", f"the truck stops at {stop.site} without a task"
    yield from driving.check_legs(roads, [site for site, _ in groupby(sites_of(truck)) if site is not None])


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


def check_own_rules(rules: OwnRules, truck: Truck) -> list[Breach]:
    return rules.check_truck(truck.vehicle, _jobs(truck))


def legs_of(roads: Roads, truck: Truck) -> list[tuple[Carrying | None, float]]:
    """What it carries to each act and then to its end, and how far. None where it does not drive."""
    carried: list[Carrying] = ["none", *(act.leaves_with for act in truck.acts)]
    return [
        (carrying, roads.distance(one or "", other or "") or 0.0) if is_leg(one, other) else (None, 0.0)
        for carrying, (one, other) in zip(carried, pairwise(sites_of(truck)), strict=True)
    ]


def measure(catalog: Catalog, truck: Truck, distance: float, timetable: Timetable) -> driving.Tour:
    driven = driving.priced(truck.vehicle, distance, timetable)
    visits = groupby(truck.acts, key=lambda act: act.site)
    paying = Counter(site for site, acts in visits if any(act.action in LIFTS for act in acts))
    driven.costs["gate"] = float(sum(catalog.sites[site].gate_cost * times for site, times in paying.items()))
    return driven


def check_figures(truck: Truck, legs: list[tuple[Carrying | None, float]], driven: driving.Tour) -> Iterator[Breach]:
    for act, start in zip(truck.acts, driven.timetable.starts, strict=True):
        if act.job and act.job.kind != "shipment" and act.window and exceeds(start, act.window[1]):
            late, closes = text.clock(start), text.clock(act.window[1])
            yield "window", f"service of {act.job.name} starts at {late}, after its window ends at {closes}"
    yield from driving.check_vehicle_limits(truck.vehicle, driven.timetable, driven.distance)
    yield from driving.check_stated_figures(truck.route, [(f"the {act}", act.stop) for act in truck.acts], driven)
    last = [stop for stop in truck.route.stops[1:][-1:] if not stop.action]
    for stop, (carrying, distance) in zip([*(act.stop for act in truck.acts), *last], legs, strict=False):
        if stop.leg is not None and stop.leg != (carrying or stop.leg):
            yield "totals", f"the leg to {stop.site} is stated as '{stop.leg}', but is '{carrying}'"
        if stop.distance is not None and not agrees(stop.distance, distance):
            stated = text.number(stop.distance)
            yield "totals", f"the leg to {stop.site} is stated as {stated} km, but is {text.number(distance)} km"
