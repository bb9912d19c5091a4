"""Which box rests on which, and on what area. A pair that may not be stacked gets no way to touch."""

from dataclasses import dataclass

from haulspec.compiler.formulations.loading.boxes import AXES, Boxes, Positions, Solid, X, Y, Z
from haulspec.mip.linear import NO, Linear
from haulspec.mip.model import Name


@dataclass(eq=False)
class Contact:
    upper: Solid
    lower: Solid
    rests: Linear
    area: Linear | None = None

    @property
    def label(self) -> Name:
        return (*self.upper.freight.label, *self.lower.freight.label)


class Contacts:
    def __init__(self, boxes: Boxes) -> None:
        self._boxes, self._model = boxes, boxes.model
        self.firm = [solid for solid in boxes.solids if not solid.freight.box.loose]
        self.under: dict[Solid, list[Contact]] = {solid: [] for solid in self.firm}
        has_loads = any(solid.freight.box.max_load for solid in self.firm)
        # Support needs only some of the contacts. These rules need all of them.
        self._is_complete = has_loads or not boxes.rules.bridging
        self.has_exact_areas = has_loads and boxes.rules.bridging and boxes.positions is Positions.ON_GRID
        for upper, lower, together in boxes.ordered_pairs():
            if upper in self.under and lower in self.under and not boxes.before(lower, upper, Z).is_zero:
                self._relate(upper, lower, together)

    def _relate(self, upper: Solid, lower: Solid, together: Linear) -> None:
        boxes, model, cargo = self._boxes, self._model, self._boxes.compiled.cargo.arrays
        label, rests = (*upper.freight.label, *lower.freight.label), NO
        classes = cargo.pieces[upper.freight.piece]["upper_class"], cargo.pieces[lower.freight.piece]["lower_class"]
        may_stack = cargo.may_stack[classes]
        is_shut_in = boxes.rules.lifo and boxes.outlasts(upper, lower).is_one
        if may_stack and not is_shut_in and (self._is_complete or boxes.rules.support or boxes.rules.walls):
            name = ("rests", *label)
            rests = model.flag(name)
            model.require(name, rests <= together)
            model.require(name, rests <= boxes.before(lower, upper, Z))
            model.require(name, upper.low[Z] <= lower.high[Z], rests)
            self.under[upper].append(Contact(upper, lower, rests))
            if boxes.positions is Positions.ON_GRID or not self._has_slack:
                for flag in boxes.apart(upper, lower, X, Y):
                    model.require(name, flag + rests <= 1)
        if self._is_complete or not may_stack:
            is_clear = model.flag_for(("clear_above", *label), upper.low[Z] >= lower.high[Z] + 1)
            ways = [*boxes.apart(upper, lower, X, Y), boxes.before(upper, lower, Z), is_clear, rests]
            model.any_of(("stacking", *label), ways, together)

    @property
    def _has_slack(self) -> bool:
        """Rounding changes the length of a contact by less than a step, and leaves a full support full."""
        return self._boxes.positions is Positions.ROUNDED and (self._boxes.rules.support < 1 or self._is_complete)

    def area(self, contact: Contact) -> Linear:
        """Zero unless it rests there. It may be understated, unless `has_exact_areas`."""
        if contact.area is None:
            lengths = (self._length(contact, axis) for axis in (X, Y))
            contact.area = self._model.product(("area", *contact.label), *lengths)
        return contact.area

    def _length(self, contact: Contact, axis: int) -> Linear:
        model, upper, lower, rests = self._model, contact.upper, contact.lower, contact.rests
        name, slack = (f"contact_{AXES[axis]}", *contact.label), int(self._has_slack and self._boxes.rules.support < 1)
        most = min(model.span(upper.extent[axis])[1], model.span(lower.extent[axis])[1])
        length = model.variable(name, 0, most)
        model.require(name, length <= 0, ~rests)
        limits = [upper.extent[axis], lower.extent[axis]]
        for limit in limits:
            model.require(name, length <= limit)
        limits += [upper.high[axis] - lower.low[axis] + slack, lower.high[axis] - upper.low[axis] + slack]
        for limit in limits[2:]:
            model.require(name, length <= limit, rests)
        if self.has_exact_areas:
            model.require(name, length >= 1, rests)
            model.any_of(name, [model.flag_for(name, length >= limit) for limit in limits], rests)
        return length
