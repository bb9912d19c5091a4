"""The comparison of solutions on a lexicographic objective, with the tolerances that all solvers share.

An objective vector has one value for each priority level, the most important first. Every level is minimised.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Tolerances:
    """A relative tolerance t allows a value v to be off by t * (|v| + offset)."""

    tie: float = 1e-7  # Values that are relatively this close count as equal.
    solver: float = 1e-6  # A solver's own tolerances can leave its bound relatively this far below its solution.
    offset: float = 1e-3  # It gives values near zero a tolerance too.
    integrality: float = 1e-4  # A bound may exceed an integer by this much before it is rounded up to the next.
    integer_cutoff: float = 0.01  # A cutoff lies this far above the last integer that it admits.


TOLERANCES = Tolerances()


def _margin(value: float, relative_tolerance: float) -> float:
    return relative_tolerance * (abs(value) + TOLERANCES.offset)


def is_better(objectives: Iterable[float], reference: Iterable[float]) -> bool:
    """Return whether an objective vector is lower than the reference on the first level where the two differ."""
    for value, reference_value in zip(objectives, reference, strict=True):
        if abs(value - reference_value) > _margin(reference_value, TOLERANCES.tie) / 2:
            return bool(value < reference_value)
    return False


def cap_at(value: float, is_integer: bool) -> float:
    """Return the largest value that ties with this one."""
    return value if is_integer else value + _margin(value, TOLERANCES.tie)


def cutoff_below(value: float, gap: float, is_integer: bool) -> float:
    """Return the largest value that improves on this one by more than the relative gap."""
    cutoff = value - max(_margin(value, TOLERANCES.tie), gap * abs(value))
    return math.floor(cutoff) + TOLERANCES.integer_cutoff if is_integer else cutoff


def rounded_bound(bound: float, is_integer: bool) -> float:
    """Return a lower bound, rounded up if the level takes only integer values."""
    return math.ceil(bound - TOLERANCES.integrality) if is_integer and math.isfinite(bound) else bound


def bound_meets(bound: float, value: float) -> bool:
    """Return whether a lower bound reaches a solution's value, up to the tolerances of a solver."""
    return bound >= value - _margin(value, TOLERANCES.solver)
