"""Converts between the variables of boxes and their placements in a plan."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from haulspec.compiler.formulations.loading.boxes import Boxes, BoxVariables
from haulspec.ir.plan import Placement
from haulspec.mip.linear import Number, assign


def read_placements(boxes: Boxes, load: Sequence[BoxVariables], value_of: Callable[[int], Number]) -> list[Placement]:
    """Return where a solution puts the boxes of a load, in mm."""
    placements = []
    for box in load:
        order, box_name = boxes.compiled.cargo.box_type_names[box.copy.box_type]
        _, size = max(zip((flag.value(value_of) for flag in box.orientations), box.sizes, strict=True))
        x, y, z = (Fraction(low.value(value_of)) * step for low, step in zip(box.low, boxes.steps, strict=True))
        length, width, height = (edge * step for edge, step in zip(size, boxes.steps, strict=True))
        placements.append(Placement(order=order, box=box_name, at=(x, y, z), size=(length, width, height)))
    return placements


def settings_for(boxes: Boxes, load: Sequence[BoxVariables], placements: Sequence[Placement]) -> dict[int, float]:
    """Return the values of the variables that put the boxes of a load at these placements."""
    waiting: dict[tuple[str, str], list[Placement]] = {}
    # The model has identical boxes from front to back, and they are taken from the end of each list.
    for placement in sorted(placements, key=lambda placement: placement.at, reverse=True):
        waiting.setdefault((placement.order, placement.box), []).append(placement)
    settings: dict[int, float] = {}
    for box in load:
        if identical := waiting.get(boxes.compiled.cargo.box_type_names[box.copy.box_type]):
            placement = identical.pop()
            for low, coordinate, step in zip(box.low, placement.at, boxes.steps, strict=True):
                assign(settings, low, float(coordinate / step))
            for flag, size in zip(box.orientations, box.sizes, strict=True):
                assign(settings, flag, size == boxes.in_steps(placement.size))
    return settings
