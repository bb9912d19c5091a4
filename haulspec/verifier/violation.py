"""A broken rule, and how closely measured figures must agree."""

import math
from dataclasses import dataclass

TOLERANCE = 1e-6  # relative; for times, distances and costs only


@dataclass(frozen=True)
class Violation:
    rule: str  # as the spec names it: "lifo", "payload", or an own rule's name
    message: str
    route: str | None = None

    def __str__(self) -> str:
        return f"{self.rule}: {f'route {self.route}: ' if self.route else ''}{self.message}"


# What a check of one route yields: the rule and the message.
Breach = tuple[str, str]


def agrees(stated: float, measured: float) -> bool:
    return math.isclose(stated, measured, rel_tol=TOLERANCE, abs_tol=TOLERANCE)


def exceeds(value: float, limit: float) -> bool:
    return value > limit and not agrees(value, limit)
