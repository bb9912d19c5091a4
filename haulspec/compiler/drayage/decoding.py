"""From trucks' routes back to a `Plan`."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import DrayageSolution
from haulspec.compiler.drayage.timetables import Activity, Drive, drive_all
from haulspec.compiler.formulations.partitioning.drayage import BREACH, UNSERVED
from haulspec.compiler.route_statistics import rounded
from haulspec.ir.plan import Booking, Plan, Route, Stop, Totals, Unserved, Yard
from haulspec.ir.plans.description import train_loads
from haulspec.support.records import NONE

_CAUSES = ("fixed", "distance", "time", "wait", "skip", "gate", "imbalance")
_RAIL_CAUSES = ("rail", "storage", "late", "postpone")


def _stop(compiled: CompiledDrayage, halt: Activity) -> Stop:
    step, site = halt.step, compiled.terrain.sites[halt.site].name
    distance = None if halt.leg is None else rounded(halt.distance)
    arrived = Stop(site=site, arrival=rounded(halt.arrival), leg=halt.leg, distance=distance)
    if step is None:
        return (
            arrived
            if halt.until is None
            else arrived.model_copy(update={"action": "rest", "until": rounded(halt.until)})
        )
    job, key = compiled.jobs[step.job], "order" if step.action in ("load", "unload", "drop") else "container_of"
    return arrived.model_copy(
        update={"action": step.action, key: job.name, "kind": job.kind, "start": rounded(halt.start)}
    )


def _days(drive: Drive) -> tuple[tuple[float, float], ...]:
    rests = [moment for halt in drive.halts if halt.until is not None for moment in (halt.arrival, halt.until)]
    moments = [rounded(moment) for moment in (drive.departure, *rests, drive.departure + drive.duration)]
    return tuple(zip(moments[::2], moments[1::2], strict=True))


def _bookings(compiled: CompiledDrayage, tasks: list[int], costs: dict[str, float]) -> Iterator[Booking]:
    """Also adds to `costs` what they cost."""
    passages, trains = compiled.rail.passages, compiled.problem.trains
    booking = sorted(task for task in tasks if task in passages)
    costs |= {cause: costs.get(cause, 0.0) for cause in (_RAIL_CAUSES if trains else ())}
    for train in {passages[task].train for task in booking}:
        costs["rail"] += 0.0 if trains[train].has_left else float(trains[train].fixed_cost)
    for task in booking:
        passage, name = passages[task], compiled.jobs[compiled.tasks[task].job].name
        costs |= {cause: costs[cause] + cost for cause, cost in passage.charges.items()}
        yield Booking(shipment=name, train=trains[passage.train].name, postponed=passage.is_postponed or None)


def _routes(compiled: CompiledDrayage, drives: list[Drive]) -> Iterator[Route]:
    used: Counter[str] = Counter()
    for drive in drives:
        vehicle = drive.vehicle
        used[vehicle.name] += 1
        first = () if vehicle.start is None else (Stop(site=vehicle.start),)
        yield Route(
            id=f"{vehicle.name}-{used[vehicle.name]}",
            vehicle=vehicle.name,
            departure=rounded(drive.departure),
            distance=rounded(drive.distance),
            duration=rounded(drive.duration),
            cost=rounded(sum(drive.costs.values())),
            days=_days(drive) if compiled.driving.has_rests else None,
            stops=(*first, *(_stop(compiled, halt) for halt in drive.halts)),
        )


def _yards(compiled: CompiledDrayage, halts: list[Activity]) -> Iterator[Yard]:
    lifts = Counter((one.site, one.step.action, compiled.jobs[one.step.job].kind) for one in halts if one.step)
    for number, site in enumerate(compiled.terrain.sites):
        if site.empties:
            returned, taken = lifts[number, "lift_off", "import"], lifts[number, "lift_on", "export"]
            yield Yard(site=site.name, returned=returned, taken=taken, balance=returned - taken)


def _imbalance_cost(compiled: CompiledDrayage, yard: Yard) -> float:
    site = compiled.catalog.sites[yard.site]
    least, most = site.balance or (yard.balance, yard.balance)
    return float(max(least - yard.balance, yard.balance - most, 0) * (site.imbalance_cost or 0))


def to_plan(compiled: CompiledDrayage, solution: DrayageSolution, reasons: Mapping[int, str]) -> Plan:
    """`reasons` has an entry for each job that is not done."""
    routes, jobs = solution.routes, compiled.jobs
    driven = drive_all(compiled, routes, solution.choices)
    assert driven is not None
    order = sorted(driven, key=lambda at: (routes.heads["truck"][at], driven[at].departure, routes.tasks.row(at)[0]))
    drives = [driven[at] for at in order]
    halts, tasks = [halt for one in drives for halt in one.halts], [compiled.tasks[at] for at in routes.tasks.values]
    yards, costs = tuple(_yards(compiled, halts)), defaultdict(float, dict.fromkeys(_CAUSES, 0.0))
    for cause, cost in (part for drive in drives for part in drive.costs.items()):
        costs[cause] += cost
    costs["skip"] = float(sum(jobs[number].skip_cost or 0 for number in reasons))
    costs["imbalance"] = sum(_imbalance_cost(compiled, yard) for yard in yards)
    bookings = tuple(_bookings(compiled, routes.tasks.values.tolist(), costs))
    totals = Totals(
        cost=rounded(sum(costs.values())),
        distance=rounded(sum(drive.distance for drive in drives)),
        duration=rounded(sum(drive.duration for drive in drives)),
        vehicles=len(drives),
        empty_slots=0,
        volume=0.0,
        street_turns=sum(task.other != NONE for task in tasks),
        empty_distance=rounded(sum(halt.distance for halt in halts if halt.leg == "empty")),
        bare_distance=rounded(sum(halt.distance for halt in halts if halt.leg == "none")),
    )
    return Plan(
        status="unknown" if solution.levels[BREACH] else "partial" if solution.levels[UNSERVED] else "feasible",
        totals=totals,
        costs={cause: rounded(cost) for cause, cost in costs.items()},
        routes=tuple(_routes(compiled, drives)),
        bookings=bookings,
        trains=tuple(train_loads(compiled.problem, bookings)) or None,
        yards=yards or None,
        unserved=tuple(Unserved(order=jobs[at].name, kind=jobs[at].kind, reason=why) for at, why in reasons.items()),
    )
