"""Runs the annealing workers in parallel, and between phases recombines their routes by set partitioning."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.job_options import JobOptionsBuilder, with_fixed_trains
from haulspec.compiler.drayage.routes import DrayageSolution, TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.lexicographic import is_better
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.pricing.pricer import Pricer
from haulspec.heuristics.drayage.synchronization import Synchronizer
from haulspec.heuristics.drayage.train_assignment import assign_trains
from haulspec.heuristics.drayage.warm_start import reusable_routes
from haulspec.heuristics.drayage.worker import DrayageWorker
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.search.set_partitioning import PoolMaster
from haulspec.ir.plan import Plan
from haulspec.mip.model import MipSolver, SolverLimits
from haulspec.support.budget import HEAD_START, Budget
from haulspec.support.records import Floats
from haulspec.support.threads import WorkerPool

_MIN_SECONDS = 1e-3  # A time limit counts as at least this long, so that shares of it can be divided by.
_SCORE_TOLERANCE = 1e-9  # relative


@dataclass(frozen=True)
class SearchParameters:
    """The tuning values of the search. *Progress* runs from 0 to 1, by iterations or by time."""

    phase_ends: tuple[float, ...] = (0.15, 0.35, 0.55, 0.75, 0.9, 1.0)  # The workers share their results at these.
    # Cooling is geometric between these temperatures, which are shares of the score of a typical job.
    initial_temperature: float = 0.05
    final_temperature: float = 0.002
    max_progress_per_slice: float = 0.02  # The temperature is constant within a slice.
    first_trains_until: float = 0.35  # Up to this progress no shipment changes its train, so that routes take shape.
    # With no limit on iterations, the search has converged after base + per_job_pair * jobs^2 of them.
    convergence_base: int = 500
    convergence_per_job_pair: int = 60

    master_time_share: float = 0.1  # The share of the time for each set-partitioning solve.
    complete_pool_time_factor: int = 5  # The first solve over a complete pool gets this many times as long.
    master_nodes: int = 50  # The branch-and-bound nodes of a solve that has no time limit.
    master_job_cost: int = 100  # The master's objective is scaled so that a typical job costs this much.
    max_fruitless_solves: int = 3  # After this many slow solves in a row with no gain, annealing keeps the time.
    max_pool_size: int = 60_000  # The routes that are carried from one solve to the next.
    synchronization_time_share: float = 0.05  # The share of the time for the departures of trucks with handovers.

    max_enumerated_jobs: int = 30  # All routes are enumerated at the start for at most this many jobs,
    max_enumerated_routes: int = 3_000  # if no truck type has more than this many.


PARAMETERS = SearchParameters()


class _CoolingRun(NamedTuple):
    """The extent of one run from the initial to the final temperature."""

    started: float  # A reading of `time.monotonic`.
    seconds: float  # For annealing. It is infinite if only iterations count.
    iterations: float  # For all workers together.
    first_iterations: list[int]  # Each worker's count at the start.
    master_seconds: float | None  # For each set-partitioning solve, or None to limit its nodes instead.


class DrayageSearch:
    """The search for one problem. `best` is the best solution so far, and `objectives` its lexicographic objective."""

    def __init__(
        self,
        partition: DrayagePartitioning,
        seed: int,
        threads: int,
        solver: MipSolver,
        heartbeat: Callable[[], None],
        start: Plan | None = None,
    ) -> None:
        compiled = partition.compiled
        self._partition = partition
        self._seed = seed
        self._solver = solver
        self._heartbeat = heartbeat
        builder = JobOptionsBuilder(partition)
        self._weights = builder.weights
        self._options = builder.build()
        self._first_options = self._options  # Construction restricts these to the trains that it chooses.
        self._options_by_first_task: dict[int, list[int]] = {}
        for number, option in enumerate(builder.options):
            self._options_by_first_task.setdefault(option.tasks[0], []).append(number)
        self._workers = [
            DrayageWorker(compiled.arrays, self._options, compiled.max_tasks, seed_for(seed, thread))
            for thread in range(threads)
        ]
        self._master = PoolMaster(solver, len(compiled.jobs))
        self._synchronizer = Synchronizer(partition, solver)
        self._has_handovers = compiled.arrays.flags[0].has_handovers
        self._warm_start = TruckRoutes.none() if start is None else reusable_routes(compiled, builder.options, start)
        self._head_start = 0.0  # The progress of cooling that a warm start skips.
        self._is_constructed = False
        self._fruitless_solves = 0
        self.pool, self._is_pool_complete = _initial_pool(partition)
        self.best = TruckRoutes.none()
        self.objectives: Floats = partition.total(self.best)
        self.has_converged = not compiled.jobs

    @property
    def iterations(self) -> int:
        """The iterations of all workers so far."""
        return sum(int(worker.state.iterations) for worker in self._workers)

    def run(self, budget: Budget, max_iterations: float = math.inf) -> DrayageSolution:
        """Search within the budget, and return the best solution with its times."""
        if budget.iterations is not None or not self._has_handovers:
            self._search(budget, max_iterations)
            limits = SolverLimits(nodes=PARAMETERS.master_nodes, should_stop=budget.is_over)
        else:
            self._search(budget.part(1 - PARAMETERS.synchronization_time_share), max_iterations)
            limits = SolverLimits(budget.solver_seconds(), should_stop=budget.is_over)
        return self._synchronizer.solution(self.best, limits)

    def resume_from(self, best: TruckRoutes, pool: TruckRoutes) -> None:
        """Take over the exact method's routes for another run, unless they lack the handover times that it needs."""
        self.has_converged = False
        if not self._has_handovers:
            self.pool = TruckRoutes.join([self.pool, pool])
            self._offer(best)
            self._share_results()

    def _search(self, budget: Budget, max_iterations: float) -> None:
        """Cool once. The run ends with the budget, after `max_iterations`, or when a small problem has converged."""
        threads = WorkerPool(len(self._workers), budget, self._heartbeat)
        if not self._is_constructed:
            self._construct(threads, budget)
        converged_after = self._iterations_to_converge(budget)
        run = self._plan_cooling(budget, min(max_iterations, converged_after))
        if self._is_pool_complete and not self.has_converged:
            seconds = run.master_seconds and PARAMETERS.complete_pool_time_factor * run.master_seconds
            threads.run([partial(self._recombine, budget, seconds)])
        for phase_end in PARAMETERS.phase_ends:
            if run.iterations <= 0 or budget.is_over() or self.has_converged:
                break
            threads.run([partial(self._run_phase, thread, phase_end, run, budget) for thread in range(threads.size)])
            self._share_results()
        if not self.has_converged:
            seconds = run.master_seconds and max(run.master_seconds, budget.seconds_left / 2)
            threads.run([partial(self._recombine, budget, seconds)])
        self.has_converged |= self.iterations - sum(run.first_iterations) >= converged_after

    def _iterations_to_converge(self, budget: Budget) -> float:
        if budget.iterations is not None:
            return math.inf
        return PARAMETERS.convergence_base + PARAMETERS.convergence_per_job_pair * len(self._options.jobs) ** 2

    def _plan_cooling(self, budget: Budget, max_iterations: float) -> _CoolingRun:
        started = time.monotonic()
        first_iterations = [int(worker.state.iterations) for worker in self._workers]
        if budget.iterations is not None:
            iterations = min(max_iterations, budget.iterations - self.iterations)
            return _CoolingRun(started, math.inf, iterations, first_iterations, None)
        seconds = max(budget.seconds_left, _MIN_SECONDS)
        master_seconds = PARAMETERS.master_time_share * seconds if math.isfinite(seconds) else None
        annealing_seconds = seconds * (1 - PARAMETERS.master_time_share)
        return _CoolingRun(started, annealing_seconds, max_iterations, first_iterations, master_seconds)

    def _run_phase(self, thread: int, phase_end: float, run: _CoolingRun, budget: Budget) -> None:
        """Advance one worker to the end of a phase. The first thread begins each later phase by set partitioning."""
        worker = self._workers[thread]
        first_iteration = run.first_iterations[thread]
        iterations = max(1.0, (run.iterations + thread) // len(self._workers))
        if thread == 0 and phase_end > PARAMETERS.phase_ends[0]:
            self._recombine(budget, run.master_seconds)
        while not (budget.is_over() or self.has_converged):
            by_iterations = (worker.state.iterations - first_iteration) / iterations
            progress = max(by_iterations, (time.monotonic() - run.started) / run.seconds)
            if progress >= phase_end:
                return
            options = self._first_options if progress < PARAMETERS.first_trains_until else self._options
            slice_end = min(phase_end, progress + PARAMETERS.max_progress_per_slice)
            worker.advance(options, self._temperature(progress), first_iteration + np.ceil(iterations * slice_end))

    def _temperature(self, progress: float) -> float:
        cooled = self._head_start + (1 - self._head_start) * progress
        initial = self._options.scale[0].typical_job * PARAMETERS.initial_temperature
        return float(initial * (PARAMETERS.final_temperature / PARAMETERS.initial_temperature) ** cooled)

    def _construct(self, threads: WorkerPool, budget: Budget) -> None:
        """Give each worker a first solution: the warm start, with the other jobs inserted in a random order.

        Greedy insertion would fill the trains badly. So with no warm start, they are first assigned all together.
        """
        compiled = self._partition.compiled
        job_count = len(compiled.jobs)
        reused = compiled.arrays.tasks[self._warm_start.tasks.values]
        new_jobs = np.setdiff1d(np.arange(job_count), np.append(reused["job"], reused["second_job"]))
        self._head_start = HEAD_START * (1 - len(new_jobs) / max(1, job_count))
        if len(reused):
            for worker in self._workers:
                worker.adopt(self._warm_start, self._options_by_first_task)
        elif compiled.problem.shipments and not (compiled.has_fixed_trains or self._is_pool_complete):
            assignment = assign_trains(compiled, self._solver, budget, needs_proof=False)
            self._first_options = with_fixed_trains(self._options, compiled.tasks, assignment.train_of_job)
        calls = []
        for thread, worker in enumerate(self._workers):
            order = np.random.default_rng([self._seed, thread]).permutation(new_jobs)
            calls.append(partial(worker.construct, order, self._first_options, budget))
        threads.run(calls)
        self._is_constructed = True
        self._share_results()

    def _offer(self, routes: TruckRoutes) -> None:
        objectives = self._partition.total(routes)
        if is_better(objectives, self.objectives):
            self.best = routes
            self.objectives = objectives

    def _share_results(self) -> None:
        """Collect the workers' pools and best solutions, and move each worker that is behind to the best of all."""
        self.pool = TruckRoutes.join([self.pool, *(worker.take_pool() for worker in self._workers)])
        for worker in self._workers:
            self._offer(worker.best())
        for worker in self._workers:
            if self.objectives @ self._weights < worker.state.best_score * (1 - _SCORE_TOLERANCE):
                worker.adopt(self.best, self._options_by_first_task)

    def _recombine(self, budget: Budget, seconds: float | None) -> None:
        """Solve set partitioning over the pool, and hand a better solution to the first worker."""
        if budget.is_over() or self._fruitless_solves == PARAMETERS.max_fruitless_solves:
            return
        if seconds is None:
            limits = SolverLimits(None, PARAMETERS.master_nodes, budget.is_over)
        else:
            limits = SolverLimits(min(seconds, budget.seconds_left), None, budget.is_over)
        remaining = limits.countdown()
        partition = self._partition
        pool = TruckRoutes.join([self.best, partition.best_of_each(self.pool)])
        block, handover_rows = partition.with_handovers(pool)
        weights = self._weights * PARAMETERS.master_job_cost / self._options.scale[0].typical_job
        model = partition.model([block], weights, spare=handover_rows)
        extras = partition.slack_values(self.best)
        found = self._master.improve(model, np.append(extras, np.ones(len(self.best))), remaining())

        seconds_left = remaining().seconds
        if found is not None and found.values is not None:
            self._fruitless_solves = 0
        elif seconds is not None and seconds_left is not None and seconds_left < seconds / 2:
            self._fruitless_solves += 1
        if found is None:
            return
        if not self._is_pool_complete:
            self.pool = pool.take(found.by_reduced_cost[: PARAMETERS.max_pool_size] - len(extras))
        self.has_converged = self._is_pool_complete and found.is_best
        if found.values is not None:
            self._offer(pool.take(np.flatnonzero(found.values[len(extras) :])))
            self._workers[0].adopt(self.best, self._options_by_first_task)


def _initial_pool(partition: DrayagePartitioning) -> tuple[TruckRoutes, bool]:
    """Return the routes that are known from the start, and whether there are no others."""
    compiled = partition.compiled
    arrays = compiled.arrays
    evaluator = RouteEvaluator(arrays)
    has_handovers = arrays.flags[0].has_handovers
    if not has_handovers and len(compiled.jobs) <= PARAMETERS.max_enumerated_jobs:
        routes = Pricer(partition).all_routes(PARAMETERS.max_enumerated_routes, lambda: False)
        if routes is not None:
            return TruckRoutes.join([routes, evaluator.truckless()]), True
    routes = evaluator.single_task_routes()
    tasks = arrays.tasks[routes.tasks.values]
    is_complete = not has_handovers and bool((arrays.trucks["max_trips"] <= 1).all())
    return routes.take(np.flatnonzero(~(tasks["fetches"] | tasks["drops"]))), is_complete
