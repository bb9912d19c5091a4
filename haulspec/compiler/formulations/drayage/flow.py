"""A relaxation that forgets which truck does what: trucks flow from the ends of tasks to the beginnings of others.

Its duals leave no route with a negative reduced cost, so it gives a true bound with no pricing at all.
"""

import math

import numpy as np

from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import Block, DrayagePartitioning
from haulspec.compiler.tours.routes import Ragged
from haulspec.ir.model.base import DAY
from haulspec.support.records import EPSILON, NONE, AnyRecord, AnyRecords, Floats, Ints


class Flow:
    """`spare` has the limits of its own rows. Each truck has one for each site, twice, and three for its limits."""

    def __init__(self, partition: DrayagePartitioning) -> None:
        self._partition, self._moves = partition, partition.compiled.arrays
        self._lower: list[float] = []
        self.blocks = [block for truck in range(len(self._moves.trucks)) for block in self._blocks(truck)]
        # To begin with, all but the drives between tasks, of which there may be very many.
        is_first = [np.full(len(block.levels), at % 4 < 3) for at, block in enumerate(self.blocks)]
        self.first_columns = np.flatnonzero(np.concatenate([[], *is_first]))
        self.spare = np.array([self._lower, np.zeros(len(self._lower))])

    def _rows(self, count: int, lower: float) -> Ints:
        first = len(self._partition.row_lower) + len(self._lower)
        self._lower += [lower] * count
        return first + np.arange(count)

    def _blocks(self, number: int) -> list[Block]:
        moves, partition, numbers = self._moves, self._partition, np.flatnonzero(self._moves.permitted[:, number])
        if not len(numbers):
            return []
        truck, tasks = moves.trucks[number], moves.tasks[numbers]
        (begins, begin_of), (ends, end_of) = (np.unique(tasks[side], return_inverse=True) for side in ("begin", "end"))
        begin_rows, end_rows = self._rows(len(begins), 0.0), self._rows(len(ends), 0.0)
        most = np.array(
            [
                math.inf if moves.facts[0].has_handovers else truck.max_trips,
                min(self._span(truck), self._span_of_windows(truck, tasks)),
                truck.max_distance,
            ]
        )
        limited = np.flatnonzero(most < [len(numbers), math.inf, math.inf])
        limit_rows = self._rows(len(limited), -math.inf)

        def block(cost: Floats, km: Floats, minutes: Floats, role: str, entries: list[tuple[Ints, float]]) -> Block:
            kept, is_first = np.flatnonzero(np.isfinite(km)), role == "out"
            km, minutes, ones = km[kept], minutes[kept], np.ones(len(kept))
            cost = cost[kept] + truck.per_km * km + truck.per_minute * minutes
            uses = np.array([ones * (role == "task"), minutes, km])[limited] - is_first * most[limited, None]
            rows = [*(own[kept] for own, _ in entries), *(np.full(len(kept), row) for row in limit_rows)]
            amounts = [*(ones * amount for _, amount in entries), *uses]
            columns = np.tile(np.arange(len(kept)), len(rows))
            levels = partition.levels(cost, km, minutes, ones * is_first)
            return Block(levels, ones * math.inf, columns, np.concatenate(rows), np.concatenate(amounts))

        def legs(here: Ints | int, there: Ints | int) -> tuple[Floats, Floats]:
            return moves.distance[here, there], moves.time[here, there]

        sides = [(begin_rows[begin_of], -1.0), (end_rows[end_of], 1.0)]
        doing = block(tasks["cost"] + tasks["gates"], tasks["distance"], tasks["busy"], "task", sides)
        own = partition.block(TruckRoutes.of(NONE, Ragged(numbers, np.arange(len(numbers) + 1))))
        fleet = np.full(len(begins), partition.first_fleet_row + number)
        out = block(
            np.full(len(begins), truck.fixed), *legs(truck.start, begins), "out", [(begin_rows, 1.0), (fleet, 1.0)]
        )
        home = block(np.zeros(len(ends)), *legs(ends, truck.end), "home", [(end_rows, -1.0)])
        ready, due = np.full(len(ends), math.inf), np.full(len(begins), -math.inf)
        np.minimum.at(ready, end_of, tasks["ready"])
        np.maximum.at(due, begin_of, tasks["due"])
        here, there = np.nonzero(ready[:, None] + moves.time[np.ix_(ends, begins)] <= due + EPSILON)
        shared_gate = -moves.gates[ends[here]] * (ends[here] == begins[there])
        between = block(
            shared_gate, *legs(ends[here], begins[there]), "between", [(end_rows[here], -1.0), (begin_rows[there], 1.0)]
        )
        return [doing.with_entries(own.columns, own.rows, own.amounts), out, home, between]

    def _span_of_windows(self, truck: AnyRecord, tasks: AnyRecords) -> float:
        """All but the first and the last task lie between the earliest end and the latest beginning."""
        out, home = self._moves.time[truck.start, tasks["begin"]], self._moves.time[tasks["end"], truck.end]
        before, after = (np.nan_to_num(leg, posinf=0.0) + tasks["busy"] for leg in (out, home))
        return float(max((before - tasks["ready"]).max() + (after + tasks["due"]).max(), (before + after).max()))

    def _span(self, truck: AnyRecord) -> float:
        """The most minutes that one truck can drive and work."""
        facts, span = self._moves.facts[0], min(truck.max_duration, truck.latest - truck.earliest)
        if not (facts.has_rests and math.isfinite(span)):
            return float(span)
        by_hours = (span // DAY + 2) * (facts.closes - facts.opens) if facts.has_hours else math.inf
        rests = span // (facts.day_limit + facts.rest) if facts.day_limit + facts.rest > 0 else 0
        by_limit = (
            rests * facts.day_limit + min(facts.day_limit, span - rests * (facts.day_limit + facts.rest))
            if rests
            else facts.day_limit
        )
        return float(min(span, by_hours, by_limit))
