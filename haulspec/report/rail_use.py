"""How full each train is."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from haulspec.ir.model.containers import Train
from haulspec.ir.plan import Plan
from haulspec.ir.plans.description import train_loads
from haulspec.ir.queries.catalog import Catalog


class TrainUse(NamedTuple):
    train: Train
    shipments: list[str]
    limits: list[tuple[str, float]]  # each in words, and the share that is used


def train_use(catalog: Catalog, plan: Plan) -> Iterator[TrainUse]:
    """A trailer that goes onward is no shipment of the spec, so the plan's own figures come first."""
    problem, booked = catalog.problem, dict[str, list[str]]()
    for booking in plan.bookings:
        booked.setdefault(booking.train, []).append(booking.shipment)
    measured = train_loads(problem, (one for one in plan.bookings if ("shipment", one.shipment) in catalog.jobs))
    loads = {one.train: one for one in (*measured, *(plan.trains or ()))}
    for train in (train for train in problem.trains if train.name in booked):
        load = loads.get(train.name)
        limits = _limits(train, Counter(load.containers), load.length, load.weight) if load else []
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
