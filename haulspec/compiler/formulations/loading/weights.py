"""The loading rules on weight: what a box, a side and an axle bear."""

import math
from fractions import Fraction

from haulspec.compiler.formulations.loading.boxes import Boxes, Positions, Solid, X, Y
from haulspec.compiler.formulations.loading.contacts import Contacts
from haulspec.compiler.loading.cargo import common_divisor
from haulspec.mip.linear import Linear, Number, total

_SHARES = 60  # into which a unit of weight divides, so that halves, thirds and fifths are whole
_MAX_UNITS = 2**24


def max_load(boxes: Boxes, contacts: Contacts) -> None:
    """Weight flows down through the contacts. Its division by area is not linear, so only `ON_GRID` has it."""
    limits = {solid: limit for solid in contacts.firm if (limit := solid.freight.box.max_load)}
    weights = {solid: solid.freight.weight for solid in contacts.firm}
    whole = sum(weights.values(), Fraction(0))
    if not limits or whole <= min(limits.values()):
        return
    model, unit = boxes.model, Fraction(1)
    if boxes.positions is not Positions.CONTINUOUS:
        unit = max(common_divisor([*weights.values(), *limits.values()]) / _SHARES, whole / _MAX_UNITS)

    def units(weight: Fraction, is_limit: bool) -> Number:
        if boxes.positions is Positions.CONTINUOUS:
            return weight
        return math.ceil(weight / unit) if is_limit == bool(boxes.rounding) else math.floor(weight / unit)

    most = 2 * units(whole, is_limit=True) if contacts.has_exact_areas else units(whole, is_limit=True) + len(weights)
    passed, borne = {}, dict.fromkeys(contacts.firm, Linear())
    for contact in (contact for under in contacts.under.values() for contact in under):
        passed[contact] = model.variable(("passed", *contact.label), 0, most)
        model.require(("max_load", *contact.label), passed[contact] <= 0, ~contact.rests)
        borne[contact.lower] += passed[contact]
    for solid, under in contacts.under.items():
        name, weight = ("max_load", *solid.freight.label), borne[solid] + units(weights[solid], is_limit=False)
        if solid in limits:
            model.require(name, borne[solid] <= units(limits[solid], is_limit=True))
        for contact in under:
            model.require(name, total(passed[one] for one in under) >= weight, contact.rests)
            if contacts.has_exact_areas:
                share = model.product(name, weight, contacts.area(contact))
                model.require(name, model.product(name, passed[contact], total(map(contacts.area, under))) >= share)


def balance(boxes: Boxes) -> None:
    """The full load is the worst for either side, so a row for each leg is enough."""
    share, model = boxes.rules.balance, boxes.model
    if share is None:
        return
    lefts = {solid: _weight_on_left(boxes, solid) for solid in boxes.solids}
    for first, aboard in boxes.legs():
        name = ("balance", *first.freight.label)
        left = total(model.gated((*name, *one.freight.label), flag, lefts[one]) for one, flag in aboard)
        weight = total(flag * one.freight.weight for one, flag in aboard)
        slack = boxes.rounding * sum(one.freight.weight / min(size[Y] for size in one.sizes) for one, _ in aboard)
        for vehicle, is_in in boxes.company.holds(first.freight.group):
            if vehicle.payload is not None:
                model.require(name, left <= share * vehicle.payload + slack, is_in)
                model.require(name, weight - left <= share * vehicle.payload, is_in)


def _weight_on_left(boxes: Boxes, solid: Solid) -> Linear:
    model, name = boxes.model, ("left", *solid.freight.label)
    holds = boxes.company.holds(solid.freight.group)
    centre = total(flag * (boxes.in_steps(vehicle.space)[Y] // 2) for vehicle, flag in holds if vehicle.space)
    parts = [model.variable((*name, turn), 0, size[Y]) for turn, size in enumerate(solid.sizes)]
    for part, turn in zip(parts, solid.turns, strict=True):
        model.require(name, part <= 0, ~turn)
    is_left = model.flag_for(("all_left", *solid.freight.label), solid.high[Y] <= centre)
    is_right = model.flag_for(("all_right", *solid.freight.label), solid.low[Y] >= centre)
    model.require(name, total(parts).equals(solid.extent[Y]), is_left)
    model.require(name, total(parts) <= 0, is_right)
    model.require(name, total(parts).equals(centre - solid.low[Y]), ~is_left, ~is_right)
    return total(part * (solid.freight.weight / size[Y]) for part, size in zip(parts, solid.sizes, strict=True))


def axles(boxes: Boxes) -> None:
    model, step = boxes.model, boxes.steps[X]
    if not any(vehicle.front_axle for vehicle in boxes.compiled.problem.vehicles):
        return
    for first, aboard in boxes.legs():
        label = first.freight.label
        weight = total(flag * one.freight.weight for one, flag in aboard)
        moment = total(
            model.gated(("lever", *label, *one.freight.label), flag, one.low[X] + one.high[X]) * one.freight.weight
            for one, flag in aboard
        ) * (step / 2)
        for vehicle, is_in in boxes.company.holds(first.freight.group):
            front, rear = vehicle.front_axle, vehicle.rear_axle
            if front is not None and rear is not None:
                on_rear = (moment - weight * front.at) * (1 / (rear.at - front.at))
                shift = weight.constant * boxes.rounding * step / (rear.at - front.at)
                model.require(("rear_axle", *label), on_rear + min(0, shift) <= rear.limit, is_in)
                model.require(("front_axle", *label), weight - on_rear - max(0, shift) <= front.limit, is_in)
