"""Lists a load box by box, in an order in which a person could load it."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from itertools import product

import numpy as np

from haulspec.compiler.cargo import CargoIndex
from haulspec.compiler.columns import STOWED
from haulspec.compiler.records import Flags, Records
from haulspec.ir.plan import Placement


def placements(load: Records, stays: Mapping[str, int], cargo: CargoIndex) -> Iterator[Placement]:
    """`stays` is larger for an order that is on board longer."""
    names = [cargo.piece_names[piece] for piece in load["piece"]]
    step = cargo.step
    for index in _block_order(load, [stays[order] for order, _ in names]):
        block, (order, box) = load[index], names[index]
        shape = cargo.arrays.shapes[block["shape"]]
        length, width, height = int(shape["length"]), int(shape["width"]), int(shape["height"])
        size = (length * step, width * step, height * step)
        xs = [x * step for x in range(block["x1"], block["x2"], length)]
        ys = [y * step for y in range(block["y1"], block["y2"], width)]
        zs = [z * step for z in range(block["z1"], block["z2"], height)]
        for x, z, y in product(xs, zs, ys):
            yield Placement(order=order, box=box, at=(x, y, z), size=size)


def in_loading_order(load: Sequence[Placement], stays: Mapping[str, int]) -> list[Placement]:
    """For boxes on no grid. Only the order of their faces matters, so ranks stand in for positions."""
    ranked = np.zeros(len(load), STOWED)
    for axis, letter in enumerate("xyz"):
        faces = [(one.at[axis], one.at[axis] + one.size[axis]) for one in load]
        rank = {face: number for number, face in enumerate(sorted({face for pair in faces for face in pair}))}
        ranked[f"{letter}1"], ranked[f"{letter}2"] = ([rank[pair[end]] for pair in faces] for end in (0, 1))
    return [load[index] for index in _block_order(ranked, [stays[one.order] for one in load])]


def _block_order(load: Records, stays: list[int]) -> Iterator[int]:
    """Each block after those below it and, unless that is circular, after those that it shuts in."""

    def meets(axis: str) -> Flags:
        start, end = load[f"{axis}1"], load[f"{axis}2"]
        return np.asarray((start[:, None] < end) & (start < end[:, None]))

    across = meets("y")
    below = across & meets("x") & (load["z2"][:, None] <= load["z1"])  # [first, second]
    before = below | (across & meets("z") & (load["x2"][:, None] <= load["x1"]))
    waiting, is_done = before.sum(axis=0), np.zeros(len(load), np.bool_)

    def priority(index: int | np.intp) -> tuple[int, ...]:
        return (-stays[index], int(load["x1"][index]), int(load["z1"][index]), int(load["y1"][index]), int(index))

    ready = sorted(map(priority, np.flatnonzero(waiting == 0)))
    for _ in range(len(load)):
        if not ready:
            ready = [min(map(priority, np.flatnonzero(~is_done & ~below[~is_done].any(axis=0))))]
        index = heapq.heappop(ready)[-1]
        is_done[index] = True
        waiting -= before[index]
        for freed in np.flatnonzero(before[index] & (waiting == 0) & ~is_done):
            heapq.heappush(ready, priority(freed))
        yield index
