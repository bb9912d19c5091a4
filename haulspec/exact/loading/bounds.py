"""Proves quickly that boxes cannot share a space, by the conservative scales of Fekete and Schepers (2004).

Give each edge any worth, and each side of the space the most worth that a row of these boxes has along it. Measured
so, the boxes' volume still cannot pass that of the space.
"""

from collections.abc import Sequence

import numpy as np

from haulspec.support.records import Floats, Ints

_MAX_SCALES = 24  # for each axis
_MAX_WORTH = 64  # of a side


def cannot_fit(shapes: Sequence[Ints], counts: Sequence[int], space: Sequence[int]) -> bool:
    """`shapes` has, for each kind of box, the sizes that it may be turned to; each of them fits the space."""
    edges, firsts = np.vstack(shapes), np.cumsum([0, *map(len, shapes[:-1])])
    along, across, up = (_shares(edges[:, axis], firsts, counts, side) for axis, side in enumerate(space))
    for scale in along:
        volumes = (scale * across)[:, None] * up
        if (np.minimum.reduceat(volumes, firsts, axis=2) @ counts).max() > 1 + 1e-9:
            return True
    return False


def _shares(edges: Ints, firsts: Ints, counts: Sequence[int], side: int) -> Floats:
    """[scale, shape]: the share of the side that each edge counts for."""
    distinct = np.unique(edges)
    units = np.concatenate([distinct, distinct / 2, distinct / 3, side / np.arange(2, 9) * (1 + 1e-9)])
    units = np.unique(units[units * _MAX_WORTH >= side])
    units = units[np.linspace(0, len(units) - 1, min(len(units), _MAX_SCALES)).astype(np.int64)]
    worths = (edges / units[:, None] + 1e-12).astype(np.int64)
    # The shortest row that has at least each worth.
    wanted = np.arange(_MAX_WORTH + 2)
    shortest = np.tile(np.where(wanted == 0, 0, side + 1), (len(units), 1))
    for shapes, count in zip(np.split(np.arange(len(edges)), firsts[1:]), counts, strict=True):
        for _ in range(min(count, side // edges[shapes].min(), _MAX_WORTH + 1)):
            rests = (
                np.take_along_axis(shortest, (wanted - worths[:, [one]]).clip(min=0), 1) + edges[one] for one in shapes
            )
            shortest = np.minimum.reduce([shortest, *rests])
    most = (shortest <= side).sum(axis=1) - 1
    shares = worths / np.maximum(most, 1)[:, None]
    # A box that leaves no room for the shortest counts as the whole side.
    plain = np.where(edges + edges.min() > side, 1.0, edges / side)
    return np.vstack([plain, shares[most <= _MAX_WORTH]])
