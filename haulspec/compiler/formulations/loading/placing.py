"""Between the variables of boxes and their placements in a plan."""

from collections.abc import Callable, Sequence
from fractions import Fraction

from haulspec.compiler.formulations.loading.boxes import Boxes, Solid
from haulspec.ir.plan import Placement
from haulspec.mip.linear import Linear, Number


def read_placements(boxes: Boxes, solids: Sequence[Solid], value_of: Callable[[int], Number]) -> list[Placement]:
    placements = []
    for solid in solids:
        order, box = boxes.compiled.cargo.piece_names[solid.freight.piece]
        _, size = max(zip((turn.value(value_of) for turn in solid.turns), solid.sizes, strict=True))
        x, y, z = (Fraction(low.value(value_of)) * step for low, step in zip(solid.low, boxes.steps, strict=True))
        length, width, height = (edge * step for edge, step in zip(size, boxes.steps, strict=True))
        placements.append(Placement(order=order, box=box, at=(x, y, z), size=(length, width, height)))
    return placements


def settings_for(boxes: Boxes, solids: Sequence[Solid], placements: Sequence[Placement]) -> dict[int, float]:
    """The values of the variables that put the boxes there."""
    waiting: dict[tuple[str, str], list[Placement]] = {}
    for placement in sorted(placements, key=lambda one: one.at, reverse=True):  # like boxes go from front to back
        waiting.setdefault((placement.order, placement.box), []).append(placement)
    settings: dict[int, float] = {}
    for solid in solids:
        if like := waiting.get(boxes.compiled.cargo.piece_names[solid.freight.piece]):
            placement = like.pop()
            for low, at, step in zip(solid.low, placement.at, boxes.steps, strict=True):
                assign(settings, low, float(at / step))
            for turn, size in zip(solid.turns, solid.sizes, strict=True):
                assign(settings, turn, size == boxes.in_steps(placement.size))
    return settings


def assign(settings: dict[int, float], amount: Linear, value: float) -> None:
    """Where the amount depends on one variable, sets that so that the amount has the value."""
    if len(amount.terms) == 1:
        ((variable, each),) = amount.terms.items()
        settings[variable] = float((value - amount.constant) / each)
