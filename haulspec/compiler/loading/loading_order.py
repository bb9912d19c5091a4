"""Lists a load box by box, in an order in which a person could load it."""

import heapq
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np

from haulspec.compiler.loading.cargo import CargoIndex
from haulspec.compiler.tours.routes import StowedBlock
from haulspec.ir.plan import Placement
from haulspec.support.records import AnyRecords, Flags, Ints

_SECTION = 1000  # blocks


def placements(load: AnyRecords, stays: Mapping[str, int], cargo: CargoIndex) -> Iterator[Placement]:
    """`stays` is larger for an order that is on board longer."""
    names = [cargo.piece_names[piece] for piece in load["piece"]]
    blocks = load[["x1", "y1", "z1", "x2", "y2", "z2"]].tolist()
    shapes = cargo.arrays.shapes[load["orientation"]][["length", "width", "height"]].tolist()
    in_mm = cache(lambda steps: steps * cargo.step)
    for index in _block_order(load, [stays[order] for order, _ in names]):
        (order, box), block, (length, width, height) = names[index], blocks[index], shapes[index]
        size = (in_mm(length), in_mm(width), in_mm(height))
        xs, ys, zs = (map(in_mm, range(block[axis], block[3 + axis], shapes[index][axis])) for axis in range(3))
        for x, z, y in product(xs, zs, ys):
            yield Placement(order=order, box=box, at=(x, y, z), size=size)


def in_loading_order(load: Sequence[Placement], stays: Mapping[str, int]) -> list[Placement]:
    """For boxes on no grid. Only the order of their faces matters, so ranks stand in for positions."""
    ranked = StowedBlock.zeros(len(load))
    for axis, letter in enumerate("xyz"):
        faces = [(one.at[axis], one.at[axis] + one.size[axis]) for one in load]
        rank = {face: number for number, face in enumerate(sorted({face for pair in faces for face in pair}))}
        ranked[f"{letter}1"], ranked[f"{letter}2"] = ([rank[pair[end]] for pair in faces] for end in (0, 1))
    return [load[index] for index in _block_order(ranked, [stays[one.order] for one in load])]


def _block_order(load: AnyRecords, stays: list[int]) -> Iterator[int]:
    """Return the blocks in loading order. This compares all pairs, so a long load is taken section by section."""
    sections = _sections(load)
    for section in np.unique(sections):
        members = np.flatnonzero(sections == section).tolist()
        yield from (members[at] for at in _section_order(load[members], [stays[at] for at in members]))


def _meets(firsts: AnyRecords, seconds: AnyRecords, axis: str) -> Flags:
    start, end = f"{axis}1", f"{axis}2"
    return np.asarray((firsts[start][:, None] < seconds[end]) & (seconds[start] < firsts[end][:, None]))


def _is_below(firsts: AnyRecords, seconds: AnyRecords) -> Flags:
    is_lower = firsts["z2"][:, None] <= seconds["z1"]
    return np.asarray(is_lower & _meets(firsts, seconds, "x") & _meets(firsts, seconds, "y"))


def _sections(load: AnyRecords) -> Ints:
    """Return the section of each block: by where it starts, but no later than that of any block above it."""
    sections = np.searchsorted(np.sort(load["x1"]), load["x1"]) // _SECTION
    for section in range(sections.max(initial=0)):
        uppers = load[sections == section]
        while len(uppers):
            later = np.flatnonzero((sections > section) & (load["x1"] < uppers["x2"].max()))
            lowers = later[_is_below(load[later], uppers).any(axis=1)]
            sections[lowers], uppers = section, load[lowers]
    return sections


def _section_order(load: AnyRecords, stays: list[int]) -> Iterator[int]:
    """Each block after those below it and, unless that is circular, after those that it shuts in."""
    below = _is_below(load, load)  # [first, second]
    before = below | (_meets(load, load, "y") & _meets(load, load, "z") & (load["x2"][:, None] <= load["x1"]))
    waiting, is_done = before.sum(axis=0), np.zeros(len(load), np.bool_)

    corners = load[["x1", "z1", "y1"]].tolist()

    def priority(index: int | np.intp) -> tuple[int, ...]:
        return (-stays[index], *corners[index], int(index))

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
