"""A route's load: as lines of a loading sheet, and as the data of its 3D view."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import groupby
from typing import Any, NamedTuple

from haulspec.ir.model.base import ZERO
from haulspec.ir.plan import Placement, Route
from haulspec.ir.queries.catalog import Catalog
from haulspec.report.palette import colour
from haulspec.support import text

_MAX_BLOCK_BOXES = 1000  # One line of a loading sheet has at most this many boxes.


class Step(NamedTuple):
    """Like boxes, loaded one after the other, that fill a cuboid."""

    first: int  # in the loading order, from 1
    boxes: int
    placement: Placement  # of the first
    corner: tuple[str, ...]  # in cm
    size: str
    layout: str  # the boxes along each axis, or empty for a single box


def stop_numbers(route: Route) -> dict[str, int]:
    """Return the number of each order's stop. A vehicle's start is stop 0."""
    orders = dict.fromkeys(stop.order for stop in route.stops if stop.order)
    return {order: number for number, order in enumerate(orders | dict.fromkeys(box.order for box in route.load), 1)}


def steps(load: Sequence[Placement]) -> Iterator[Step]:
    """Yield the lines of a loading sheet, for boxes that are given in their loading order."""
    number = 1
    for (_, _, size), group in groupby(load, key=lambda box: (box.order, box.box, box.size)):
        boxes = list(group)
        edges = [float(edge) for edge in size]
        corners = [[float(mm) for mm in box.at] for box in boxes]
        at = 0
        while at < len(boxes):
            count, low, counts = _first_block(corners[at : at + _MAX_BLOCK_BOXES], edges)
            layout = " × ".join(map(str, counts)) if count > 1 else ""
            yield Step(number, count, boxes[at], tuple(text.number(mm / 10, 2) for mm in low), text.size(size), layout)
            at += count
            number += count


def _first_block(corners: list[list[float]], edges: list[float]) -> tuple[int, list[float], list[int]]:
    """Return the most boxes from the start that fill a cuboid, its corner, and the boxes along each axis."""
    low = high = corners[0]
    best = 1, low, [1, 1, 1]
    for count, corner in enumerate(corners, 1):
        low = list(map(min, low, corner))
        high = list(map(max, high, corner))
        along = [(top - bottom) / edge + 1 for bottom, top, edge in zip(low, high, edges, strict=True)]
        if math.isclose(math.prod(along), count):
            best = count, low, list(map(round, along))
        elif math.prod(along) > len(corners):
            break
    return best


def scene(catalog: Catalog, route: Route) -> dict[str, Any] | None:
    """Return the data of a route's 3D view, or None if it has no boxes in a space.

    `boxes` has seven numbers for each box: its corner and size in mm, and its index in `kinds`.
    """
    space = catalog.vehicles[route.vehicle].space
    if space is None or not route.load:
        return None
    stops = stop_numbers(route)
    kinds: dict[tuple[str, str], int] = {}  # by order and box
    boxes: list[float] = []
    for box in route.load:
        kind = kinds.setdefault((box.order, box.box), len(kinds))
        boxes += [*(int(mm) if mm.denominator == 1 else round(float(mm), 3) for mm in (*box.at, *box.size)), kind]
    weights = {order: catalog.piece_weights(catalog.orders[order]) for order in {order for order, _ in kinds}}
    return {
        "space": list(map(float, space)),
        "deliveries": sum(not catalog.orders[box.order].is_collection for box in route.load),
        "kinds": [_kind(catalog, order, box, stops[order], weights[order].get(box, ZERO)) for order, box in kinds],
        "boxes": boxes,
    }


def _kind(catalog: Catalog, name: str, box: str, stop: int, weight: Fraction) -> dict[str, Any]:
    order = catalog.orders[name]
    notes = [f"{text.number(weight, 1)} kg" if weight else "", "fragile" if catalog.boxes[box].fragile else ""]
    where = f", stop {stop}, {order.site}" if order.site else ""
    return {"box": box, "order": f"order {name}{where}", "notes": list(filter(None, notes)), "colour": colour(stop - 1)}
