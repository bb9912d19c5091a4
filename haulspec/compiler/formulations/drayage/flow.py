"""A network-flow relaxation of drayage, in which trucks flow from the ends of tasks to the beginnings of others.

It forgets which truck of a type does what. Its duals leave no route with a negative reduced cost, so it gives a true
bound with no pricing at all. The tasks' times assume the shortest service, so it is a relaxation for every type.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.formulations.partitioning.model import ColumnBlock
from haulspec.compiler.tours.routes import Ragged
from haulspec.ir.model.base import DAY
from haulspec.support.records import EPSILON, NONE, Floats, Ints


class FlowRelaxation:
    """The columns of the relaxation, and its side rows.

    `spare` has the lower and the upper bounds of the side rows. `first_columns` has the columns to start sifting
    with: all but the drives between tasks, of which there may be very many.
    """

    def __init__(self, partition: DrayagePartitioning) -> None:
        self.blocks: list[ColumnBlock] = []
        row_lower: list[float] = []
        first_columns: list[int] = []
        column_count = 0
        for truck in range(len(partition.compiled.arrays.trucks)):
            if not partition.compiled.arrays.permitted[:, truck].any():
                continue
            network = _TruckNetwork(partition, truck, len(partition.row_lower) + len(row_lower))
            row_lower += network.row_lower
            initial = [network.tasks(), network.departures(), network.returns()]
            connections = network.connections()
            initial_count = sum(len(block.objectives) for block in initial)
            first_columns += range(column_count, column_count + initial_count)
            column_count += initial_count + len(connections.objectives)
            self.blocks += [*initial, connections]
        self.first_columns = np.array(first_columns, np.int64)
        self.spare = np.array([row_lower, np.zeros(len(row_lower))])


class _Arcs(NamedTuple):
    """Some arcs of the network. Each field has one value for each arc."""

    cost: Floats  # It leaves out what the truck's rates charge for the distance and the minutes.
    distance: Floats
    minutes: Floats


class _TruckNetwork:
    """The network of one truck type.

    It has a flow-conservation row for each site at which a task begins, and another for each at which one ends.
    The type's limits on trips, minutes and distance hold for the sum over its trucks, in one row each.
    """

    def __init__(self, partition: DrayagePartitioning, truck: int, first_row: int) -> None:
        arrays = partition.compiled.arrays
        self._partition = partition
        self._travel = arrays.travel
        self._constants = arrays.flags[0]
        self._truck = arrays.trucks[truck]
        self._fleet_row = partition.first_fleet_row + truck
        self._task_numbers = np.flatnonzero(arrays.permitted[:, truck])
        self._tasks = arrays.tasks[self._task_numbers]
        self._begin_sites, self._begin_of = np.unique(self._tasks["begin"], return_inverse=True)
        self._end_sites, self._end_of = np.unique(self._tasks["end"], return_inverse=True)
        max_trips = math.inf if self._constants.has_handovers else self._truck.max_trips
        max_minutes = min(self._max_working_minutes(), self._span_of_windows())
        self._limits = np.array([max_trips, max_minutes, self._truck.max_distance])
        self._binding_limits = np.flatnonzero(self._limits < [len(self._task_numbers), math.inf, math.inf])
        site_row_count = len(self._begin_sites) + len(self._end_sites)
        self._begin_rows = first_row + np.arange(len(self._begin_sites))
        self._end_rows = first_row + np.arange(len(self._begin_sites), site_row_count)
        self._limit_rows = first_row + site_row_count + np.arange(len(self._binding_limits))
        self.row_lower = [0.0] * site_row_count + [-math.inf] * len(self._binding_limits)

    def tasks(self) -> ColumnBlock:
        """Return the arcs that do a task. They have that task's entries in the set-partitioning rows."""
        tasks = self._tasks
        arcs = _Arcs(tasks["cost"] + tasks["gates"], tasks["distance"], tasks["busy"])
        entries = [(self._begin_rows[self._begin_of], -1.0), (self._end_rows[self._end_of], 1.0)]
        single_tasks = Ragged(self._task_numbers, np.arange(len(self._task_numbers) + 1))
        covering = self._partition.block(TruckRoutes.of(NONE, single_tasks))
        return self._block(arcs, entries, trips=1.0).with_entries(covering.columns, covering.rows, covering.amounts)

    def departures(self) -> ColumnBlock:
        """Return the arcs from the truck's start to the beginning of a task. Each uses one truck."""
        count = len(self._begin_sites)
        arcs = self._drives(np.full(count, self._truck.fixed_cost), self._truck.start, self._begin_sites)
        return self._block(arcs, [(self._begin_rows, 1.0), (np.full(count, self._fleet_row), 1.0)], trucks=1.0)

    def returns(self) -> ColumnBlock:
        """Return the arcs from the end of a task to the truck's end."""
        arcs = self._drives(np.zeros(len(self._end_sites)), self._end_sites, self._truck.end)
        return self._block(arcs, [(self._end_rows, -1.0)])

    def connections(self) -> ColumnBlock:
        """Return the arcs from the end of a task to the beginning of another, where some pair could be in time."""
        ready = np.full(len(self._end_sites), math.inf)
        np.minimum.at(ready, self._end_of, self._tasks["ready"])
        due = np.full(len(self._begin_sites), -math.inf)
        np.maximum.at(due, self._begin_of, self._tasks["due"])
        arrivals = ready[:, None] + self._travel.duration(self._end_sites[:, None], self._begin_sites)
        ends, begins = np.nonzero(arrivals <= due + EPSILON)
        origins, destinations = self._end_sites[ends], self._begin_sites[begins]
        # Two tasks that meet at a site share one visit, and so one gate cost.
        saved_gates = np.where(origins == destinations, self._partition.compiled.arrays.gates[origins], 0.0)
        arcs = self._drives(-saved_gates, origins, destinations)
        return self._block(arcs, [(self._end_rows[ends], -1.0), (self._begin_rows[begins], 1.0)])

    def _drives(self, cost: Floats, origins: Ints | int, destinations: Ints | int) -> _Arcs:
        return _Arcs(cost, self._travel.distance(origins, destinations), self._travel.duration(origins, destinations))

    def _block(
        self, arcs: _Arcs, entries: Sequence[tuple[Ints, float]], trips: float = 0.0, trucks: float = 0.0
    ) -> ColumnBlock:
        """Return the columns of the arcs that have a road.

        Each of the `entries` has a row for every arc, and their common coefficient. Every arc counts as this many
        `trips` and `trucks`.
        """
        kept = np.flatnonzero(np.isfinite(arcs.distance))
        distance, minutes = arcs.distance[kept], arcs.minutes[kept]
        ones = np.ones(len(kept))
        cost = arcs.cost[kept] + self._truck.distance_cost * distance + self._truck.time_cost * minutes
        uses = np.array([ones * trips, minutes, distance])[self._binding_limits]
        uses -= trucks * self._limits[self._binding_limits, None]
        rows = [*(arc_rows[kept] for arc_rows, _ in entries), *(np.full(len(kept), row) for row in self._limit_rows)]
        amounts = [*(ones * amount for _, amount in entries), *uses]
        columns = np.tile(np.arange(len(kept)), len(rows))
        objectives = self._partition.objectives(cost, distance, minutes, ones * trucks)
        return ColumnBlock(objectives, ones * math.inf, columns, np.concatenate(rows), np.concatenate(amounts))

    def _span_of_windows(self) -> float:
        """Return an upper bound on a route's minutes of work, from the time windows of the tasks.

        All but its first and last task lie between the earliest completion and the latest arrival.
        """
        tasks, truck = self._tasks, self._truck
        as_first = np.nan_to_num(self._travel.duration(truck.start, tasks["begin"]), posinf=0.0) + tasks["busy"]
        as_last = np.nan_to_num(self._travel.duration(tasks["end"], truck.end), posinf=0.0) + tasks["busy"]
        with_two_tasks = (as_first - tasks["ready"]).max() + (as_last + tasks["due"]).max()
        return float(max(with_two_tasks, (as_first + as_last).max()))

    def _max_working_minutes(self) -> float:
        """Return an upper bound on a route's minutes of work, from its shift, its duration and the working day."""
        constants, truck = self._constants, self._truck
        span = min(truck.max_duration, truck.latest - truck.earliest)
        if not (constants.has_rests and math.isfinite(span)):
            return float(span)
        by_hours = (span // DAY + 2) * (constants.closes - constants.opens) if constants.has_hours else math.inf
        cycle = constants.day_limit + constants.rest
        by_day_limit = constants.day_limit
        if 0 < cycle <= span:
            rests = span // cycle
            by_day_limit = rests * constants.day_limit + min(constants.day_limit, span - rests * cycle)
        return float(min(span, by_hours, by_day_limit))
