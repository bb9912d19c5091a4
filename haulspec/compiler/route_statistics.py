"""What the plans of tours and of container moves work out alike."""

import math
from fractions import Fraction

from haulspec.ir.model.base import DAY
from haulspec.ir.model.fleet import Vehicle
from haulspec.support.records import EPSILON


def rounded(value: float) -> float:
    """Hides the noise of floats, far inside the verifier's tolerance."""
    return round(float(value), 9)


def once_open(hours: tuple[Fraction, Fraction] | None, start: float, grace: float = EPSILON) -> float:
    """The first moment from `start` on that lies within the daily hours."""
    if hours is None:
        return start
    day = math.floor((start - hours[0]) / DAY) * DAY
    return max(start, float(hours[0]) + day + (DAY if start > hours[1] + day + grace else 0))


def vehicle_costs(vehicle: Vehicle, distance: float, duration: float, paid_wait: float) -> dict[str, float]:
    return {
        "fixed": float(vehicle.fixed_cost),
        "distance": float(vehicle.distance_cost) * distance,
        "time": float(vehicle.time_cost) * duration,
        "wait": float(vehicle.wait_cost) * paid_wait,
    }
