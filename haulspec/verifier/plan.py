"""Checks a plan against a problem, recomputing every figure."""

from collections.abc import Iterator

from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.ir.queries import subproblems
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.roads import Roads
from haulspec.support import text
from haulspec.verifier.audit import Audit
from haulspec.verifier.drayage.containers import audit_containers
from haulspec.verifier.tours import service
from haulspec.verifier.tours.orders import audit_orders
from haulspec.verifier.violation import Violation, agrees, exceeds


def violations(problem: Problem, plan: Plan) -> list[Violation]:
    audit = audit_plan(problem, plan, checks_routes=True)
    found = [*service.check_fleet(Catalog(problem), plan), *audit.violations]
    if audit.is_measured:
        if plan.status in ("partial", "infeasible") and not found:
            found.append(Violation("status", f"the plan is called {plan.status}, but it serves every required order"))
        found += _check_totals(problem, plan, audit)
    return found


def _halves(problem: Problem, plan: Plan) -> tuple[Plan, Plan]:
    """What the plan says of the orders, and of the containers."""
    if not subproblems.has_drayage(problem):
        return plan, Plan(bookings=plan.bookings)
    trucks = {one.name for one in problem.vehicles if subproblems.moves_containers(problem, one)}
    orders, has_tours = {order.name for order in problem.orders}, subproblems.has_tours(problem)
    routes = [(route, has_tours and route.vehicle not in trucks) for route in plan.routes]
    unserved = [(entry, entry.kind is None and entry.order in orders) for entry in plan.unserved]
    of_orders, of_containers = (
        plan.model_copy(
            update={
                "routes": tuple(route for route, is_tour in routes if is_tour == wanted),
                "unserved": tuple(entry for entry, is_order in unserved if is_order == wanted),
            }
        )
        for wanted in (True, False)
    )
    return of_orders, of_containers


def audit_plan(problem: Problem, plan: Plan, checks_routes: bool) -> Audit:
    roads, (of_orders, of_containers) = Roads(problem), _halves(problem, plan)
    audit = audit_orders(Catalog(problem), roads, of_orders, checks_routes)
    if subproblems.has_drayage(problem) or plan.bookings:
        ends = [(route, audit.tours[route.id].timetable.end) for route in of_orders.routes if route.id in audit.tours]
        other = audit_containers(Catalog(subproblems.drayage_subproblem(problem, ends)), roads, of_containers)
        audit.violations += other.violations
        audit.is_measured &= other.is_measured
        audit.tours |= other.tours
        audit.costs |= {cause: audit.costs.get(cause, 0.0) + cost for cause, cost in other.costs.items()}
        audit.totals |= {term: audit.totals.get(term, 0) + value for term, value in other.totals.items()}
        audit.yards = other.yards
    audit.totals = {"cost": sum(audit.costs.values()), **audit.totals}
    return audit


def _check_totals(problem: Problem, plan: Plan, audit: Audit) -> Iterator[Violation]:
    measured = audit.totals
    figures = [(f"total {term}", getattr(plan.totals, term), value) for term, value in measured.items()]
    figures += [(f"{cause} cost", (plan.costs or {}).get(cause), value) for cause, value in audit.costs.items()]
    for what, stated, value in figures:
        if stated is not None and not agrees(stated, value):
            yield Violation("totals", f"the {what} is stated as {text.number(stated)}, but is {text.number(value)}")
    for yard in (yard for yard in plan.yards or () if yard not in (audit.yards or ())):
        yield Violation("totals", f"the empties at {yard.site} are not those that the routes return and take")
    term = problem.terms[0]
    bound = plan.bound if plan.status in ("optimal", "feasible") else None
    if bound is not None and (exceeds(measured[term], bound) if term == "volume" else exceeds(bound, measured[term])):
        yield Violation("totals", f"the bound is stated as {text.number(bound)}, and this plan is better than that")
