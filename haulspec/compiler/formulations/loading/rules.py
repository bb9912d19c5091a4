"""The loading rules as rows: one function for each, under the name that the language gives it."""

from collections.abc import Sequence
from functools import cache
from itertools import product

from haulspec.compiler.formulations.loading.boxes import Boxes, Freight, Positions, Solid, X, Y, Z, base_areas
from haulspec.compiler.formulations.loading.contacts import Contacts
from haulspec.compiler.formulations.loading.weights import axles, balance, max_load
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.ir.model.rules import LoadingRules
from haulspec.mip.linear import YES, Linear, total


def lifo(boxes: Boxes) -> None:
    for stays, leaves, _ in boxes.ordered_pairs() if boxes.rules.lifo else ():
        outlasts, name = boxes.outlasts(stays, leaves), ("lifo", *stays.freight.label, *leaves.freight.label)
        if not outlasts.is_zero:
            clear = [*boxes.apart(stays, leaves, Y), boxes.before(stays, leaves, X), boxes.before(stays, leaves, Z)]
            # Otherwise it must be both behind and above, which is neither in the way of the door nor overhead.
            for axis in (X, Z):
                boxes.model.any_of(name, [*clear, boxes.before(leaves, stays, axis)], outlasts)


def reach(boxes: Boxes) -> None:
    if boxes.rules.reach is None:
        return
    most = int(boxes.rules.reach / boxes.steps[X])
    for stays, leaves, _ in boxes.ordered_pairs():
        outlasts, name = boxes.outlasts(stays, leaves), ("reach", *stays.freight.label, *leaves.freight.label)
        if not outlasts.is_zero:
            is_near = boxes.model.flag_for(name, stays.high[X] <= leaves.high[X] + most)
            boxes.model.any_of(name, [is_near, *boxes.apart(stays, leaves, Y)], outlasts)


def support(boxes: Boxes, contacts: Contacts) -> None:
    model, share = boxes.model, boxes.rules.support
    for solid in contacts.firm if share or boxes.rules.walls else ():
        name, under = ("support", *solid.freight.label), contacts.under[solid]
        on_floor = model.flag_for(("on_floor", *solid.freight.label), solid.low[Z] <= 0)
        model.any_of(name, [on_floor, *(contact.rests for contact in under)], solid.is_loaded)
        if not boxes.rules.walls:  # which asks for more
            needed = solid.by_turn(share * area for area in base_areas(solid))
            model.require(name, total(map(contacts.area, under)) >= needed, solid.is_loaded, ~on_floor)


def bridging(boxes: Boxes, contacts: Contacts) -> None:
    for solid in () if boxes.rules.bridging else contacts.firm:
        rests = total(contact.rests for contact in contacts.under[solid])
        boxes.model.require(("bridging", *solid.freight.label), rests <= 1)


def walls(boxes: Boxes, contacts: Contacts) -> None:
    """Two boxes whose x ranges meet lie within the range of one that is on board as long as both are."""
    if not boxes.rules.walls:
        return
    model = boxes.model

    def hold_within(outer: Solid, inner: Solid, axis: int, flag: Linear) -> None:
        name = ("walls", *outer.freight.label, *inner.freight.label)
        model.require(name, outer.low[axis] <= inner.low[axis], flag)
        model.require(name, inner.high[axis] <= outer.high[axis], flag)

    @cache
    def spans(outer: Solid, inner: Solid) -> Linear:
        if outer is inner:
            return YES
        flag = model.flag(("spans", *outer.freight.label, *inner.freight.label))
        model.require(("walls", *outer.freight.label), flag <= boxes.together(outer, inner))
        hold_within(outer, inner, X, flag)
        return flag

    for solid in contacts.firm:
        for contact, axis in product(contacts.under[solid], (X, Y)):
            hold_within(contact.lower, solid, axis, contact.rests)
    for one, other, together in boxes.pairs():
        if one.freight.box.loose or other.freight.box.loose:
            continue
        name, options = ("walls", *one.freight.label, *other.freight.label), boxes.apart(one, other, X)
        least = max(model.span(one.extent[X])[0], model.span(other.extent[X])[0])
        for deepest in contacts.firm:
            if model.span(deepest.extent[X])[1] >= least and not boxes.together(deepest, one).is_zero:
                options.append(model.flag(("wall_of", *name[1:], *deepest.freight.label)))
                model.require(name, spans(deepest, one) + spans(deepest, other) >= 2, options[-1])
                model.require(name, boxes.outlasts(one, deepest) + boxes.outlasts(other, deepest) <= 1, options[-1])
        model.any_of(name, options, together)


def add_lasting_rules(boxes: Boxes) -> None:
    """Those that still hold when boxes are taken out of a load."""
    lifo(boxes)
    reach(boxes)


def add_all_rules(boxes: Boxes) -> None:
    add_lasting_rules(boxes)
    contacts = Contacts(boxes)  # with `fragility` and the own rules on stacking
    for rule in (support, bridging, walls, max_load):
        rule(boxes, contacts)
    balance(boxes)
    axles(boxes)


def height_fineness(rules: LoadingRules, freight: Sequence[Freight]) -> int:
    """Boxes that hover may have to keep clear of each other, by any gap. A step then has room for a gap each."""
    return 1 if rules.support or rules.walls else max(1, len(freight))


def inexact_rules(compiled: CompiledTours, positions: Positions) -> list[str]:
    """Those that the rows state more loosely than the language, or with `ON_GRID` more strictly."""
    problem = compiled.problem
    rules, is_linear = problem.rules, positions is Positions.CONTINUOUS
    found = {
        "support": not rules.walls and rules.support > 0 and (is_linear or rules.support < 1),
        "max_load": rules.bridging and not rules.walls and any(box.max_load for box in problem.boxes),
        "balance": not is_linear and rules.balance is not None,
        "axles": not is_linear and any(vehicle.front_axle for vehicle in problem.vehicles),
    }
    return [rule for rule, is_inexact in found.items() if is_inexact]
