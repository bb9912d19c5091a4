"""Puts positions into the slot model. Two boxes have one set of rows, whichever vehicle they may share."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from haulspec.compiler.formulations.loading.boxes import Boxes, Freight, Positions
from haulspec.compiler.formulations.loading.placing import assign, read_placements, settings_for
from haulspec.compiler.formulations.loading.rules import add_all_rules, height_fineness
from haulspec.compiler.formulations.routing.sequencing import Routing
from haulspec.compiler.formulations.routing.slots import Slot, Slots
from haulspec.compiler.loading.loads import stays_matter
from haulspec.compiler.tours.evaluation import ExactRoute
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Placement
from haulspec.mip.linear import NO, Linear, total
from haulspec.mip.model import Name


class _Group(NamedTuple):
    """An order that stays whole, or one item of an order that may be divided."""

    label: Name
    order: int
    item: str | None
    flags: dict[Slot, Linear]  # for the slots with a space


class Stowing:
    def __init__(self, slots: Slots, routing: Routing) -> None:
        self._model, self._demand, self._routing = slots.model, slots.demand, routing
        self._problem, compiled = slots.demand.problem, slots.demand.compiled
        self._stays_matter = stays_matter(self._problem)
        self._groups: list[_Group] = []
        self._freight: list[Freight] = []
        self._together: dict[tuple[int, int], Linear] = {}
        self._outlasts: dict[tuple[int, int], Linear] = {}
        spaced = [slot for slot in slots.slots if self._problem.vehicles[slot.vehicle].space is not None]
        for order, need in enumerate(slots.demand.needs):
            own = [slot for slot in spaced if order in slot.visits]
            if not need.is_divisible:
                flags = {slot: slot.visits[order] for slot in own}
                self._add_group(_Group((need.order.name,), order, None, flags), dict(need.whole.items))
            for item, count in need.whole.items if need.is_divisible else ():
                self._add_units(order, item, count, [slot for slot in own if slot.counts[order, item].terms])
        grid = (1, 1, height_fineness(self._problem.rules, self._freight))
        self._boxes = Boxes(self._model, compiled, self._freight, self, Positions.CONTINUOUS, grid)
        add_all_rules(self._boxes)
        self.steps = self._boxes.steps if self._freight else []

    def _add_group(self, group: _Group, items: Mapping[str, int]) -> None:
        compiled, order = self._demand.compiled, self._problem.orders[group.order]
        weights = compiled.catalog.piece_weights(order)
        for piece, count in compiled.cargo.contents(order.name, items) if group.flags else ():
            box = compiled.catalog.boxes[compiled.cargo.piece_names[piece][1]]
            for number in range(count):
                label = group.label if group.item == box.name else (*group.label, box.name, number + 1)
                self._freight.append(Freight(label, piece, box, weights[box.name], len(self._groups)))
        self._groups.append(group)

    def _add_units(self, order: int, item: str, count: int, slots: list[Slot]) -> None:
        if not self._demand.compiled.catalog.boxes_in({item: 1}):
            return
        model, name, units = self._model, self._problem.orders[order].name, []
        for number in range(1, count + 1):
            units.append({slot: model.flag(("in", name, item, number, slot.label)) for slot in slots})
            model.require(("once", name, item, number), total(units[-1].values()) <= 1)
            if number > 1:  # like units fill the slots in turn
                earlier, later = (
                    total(flag * -at for at, flag in enumerate(one.values(), -len(slots))) for one in units[-2:]
                )
                model.require(("in_turn", name, item, number), earlier >= later)
            self._add_group(_Group((name, item, number), order, item, units[-1]), {item: 1})
        for slot in slots:
            model.require(
                ("count", name, item, slot.label), total(one[slot] for one in units).equals(slot.counts[order, item])
            )

    def holds(self, group: int) -> Sequence[tuple[Vehicle, Linear]]:
        flags = defaultdict(list)
        for slot, flag in self._groups[group].flags.items():
            flags[slot.vehicle].append(flag)
        return [(self._problem.vehicles[vehicle], total(some)) for vehicle, some in flags.items()]

    def together(self, one: int, other: int) -> Linear:
        pair = min(one, other), max(one, other)
        if pair not in self._together:
            self._together[pair] = self._add_together(*(self._groups[at] for at in pair))
        return self._together[pair]

    def _add_together(self, one: _Group, other: _Group) -> Linear:
        orders, model, name = self._problem.orders, self._model, ("together", *one.label, *other.label)
        is_mixed = orders[one.order].is_collection != orders[other.order].is_collection
        if is_mixed or self._demand.rivals[one.order, other.order] or one.flags.keys().isdisjoint(other.flags):
            return NO
        together = model.flag(name)
        model.require(name, together <= total(flag for slot, flag in one.flags.items() if slot in other.flags))
        for slot, flag in one.flags.items():
            if slot in other.flags:
                model.require((*name, slot.label), together.equals(other.flags[slot]), flag)
        return together

    def outlasts(self, one: int, other: int) -> Linear:
        first, second, together = self._groups[one], self._groups[other], self.together(one, other)
        if first.order == second.order or together.is_zero or not self._stays_matter:
            return NO
        if (one, other) not in self._outlasts:
            flag = self._model.flag(("outlasts", *first.label, *second.label))
            self._model.require(("outlasts", *first.label, *second.label), flag <= together)
            self._outlasts[one, other], self._outlasts[other, one] = flag, together - flag
            self._follow_ranks(first, second, flag)
            self._follow_ranks(second, first, together - flag)
        return self._outlasts[one, other]

    def _follow_ranks(self, stays: _Group, leaves: _Group, flag: Linear) -> None:
        is_collection = self._problem.orders[stays.order].is_collection
        is_split = any(self._demand.needs[group.order].may_split for group in (stays, leaves))
        shared = [slot for slot in stays.flags if slot in leaves.flags]
        for slot in shared if is_split else shared[:1]:
            lead = self._routing.rank(stays.order, slot) - self._routing.rank(leaves.order, slot)
            when = [flag, stays.flags[slot]] if is_split else [flag]
            self._model.require(
                ("outlasts", *stays.label, *leaves.label), lead * (-1 if is_collection else 1) >= 1, *when
            )

    def placements(self, slot: Slot, value_of: Callable[[int], float]) -> list[Placement]:
        groups = {at for at, group in enumerate(self._groups) if group.flags.get(slot, NO).value(value_of) > 0.5}
        return read_placements(
            self._boxes, [one for one in self._boxes.solids if one.freight.group in groups], value_of
        )

    def settings(self, routes: Mapping[Slot, tuple[ExactRoute, Sequence[Placement]]]) -> dict[int, float]:
        """The values that load each of these slots, which must be in the model's order, in this way."""
        settings: dict[int, float] = {}
        waiting = dict(enumerate(self._groups))
        for flag in (flag for group in self._groups for flag in group.flags.values()):
            assign(settings, flag, 0)
        for slot, (trip, placements) in routes.items():
            left = {(call.order, item): count for call in trip.calls for item, count in [*call.items, (None, 1)]}
            aboard = set()
            for at, group in list(waiting.items()):
                if slot in group.flags and left.get((group.order, group.item), 0):
                    left[group.order, group.item] -= 1
                    assign(settings, waiting.pop(at).flags[slot], 1)
                    aboard.add(at)
            settings |= settings_for(
                self._boxes, [one for one in self._boxes.solids if one.freight.group in aboard], placements
            )
        return settings
