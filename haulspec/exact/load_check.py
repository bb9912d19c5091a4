"""Decides whether a load is possible, by ever dearer means: what is known, the packer, bounds, and CP-SAT."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from haulspec.compiler.loading_order import placements
from haulspec.compiler.loads import Ban, Load, Loads
from haulspec.compiler.models.boxes import Positions
from haulspec.compiler.models.loading import inexact_rules
from haulspec.compiler.tours import Compiled
from haulspec.exact.load_bounds import cannot_fit
from haulspec.exact.load_model import Question, Reply, ask
from haulspec.heuristics.chance import seed_for
from haulspec.heuristics.loading.packer import Packer
from haulspec.ir.plan import Placement

LAST_TIER = 7
_MOST_BOXES = 80  # beyond which CP-SAT settles nothing
_PACKER_EFFORT = 300_000  # in tier 0; each tier gets `_GROWTH` times the last
_WORK = 0.1  # of CP-SAT, likewise
_GROWTH = 5
_FINENESSES = (1, 4, 24, 120)  # times the grid that the sizes share

Verdict = list[Placement] | Ban | None


class LoadCheck:
    def __init__(self, compiled: Compiled, seed: int, threads: int, should_stop: Callable[[], bool]) -> None:
        self._compiled, self._threads, self._should_stop = compiled, threads, should_stop
        self.loads = Loads(compiled)
        self.placed: dict[Load, list[Placement]] = {}
        self.near: dict[Load, Sequence[Placement]] = {}  # where a master would put the boxes
        self.work = 0.0  # of CP-SAT so far
        self.packer = Packer(compiled.cargo.arrays, seed_for(seed, 2000), should_stop)
        self._tiers: dict[Load, int] = {}  # the last that failed to decide it
        self._replies: dict[Question, bool] = {}
        self._is_inexact = bool(inexact_rules(compiled, Positions.ROUNDED))

    def decide(self, loads: Sequence[Load], tier: int) -> dict[Load, Verdict]:
        """Tier 0 takes milliseconds. New bans and positions are remembered."""
        verdicts = {load: self.placed.get(load) or self.loads.ban_on(load) for load in loads}
        waiting = [load for load, known in verdicts.items() if known is None and self._tiers.get(load, -1) < tier]
        found = {load: self._pack(load, tier) or (None if tier else self._bound(load)) for load in waiting}
        if hard := [load for load in waiting if tier and found[load] is None]:
            with ThreadPoolExecutor(self._threads) as threads:
                results = list(threads.map(lambda load: self._solve(load, _WORK * _GROWTH**tier), hard))
            for load, (verdict, replies) in zip(hard, results, strict=True):
                found[load] = verdict
                self.work += sum(reply.work for reply in replies.values())
                self._replies |= {
                    asked: one.is_possible for asked, one in replies.items() if one.is_possible is not None
                }
        for load, verdict in found.items():
            if isinstance(verdict, Ban):
                self.loads.ban(verdict)
            elif verdict is not None:
                self.place(load, verdict)
            else:
                self._tiers[load] = tier
        return verdicts | found

    def place(self, load: Load, positions: list[Placement]) -> None:
        self.placed[load] = positions
        for kind in (None, Positions.ROUNDED):
            self._replies[Question(load.unordered, False, kind)] = True

    def may_yet_decide(self, load: Load) -> bool:
        """False once CP-SAT has answered every question, and the answers leave it open."""
        return any(question not in self._replies for question in self._questions(load))

    def _lines(self, load: Load) -> list[tuple[int, int, int]]:
        orders, cargo = self._compiled.problem.orders, self._compiled.cargo
        return [
            (piece, stay if self.loads.stays_matter else 0, count)
            for stay, call in enumerate(load.calls)
            for piece, count in cargo.contents(orders[call.order].name, dict(call.items))
        ]

    def _pack(self, load: Load, tier: int) -> list[Placement] | None:
        cargo, orders = self._compiled.cargo, self._compiled.problem.orders
        stowed = self.packer.load(self._lines(load), cargo.hold_of[load.hold], _PACKER_EFFORT * _GROWTH**tier)
        stays = {orders[call.order].name: stay for stay, call in enumerate(load.calls)}
        return None if stowed is None else list(placements(stowed, stays, cargo))

    def _bound(self, load: Load) -> Ban | None:
        cargo, lines = self._compiled.cargo.arrays, self._lines(load)
        hold, edges = cargo.holds[self._compiled.cargo.hold_of[load.hold]], ["length", "width", "height"]
        space, shapes = [int(hold[edge]) for edge in edges], []
        for piece in cargo.pieces[[piece for piece, _, _ in lines]]:
            turned = np.array(cargo.shapes[piece["first_shape"] :][: piece["shape_count"]][edges].tolist()).reshape(
                -1, 3
            )
            shapes.append(turned[(turned <= space).all(axis=1)])
        is_refuted = not all(map(len, shapes)) or cannot_fit(shapes, [count for *_, count in lines], space)
        return Ban(load.unordered, with_more=True, in_any_order=True) if is_refuted else None

    def _questions(self, load: Load) -> Iterator[Question]:
        """First those whose "no" bans the most. Then ever finer grids close in on continuous positions."""
        is_ordered = self.loads.stays_matter and len(load.calls) > 1
        if load in self.near:
            yield Question(load, is_ordered, Positions.ON_GRID, _FINENESSES[self._is_inexact])
        yield Question(load.unordered, False, None)
        if is_ordered:
            yield Question(load, True, None)
        for fineness in _FINENESSES if self._is_inexact else _FINENESSES[:1]:
            yield Question(load, is_ordered, Positions.ROUNDED, fineness)
            yield Question(load, is_ordered, Positions.ON_GRID, fineness)

    def _solve(self, load: Load, work: float) -> tuple[Verdict, Mapping[Question, Reply]]:
        replies: dict[Question, Reply] = {}
        if sum(count for *_, count in self._lines(load)) > _MOST_BOXES:
            return None, replies
        for question in self._questions(load):
            if question in self._replies or question in replies:
                continue
            is_strict = question.positions is Positions.ON_GRID
            near = self.near.get(load, ()) if is_strict else ()
            reply = replies[question] = ask(self._compiled, question, work, near, self._should_stop)
            if is_strict and reply.is_possible:
                return reply.placements, replies
            if not is_strict and reply.is_possible is False:
                return Ban(question.load, question.positions is None, not question.is_ordered), replies
            if (is_strict and reply.is_possible is None and not near) or self._should_stop():
                break  # a finer grid is no easier
        return None, replies
