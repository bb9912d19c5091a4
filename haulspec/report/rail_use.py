"""How full each train is."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from haulspec.ir.catalog import Catalog
from haulspec.ir.containers import Shipment, Train
from haulspec.ir.plan import Plan


class TrainUse(NamedTuple):
    train: Train
    shipments: list[str]
    limits: list[tuple[str, float]]  # each in words, and the share that is used


def train_use(catalog: Catalog, plan: Plan) -> Iterator[TrainUse]:
    """A trailer that goes onward is no shipment of the spec, so the plan's own figures come first."""
    shipments, stated = (
        {one.name: one for one in catalog.problem.shipments},
        {one.train: one for one in plan.trains or ()},
    )
    booked: dict[str, list[str]] = {}
    for booking in plan.bookings:
        booked.setdefault(booking.train, []).append(booking.shipment)
    for train in (train for train in catalog.problem.trains if train.name in booked):
        if (load := stated.get(train.name)) is not None:
            limits = _limits(train, Counter(load.containers), load.length, load.weight)
        else:
            aboard: list[Shipment] = [shipments[name] for name in booked[train.name] if name in shipments]
            length = sum(catalog.containers[one.type].length or 0 for one in aboard)
            weight = sum(one.weight for one in aboard)
            limits = _limits(train, Counter(one.type for one in aboard), float(length), float(weight))
        yield TrainUse(train, booked[train.name], limits)


def _limits(train: Train, containers: Counter[str], length: float, weight: float) -> list[tuple[str, float]]:
    limits = [
        (f"{containers[name]} of {slots} {name}", containers[name] / slots)
        for name, slots in (train.slots or {}).items()
        if slots
    ]
    for used, most, unit in ((length, train.max_length, "m"), (weight, train.max_weight, "t")):
        if most:
            limits.append((f"{used / 1000:,.0f} of {float(most) / 1000:,.0f} {unit}", used / float(most)))
    return limits
