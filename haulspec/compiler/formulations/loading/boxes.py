"""Boxes as variables: where each lies, how it is turned, and how it lies to each of the others."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from enum import Enum
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, Protocol

from haulspec.compiler.loading.cargo import common_divisor
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.ir.model.base import Size
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Box
from haulspec.mip.linear import NO, YES, Builder, Linear, Number, total
from haulspec.mip.model import Name

X, Y, Z = range(3)
AXES = "xyz"


class Positions(Enum):
    """Rounding a load down to the grid keeps every rule but support in part, axles and balance."""

    CONTINUOUS = "as the language has them"
    ON_GRID = "each solution is a valid load"
    ROUNDED = "each valid load, rounded down, is a solution"


class Freight(NamedTuple):
    """One box. Those of a group always travel together and leave together."""

    label: Name
    piece: int  # in `CargoIndex`
    box: Box
    weight: Fraction
    group: int


class Company(Protocol):
    """Flags that say where groups travel."""

    def holds(self, group: int) -> Sequence[tuple[Vehicle, Linear]]:
        """The vehicles with a space that it may be in."""

    def together(self, one: int, other: int) -> Linear:
        """Both are in one load."""

    def outlasts(self, one: int, other: int) -> Linear:
        """Both are in one load, and `one` is on board longer."""


@dataclass(eq=False)
class Solid:
    freight: Freight
    sizes: list[tuple[int, ...]]  # each way to turn it, in steps
    turns: list[Linear]
    is_loaded: Linear
    low: list[Linear] = field(default_factory=list)
    extent: list[Linear] = field(default_factory=list)
    high: list[Linear] = field(default_factory=list)

    def by_turn(self, amounts: Iterable[Number]) -> Linear:
        first, *others = amounts
        return total([first, *(turn * (amount - first) for turn, amount in zip(self.turns[1:], others, strict=True))])


def turned_to_fit(box: Box, spaces: Sequence[Size]) -> list[Size]:
    return [size for size in box.orientations() if any(all(map(Fraction.__le__, size, space)) for space in spaces)]


class Boxes:
    """Keeps the boxes in their holds and apart. Lengths are in `steps`, one for each axis, of a common grid."""

    def __init__(
        self,
        model: Builder,
        compiled: CompiledTours,
        freight: Sequence[Freight],
        company: Company,
        positions: Positions,
        fineness: tuple[int, int, int] = (1, 1, 1),
    ) -> None:
        self.model, self.compiled, self.company, self.positions = model, compiled, company, positions
        rules = self.rules = compiled.problem.rules
        spaces = [[vehicle.space for vehicle, _ in company.holds(one.group) if vehicle.space] for one in freight]
        sizes = [turned_to_fit(one.box, own) for one, own in zip(freight, spaces, strict=True)]
        lengths = [{size[axis] for some in (*sizes, *spaces) for size in some} for axis in (X, Y, Z)]
        lengths[X] |= {rules.reach} if rules.reach else set()
        lengths[Y] |= {space[Y] / 2 for own in spaces for space in own if rules.balance is not None}
        self.steps = [common_divisor(some or [Fraction(1)]) / by for some, by in zip(lengths, fineness, strict=True)]
        self.solids = [self._solid(one, own) for one, own in zip(freight, sizes, strict=True)]
        self._before: dict[tuple[Solid, Solid, int], Linear] = {}
        last_like: dict[int, list[Solid]] = {}
        for solid in self.solids:
            self._order_twins(last_like.setdefault(solid.freight.piece, []), solid)
        for one, other, together in self.pairs():
            name = ("overlap", *one.freight.label, *other.freight.label)
            model.any_of(name, self.apart(one, other, X, Y, Z), together)

    def in_steps(self, size: Size) -> tuple[int, ...]:
        return tuple(int(edge / step) for edge, step in zip(size, self.steps, strict=True))

    def _solid(self, freight: Freight, sizes: list[Size]) -> Solid:
        model, label, holds = self.model, freight.label, self.company.holds(freight.group)
        turns = [model.flag(("turn", *label, number)) for number in range(1, len(sizes))]
        turns.insert(0, ~total(turns) if len(turns) < 2 else model.flag(("turn", *label, 0)))
        model.require(("turn", *label), total(turns).equals(1))
        solid = Solid(freight, list(map(self.in_steps, sizes)), turns, total(flag for _, flag in holds))
        for axis, letter in enumerate(AXES):
            edges = [size[axis] for size in solid.sizes]
            walls = [(self.in_steps(vehicle.space)[axis], flag) for vehicle, flag in holds if vehicle.space]
            farthest = max(wall for wall, _ in walls)
            low, extent = model.variable((letter, *label), 0, farthest - min(edges)), solid.by_turn(edges)
            if len(extent.terms) > 1:  # a variable has tighter limits than the sum
                extent = model.variable((f"size_{letter}", *label), min(edges), max(edges))
                model.require((f"size_{letter}", *label), extent.equals(solid.by_turn(edges)))
            wall = farthest - total(flag * (farthest - wall) for wall, flag in walls)
            model.require((f"space_{letter}", *label), low + extent <= wall)
            solid.low.append(low)
            solid.extent.append(extent)
            solid.high.append(low + extent)
        return solid

    def _order_twins(self, earlier: list[Solid], solid: Solid) -> None:
        """Like boxes of one order can swap places, so they are taken from front to back."""
        for twin in earlier:
            self._before[solid, twin, X] = NO
        for twin in earlier[-1:]:
            self.model.require(("twins", *solid.freight.label), twin.low[X] <= solid.low[X], self.together(twin, solid))
        earlier.append(solid)

    def together(self, one: Solid, other: Solid) -> Linear:
        groups = one.freight.group, other.freight.group
        return one.is_loaded if groups[0] == groups[1] else self.company.together(*groups)

    def outlasts(self, one: Solid, other: Solid) -> Linear:
        groups = one.freight.group, other.freight.group
        return NO if groups[0] == groups[1] else self.company.outlasts(*groups)

    def pairs(self) -> Iterator[tuple[Solid, Solid, Linear]]:
        """Those that may share a load, and the flag that they do."""
        for one, other in combinations(self.solids, 2):
            if not (together := self.together(one, other)).is_zero:
                yield one, other, together

    def ordered_pairs(self) -> Iterator[tuple[Solid, Solid, Linear]]:
        for one, other, together in self.pairs():
            yield one, other, together
            yield other, one, together

    def before(self, one: Solid, other: Solid, axis: int) -> Linear:
        """Set only if `one` ends, along the axis, where `other` starts or earlier."""
        if (one, other, axis) not in self._before:
            name = (("in_front", "beside", "below")[axis], *one.freight.label, *other.freight.label)
            self._before[one, other, axis] = self.model.flag_for(name, one.high[axis] <= other.low[axis])
        return self._before[one, other, axis]

    def apart(self, one: Solid, other: Solid, *axes: int) -> list[Linear]:
        return [flag for axis in axes for flag in (self.before(one, other, axis), self.before(other, one, axis))]

    def legs(self) -> Iterator[tuple[Solid, list[tuple[Solid, Linear]]]]:
        """For a box of each group, what is on board on the last leg that it rides, each with a flag."""
        for first in {solid.freight.group: solid for solid in reversed(self.solids)}.values():
            flags = (
                YES
                if one.freight.group == first.freight.group
                else self.together(first, one) - self.outlasts(first, one)
                for one in self.solids
            )
            yield first, [(one, flag) for one, flag in zip(self.solids, flags, strict=True) if not flag.is_zero]

    @property
    def rounding(self) -> int:
        """By how many steps a box may truly lie further than the model has it."""
        return int(self.positions is Positions.ROUNDED)


def base_areas(solid: Solid) -> list[int]:
    return [math.prod(size[:Z]) for size in solid.sizes]
