"""The problem: everything that a spec declares, with units resolved and variants applied."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, InstanceOf

from haulspec.ir.model.base import Model
from haulspec.ir.model.containers import Container, Drayage, Driving, Export, Import, Job, Rail, Shipment, Train
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Box, Item, Kit, Order, Pattern
from haulspec.ir.model.rules import CustomRule, LoadingRules, Split
from haulspec.ir.model.settings import ClusterFirst, Colgen, Evolution, Lns
from haulspec.ir.model.sites import Leg, Site, Travel
from haulspec.support.diagnostics import Diagnostic, SourceSpan

# `volume` is maximised, the others minimised.
Term = Literal["cost", "distance", "duration", "vehicles", "empty_slots", "volume"]

# A kind, a name ("" for a block such as `rules`) and a field ("" for the declaration itself).
Address = tuple[str, str, str]

# The field of `Problem` that holds each kind of named thing.
COLLECTIONS = {
    "site": "sites",
    "vehicle": "vehicles",
    "box": "boxes",
    "item": "items",
    "kit": "kits",
    "pattern": "patterns",
    "order": "orders",
    "container": "containers",
    "import": "imports",
    "export": "exports",
    "train": "trains",
    "shipment": "shipments",
}

# The kinds that `order` stands for in an own rule.
ORDER_KINDS = ("order", "import", "export", "shipment")


class Settings(Model):
    """The `solve` block: defaults that flags and arguments override."""

    backend: str | None = None
    method: str | None = None
    time_limit: Annotated[float, Field(gt=0)] | None = None  # seconds
    seed: Annotated[int, Field(ge=0)] | None = None
    gap: Annotated[float, Field(ge=0, le=1)] | None = None
    colgen: Colgen = Field(default_factory=Colgen)
    cluster_first: ClusterFirst = Field(default_factory=ClusterFirst)
    evolution: Evolution = Field(default_factory=Evolution)
    lns: Lns = Field(default_factory=Lns)


@dataclass(frozen=True)
class Origin:
    """Where a problem was written. It takes no part in comparing problems."""

    places: dict[Address, SourceSpan] = field(default_factory=dict, compare=False, repr=False)
    files: tuple[Path, ...] = field(default=(), compare=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    def place(self, kind: str, name: str = "", field: str = "") -> SourceSpan | None:
        return self.places.get((kind, name, field)) or self.places.get((kind, name, ""))


class Problem(Model):
    sites: tuple[Site, ...] = ()
    travel: Travel = Field(default_factory=Travel)
    legs: tuple[Leg, ...] = ()
    vehicles: tuple[Vehicle, ...] = ()
    boxes: tuple[Box, ...] = ()
    items: tuple[Item, ...] = ()
    kits: tuple[Kit, ...] = ()
    patterns: tuple[Pattern, ...] = ()
    orders: tuple[Order, ...] = ()
    rules: LoadingRules = Field(default_factory=LoadingRules)
    own_rules: tuple[CustomRule, ...] = ()
    objective: tuple[Term, ...] = ()  # ranked; empty for the default
    containers: tuple[Container, ...] = ()
    imports: tuple[Import, ...] = ()
    exports: tuple[Export, ...] = ()
    trains: tuple[Train, ...] = ()
    shipments: tuple[Shipment, ...] = ()
    drayage: Drayage | None = None
    driving: Driving | None = None
    rail: Rail | None = None
    first_day: date | None = None
    settings: Settings = Field(default_factory=Settings)
    origin: InstanceOf[Origin] = Field(default_factory=Origin, exclude=True, repr=False)

    @property
    def is_pure_loading(self) -> bool:
        return not self.sites

    @property
    def jobs(self) -> tuple[Job, ...]:
        return (*self.imports, *self.exports, *self.shipments)

    @property
    def everything_ordered(self) -> tuple[Order | Job, ...]:
        return (*self.orders, *self.jobs)

    @property
    def terms(self) -> tuple[Term, ...]:
        return self.objective or (("cost", "vehicles") if self.is_pure_loading else ("cost",))

    def is_required(self, order: Order | Job) -> bool:
        return order.skip_cost is None and "volume" not in self.terms

    def may_stay_behind(self, order: Order) -> bool:
        """Whether any part of the order may be left out. An optional order is still skipped whole or not at all."""
        return "volume" in self.terms and order.skip_cost is None

    @property
    def split(self) -> Split:
        return self.rules.split or ("optional" if self.is_pure_loading else "forced")
