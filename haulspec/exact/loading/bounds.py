"""Proves quickly that boxes cannot share a space, by the conservative scales of Fekete and Schepers (2004).

A scale gives each edge any value, and gives a side of the space the largest value that a row of the boxes can have
along it. With any scale along each axis, the boxes' volume still cannot exceed that of the space.
"""

from collections.abc import Sequence

import numpy as np

from haulspec.exact.loading.parameters import PARAMETERS
from haulspec.support.records import Floats, Ints

_TOLERANCE = 1e-9
_ROUNDING = 1e-12  # It keeps an edge that is an exact multiple of a unit from being rounded down.


def cannot_fit(shapes: Sequence[Ints], counts: Sequence[int], space: Sequence[int]) -> bool:
    """Return whether some conservative scales prove that the boxes do not fit the space together.

    `shapes` has for each type of box the sizes to which it may be turned, and each of these fits the space.
    """
    sizes = np.vstack(shapes)
    first_shapes = np.cumsum([0, *map(len, shapes[:-1])])
    along, across, up = (_scales(sizes[:, axis], first_shapes, counts, side) for axis, side in enumerate(space))
    for scale in along:
        volumes = (scale * across)[:, None] * up  # [scale across, scale up, shape]
        if (np.minimum.reduceat(volumes, first_shapes, axis=2) @ counts).max() > 1 + _TOLERANCE:
            return True
    return False


def _scales(edges: Ints, first_shapes: Ints, counts: Sequence[int], side: int) -> Floats:
    """Return the share of the side that each edge counts for, as [scale, shape]."""
    values = (edges / _units(edges, side)[:, None] + _ROUNDING).astype(np.int64)
    side_values = _max_row_values(edges, values, first_shapes, counts, side)
    shares = values / np.maximum(side_values, 1)[:, None]
    # In the plain scale, an edge that leaves no room for the shortest one counts as the whole side.
    plain = np.where(edges + edges.min() > side, 1.0, edges / side)
    return np.vstack([plain, shares[side_values <= PARAMETERS.max_side_value]])


def _units(edges: Ints, side: int) -> Floats:
    """Return the lengths to measure in, one for each scale. An edge's value is the number of them that it covers."""
    distinct = np.unique(edges)
    side_parts = side / np.arange(2, PARAMETERS.max_side_parts + 1) * (1 + _TOLERANCE)
    units = np.concatenate([distinct, distinct / 2, distinct / 3, side_parts])
    units = np.unique(units[units * PARAMETERS.max_side_value >= side])
    evenly_spaced = np.linspace(0, len(units) - 1, min(len(units), PARAMETERS.max_scales)).astype(np.int64)
    return np.asarray(units[evenly_spaced], np.float64)


def _max_row_values(edges: Ints, values: Ints, first_shapes: Ints, counts: Sequence[int], side: int) -> Ints:
    """Return for each scale the largest value of a row of boxes within the side, by a bounded knapsack recursion."""
    targets = np.arange(PARAMETERS.max_side_value + 2)
    # It has the length of the shortest row with at least each value, as [scale, value].
    shortest = np.tile(np.where(targets == 0, 0, side + 1), (len(values), 1))
    for shapes, count in zip(np.split(np.arange(len(edges)), first_shapes[1:]), counts, strict=True):
        for _ in range(min(count, side // edges[shapes].min(), PARAMETERS.max_side_value + 1)):
            with_one_more = (
                np.take_along_axis(shortest, (targets - values[:, [shape]]).clip(min=0), 1) + edges[shape]
                for shape in shapes
            )
            shortest = np.minimum.reduce([shortest, *with_one_more])
    return np.asarray((shortest <= side).sum(axis=1) - 1)
