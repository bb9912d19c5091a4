"""Sites and the travel between them."""

from fractions import Fraction
from typing import Annotated, Self

from pydantic import Field, model_validator

from haulspec.ir.model.base import ZERO, Amount, DailyHours, Exact, Model, Named, Positive, Range


class Site(Named):
    x: Exact | None = None  # km
    y: Exact | None = None
    lat: Exact | None = None  # degrees
    lon: Exact | None = None
    region: str | None = None
    open: DailyHours | None = None
    handling: Amount = ZERO
    gate_cost: Amount = ZERO
    empties: bool = False
    balance: Range | None = None
    imbalance_cost: Amount | None = None
    storage_cost: Amount = ZERO  # per minute
    free_storage: Amount = ZERO


class Matrix(Model):
    """Kilometres or minutes from each of `sites` (rows) to each (columns); None where not given."""

    sites: tuple[str, ...]
    rows: tuple[tuple[Annotated[float, Field(ge=0)] | None, ...], ...]

    @model_validator(mode="after")
    def _is_square(self) -> Self:
        if {len(self.rows), *map(len, self.rows)} != {len(self.sites)}:
            raise ValueError("needs one row and one column for each site")
        return self


class Travel(Model):
    speed: Positive = Fraction(1)  # km per minute
    detour: Positive = Fraction(1)
    round: Positive | None = None  # km
    distances: Matrix | None = None
    times: Matrix | None = None


class Leg(Model):
    """One direction between two sites; it overrides matrices and coordinates."""

    from_: str
    to: str
    distance: Amount | None = None
    time: Amount | None = None
