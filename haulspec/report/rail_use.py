"""How full each train is."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from haulspec.ir.model.containers import Train
from haulspec.ir.plan import Plan
from haulspec.ir.plans.description import train_loads
from haulspec.ir.queries.catalog import Catalog


class TrainUse(NamedTuple):
    """One train with its shipments, and how much of each limit they use."""

    train: Train
    shipments: list[str]
    limits: list[tuple[str, float]]  # each in words, and the share that is used


def train_use(catalog: Catalog, plan: Plan) -> Iterator[TrainUse]:
    """Yield the use of each train that has bookings."""
    problem = catalog.problem
    booked: dict[str, list[str]] = {}
    for booking in plan.bookings:
        booked.setdefault(booking.train, []).append(booking.shipment)
    declared = (booking for booking in plan.bookings if ("shipment", booking.shipment) in catalog.jobs)
    # A trailer that goes onward is no shipment of the spec, so the figures that the plan states win.
    loads = {load.train: load for load in (*train_loads(problem, declared), *(plan.trains or ()))}
    for train in problem.trains:
        if train.name in booked:
            load = loads.get(train.name)
            limits = _limits(train, Counter(load.containers), load.length, load.weight) if load else []
            yield TrainUse(train, booked[train.name], limits)


def _limits(train: Train, containers: Counter[str], length: float, weight: float) -> list[tuple[str, float]]:
    limits = [
        (f"{containers[name]} of {slots} {name}", containers[name] / slots)
        for name, slots in (train.slots or {}).items()
        if slots
    ]
    for used, limit, unit in ((length, train.max_length, "m"), (weight, train.max_weight, "t")):
        if limit:
            limits.append((f"{used / 1000:,.0f} of {float(limit) / 1000:,.0f} {unit}", used / float(limit)))
    return limits
