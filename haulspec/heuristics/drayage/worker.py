"""One thread of the search for container routes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import cast

import numpy as np

from haulspec.compiler.drayage.arrays import DrayageArrays, TaskStop
from haulspec.compiler.drayage.job_options import JobOptions
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.annealing import load_solution, search_slice
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.evaluation.piecewise import new_schedule_labels
from haulspec.heuristics.drayage.state import BEST, new_workspace
from haulspec.heuristics.search.annealing_schedule import Round, geometric_temperature
from haulspec.support.budget import Budget
from haulspec.support.records import NONE, Ints, RecordArray


@dataclass(frozen=True)
class WorkerParameters:
    """A worker's cooling, and how much it does between two checks of the time. Progress runs from 0 to 1."""

    # Cooling is geometric between these temperatures, which are shares of the score of a typical job.
    initial_temperature: float = 0.05
    final_temperature: float = 0.002
    first_trains_until: float = 0.35  # Up to this progress no shipment changes its train, so that routes take shape.
    max_progress_per_slice: float = 0.02  # The temperature is constant within a slice.
    slice_work: int = 20_000  # Units of work, which take some milliseconds.
    construction_batch: int = 40  # jobs
    max_positions: int = 400  # See `DrayageState.max_positions`.
    max_positions_overdue: int = 8  # This holds instead while construction runs well past the time limit.


PARAMETERS = WorkerParameters()


class DrayageWorker:
    """The solutions and the working memory of one thread, and the calls of the kernels on them."""

    def __init__(self, arrays: DrayageArrays, options: JobOptions, max_tasks: int, seed: np.uint64) -> None:
        self._arrays = arrays
        self._options = options
        self._first_options = options  # Those of the construction, which may keep each shipment on one train.
        self._evaluator = RouteEvaluator(arrays)
        self.workspace = new_workspace(options, len(arrays.trucks), max_tasks, seed)
        self.schedule = new_schedule_labels(arrays)
        self.reused_share = 0.0  # The share of the first solution that comes from a warm start.
        self.state = self.counters = self.workspace.state[0]
        self.state.max_positions = PARAMETERS.max_positions
        self.adopt(TruckRoutes.none(), {})

    def construct(self, jobs: Ints, options: JobOptions, budget: Budget) -> None:
        """Insert the jobs greedily, in batches of this order."""
        self._first_options = options
        state = self.state
        for first in range(0, len(jobs), PARAMETERS.construction_batch):
            batch = jobs[first : first + PARAMETERS.construction_batch]
            self.workspace.pending[: len(batch)] = batch
            state.pending_count = len(batch)
            state.max_positions = PARAMETERS.max_positions_overdue if budget.is_overdue() else PARAMETERS.max_positions
            search_slice(state.iterations + 1, state.work + 1, self._arrays, options, self.workspace, self.schedule)

    def run_slice(self, round_: Round, progress: float, phase_end: float) -> None:
        """Anneal for one slice, which ends with the phase at the latest."""
        options = self._first_options if progress < PARAMETERS.first_trains_until else self._options
        self.state.temperature = self._options.scale[0].typical_job * geometric_temperature(
            PARAMETERS.initial_temperature, PARAMETERS.final_temperature, progress, self.reused_share
        )
        slice_end = min(phase_end, progress + PARAMETERS.max_progress_per_slice)
        iterations = round_.first_iteration + math.ceil(round_.max_iterations * slice_end)
        work = self.state.work + PARAMETERS.slice_work
        search_slice(iterations, work, self._arrays, options, self.workspace, self.schedule)

    def take_pool(self) -> TruckRoutes:
        """Return the routes pooled since the last call, and empty the pool."""
        workspace = self.workspace
        state = self.state
        stops = workspace.pool_stops[: state.pooled_stops].copy()
        bounds = workspace.pool_bounds[: state.pooled_routes + 1].copy()
        pool = TruckRoutes(workspace.pool_headers[: state.pooled_routes].copy(), Ragged(stops, bounds))
        state.pooled_routes = 0
        state.pooled_stops = 0
        return pool

    def best(self) -> TruckRoutes:
        """Return the routes of the worker's best solution. The tasks that need no truck come first."""
        nodes = self.workspace.nodes[BEST]
        routes = self.workspace.routes[BEST, : self.state.route_count]
        is_used = routes["task_count"] > 0
        truckless = np.flatnonzero((nodes["task"] != NONE) & (nodes["route"] == NONE)).tolist()
        successors = nodes["next"].tolist()
        sequences = [[node] for node in truckless]
        sequences += [_follow(first, successors) for first in routes["first"][is_used].tolist()]
        trucks = [NONE] * len(truckless) + routes["truck"][is_used].tolist()
        order = np.array([node for sequence in sequences for node in sequence], np.int64)
        found = TruckRoutes.of(trucks, Ragged(nodes["task"][order], np.cumsum([0, *map(len, sequences)])))
        for field in ("fetched", "dropped"):
            found.stops.values[field] = nodes[field][order]
        return self._evaluator.feasible_routes(found)

    def adopt(self, routes: TruckRoutes, options_by_first_task: Mapping[int, list[int]]) -> None:
        """Make the routes the current solution, provided that their tasks make up complete options."""
        options = self._options
        nodes_per_job = self.workspace.insertions.shape[1]
        tasks = routes.tasks.values.tolist()
        node_of_task = dict.fromkeys(tasks, NONE)
        chosen = []
        for first_task in tasks:
            for number in options_by_first_task.get(first_task, ()):
                option = options.table[number]
                option_tasks = options.tasks[option.first_task : option.first_task + option.task_count].tolist()
                if all(task in node_of_task for task in option_tasks):
                    chosen.append(number)
                    node_of_task |= {task: option.job * nodes_per_job + part for part, task in enumerate(option_tasks)}
        if NONE in node_of_task.values():
            return
        load_solution(
            np.array(chosen, np.int64),
            routes.headers,
            cast(RecordArray[TaskStop], routes.stops.values),
            routes.stops.bounds,
            np.array([node_of_task[task] for task in tasks], np.int64),
            self._arrays,
            options,
            self.workspace,
            self.schedule,
        )


def _follow(first: int, successors: list[int]) -> list[int]:
    """Return the nodes of a linked list."""
    nodes = [first]
    while successors[nodes[-1]] != NONE:
        nodes.append(successors[nodes[-1]])
    return nodes
