"""What the check of a plan finds, for its orders or its containers or both."""

from dataclasses import dataclass, field
from typing import Any

from haulspec.ir.plan import Yard
from haulspec.verifier.tours.driving import MeasuredRoute
from haulspec.verifier.violation import Violation


@dataclass
class Audit:
    """The violations of a plan, and its figures as the verifier measures them."""

    violations: list[Violation] = field(default_factory=list)
    is_measured: bool = True  # It is false if a route could not be read, which leaves the totals open.
    routes: dict[str, MeasuredRoute] = field(default_factory=dict)  # by id
    costs: dict[str, float] = field(default_factory=dict)  # by cause
    totals: dict[str, Any] = field(default_factory=dict)  # by term; the cost is added last
    yards: tuple[Yard, ...] | None = None

    def set_routes(self, measured: list[tuple[str, MeasuredRoute]]) -> None:
        """Record the routes, each given with its id, and add up their figures."""
        self.routes = dict(measured)
        routes = [route for _, route in measured]
        causes = ["fixed", "distance", "time", "wait", *(cause for route in routes for cause in route.costs)]
        for cause in dict.fromkeys(causes):
            self.costs[cause] = sum(route.costs.get(cause, 0.0) for route in routes)
        self.totals["distance"] = sum(route.distance for route in routes)
        self.totals["duration"] = sum(route.timetable.duration for route in routes)
        self.totals["vehicles"] = len(routes)

    def add_containers(self, containers: "Audit") -> None:
        """Add the audit of a plan's containers to this one of its orders."""
        self.violations += containers.violations
        self.is_measured &= containers.is_measured
        self.routes |= containers.routes
        self.costs |= {cause: self.costs.get(cause, 0.0) + cost for cause, cost in containers.costs.items()}
        self.totals |= {term: self.totals.get(term, 0) + value for term, value in containers.totals.items()}
        self.yards = containers.yards
