"""Checks on yards, container jobs, trains and driving hours."""

from collections.abc import Iterator

from haulspec.ir.checks.fault import Fault
from haulspec.ir.model.containers import Shipment
from haulspec.ir.problem import Problem
from haulspec.ir.queries.subproblems import has_drayage
from haulspec.support.diagnostics import Code, quoted
from haulspec.support.limits import MAX_CUSTOMERS


def container_faults(problem: Problem) -> Iterator[Fault]:
    """Yield the faults in the parts of a problem that concern containers."""
    for check in (_yards, _customers, _trains, _driving):
        yield from check(problem)


def _yards(problem: Problem) -> Iterator[Fault]:
    for site in problem.sites:
        if site.balance is not None and not site.empties:
            message = "has a 'balance' but is no yard"
            yield Fault(("site", site.name, "balance"), Code.CONFLICT, message, "add empties: true")
        if site.balance is not None and any(end.denominator != 1 for end in site.balance):
            message = "has a 'balance' that is not in whole containers"
            yield Fault(("site", site.name, "balance"), Code.COUNT, message, "give integers")
    not_yards = {site.name for site in problem.sites if not site.empties}
    named = [(("import", job.name, "empty_to"), job.empty_to) for job in problem.imports]
    named += [(("export", job.name, "empty_from"), job.empty_from) for job in problem.exports]
    for address, yard in named:
        if yard in not_yards:
            fix = f"add empties: true to site {quoted(yard)}, or name another"
            yield Fault(address, Code.CONFLICT, f"names {quoted(yard)} for its empty, which is no yard", fix)


def _customers(problem: Problem) -> Iterator[Fault]:
    for job in problem.jobs:
        if isinstance(job, Shipment):
            continue
        address = (job.kind, job.name, "to" if job.kind == "import" else "from")
        if not job.customers:
            yield Fault(address, Code.VALUE, "has no customer", "name at least one site")
        elif len(job.customers) > MAX_CUSTOMERS:
            yield Fault(address, Code.LIMIT, f"is past the limit of {MAX_CUSTOMERS} customers", "list fewer")


def _trains(problem: Problem) -> Iterator[Fault]:
    for train in problem.trains:
        if train.arrival < train.cutoff:
            fix = "give both with their days, as in day 3 06:00"
            yield Fault(("train", train.name, "arrival"), Code.VALUE, "arrives before its cutoff", fix)
    limited = next((train for train in problem.trains if train.max_length is not None), None)
    if limited is None:
        return
    shipped = {shipment.type for shipment in problem.shipments}
    shipped |= {vehicle.onward.type for vehicle in problem.vehicles if vehicle.onward}
    for container in problem.containers:
        if container.name in shipped and container.length is None:
            message = f"has no 'length', which the max_length of train {quoted(limited.name)} needs"
            yield Fault(("container", container.name, ""), Code.MISSING_FIELD, message, "add length: 45 ft, say")


def _driving(problem: Problem) -> Iterator[Fault]:
    driving = problem.driving
    if driving is not None and not has_drayage(problem):
        message = "'driving' is for container trucks, and the spec moves no containers"
        yield Fault(("driving", "", ""), Code.CONFLICT, message, "limit other vehicles by 'shift' and 'max_duration'")
    elif driving is not None and driving.day_limit is not None and not driving.rest:
        message = "with no 'rest', a new working day can begin at any moment"
        yield Fault(("driving", "", "day_limit"), Code.NO_EFFECT, message, "add rest: 9 h, say")
