"""Container moves by road and rail."""

from fractions import Fraction
from typing import ClassVar, Literal

from haulspec.ir.model.base import DAY, ZERO, Amount, Count, DailyHours, Exact, Model, Named, Positive, Range

Kind = Literal["import", "export", "shipment"]


class Container(Named):
    length: Positive | None = None
    replaces: tuple[str, ...] = ()


class Import(Named):
    kind: ClassVar[Kind] = "import"

    type: str
    from_: str
    to: tuple[str, ...]
    window: Range | None = None
    service: Amount = ZERO
    empty_to: str | None = None
    vehicles: tuple[str, ...] | None = None
    skip_cost: Amount | None = None

    @property
    def customers(self) -> tuple[str, ...]:
        return self.to

    @property
    def ends(self) -> tuple[str, str]:
        return self.from_, self.to[-1]

    @property
    def earliest(self) -> Fraction:
        return self.window[0] if self.window else ZERO


class Export(Named):
    kind: ClassVar[Kind] = "export"

    type: str
    from_: tuple[str, ...]
    to: str
    window: Range | None = None
    service: Amount = ZERO
    empty_from: str | None = None
    vehicles: tuple[str, ...] | None = None
    skip_cost: Amount | None = None

    @property
    def customers(self) -> tuple[str, ...]:
        return self.from_

    @property
    def ends(self) -> tuple[str, str]:
        return self.from_[0], self.to

    @property
    def earliest(self) -> Fraction:
        return self.window[0] if self.window else ZERO


class Drayage(Model):
    street_turns: bool = True
    empties: Literal["fixed", "semi_free", "free"] = "fixed"
    drop_and_pick: bool = False


class Train(Named):
    from_: str
    to: str
    cutoff: Exact
    arrival: Exact
    slots: dict[str, Count] | None = None
    max_length: Amount | None = None
    max_weight: Amount | None = None
    cost: Amount | dict[str, Amount] = ZERO
    fixed_cost: Amount = ZERO

    @property
    def has_left(self) -> bool:
        """Before day 1."""
        return self.cutoff < 0

    def fare(self, container: str) -> Fraction:
        return self.cost.get(container, ZERO) if isinstance(self.cost, dict) else self.cost


class Shipment(Named):
    kind: ClassVar[Kind] = "shipment"

    type: str
    from_: str
    to: str
    weight: Amount = ZERO
    release: Exact | None = None
    due: Exact | None = None
    service: Amount = ZERO
    late_cost: Amount | None = None  # per minute
    train: str | None = None
    vehicles: tuple[str, ...] | None = None
    skip_cost: Amount | None = None

    @property
    def ends(self) -> tuple[str, str]:
        return self.from_, self.to

    @property
    def earliest(self) -> Fraction:
        return self.release or ZERO


# One container to move.
Job = Import | Export | Shipment


class Driving(Model):
    day_limit: Amount | None = None
    rest: Amount = ZERO
    hours: DailyHours | None = None
    horizon: Exact | None = None

    @property
    def daily_hours(self) -> tuple[Fraction, Fraction] | None:
        """None if they leave no part of the day out."""
        return None if self.hours is None or self.hours[1] - self.hours[0] >= DAY else self.hours

    @property
    def has_rests(self) -> bool:
        return self.day_limit is not None or self.rest > 0 or self.daily_hours is not None


class Rail(Model):
    planning: Literal["integrated", "sequential"] = "integrated"
    postpone_cost: Amount = ZERO
