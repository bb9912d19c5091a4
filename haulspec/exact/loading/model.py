"""Decides one load with CP-SAT, in the relative-position formulation."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from haulspec.compiler.formulations.loading.boxes import BoxCopy, Boxes, Positions, Y
from haulspec.compiler.formulations.loading.placing import read_placements, settings_for
from haulspec.compiler.formulations.loading.rules import add_all_rules, add_monotone_rules, height_fineness
from haulspec.compiler.loading.cargo import ranks_matter
from haulspec.compiler.loading.loads import Load, PackingAnswer
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Placement
from haulspec.mip.linear import NO, YES, Abandoned, Linear
from haulspec.mip.solvers.cpsat import Overflow, SatBuilder


class Question(NamedTuple):
    """The question whether a load is possible under some of the rules."""

    load: Load
    is_ordered: bool  # Otherwise all of its boxes leave at once.
    positions: Positions | None  # With None, only the rules apply that still hold when boxes are taken out.
    fineness: int = 1  # The factor by which the boxes' common grid is refined along x and y.


class _SingleLoad(NamedTuple):
    """The `GroupRelations` of one load, in which a group's number is its rank in unloading."""

    vehicle: Vehicle
    is_ordered: bool

    def holds(self, group: int) -> Sequence[tuple[Vehicle, Linear]]:
        """Return the one vehicle type, which every group is in."""
        return [(self.vehicle, YES)]

    def together(self, first: int, second: int) -> Linear:
        """Return that any two groups share the load."""
        return YES

    def outlasts(self, first: int, second: int) -> Linear:
        """Return as a constant whether the first group is on board longer."""
        return YES if self.is_ordered and first > second else NO


def ask(
    compiled: CompiledTours, question: Question, work: float, hint: Sequence[Placement], should_stop: Callable[[], bool]
) -> PackingAnswer:
    """Return CP-SAT's answer within `work` deterministic seconds. It first tries the positions in `hint`, if any."""
    load, is_ordered, positions, fineness = question
    model = SatBuilder(is_relaxation=positions is not Positions.ON_GRID, should_stop=should_stop)
    vehicle = compiled.problem.vehicles[load.hold]
    copies = _box_copies(compiled, load, is_ordered)
    grid = (fineness, fineness, 1 if positions is None else height_fineness(compiled.problem.rules, copies))
    try:
        boxes = Boxes(model, compiled, copies, _SingleLoad(vehicle, is_ordered), positions or Positions.ROUNDED, grid)
        if positions is None:
            add_monotone_rules(boxes)
        else:
            add_all_rules(boxes)
        if not hint:
            _break_mirror_symmetry(boxes, vehicle)
        hints = {variable: round(value) for variable, value in settings_for(boxes, boxes.all, hint).items()}
        result = model.solve(work, hints)
    except (Overflow, Abandoned):
        return PackingAnswer(None, [], 0.0)
    if result.values is None:
        return PackingAnswer(False if result.is_infeasible else None, [], result.work)
    return PackingAnswer(True, read_placements(boxes, boxes.all, result.values.__getitem__), result.work)


def seek_positions(compiled: CompiledTours, load: Load, work: float, should_stop: Callable[[], bool]) -> PackingAnswer:
    """Look for positions on the grid that the sizes share. That there are none on it proves nothing."""
    return ask(compiled, Question(load, ranks_matter(compiled.problem), Positions.ON_GRID), work, (), should_stop)


def _box_copies(compiled: CompiledTours, load: Load, is_ordered: bool) -> list[BoxCopy]:
    """Return each box of the load, the largest first."""
    copies = []
    for rank, stop in enumerate(load.stops):
        order = compiled.problem.orders[stop.order]
        weights = compiled.catalog.piece_weights(order)
        for box_type, count in compiled.cargo.contents(order.name, dict(stop.items)):
            box = compiled.catalog.boxes[compiled.cargo.box_type_names[box_type][1]]
            copies += [BoxCopy((), box_type, box, weights[box.name], rank if is_ordered else 0)] * count
    return sorted(copies, key=lambda copy: -copy.box.volume)


def _break_mirror_symmetry(boxes: Boxes, vehicle: Vehicle) -> None:
    """Keep the centre of the largest box on the left, since no rule tells left from right."""
    assert vehicle.space is not None
    largest = boxes.all[0]
    boxes.model.require((), largest.low[Y] + largest.high[Y] <= boxes.in_steps(vehicle.space)[Y])
