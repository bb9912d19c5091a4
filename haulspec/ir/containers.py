"""Container moves by road and rail."""

from typing import Literal

from haulspec.ir.base import ZERO, Amount, Count, DailyHours, Exact, Model, Named, Positive, Range


class Container(Named):
    length: Positive | None = None
    replaces: tuple[str, ...] = ()


class Import(Named):
    type: str
    from_: str
    to: tuple[str, ...]
    window: Range | None = None
    service: Amount = ZERO
    empty_to: str | None = None
    vehicles: tuple[str, ...] | None = None
    skip_cost: Amount | None = None


class Export(Named):
    type: str
    from_: tuple[str, ...]
    to: str
    window: Range | None = None
    service: Amount = ZERO
    empty_from: str | None = None
    vehicles: tuple[str, ...] | None = None
    skip_cost: Amount | None = None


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


class Shipment(Named):
    type: str
    from_: str
    to: str
    weight: Amount = ZERO
    release: Exact | None = None
    due: Exact | None = None
    service: Amount = ZERO
    late_cost: Amount | None = None  # per minute
    train: str | None = None


class Driving(Model):
    day_limit: Amount | None = None
    rest: Amount = ZERO
    hours: DailyHours | None = None
    horizon: Exact | None = None


class Rail(Model):
    planning: Literal["integrated", "sequential"] = "integrated"
    postpone_cost: Amount = ZERO
