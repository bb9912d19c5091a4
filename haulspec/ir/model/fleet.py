"""Vehicles."""

from fractions import Fraction

from haulspec.ir.model.base import ZERO, Amount, Count, Exact, Model, Named, Range, Size


class Axle(Model):
    at: Exact  # mm from the front wall
    limit: Amount


class Onward(Model):
    type: str
    from_: str
    to: str
    transit: Amount = ZERO
    due: Exact | None = None
    late_cost: Amount | None = None


class Vehicle(Named):
    """A type of vehicle. A limit that is None is no limit."""

    start: str | None = None
    end: str | None = None  # None: back to `start`
    open_route: bool = False  # ends with its last service
    count: Count | None = None
    space: Size | None = None
    payload: Amount | None = None
    shift: Range | None = None
    max_duration: Amount | None = None
    max_distance: Amount | None = None
    fixed_cost: Amount = ZERO
    distance_cost: Amount = Fraction(1)  # per km
    time_cost: Amount = ZERO  # per minute
    wait_cost: Amount = ZERO  # per minute
    free_wait: Amount = ZERO
    front_axle: Axle | None = None
    rear_axle: Axle | None = None
    carries: tuple[str, ...] | None = None
    max_trips: Count | None = None
    onward: Onward | None = None

    @property
    def earliest_departure(self) -> float:
        return max(0.0, float(self.shift[0])) if self.shift else 0.0

    @property
    def finish(self) -> str | None:
        """The site where its route ends, or None if the route is open."""
        if self.open_route:
            return None
        return self.start if self.end is None else self.end
