"""Upper bounds on a plan of tours, from which `compiler.objective` derives the weights of the score."""

from haulspec.compiler.network import Network
from haulspec.compiler.objective import PlanBounds
from haulspec.compiler.service import longest_service_minutes
from haulspec.ir.model.base import DAY
from haulspec.ir.problem import Problem


def plan_bounds(problem: Problem, network: Network, visit_count: int) -> PlanBounds:
    """Return the totals of a plan that has a route of its own for each visit, with the longest legs and wait."""
    orders = problem.orders
    stops = max(1, visit_count)
    max_wait = max([0.0, *(float(order.window[0]) for order in orders if order.window)])
    if any(site.open for site in problem.sites):
        max_wait += DAY
    route_minutes = 2 * network.travel.longest_duration() + max_wait + longest_service_minutes(orders, problem.vehicles)
    return PlanBounds(
        stops=stops,
        distance=2 * stops * network.travel.longest_distance(),
        duration=stops * route_minutes,
        other_costs=float(sum(order.skip_cost or 0 for order in orders)),
    )
