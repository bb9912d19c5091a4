"""Gives a plan the times and totals that the verifier measures."""

from typing import TypeVar, get_args

from haulspec.ir.plan import Plan, PlanModel, Route, Totals
from haulspec.ir.problem import Problem, Term
from haulspec.verifier.plan import audit_plan
from haulspec.verifier.tours.driving import Tour
from haulspec.verifier.violation import agrees

Part = TypeVar("Part", bound=PlanModel)


def with_figures(problem: Problem, plan: Plan) -> Plan:
    """A valid plan with the totals, and each route's figures, that it leaves out."""
    stated = [getattr(plan.totals, term) for term in get_args(Term)]
    is_whole = None not in [*stated, *(one for route in plan.routes for one in (route.distance, route.cost))]
    return plan if is_whole else remeasured(problem, plan)


def remeasured(problem: Problem, plan: Plan) -> Plan:
    """A stated figure stays if it is right. A route that cannot be followed stays as it is."""
    audit = audit_plan(problem, plan, checks_routes=False)
    routes = tuple(_timed(route, audit.tours[route.id]) if route.id in audit.tours else route for route in plan.routes)
    totals = Totals.model_validate({term: round(value, 9) for term, value in audit.totals.items()})
    costs = {cause: round(float(cost), 9) for cause, cost in audit.costs.items()}
    return plan.model_copy(update={"totals": totals, "costs": costs, "routes": routes, "yards": audit.yards or None})


def _with(part: Part, **figures: float) -> Part:
    stated = {name: getattr(part, name) for name in figures}
    wrong = {name: value for name, value in figures.items() if stated[name] is None or not agrees(stated[name], value)}
    return part.model_copy(update={name: round(float(value), 9) for name, value in wrong.items()}) if wrong else part


def _timed(route: Route, tour: Tour) -> Route:
    timetable, stops = tour.timetable, list(route.stops)
    tasks = [at for at, stop in enumerate(stops) if stop.action or stop.order]
    for at, arrival, start in zip(tasks, timetable.arrivals, timetable.starts, strict=False):
        stops[at] = _with(stops[at], arrival=arrival, **({} if stops[at].action == "rest" else {"start": start}))
    if len(stops) > 1 and len(stops) - 1 not in tasks:
        stops[-1] = _with(stops[-1], arrival=timetable.end)
    figures = {"departure": timetable.departure, "duration": timetable.duration, "distance": tour.distance}
    return _with(route.model_copy(update={"stops": tuple(stops)}), cost=sum(tour.costs.values()), **figures)
