"""Who carries what. Each vehicle that may be used is a slot, with a flag for each order and a count for each item."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import combinations

from haulspec.compiler.formulations.demand import Demand, Need
from haulspec.compiler.tours.evaluation import skip_levels, stop_rates, term_rates
from haulspec.mip.linear import NO, Builder, Linear, total


@dataclass(eq=False)
class Slot:
    vehicle: int
    label: str
    is_used: Linear
    visits: dict[int, Linear] = field(default_factory=dict)  # by order
    counts: dict[tuple[int, str], Linear] = field(default_factory=dict)  # by order and item
    distance: Linear = NO
    duration: Linear = NO
    paid_wait: Linear = NO
    empty_slots: Linear = NO
    volume: Linear = NO


class Slots:
    def __init__(self, model: Builder, demand: Demand, fleet: Sequence[int]) -> None:
        """`fleet` has the number of slots for each type of vehicle."""
        self.model, self.demand = model, demand
        self.slots: list[Slot] = []
        for vehicle, count in enumerate(fleet):
            for number in range(count):
                self._add_slot(vehicle, number)
        self.skips = [self._serve(number, need) for number, need in enumerate(demand.needs)]

    def _add_slot(self, vehicle: int, number: int) -> None:
        """Like vehicles are taken in the order of the first order that each serves."""
        model, demand = self.model, self.demand
        label = f"{demand.problem.vehicles[vehicle].name}-{number + 1}"
        slot, previous = Slot(vehicle, label, model.flag(("used", label))), self.slots[-1] if number else None
        routes_so_far, earlier = 0, NO
        for order, need in enumerate(demand.needs):
            if not demand.eligible[order, vehicle]:
                continue
            routes_so_far += need.most_routes
            in_previous = NO if previous is None else previous.visits.get(order, NO)
            if routes_so_far > number:
                self._add_visit(slot, order, need)
                if previous is not None:
                    allowed = earlier + in_previous * need.may_split
                    model.require(("in_turn", need.order.name, label), slot.visits[order] <= allowed)
            earlier += in_previous
        model.require(("used", label), slot.is_used <= total(slot.visits.values()))
        self._limit_goods(slot)
        for one, other in combinations(slot.visits, 2):
            if demand.rivals[one, other]:
                name = ("sharing", demand.needs[one].order.name, demand.needs[other].order.name, label)
                model.require(name, slot.visits[one] + slot.visits[other] <= slot.is_used)
        self.slots.append(slot)

    def _add_visit(self, slot: Slot, order: int, need: Need) -> None:
        model, label = self.model, (need.order.name, slot.label)
        visit = slot.visits[order] = model.flag(("visit", *label))
        model.require(("used", *label), visit <= slot.is_used)
        for item, count in need.whole.items:
            if not need.is_divisible:
                slot.counts[order, item] = visit * count
                continue
            name, most = ("count", label[0], item, label[1]), count * self.demand.item_fits(need, item, slot.vehicle)
            slot.counts[order, item] = model.variable(name, 0, most, is_integer=True)
            model.require(name, slot.counts[order, item] <= visit * most)
        if need.is_divisible:
            model.require(
                ("has_goods", *label), total(slot.counts[order, item] for item, _ in need.whole.items) >= visit
            )

    def _use(self, slot: Slot, resource: int) -> Linear:
        parts = []
        for order, visit in slot.visits.items():
            need = self.demand.needs[order]
            parts.append(visit * need.stop.item(resource))
            parts += [
                slot.counts[order, item] * need.units.item(at, resource)
                for at, (item, _) in enumerate(need.whole.items)
            ]
        return total(parts)

    def _limit_goods(self, slot: Slot) -> None:
        model, demand = self.model, self.demand
        uses = [self._use(slot, resource) for resource in range(len(demand.resources))]
        for name, use, room in zip(demand.resources, uses, demand.room[slot.vehicle].tolist(), strict=True):
            if math.isfinite(room) and (use.terms or room < 0):
                # An amount that is far too large by itself need not be any larger than that.
                most = 2 * (abs(room) - model.span(use)[0]) + 1e-6
                use = Linear({variable: min(each, most) for variable, each in use.terms.items()})
                model.require(("limit", name, slot.label), use <= slot.is_used * room)
        slot.volume = total(uses[resource] for resource in demand.volumes)
        self._cover_by_pattern(slot, *(uses[slots] for slots in demand.slots))

    def _cover_by_pattern(self, slot: Slot, delivered: list[Linear], collected: list[Linear]) -> None:
        model, capacity = self.model, self.demand.compiled.capacity
        patterns = {
            at: model.flag(("pattern", capacity.pattern_names[at], slot.label))
            for at in capacity.patterns_of[slot.vehicle]
        }
        if not patterns:
            return
        model.require(("pattern", slot.label), total(patterns.values()).equals(slot.is_used))
        for column, (item, *phases) in enumerate(zip(capacity.slot_names, delivered, collected, strict=True)):
            name = ("places", item, slot.label)
            places = total(flag * capacity.patterns.item(at, column) for at, flag in patterns.items())
            for phase in phases:
                model.require(name, phase <= places)
            taken = total(phases)
            if all(phase.terms for phase in phases):  # the fuller of the two counts
                taken, is_first = (
                    model.variable(name, 0, capacity.patterns[:, column].max().item()),
                    model.flag((*name, "delivered")),
                )
                model.require(name, taken <= phases[0], is_first)
                model.require(name, taken <= phases[1], ~is_first)
            slot.empty_slots += places - taken

    def _serve(self, order: int, need: Need) -> Linear:
        model, name = self.model, need.order.name
        own = [slot for slot in self.slots if order in slot.visits]
        skip = NO if need.may_leave else model.flag(("skip", name))
        routes = total(slot.visits[order] for slot in own) + skip
        if not (need.may_split and need.is_divisible):
            model.require(("serve", name), routes <= 1 if need.may_leave else routes.equals(1))
        for item, count in need.whole.items if need.is_divisible else ():
            carried = total(slot.counts[order, item] for slot in own) + skip * count
            model.require(("serve", name, item), carried <= count if need.may_leave else carried.equals(count))
        if need.may_split and self.demand.problem.split == "forced":
            shared = [model.flag(("shared", name, slot.label)) for slot in own]
            for slot, flag in zip(own, shared, strict=True):
                for other, visit in slot.visits.items():
                    if other != order:
                        model.require(("split", name, slot.label), slot.visits[order] + visit <= 1 + flag)
            model.require(("split", name), total(shared) <= 1)
        return skip

    def levels(self) -> list[Linear]:
        problem = self.demand.problem
        parts = [
            [skip * each for each in skip_levels(problem, order)]
            for order, skip in zip(problem.orders, self.skips, strict=True)
        ]
        for slot in self.slots:
            amounts = (slot.is_used, slot.distance, slot.duration, slot.paid_wait, slot.empty_slots, slot.volume)
            rates = term_rates(problem, problem.vehicles[slot.vehicle]).tolist()
            parts += [[amount * rate for rate in row] for amount, row in zip(amounts, rates, strict=True)]
            parts.append([total(slot.visits.values()) * rate if rate else NO for rate in stop_rates(problem).tolist()])
        return [total(part[level] for part in parts) for level in range(1 + len(problem.terms))]
