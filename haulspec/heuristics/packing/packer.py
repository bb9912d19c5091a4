"""The packer as Python sees it."""

import math
import time
from collections.abc import Callable, Sequence

import numpy as np

from haulspec.compiler.loading.cargo import Cargo
from haulspec.compiler.tours.routes import StowedBlock
from haulspec.heuristics.packing.grid import count_grid_cells
from haulspec.heuristics.packing.maximal_spaces import fill_spaces
from haulspec.heuristics.packing.repair import pack
from haulspec.heuristics.packing.sequential import pack_in_sequence
from haulspec.heuristics.packing.workspace import new_workspace
from haulspec.support.records import AnyRecord, AnyRecords, Ints

NO_LOAD: AnyRecords = StowedBlock.zeros(0)
MANY_LINES = 100  # from here on, a load is first packed in one pass
_BLOCK_SHARE = 0.7  # of the effort of filling
_SLICE = 10_000_000  # of work, between looks at the clock

# A piece, how long it stays on board compared to the others, and how many boxes of it there are.
GroupRow = tuple[int, int, int]


class Packer:
    def __init__(self, cargo: Cargo, seed: np.uint64, should_stop: Callable[[], bool] = lambda: False) -> None:
        self._cargo, self.should_stop = cargo, should_stop
        self._bench = new_workspace(len(cargo.pieces), seed)
        self._earlier_work = 0

    @property
    def total_work(self) -> int:
        """The work of all calls so far."""
        return self._earlier_work + int(self._bench.state[0].work)

    def grid_capacity(self, hold: int) -> int:
        """Return how many boxes the hold takes in a grid. All box types must have one size."""
        self._begin([(box_type, 0, 1) for box_type in range(len(self._cargo.pieces))], hold, may_leave_out=True)
        return count_grid_cells(self._cargo, self._bench)

    def load(
        self, lines: Sequence[GroupRow], hold: int, effort: int, similar: AnyRecords = NO_LOAD
    ) -> AnyRecords | None:
        """Positions for all of the boxes, or None if none were found. A unit of effort is a few nanoseconds."""
        self._begin(lines, hold, may_leave_out=False)
        is_complete, load = self._repair(similar, effort, math.inf)
        return load if is_complete else None

    def load_in_blocks(self, lines: Sequence[GroupRow], hold: int, effort: int) -> AnyRecords | None:
        """Return positions for all of the boxes by block building, which ignores the order of unloading."""
        load = self.fill(lines, hold, effort)
        if sum(self.box_counts(load).values()) < sum(count for *_, count in lines):
            return None
        return self.load(lines, hold, 0, load)  # which closes the gaps, and keeps the rules on weight

    def load_in_sequence(self, lines: Sequence[GroupRow], hold: int) -> AnyRecords | None:
        """Return positions for the orders that find room in one pass, or None if they break a rule on weight.

        Each order has a stay of its own.
        """
        volumes = self._cargo.pieces["volume"]
        self._begin(sorted(lines, key=lambda line: (-line[1], -volumes[line[0]])), hold, may_leave_out=True)
        return self._result() if pack_in_sequence(self._cargo, self._bench) else None

    def fill(self, lines: Sequence[GroupRow], hold: int, effort: int, deadline: float = math.inf) -> AnyRecords:
        """Positions for as much of the boxes' volume as it can. Rules on the weight of a load may be broken.

        Blocks come first. Box by box it then finds room that they miss, such as overhangs.
        """
        state, started = self._begin(lines, hold, may_leave_out=True), time.monotonic()
        block_effort, block_deadline = (int(_BLOCK_SHARE * effort), started + _BLOCK_SHARE * (deadline - started))
        is_full = fill_spaces(True, min(_SLICE, block_effort), self._cargo, self._bench)
        while not is_full and not self._is_spent(block_effort, block_deadline):
            is_full = fill_spaces(False, int(min(_SLICE, block_effort - state.work)), self._cargo, self._bench)
        return self._result() if is_full else self._repair(self._result(), effort, deadline)[1]

    def _begin(self, lines: Sequence[GroupRow] | Ints, hold: int, may_leave_out: bool) -> AnyRecord:
        state = self._bench.state[0]
        self._earlier_work = self.total_work
        for field, values in zip(("piece", "stay", "count"), np.array(lines, np.int64).reshape(-1, 3).T, strict=True):
            self._bench.lines[field][: len(lines)] = values
        state.line_count, state.hold, state.may_leave_out, state.work = len(lines), hold, may_leave_out, 0
        state.closes_gaps = not may_leave_out
        return state

    def _is_spent(self, effort: int, deadline: float) -> bool:
        return self._bench.state[0].work >= effort or time.monotonic() >= deadline or self.should_stop()

    def _result(self) -> AnyRecords:
        return self._bench.stowed[: self._bench.state[0].stowed_count].copy()

    def _repair(self, load: AnyRecords, effort: int, deadline: float) -> tuple[bool, AnyRecords]:
        while True:
            is_complete = pack(load, int(min(_SLICE, effort - self._bench.state[0].work)), self._cargo, self._bench)
            load = self._result()
            if is_complete or self._is_spent(effort, deadline):
                return is_complete, load

    def box_counts(self, load: AnyRecords) -> dict[int, int]:
        """How many boxes of each piece a load holds."""
        shapes, counts = self._cargo.shapes[load["orientation"]], np.ones(len(load), np.int64)
        for axis, edge in zip("xyz", ("length", "width", "height"), strict=True):
            counts *= (load[f"{axis}2"] - load[f"{axis}1"]) // shapes[edge]
        pieces, numbers = np.unique(load["piece"], return_inverse=True)
        return dict(zip(pieces.tolist(), np.bincount(numbers, counts).astype(np.int64).tolist(), strict=True))
