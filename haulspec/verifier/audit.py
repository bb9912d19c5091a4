"""What the check of one half of a plan finds."""

from dataclasses import dataclass, field
from typing import Any

from haulspec.ir.plan import Yard
from haulspec.verifier.tours.driving import Tour
from haulspec.verifier.violation import Violation


@dataclass
class Audit:
    violations: list[Violation] = field(default_factory=list)
    is_measured: bool = True  # false if a route could not be read, which leaves the totals open
    tours: dict[str, Tour] = field(default_factory=dict)  # by the route's id
    costs: dict[str, float] = field(default_factory=dict)  # by cause
    totals: dict[str, Any] = field(default_factory=dict)  # but for the cost
    yards: tuple[Yard, ...] | None = None

    def add_tours(self, tours: list[tuple[str, Tour]]) -> None:
        self.tours = dict(tours)
        for cause in dict.fromkeys(("fixed", "distance", "time", "wait", *(c for _, one in tours for c in one.costs))):
            self.costs[cause] = sum(one.costs.get(cause, 0.0) for _, one in tours)
        self.totals["distance"] = sum(one.distance for _, one in tours)
        self.totals["duration"] = sum(one.timetable.duration for _, one in tours)
        self.totals["vehicles"] = len(tours)
