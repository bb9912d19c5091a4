"""One load as a CP-SAT model."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from haulspec.compiler.formulations.loading.boxes import Boxes, Freight, Positions, Y
from haulspec.compiler.formulations.loading.placing import read_placements, settings_for
from haulspec.compiler.formulations.loading.rules import add_all_rules, add_lasting_rules, height_fineness
from haulspec.compiler.loading.loads import Load, PackingAnswer, stays_matter
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Placement
from haulspec.mip.linear import NO, YES, Abandoned, Linear
from haulspec.mip.solvers.cpsat import Overflow, SatBuilder


class Question(NamedTuple):
    """Whether a load is possible under some of the rules."""

    load: Load
    is_ordered: bool  # otherwise all boxes leave at once
    positions: Positions | None  # None: only the rules that still hold when boxes are taken out
    fineness: int = 1


class _OneLoad(NamedTuple):
    vehicle: Vehicle
    is_ordered: bool

    def holds(self, group: int) -> Sequence[tuple[Vehicle, Linear]]:
        return [(self.vehicle, YES)]

    def together(self, one: int, other: int) -> Linear:
        return YES

    def outlasts(self, one: int, other: int) -> Linear:
        return YES if self.is_ordered and one > other else NO


def freight_of(compiled: CompiledTours, load: Load, is_ordered: bool) -> list[Freight]:
    freight = []
    for stay, call in enumerate(load.calls):
        order = compiled.problem.orders[call.order]
        weights = compiled.catalog.piece_weights(order)
        for piece, count in compiled.cargo.contents(order.name, dict(call.items)):
            box = compiled.catalog.boxes[compiled.cargo.piece_names[piece][1]]
            freight += [Freight((), piece, box, weights[box.name], stay if is_ordered else 0)] * count
    return sorted(freight, key=lambda one: -one.box.volume)


def ask(
    compiled: CompiledTours, question: Question, work: float, near: Sequence[Placement], should_stop: Callable[[], bool]
) -> PackingAnswer:
    """`near` may hold positions to try first."""
    load, is_ordered, positions, fineness = question
    model = SatBuilder(positions is not Positions.ON_GRID, should_stop)
    freight, vehicle = freight_of(compiled, load, is_ordered), compiled.problem.vehicles[load.hold]
    grid = (fineness, fineness, height_fineness(compiled.problem.rules, freight) if positions else 1)
    try:
        boxes = Boxes(model, compiled, freight, _OneLoad(vehicle, is_ordered), positions or Positions.ROUNDED, grid)
        (add_all_rules if positions else add_lasting_rules)(boxes)
        if not near:
            _take_one_mirror_image(boxes, vehicle)
        hints = {variable: round(value) for variable, value in settings_for(boxes, boxes.solids, near).items()}
        answer = model.solve(work, hints)
    except (Overflow, Abandoned):
        return PackingAnswer(None, [], 0.0)
    if answer.values is None:
        return PackingAnswer(False if answer.is_infeasible else None, [], answer.work)
    return PackingAnswer(True, read_placements(boxes, boxes.solids, answer.values.__getitem__), answer.work)


def seek_positions(compiled: CompiledTours, load: Load, work: float, should_stop: Callable[[], bool]) -> PackingAnswer:
    """On the grid that the sizes share. That there are none there proves nothing."""
    return ask(compiled, Question(load, stays_matter(compiled.problem), Positions.ON_GRID), work, (), should_stop)


def _take_one_mirror_image(boxes: Boxes, vehicle: Vehicle) -> None:
    """No rule tells left from right, so the largest box has its centre on the left."""
    largest, width = boxes.solids[0], (vehicle.space or ())[Y] / Fraction(boxes.steps[Y])
    boxes.model.require((), largest.low[Y] + largest.high[Y] <= int(width))
