"""Checks the routes that move containers."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from haulspec.ir.model.containers import Driving, Job, Shipment
from haulspec.ir.plan import Plan
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.verifier.audit import Audit
from haulspec.verifier.custom_rules import OwnRules
from haulspec.verifier.drayage import activities, days, journeys, trucks, yards
from haulspec.verifier.drayage import timetable as clock
from haulspec.verifier.drayage.activities import Key, Truck, key_of
from haulspec.verifier.drayage.trains import Railway
from haulspec.verifier.tours.service import UNSERVED
from haulspec.verifier.violation import Breach, Violation


def audit_containers(catalog: Catalog, roads: Roads, plan: Plan) -> Audit:
    audit, jobs = Audit(), {key_of(job): job for job in catalog.problem.jobs}
    for route in plan.routes:
        audit.violations += _on(route.id, activities.unknown_names(catalog, jobs, route))
    if audit.violations:
        return Audit(audit.violations, is_measured=False)
    fleet = [activities.resolve(catalog, jobs, route) for route in plan.routes]
    for truck in fleet:
        audit.violations += _on(truck.route.id, activities.cut_into_hauls(truck))
    followed = journeys.stitch(fleet, audit.violations)
    by_rail = [journey for journey in followed if isinstance(journey[0].job, Shipment)]
    followed = [journey for journey in followed if not isinstance(journey[0].job, Shipment)]
    for journey in followed:
        audit.violations += _on(journey[0].route, journeys.check_drayage(catalog, journey))
    rules = OwnRules(catalog)
    railway = Railway(catalog, roads, rules, plan)
    railway.check_hauls(by_rail)
    served = Counter(key for one in followed for key in {key_of(act.job) for act in one if act.job})
    served.update(("shipment", name) for name in railway.booked)
    touched = {key_of(act.job) for truck in fleet for act in truck.acts if act.job}
    audit.violations += _check_service(jobs, plan, served, touched)
    _drive(catalog, roads, rules, fleet, railway, audit)
    audit.violations += railway.found
    audit.costs |= {cause: cost + audit.costs.get(cause, 0.0) for cause, cost in railway.costs.items()}
    audit.yards = yards.balances(catalog, fleet)
    audit.violations += yards.check_balances(catalog, audit.yards)
    audit.costs["skip"] = float(sum(job.skip_cost or 0 for key, job in jobs.items() if key not in served))
    audit.costs["imbalance"] = yards.imbalance_cost(catalog, audit.yards)
    audit.totals["street_turns"] = sum(map(journeys.is_street_turn, followed))
    return audit


def _on(route: str, breaches: Iterable[Breach]) -> list[Violation]:
    return [Violation(rule, message, route) for rule, message in breaches]


def _drive(catalog: Catalog, roads: Roads, rules: OwnRules, fleet: list[Truck], railway: Railway, audit: Audit) -> None:
    tours, carried = [], Counter[str | None]()
    for truck, timetable in zip(fleet, clock.timetables(catalog, roads, fleet), strict=True):
        breaches = [
            *trucks.check_stops(roads, truck),
            *trucks.check_containers(truck),
            *trucks.check_own_rules(rules, truck),
            *yards.check_empties(catalog, truck),
        ]
        legs = trucks.legs_of(roads, truck)
        if timetable is None:
            audit.is_measured = False
            breaches.append(("drop_and_pick", "the truck waits for a container that is dropped only after that"))
        else:
            tours.append((truck.route.id, trucks.measure(catalog, truck, sum(km for _, km in legs), timetable)))
            tours[-1][1].costs.update(railway.charges(dict(zip(truck.acts, timetable.starts, strict=True))))
            breaches += trucks.check_figures(truck, legs, tours[-1][1])
            breaches += days.check_days(catalog.problem.driving or Driving(), truck, timetable)
        for carrying, distance in legs:
            carried.update({carrying: distance})
        audit.violations += _on(truck.route.id, breaches)
    audit.add_tours(tours)
    audit.costs.setdefault("gate", 0.0)
    audit.totals |= {"empty_distance": float(carried["empty"]), "bare_distance": float(carried["none"])}


def _check_service(jobs: Mapping[Key, Job], plan: Plan, served: Counter[Key], touched: set[Key]) -> Iterator[Violation]:
    """`touched` also has the jobs whose containers could not be followed, which has been reported."""
    reasons: dict[Key, str] = {}
    for entry in plan.unserved:
        named = activities.jobs_named(jobs, entry.kind, entry.order)
        reasons |= {key_of(job): entry.reason for job in named if len(named) == 1 or key_of(job) not in touched}
        if not named:
            yield Violation("names", f"the spec has no {entry.kind or 'order'} '{entry.order}'")
    for key, job in jobs.items():
        name = " ".join(key)
        if served[key] > 1:
            yield Violation("container", f"{name} is served {served[key]} times")
        elif served[key] and key in reasons:
            yield Violation("status", f"{name} is listed as unserved, but is served")
        elif key not in touched and not served[key] and job.skip_cost is None:
            yield Violation(UNSERVED, f"{name} is not served" + (f": {reasons[key]}" if reasons.get(key) else ""))
