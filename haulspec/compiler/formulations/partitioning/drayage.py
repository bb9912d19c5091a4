"""Set partitioning over trucks' routes. Its side rows are fleet counts, yard balances and the capacities of trains."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import Rates
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.ir.problem import Term
from haulspec.mip.model import Mip, Name
from haulspec.support.records import NONE, AnyRecords, Floats, Ints

# What is minimised, in rank order: containers outside hard balances, required jobs unserved, and then each term.
BREACH, UNSERVED, FIRST_TERM = range(3)


class Block(NamedTuple):
    """Columns, by their entries in any order."""

    levels: Floats  # [column, level]
    upper: Floats
    columns: Ints
    rows: Ints
    amounts: Floats

    def with_entries(self, columns: Ints, rows: Ints, amounts: Floats) -> "Block":
        more = (np.append(self.columns, columns), np.append(self.rows, rows), np.append(self.amounts, amounts))
        return Block(self.levels, self.upper, *more)


class DrayagePartitioning:
    """The first columns, `extras`, skip a job, pass a balance, or run a train. Each has one entry."""

    def __init__(self, compiled: CompiledDrayage, terms: tuple[Term, ...] = ()) -> None:
        """`terms` replace those of the problem."""
        self.compiled, problem, rows = compiled, compiled.problem, compiled.rows
        self._terms = terms or problem.terms
        self.level_count, self.first_fleet_row = FIRST_TERM + len(self._terms), len(rows)
        counts = [math.inf if truck.count is None else truck.count for truck in problem.vehicles]
        self.row_lower = np.array([row.lower for row in rows] + [-math.inf] * len(counts), np.float64)
        self.row_upper = np.array([0 if row.opening_cost else row.upper for row in rows] + counts, np.float64)
        self.row_names = [row.name for row in rows] + [("count", truck.name) for truck in problem.vehicles]
        extras = self._extras()
        self.extra_names: list[Name] = [extra[0] for extra in extras]
        levels = np.array([self._unit(level, cost) for _, _, _, _, level, cost in extras]).reshape(-1, self.level_count)
        in_rows, amounts, upper = np.array([extra[1:4] for extra in extras], np.float64).reshape(-1, 3).T
        self.extras = Block(levels, upper, np.arange(len(extras)), in_rows.astype(np.int64), amounts)

    def _extras(self) -> list[tuple[Name, int, float, float, int, float]]:
        """Each one's name, row, entry and upper limit, and the level that it counts on or else its cost."""
        compiled, extras = self.compiled, list[tuple[Name, int, float, float, int, float]]()
        for number, job in enumerate(compiled.jobs):
            level = UNSERVED if job.skip_cost is None else NONE
            extras.append((("skip", job.kind, job.name), number, 1, 1, level, float(job.skip_cost or 0)))
        entries = compiled.entries.values
        for number, row in enumerate(compiled.rows):
            if row.may_break:
                level, cost = (BREACH, 0.0) if math.isinf(row.price) else (NONE, row.price)
                most = len(compiled.jobs) + abs(row.lower) + abs(row.upper)
                extras.append((("short", *row.name[1:]), number, 1, most, level, cost))
                extras.append((("over", *row.name[1:]), number, -1, most, level, cost))
            elif row.opening_cost:
                most = min(row.upper, int(np.count_nonzero(entries["row"] == number)))
                extras.append((row.name, number, -max(most, 1), 1, NONE, row.opening_cost))
        return extras

    def _unit(self, level: int, cost: float) -> list[float]:
        return [level == BREACH, level == UNSERVED, *(cost * (term == "cost") for term in self._terms)]

    def levels(self, cost: Floats, distance: Floats, duration: Floats, vehicles: Floats) -> Floats:
        """[column, level]"""
        figures = {"cost": cost, "distance": distance, "duration": duration, "vehicles": vehicles}
        zeros = np.zeros(len(cost))
        return np.column_stack([zeros, zeros, *(figures.get(term, zeros) for term in self._terms)])

    def route_levels(self, heads: AnyRecords) -> Floats:
        return self.levels(heads["cost"], heads["distance"], heads["duration"], 1.0 * (heads["truck"] != NONE))

    def rates(self, weights: Floats) -> AnyRecords:
        """What the weights of the levels make of a route's figures."""
        rates = Rates.zeros(1)
        for term, weight in zip(self._terms, weights[FIRST_TERM:], strict=True):
            if term in (Rates.dtype.names or ()):
                rates[term] = weight
        return rates

    def block(self, routes: TruckRoutes) -> Block:
        tasks, trucks = routes.tasks.values, routes.heads["truck"]
        entries, driven = self.compiled.entries.take(tasks), np.flatnonzero(trucks != NONE)
        return Block(
            self.route_levels(routes.heads),
            np.ones(len(routes)),
            np.concatenate([np.repeat(routes.owners, entries.sizes), driven]),
            np.concatenate([entries.values["row"], self.first_fleet_row + trucks[driven]]),
            np.concatenate([entries.values["amount"], np.ones(len(driven))]),
        )

    def extra_values(self, solution: TruckRoutes) -> Floats:
        """The least that makes the routes keep every row."""
        block, rows, amounts = self.block(solution), self.extras.rows, self.extras.amounts
        sums = np.bincount(block.rows, block.amounts, len(self.row_lower))
        lacking = np.where(amounts > 0, self.row_lower[rows], self.row_upper[rows]) - sums[rows]
        return np.asarray(np.ceil((lacking / amounts).clip(min=0.0) - 1e-9).clip(min=0.0))

    def total(self, solution: TruckRoutes) -> Floats:
        return np.asarray(self.extra_values(solution) @ self.extras.levels + self.route_levels(solution.heads).sum(0))

    def best_of_kinds(self, heads: AnyRecords) -> Ints:
        """The best of those with each key."""
        ranked = np.lexsort(self.route_levels(heads)[:, FIRST_TERM:].round(7).T[::-1])
        return np.sort(ranked[np.unique(heads["key"][ranked], return_index=True)[1]])

    def best_of_each(self, routes: TruckRoutes) -> TruckRoutes:
        return routes.take(self.best_of_kinds(routes.heads))

    def model(
        self, blocks: Sequence[Block], weights: Floats, caps: Sequence[float] = (), spare: Floats | None = None
    ) -> Mip:
        """The extras and then the blocks. Rows: the partition's own, one for each cap, and then the `spare` ones.

        `spare` has the lower and upper limits of those, which the blocks number as if there were no caps.
        """
        blocks, own = [self.extras, *blocks], len(self.row_lower)
        spare = np.zeros((2, 0)) if spare is None else spare
        levels = np.concatenate([block.levels for block in blocks])
        offsets = np.cumsum([0, *(len(block.levels) for block in blocks)])
        capped, cap = np.nonzero(levels[:, : len(caps)])
        rows = np.concatenate([block.rows for block in blocks])
        rows = np.concatenate([np.where(rows < own, rows, rows + len(caps)), own + cap])
        columns = np.concatenate([*(one.columns + first for one, first in zip(blocks, offsets, strict=False)), capped])
        amounts = np.concatenate([*(block.amounts for block in blocks), levels[capped, cap]])
        height = own + len(caps) + spare.shape[1] + 1
        cells, cell_of = np.unique(columns * height + rows, return_inverse=True)
        sums = np.bincount(cell_of, amounts, len(cells))
        cells, sums = cells[sums != 0], sums[sums != 0]
        return Mip(
            cost=levels @ weights,
            lower=np.zeros(len(levels)),
            upper=np.concatenate([block.upper for block in blocks]),
            is_integer=np.ones(len(levels), np.bool_),
            row_lower=np.concatenate([self.row_lower, np.full(len(caps), -math.inf), spare[0]]),
            row_upper=np.concatenate([self.row_upper, caps, spare[1]]),
            column_starts=np.searchsorted(cells // height, np.arange(len(levels) + 1)),
            rows=cells % height,
            coefficients=sums,
        )

    def with_handovers(self, routes: TruckRoutes) -> tuple[Block, Floats]:
        """The routes' block, and a spare row for each handover: it is dropped no later than its fetch counts on."""
        block, stops, tasks = self.block(routes), routes.stops.values, self.compiled.arrays.tasks
        links = np.array([step.link for step in self.compiled.steps], np.int64)[self.compiled.steps_of.values]
        drops, fetches = (np.flatnonzero(tasks[kind][stops["task"]]) for kind in ("drops", "fetches"))
        dropping, fetching = tasks[stops["task"][drops]], tasks[stops["task"][fetches]]
        used = np.concatenate(
            [links[dropping["first_step"] + dropping["step_count"] - 1], links[fetching["first_step"]]]
        )
        distinct, rows = np.unique(used, return_inverse=True)
        dropped = stops["dropped"][drops]
        hours = np.concatenate([dropped, -stops["fetched"][fetches].clip(max=dropped.max(initial=0.0))]) / 60
        block = block.with_entries(routes.owners[np.append(drops, fetches)], len(self.row_lower) + rows, hours)
        return block, np.array([np.full(len(distinct), -math.inf), np.zeros(len(distinct))])
