"""Decides whether a load is possible, by ever dearer means: what is known, the packer, bounds, and CP-SAT."""

from collections.abc import Callable, Sequence

import numpy as np

from haulspec.compiler.loading.loading_order import placements
from haulspec.compiler.loading.loads import Load, Loads, NoGoodCut
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.loading.bounds import cannot_fit
from haulspec.exact.loading.oracle import PackingOracle, Verdict
from haulspec.heuristics.packing.packer import Packer
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.ir.plan import Placement

LAST_TIER = 7
_MAX_BOXES = 80  # beyond which CP-SAT settles nothing
_PACKER_EFFORT = 300_000  # in tier 0; each tier gets `_GROWTH` times the last
_WORK = 0.1  # of CP-SAT, likewise
_GROWTH = 5


class LoadCheck:
    def __init__(
        self, compiled: CompiledTours, seed: int, threads: int, should_stop: Callable[[], bool], use_packer: bool = True
    ) -> None:
        """Without `use_packer`, bounds and CP-SAT decide alone, so no kernel is compiled or loaded."""
        self._compiled = compiled
        self.use_packer = use_packer
        self.loads = Loads(compiled)
        self.placed: dict[Load, list[Placement]] = {}
        self.inquiry = PackingOracle(compiled, self.loads.stays_matter, threads, should_stop)
        self.packer = Packer(compiled.cargo.arrays, seed_for(seed, 2000), should_stop)
        self._tiers: dict[Load, int] = {}  # the last that failed to decide it
        self._bounded: set[Load] = set()

    def decide(self, loads: Sequence[Load], tier: int) -> dict[Load, Verdict]:
        """Tier 0 takes milliseconds. New bans and positions are remembered."""
        verdicts = {load: self.placed.get(load) or self.loads.ban_on(load) for load in loads}
        waiting = [load for load, known in verdicts.items() if known is None and self._tiers.get(load, -1) < tier]
        found = {load: self._pack(load, tier) or (None if tier else self._bound(load)) for load in waiting}
        hard = [load for load in waiting if tier and found[load] is None and self._box_count(load) <= _MAX_BOXES]
        found |= self.inquiry.decide(hard, _WORK * _GROWTH**tier)
        for load, verdict in found.items():
            if isinstance(verdict, NoGoodCut):
                self.loads.ban(verdict)
            elif verdict is not None:
                self.place(load, verdict)
            else:
                self._tiers[load] = tier
        return verdicts | found

    def place(self, load: Load, positions: list[Placement]) -> None:
        self.placed[load] = positions
        self.inquiry.note_possible(load)

    def _box_count(self, load: Load) -> int:
        return sum(count for *_, count in self._lines(load))

    def _lines(self, load: Load) -> list[tuple[int, int, int]]:
        orders, cargo = self._compiled.problem.orders, self._compiled.cargo
        return [
            (piece, stay if self.loads.stays_matter else 0, count)
            for stay, call in enumerate(load.calls)
            for piece, count in cargo.contents(orders[call.order].name, dict(call.items))
        ]

    def _pack(self, load: Load, tier: int) -> list[Placement] | None:
        if not self.use_packer:
            return None
        cargo, orders = self._compiled.cargo, self._compiled.problem.orders
        stowed = self.packer.load(self._lines(load), cargo.hold_of[load.hold], _PACKER_EFFORT * _GROWTH**tier)
        stays = {orders[call.order].name: stay for stay, call in enumerate(load.calls)}
        return None if stowed is None else list(placements(stowed, stays, cargo))

    def _bound(self, load: Load) -> NoGoodCut | None:
        if load.unordered in self._bounded:
            return None
        self._bounded.add(load.unordered)
        cargo, lines = self._compiled.cargo.arrays, self._lines(load)
        hold, edges = cargo.holds[self._compiled.cargo.hold_of[load.hold]], ["length", "width", "height"]
        space, shapes = [int(hold[edge]) for edge in edges], []
        for piece in cargo.pieces[[piece for piece, _, _ in lines]]:
            turned = np.array(cargo.shapes[piece["first_shape"] :][: piece["shape_count"]][edges].tolist()).reshape(
                -1, 3
            )
            shapes.append(turned[(turned <= space).all(axis=1)])
        is_refuted = not all(map(len, shapes)) or cannot_fit(shapes, [count for *_, count in lines], space)
        return NoGoodCut(load.unordered, with_more=True, in_any_order=True) if is_refuted else None
