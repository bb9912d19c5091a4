"""Plans what the locked routes leave, and puts the two together."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial

from haulspec.backends.base import Options
from haulspec.backends.subproblems import Planner, solve_subproblems
from haulspec.exact.outcome import with_bound
from haulspec.ir.plan import Plan, Route
from haulspec.ir.plans import claims
from haulspec.ir.plans.description import train_loads
from haulspec.ir.plans.ranking import outranks
from haulspec.ir.problem import Problem
from haulspec.ir.queries import subproblems
from haulspec.replanning import continuity, locks, remainder
from haulspec.replanning.calendar import on_calendar_of
from haulspec.replanning.promises import plan_keeping_promises, served_by
from haulspec.support.diagnostics import Code, error
from haulspec.verifier import UNSERVED, violations
from haulspec.verifier.totals import remeasured

# This much of the time limit is kept for verifying and writing the earlier plan's routes again.
_SECONDS_PER_BOX = 2.5e-4
_SECONDS_TO_SPARE = 0.6
_BESIDE_LOCKS = "with the locked vehicles left out, "


def replan(problem: Problem, options: Options, start: Plan, lock: Collection[str], planner: Planner) -> Plan:
    """Return a plan that goes on from `start`, and keeps the routes whose ids are in `lock`."""
    start = on_calendar_of(problem, start)
    locked = locks.named_routes(problem, start, lock)
    if limit := options.time_limit:
        spare = _SECONDS_TO_SPARE + _SECONDS_PER_BOX * sum(len(route.load) for route in start.routes)
        options = replace(options, time_limit=max(limit / 2, limit - spare))
    around = partial(_plan_around, start=start, locked=locked, planner=planner)

    def plan_tours(subproblem: Problem, options: Options) -> Plan:
        return around(_orders_only(subproblem), options, left_by=remainder.orders_left)

    plan = solve_subproblems(problem, options, plan_tours, partial(around, left_by=remainder.containers_left))
    return _no_worse_than(problem, plan, start)


def _orders_only(subproblem: Problem) -> Problem:
    """Return the problem without what would make a backend plan the containers as well."""
    vehicles = tuple(vehicle.model_copy(update={"onward": None}) for vehicle in subproblem.vehicles)
    sites = tuple(
        site if site.balance is None else site.model_copy(update={"balance": None}) for site in subproblem.sites
    )
    return subproblem.model_copy(update={"vehicles": vehicles, "sites": sites})


def _plan_around(
    problem: Problem,
    options: Options,
    start: Plan,
    locked: Sequence[Route],
    planner: Planner,
    left_by: Callable[[Problem, Plan], Problem],
) -> Plan:
    """Plan the orders or the containers. `left_by` gives the problem that the locked routes leave."""
    vehicles = {vehicle.name for vehicle in problem.vehicles}
    locked_ids = {route.id for route in locked}
    fixed = locks.locked_plan(problem, start, [route for route in locked if route.vehicle in vehicles])
    earlier = tuple(route for route in start.routes if route.id not in locked_ids)
    left = left_by(problem, fixed) if fixed.routes else problem
    options = replace(options, start=start.model_copy(update={"routes": earlier}))
    plan = plan_keeping_promises(left, options, planner, promised=served_by(problem, start))
    routes = continuity.with_earlier_ids(plan.routes, earlier, {route.id for route in start.routes})
    routes = continuity.with_earlier_loads(left, routes, earlier)
    routes = _with_parts_stated(problem, left, routes)
    plan = plan.model_copy(update={"routes": tuple(sorted([*fixed.routes, *routes], key=_by_id))})
    if not fixed.routes:
        return plan
    # A proof for what is left proves nothing for the spec as written.
    # The reasons, too, speak of what is left: a type whose vehicles are all locked has a count of 0 there.
    unserved = tuple(entry.model_copy(update={"reason": f"{_BESIDE_LOCKS}{entry.reason}"}) for entry in plan.unserved)
    plan = remeasured(problem, claims.without_proof(plan.model_copy(update={"unserved": unserved}), claims.LOCKED))
    if plan.status != "feasible" or problem.split == "never":
        _check_completed(problem, plan)
    return plan


def _check_completed(problem: Problem, plan: Plan) -> None:
    """Raise an error if the plan breaks a rule, as when no place was found for the rest of a locked order."""
    for violation in violations(problem, plan):
        if violation.rule != UNSERVED:
            message = f"no plan was found that completes the locked routes: {violation}"
            raise error(Code.LOCK, message, "lock all the routes of an order or none, or allow more time or vehicles")


def _with_parts_stated(problem: Problem, left: Problem, routes: list[Route]) -> list[Route]:
    """Return the routes with `items` on each stop that serves the rest of an order, which is only a part of it."""
    whole = {order.name: order.items for order in problem.orders}
    parts = {order.name: order.items for order in left.orders if order.items != whole[order.name]}

    def stated(route: Route) -> Route:
        stops = (
            stop.model_copy(update={"items": parts[stop.order]}) if stop.order in parts and stop.items is None else stop
            for stop in route.stops
        )
        return route.model_copy(update={"stops": tuple(stops)})

    return list(map(stated, routes)) if parts else routes


def _by_id(route: Route) -> tuple[str, list[str]]:
    """Return a key that sorts routes by vehicle type, and then by the numbers in their ids."""
    return route.vehicle, [part.zfill(9) for part in re.split(r"(\d+)", route.id)]


def _no_worse_than(problem: Problem, plan: Plan, start: Plan) -> Plan:
    """Return the earlier plan if it is still valid and no worse, and else the new one.

    A backend may ignore its start, or be unable to load it again.
    """
    if plan.status in ("optimal", "infeasible") or plan.totals.cost is None:
        return plan
    served = {stop.order for route in start.routes for stop in route.stops} | {
        entry.shipment for entry in start.bookings
    }
    if not served.union(entry.order for entry in start.unserved) >= {
        entry.name for entry in problem.everything_ordered
    }:
        return plan
    update = {
        "status": "feasible",
        "status_note": "; ".join(claims.notes_on_stages(plan)) or None,
        "bound": None,
        "gap": None,
        "conflict": None,
        "backend": plan.backend,
        "run": plan.run,
    }
    kept = remeasured(problem, start.model_copy(update=update))
    if outranks(problem, plan, kept) or violations(problem, kept):
        return plan
    onward = subproblems.drayage_subproblem(problem, [(route, 0.0) for route in kept.routes])
    trains = kept.trains and tuple(train_loads(onward, kept.bookings))  # A shipment's weight may have changed.
    # A bound for the trains chosen first does not hold for an earlier plan, which may have other trains.
    bound = None if claims.SEQUENTIAL in claims.notes_on_stages(plan) else plan.bound
    return with_bound(problem, kept.model_copy(update={"trains": trains}), bound)
