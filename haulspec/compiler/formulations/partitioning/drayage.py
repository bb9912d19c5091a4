"""Set partitioning over trucks' routes. Its side constraints are fleet counts, yard balances and train capacities."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.arrays import Rates, TruckRouteHeader
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.model import NO_ROWS, RowBounds, set_partitioning_model
from haulspec.compiler.formulations.partitioning.model import ColumnBlock as ColumnBlock
from haulspec.ir.problem import Term
from haulspec.mip.model import Mip, Name
from haulspec.support.records import NONE, Floats, Ints, RecordArray

# The levels of the objective: containers outside hard balances, required jobs unserved, and then each of the terms.
BREACH, UNSERVED, FIRST_TERM = range(3)

_TIE_DIGITS = 7  # Routes whose objective values agree to this many decimals are tied.
_INTEGRALITY = 1e-9
_MINUTES_PER_HOUR = 60


class _SlackColumn(NamedTuple):
    """A column with one entry, which skips a job, violates a balance or runs a train."""

    name: Name
    row: int
    amount: float
    upper: float
    counted_level: int  # BREACH or UNSERVED if it counts there, and otherwise NONE.
    cost: float


class DrayagePartitioning:
    """The rows of a container problem, and the columns and models for any routes.

    The rows are those of the compiled problem, and then one for each truck type's count. Every model begins with the
    slack columns, `extras`.
    """

    def __init__(self, compiled: CompiledDrayage, terms: tuple[Term, ...] = ()) -> None:
        """`terms`, if given, replace those of the problem."""
        problem = compiled.problem
        rows = compiled.rows
        self.compiled = compiled
        self._terms = terms or problem.terms
        self.level_count = FIRST_TERM + len(self._terms)
        self.first_fleet_row = len(rows)
        counts = [math.inf if truck.count is None else truck.count for truck in problem.vehicles]
        self.row_lower = np.array([row.lower for row in rows] + [-math.inf] * len(counts), np.float64)
        self.row_upper = np.array([0 if row.opening_cost else row.upper for row in rows] + counts, np.float64)
        self.row_names = [row.name for row in rows] + [("count", truck.name) for truck in problem.vehicles]
        slacks = self._slack_columns()
        self.slack_names = [slack.name for slack in slacks]
        self.max_slack_cost = float(sum(slack.cost * slack.upper for slack in slacks if slack.cost))
        self.slacks = ColumnBlock(
            objectives=np.array([self._slack_objectives(slack) for slack in slacks]).reshape(-1, self.level_count),
            upper=np.array([slack.upper for slack in slacks], np.float64),
            columns=np.arange(len(slacks)),
            rows=np.array([slack.row for slack in slacks], np.int64),
            amounts=np.array([slack.amount for slack in slacks], np.float64),
        )

    def _slack_columns(self) -> list[_SlackColumn]:
        compiled = self.compiled
        slacks = []
        for number, job in enumerate(compiled.jobs):
            level = UNSERVED if job.skip_cost is None else NONE
            slacks.append(_SlackColumn(("skip", job.kind, job.name), number, 1, 1, level, float(job.skip_cost or 0)))
        for number, row in enumerate(compiled.rows):
            if row.is_balance:
                is_hard = math.isinf(row.imbalance_cost)
                level = BREACH if is_hard else NONE
                cost = 0.0 if is_hard else row.imbalance_cost
                max_violation = len(compiled.jobs) + abs(row.lower) + abs(row.upper)
                slacks.append(_SlackColumn(("short", *row.name[1:]), number, 1, max_violation, level, cost))
                slacks.append(_SlackColumn(("over", *row.name[1:]), number, -1, max_violation, level, cost))
            elif row.opening_cost:
                # Running the train opens its capacity. A smaller coefficient gives a stronger linear relaxation.
                capacity = min(row.upper, int(np.count_nonzero(compiled.entries.values["row"] == number)))
                slacks.append(_SlackColumn(row.name, number, -max(capacity, 1), 1, NONE, row.opening_cost))
        return slacks

    def _slack_objectives(self, slack: _SlackColumn) -> Floats:
        objectives = np.zeros(self.level_count)
        if slack.counted_level != NONE:
            objectives[slack.counted_level] = 1.0
        objectives[FIRST_TERM:] = [slack.cost if term == "cost" else 0.0 for term in self._terms]
        return objectives

    def objectives(self, cost: Floats, distance: Floats, duration: Floats, vehicles: Floats) -> Floats:
        """Return the objective vectors, as [column, level], of columns with these statistics."""
        statistics = {"cost": cost, "distance": distance, "duration": duration, "vehicles": vehicles}
        zeros = np.zeros(len(cost))
        return np.column_stack([zeros, zeros, *(statistics.get(term, zeros) for term in self._terms)])

    def route_objectives(self, headers: RecordArray[TruckRouteHeader]) -> Floats:
        """Return the objective vectors of routes, as [route, level]."""
        vehicles = np.where(headers["truck"] == NONE, 0.0, 1.0)
        return self.objectives(headers["cost"], headers["distance"], headers["duration"], vehicles)

    def rates(self, weights: Floats) -> RecordArray[Rates]:
        """Return what a unit of each statistic of a route is worth under these weights of the levels."""
        rates = Rates.zeros(1)
        for term, weight in zip(self._terms, weights[FIRST_TERM:], strict=True):
            if term in (Rates.dtype.names or ()):
                rates[term] = weight
        return rates

    def block(self, routes: TruckRoutes) -> ColumnBlock:
        """Return the columns of the routes. Each has the entries of its tasks, and one for its truck."""
        trucks = routes.headers["truck"]
        entries = self.compiled.entries.take(routes.tasks.values)
        with_truck = np.flatnonzero(trucks != NONE)
        return ColumnBlock(
            objectives=self.route_objectives(routes.headers),
            upper=np.ones(len(routes)),
            columns=np.concatenate([np.repeat(routes.owners, entries.sizes), with_truck]),
            rows=np.concatenate([entries.values["row"], self.first_fleet_row + trucks[with_truck]]),
            amounts=np.concatenate([entries.values["amount"], np.ones(len(with_truck))]),
        )

    def slack_values(self, solution: TruckRoutes) -> Floats:
        """Return the smallest values of the slack columns with which the routes satisfy every row."""
        block = self.block(solution)
        activities = np.bincount(block.rows, block.amounts, len(self.row_lower))
        rows = self.slacks.rows
        amounts = self.slacks.amounts
        shortfalls = np.where(amounts > 0, self.row_lower[rows], self.row_upper[rows]) - activities[rows]
        return np.asarray(np.ceil((shortfalls / amounts).clip(min=0.0) - _INTEGRALITY).clip(min=0.0))

    def total(self, solution: TruckRoutes) -> Floats:
        """Return the objective vector of a solution, with its slack columns."""
        return np.asarray(
            self.slack_values(solution) @ self.slacks.objectives + self.route_objectives(solution.headers).sum(0)
        )

    def best_with_each_key(self, headers: RecordArray[TruckRouteHeader]) -> Ints:
        """Return the index of the lexicographically best route with each key, in ascending order."""
        best_first = np.lexsort(self.route_objectives(headers)[:, FIRST_TERM:].round(_TIE_DIGITS).T[::-1])
        _, first_with_key = np.unique(headers["key"][best_first], return_index=True)
        return np.sort(best_first[first_with_key])

    def best_of_each(self, routes: TruckRoutes) -> TruckRoutes:
        """Return the lexicographically best route with each key."""
        return routes.take(self.best_with_each_key(routes.headers))

    def model(
        self,
        blocks: Sequence[ColumnBlock],
        weights: Floats,
        caps: Sequence[float] = (),
        spare: RowBounds | Floats = NO_ROWS,
    ) -> Mip:
        """Return the model over the slack columns and then the blocks. `spare` has the bounds of its side rows."""
        rows = RowBounds(self.row_lower, self.row_upper)
        return set_partitioning_model(rows, [self.slacks, *blocks], weights, caps, RowBounds(*spare))

    def with_handovers(self, routes: TruckRoutes) -> tuple[ColumnBlock, RowBounds]:
        """Return the columns of the routes, and a side row for each handover of a container.

        The row requires the drop to start no later than its fetch assumes: drop time - fetch time <= 0, in hours.
        """
        stops = routes.stops.values
        tasks = self.compiled.arrays.tasks
        drops = np.flatnonzero(tasks["drops"][stops["task"]])
        fetches = np.flatnonzero(tasks["fetches"][stops["task"]])
        drop_tasks = tasks[stops["task"][drops]]
        drop_steps = drop_tasks["first_step"] + drop_tasks["step_count"] - 1
        fetch_steps = tasks["first_step"][stops["task"][fetches]]
        link_of_step = np.array([step.link for step in self.compiled.steps], np.int64)[self.compiled.steps_of.values]
        links, side_rows = np.unique(link_of_step[np.append(drop_steps, fetch_steps)], return_inverse=True)
        drop_times = stops["dropped"][drops]
        fetch_times = stops["fetched"][fetches].clip(max=drop_times.max(initial=0.0))
        block = self.block(routes).with_entries(
            columns=routes.owners[np.append(drops, fetches)],
            rows=len(self.row_lower) + side_rows,
            amounts=np.concatenate([drop_times, -fetch_times]) / _MINUTES_PER_HOUR,
        )
        return block, RowBounds(np.full(len(links), -math.inf), np.zeros(len(links)))
