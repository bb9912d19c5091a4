"""Boxes, cargo spaces and loading rules as arrays. Lengths are whole steps of a grid, so geometry is exact."""

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from haulspec.compiler.rule_tables import pair_table, prohibitions
from haulspec.ir.model.base import Size
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Box
from haulspec.ir.model.rules import Expression
from haulspec.ir.queries.catalog import Catalog
from haulspec.ir.queries.conditions import Piece
from haulspec.support import text
from haulspec.support.diagnostics import Code, error, quoted
from haulspec.support.records import NONE, AnyRecords, Flags, Record, limit

MAX_STEPS = 2**30  # along a cargo space; an area then still fits 64 bits


class Orientation(Record):
    """One way to turn a box. `support` is the area that must rest on something, and the overhangs follow from it."""

    length: int
    width: int
    height: int
    support: int
    overhang_x: int
    overhang_y: int


class BoxKind(Record):
    """One type of box in one order. The classes index `may_stack`."""

    first_shape: int
    shape_count: int
    least_height: int
    size_class: int
    upper_class: int
    lower_class: int
    volume: float
    weight: float
    max_load: float
    loose: bool
    fragile: bool


class Hold(Record):
    """A cargo space. `side_limit` is the weight that `balance` allows on each side of `centre`."""

    length: int
    width: int
    height: int
    volume: float
    payload: float
    centre: float
    side_limit: float
    front_at: float
    front_limit: float
    rear_at: float
    rear_limit: float
    has_axles: bool


class PackingRules(Record):
    """`reach` may be NONE. Without `stays_matter`, a load suits its orders in any sequence."""

    reach: int
    lifo: bool
    bridging: bool
    walls: bool
    stays_matter: bool


class Cargo(NamedTuple):
    shapes: AnyRecords
    pieces: AnyRecords
    holds: AnyRecords
    may_stack: Flags  # [upper class, lower class]: fragility, `max_load: 0 kg` and own stacking rules
    rules: AnyRecords  # one element


class CargoIndex:
    """The arrays, and how they map to the problem's names and lengths."""

    def __init__(self, catalog: Catalog) -> None:
        self._catalog = catalog
        problem = catalog.problem
        spaces = [vehicle.space for vehicle in problem.vehicles if vehicle.space is not None]
        self._longest = max((edge for space in spaces for edge in space), default=Fraction(0))
        self.piece_names = [(order.name, box) for order in problem.orders for box in catalog.boxes_in(order.items)]
        self._piece_numbers = {name: number for number, name in enumerate(self.piece_names)}
        boxes = [catalog.boxes[name] for name in dict.fromkeys(box for _, box in self.piece_names)]
        self.step = self._grid_step(boxes, spaces)
        self.cubic_metres_per_step = float(self.step**3) / 1e9
        holds: dict[tuple[tuple[str, Any], ...], int] = {}
        self.hold_of = [
            NONE if vehicle.space is None else holds.setdefault(tuple(self._hold(vehicle).items()), len(holds))
            for vehicle in problem.vehicles
        ]
        shapes: list[dict[str, int]] = []
        common = {box.name: self._box_fields(box, shapes) for box in boxes}
        size_classes: dict[tuple[Size, ...], int] = {}
        for box in boxes:
            common[box.name]["size_class"] = size_classes.setdefault(tuple(box.orientations()), len(size_classes))
        pieces, may_stack = self._pieces(common)
        self.arrays = Cargo(Orientation.table(shapes), pieces, Hold.table(map(dict, holds)), may_stack, self._rules())

    def contents(self, order: str, items: Mapping[str, int]) -> list[tuple[int, int]]:
        """The pieces in some items of an order, each with its count."""
        return [(self._piece_numbers[order, box], count) for box, count in self._catalog.boxes_in(items).items()]

    def _grid_step(self, boxes: list[Box], spaces: list[Size]) -> Fraction:
        problem = self._catalog.problem
        weighs = problem.rules.balance is not None or any(one.front_axle for one in problem.vehicles)
        boxes = [box for box in boxes if max(box.size) <= self._longest]
        edges = [edge for box in boxes for edge in box.size]
        walls = [edge for space in spaces for edge in space]
        # Steps finer than the boxes need leave room to overhang, and to shift a load between the axles.
        for lengths in ([*edges, *walls, Fraction(1 if weighs else 10)], [*edges, *walls], edges):
            step = common_divisor(lengths or [self._longest or Fraction(1)])
            if self._longest / step <= MAX_STEPS:
                return step
        finest = max(boxes, key=lambda box: max(edge.denominator for edge in box.size))
        message = f"the sizes of the boxes have no common step above 1/{MAX_STEPS:,} of the longest cargo space"
        fix = f"round the size of box {quoted(finest.name)} ({text.size(finest.size)}) and its like to 0.01 mm"
        raise error(Code.LIMIT, message, fix, problem.origin.place("box", finest.name, "size"))

    def _box_fields(self, box: Box, shapes: list[dict[str, int]]) -> dict[str, Any]:
        first = len(shapes)
        share = Fraction(0) if box.loose else self._catalog.problem.rules.support
        if self._catalog.problem.rules.walls and not box.loose:
            share = Fraction(1)
        for size in box.orientations() if max(box.size) <= self._longest else ():
            length, width, height = (int(edge / self.step) for edge in size)
            overhangs = {"overhang_x": int(length * (1 - share)), "overhang_y": int(width * (1 - share))}
            support = math.ceil(share * length * width)
            shapes.append({"length": length, "width": width, "height": height, "support": support} | overhangs)
        return {
            "first_shape": first,
            "shape_count": len(shapes) - first,
            "least_height": min((shape["height"] for shape in shapes[first:]), default=0),
            "volume": float(box.volume / self.step**3),
            "max_load": limit(box.max_load or None),  # zero is in `may_stack`
            "loose": box.loose,
            "fragile": box.fragile and self._catalog.problem.rules.fragility,
        }

    def _pieces(self, common: dict[str, dict[str, Any]]) -> tuple[AnyRecords, Flags]:
        catalog = self._catalog
        weights = {order.name: catalog.piece_weights(order) for order in catalog.problem.orders}
        pieces = [Piece(catalog.boxes[box], weights[order][box]) for order, box in self.piece_names]
        uppers, lowers, forbidden = pair_table(catalog, "stacking", self._stacking_conditions(), pieces, pieces)
        rows = (
            common[piece.goods.name] | {"weight": float(piece.weight), "upper_class": upper, "lower_class": lower}
            for piece, upper, lower in zip(pieces, uppers, lowers, strict=True)
        )
        return BoxKind.table(rows), ~forbidden

    def _stacking_conditions(self) -> list[Expression]:
        def field(*path: str) -> Expression:
            return Expression(path=path)

        def combined(operator: str, *operands: Expression) -> Expression:
            return Expression(operator=operator, operands=operands)

        problem = self._catalog.problem
        wheres = [rule.where for rule in prohibitions(problem, "stacking")]
        wheres.append(combined("==", field("lower", "max_load"), Expression(value=Fraction(0))))
        if problem.rules.fragility:
            wheres.append(combined("and", field("lower", "fragile"), combined("not", field("upper", "fragile"))))
        neither_is_loose = combined("not", combined("or", field("upper", "loose"), field("lower", "loose")))
        return [combined("and", neither_is_loose, where) for where in wheres]

    def _hold(self, vehicle: Vehicle) -> dict[str, Any]:
        assert vehicle.space is not None
        length, width, height = (int(edge / self.step) for edge in vehicle.space)
        share, payload = self._catalog.problem.rules.balance, vehicle.payload
        hold = {
            "length": length,
            "width": width,
            "height": height,
            "volume": limit(length * width * height),
            "payload": limit(payload),
            "centre": float(vehicle.space[1] / self.step / 2),
            "side_limit": limit(None if share is None or payload is None else share * payload),
        }
        for name, axle in (("front", vehicle.front_axle), ("rear", vehicle.rear_axle)):
            if axle is not None:
                hold |= {
                    "has_axles": True,
                    f"{name}_at": float(axle.at / self.step),
                    f"{name}_limit": limit(axle.limit),
                }
        return hold

    def _rules(self) -> AnyRecords:
        problem = self._catalog.problem
        rules, has_stops = problem.rules, not problem.is_pure_loading
        reach = NONE if rules.reach is None or not has_stops else min(MAX_STEPS, int(rules.reach / self.step))
        flags = {"lifo": rules.lifo and has_stops, "bridging": rules.bridging, "walls": rules.walls}
        # Unlike the exact check, the packer keeps `walls` in a form that holds whatever leaves first.
        by_leg = rules.lifo or reach != NONE or any(vehicle.front_axle for vehicle in problem.vehicles)
        return PackingRules.table([{"reach": reach, "stays_matter": has_stops and by_leg} | flags])

    def fitting_pieces(self, hold: int) -> Flags:
        """For each piece, whether one such box goes into the empty hold."""
        shapes, pieces, space = self.arrays.shapes, self.arrays.pieces, self.arrays.holds[hold]
        fitting = np.all([shapes[edge] <= space[edge] for edge in ("length", "width", "height")], axis=0)
        before = np.concatenate([[0], np.cumsum(fitting)])
        return np.asarray(before[pieces["first_shape"] + pieces["shape_count"]] > before[pieces["first_shape"]])


def common_divisor(lengths: Iterable[Fraction]) -> Fraction:
    distinct = set(lengths)
    return Fraction(math.gcd(*(one.numerator for one in distinct)), math.lcm(*(one.denominator for one in distinct)))
