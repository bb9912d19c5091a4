"""The calculations that the plans of tours and of drayage share."""

import math
from fractions import Fraction

from haulspec.ir.model.base import DAY
from haulspec.ir.model.fleet import Vehicle
from haulspec.support.records import EPSILON


def rounded(value: float) -> float:
    """Return the value without its floating-point noise. The change is far inside the verifier's tolerance."""
    return round(float(value), 9)


def once_open(hours: tuple[Fraction, Fraction] | None, start: float, grace: float = EPSILON) -> float:
    """Return the first moment from `start` on that lies within the daily hours."""
    if hours is None:
        return start
    day = math.floor((start - hours[0]) / DAY) * DAY
    opening = float(hours[0]) + day
    if start > hours[1] + day + grace:
        opening += DAY
    return max(start, opening)


def vehicle_costs(vehicle: Vehicle, distance: float, duration: float, paid_wait: float) -> dict[str, float]:
    """Return the cost of one route by its causes, under the names that a plan gives them."""
    return {
        "fixed": float(vehicle.fixed_cost),
        "distance": float(vehicle.distance_cost) * distance,
        "time": float(vehicle.time_cost) * duration,
        "wait": float(vehicle.wait_cost) * paid_wait,
    }
