"""Python's access to the loads that one search thread has stored, and to its verdicts on them."""

from typing import NamedTuple

import numpy as np

from haulspec.compiler.tours.routes import Ragged, StowedBlock
from haulspec.heuristics.packing.workspace import MAX_BLOCKS
from haulspec.heuristics.tours.load_cache.entries import MAX_SPENT, merge_verdicts
from haulspec.heuristics.tours.load_cache.exact_check import PackingResult
from haulspec.heuristics.tours.state import PackingCache
from haulspec.support.records import AnyRecord, AnyRecords, Ints


class CacheUpdates(NamedTuple):
    verdicts: AnyRecords
    loads: Ragged  # one for each, empty if it failed


class LoadStore:
    def __init__(self, memory: PackingCache, state: AnyRecord, solo_loads: Ragged) -> None:
        self._memory, self._state, self._solo_loads = memory, state, solo_loads
        self._restock()

    def has_room(self, blocks: int) -> bool:
        memory = self._memory
        return bool(memory.load_ends[self._state.load_count] + blocks + 2 * MAX_BLOCKS < len(memory.stowed))

    def loads(self, numbers: Ints) -> Ragged:
        starts, ends = self._memory.load_ends[numbers], self._memory.load_ends[numbers + 1]
        return Ragged.gather(self._memory.stowed, starts, ends - starts)

    def store(self, loads: Ragged) -> Ints:
        """Returns their numbers."""
        memory, state, first = self._memory, self._state, self._state.load_count
        start, is_any = memory.load_ends[first], loads.sizes > 0
        memory.stowed[start : start + len(loads.values)] = loads.values
        state.load_count += is_any.sum()
        memory.load_ends[first + 1 : state.load_count + 1] = start + loads.bounds[1:][is_any]
        return np.where(is_any, first + np.cumsum(is_any) - 1, 0)

    def clear(self) -> None:
        """What has failed is still known."""
        verdicts = self._memory.verdicts
        verdicts[verdicts["load"] > 0] = np.zeros(1, verdicts.dtype)
        self._restock()

    def _restock(self) -> None:
        self._state.load_count, self._state.finding_count = 1, 0
        self._memory.solo_loads[:] = self.store(self._solo_loads)

    def record(self, slot: int, ruling: PackingResult) -> None:
        memory, state, verdict = self._memory, self._state, self._memory.verdicts[slot]
        verdict.referrals += 1
        verdict.spent = MAX_SPENT if ruling.is_refuted else min(verdict.spent + ruling.work, MAX_SPENT)
        if ruling.load is not None and self.has_room(len(ruling.load)):
            verdict.load = self.store(Ragged.of([ruling.load], StowedBlock.dtype))[0]
        if state.finding_count < len(memory.findings):
            memory.findings[state.finding_count] = slot
            state.finding_count += 1

    def take_findings(self) -> CacheUpdates:
        """What has been dear to learn since the last call."""
        verdicts = self._memory.verdicts[np.unique(self._memory.findings[: self._state.finding_count])]
        self._state.finding_count = 0
        return CacheUpdates(verdicts, self.loads(verdicts["load"]))

    def learn(self, findings: CacheUpdates) -> None:
        if len(findings.verdicts) and self.has_room(len(findings.loads.values)):
            verdicts = findings.verdicts.copy()
            verdicts["load"] = self.store(findings.loads)
            merge_verdicts(verdicts, self._memory.verdicts)
