"""Runs the workers side by side, and between phases lets set partitioning combine their routes."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from haulspec.compiler.drayage.routes import DrayageSolution, TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.lexicographic import is_better
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.options import ObjectiveWeights, on_trains
from haulspec.heuristics.drayage.pricing.pricer import Pricer
from haulspec.heuristics.drayage.reasons.unserved import lone_routes
from haulspec.heuristics.drayage.synchronization import Synchronizer
from haulspec.heuristics.drayage.train_assignment import assign_trains
from haulspec.heuristics.drayage.warm_start import earlier_routes
from haulspec.heuristics.drayage.worker import DrayageWorker
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.search.set_partitioning import PoolMaster
from haulspec.ir.plan import Plan
from haulspec.mip.model import MipSolver, SolverLimits
from haulspec.support.budget import HEAD_START, Budget
from haulspec.support.records import Floats
from haulspec.support.threads import WorkerPool

_PHASE_ENDS = (0.15, 0.35, 0.55, 0.75, 0.9, 1.0)
_HOT, _COLD = 0.05, 0.002  # temperatures, as shares of the score of a typical job
_MASTER_SHARE = 0.1  # of the time, for each set-partitioning solve
_MASTER_NODES = 50
_MAX_FRUITLESS = 3  # slow solves in a row that gain nothing, after which the search keeps the time
_FIRST_TRAINS_UNTIL = 0.35  # the routes take shape before any shipment changes its train
_SETTLING_SHARE = 0.05  # of the time, for the departures of trucks with handovers
_MAX_KEPT = 60_000  # routes carried from one solve to the next
_FEW_JOBS, MAX_LISTED = 30, 3_000


def _first_pool(partition: DrayagePartitioning) -> tuple[TruckRoutes, bool]:
    """The routes known from the start, and whether there are no others."""
    compiled, moves = partition.compiled, partition.compiled.arrays
    gauge, has_handovers = RouteEvaluator(moves), moves.facts[0].has_handovers
    if not has_handovers and len(compiled.jobs) <= _FEW_JOBS:
        listed = Pricer(partition).all_routes(MAX_LISTED, lambda: False)
        if listed is not None:
            return TruckRoutes.join([listed, gauge.truckless()]), True
    lone = lone_routes(compiled, gauge)
    tasks = moves.tasks[lone.tasks.values]
    is_listed = not has_handovers and bool((moves.trucks["max_trips"] <= 1).all())
    return lone.take(np.flatnonzero(~(tasks["fetches"] | tasks["drops"]))), is_listed


class DrayageSearch:
    def __init__(
        self,
        partition: DrayagePartitioning,
        seed: int,
        threads: int,
        solver: MipSolver,
        heartbeat: Callable[[], None],
        start: Plan | None = None,
    ) -> None:
        self._partition, self._seed, self._solver, self._heartbeat = partition, seed, solver, heartbeat
        compiled, scoring = partition.compiled, ObjectiveWeights(partition.compiled, partition)
        self._weights, self._menu, moves = scoring.weights, scoring.menu(), compiled.arrays
        self._first_menu, self._fruitless = self._menu, 0
        self._starting_with: dict[int, list[int]] = {}
        for number, option in enumerate(scoring.options):
            self._starting_with.setdefault(option.tasks[0], []).append(number)
        self._workers = [
            DrayageWorker(moves, self._menu, compiled.most_tasks, seed_for(seed, at)) for at in range(threads)
        ]
        self._master, self._settler = PoolMaster(solver, len(compiled.jobs)), Synchronizer(partition, solver)
        self._has_handovers = moves.facts[0].has_handovers
        self.pool, self._is_listed = _first_pool(partition)
        self.best, self.has_converged, self._is_built = TruckRoutes.none(), not compiled.jobs, False
        self._start = TruckRoutes.none() if start is None else earlier_routes(compiled, scoring.options, start)
        self._head_start = 0.0
        self.levels: Floats = partition.total(self.best)

    @property
    def iterations(self) -> int:
        return sum(int(worker.state.iterations) for worker in self._workers)

    def _run(self, budget: Budget, enough: float) -> None:
        """Cools once. It ends with the budget, after `enough` iterations, or when a small problem is searched out."""
        crew, jobs = WorkerPool(len(self._workers), budget, self._heartbeat), len(self._menu.jobs)
        if not self._is_built:
            self._build(crew, budget)
        started, seconds = time.monotonic(), budget.seconds_left
        searched_out = 500 + 60 * jobs**2 if budget.iterations is None else math.inf
        iterations = min(
            enough, searched_out, math.inf if budget.iterations is None else budget.iterations - self.iterations
        )
        timed = max(seconds, 1e-3) * (1 - _MASTER_SHARE) if budget.iterations is None else math.inf
        firsts = [int(worker.state.iterations) for worker in self._workers]
        master_seconds = _MASTER_SHARE * max(seconds, 1e-3) if timed < math.inf else None
        if self._is_listed and not self.has_converged:
            crew.run([partial(self._combine, budget, master_seconds and 5 * master_seconds)])

        def advance(number: int, until: float) -> None:
            worker, share = self._workers[number], max(1.0, (iterations + number) // crew.size)
            if number == 0 and until > _PHASE_ENDS[0]:
                self._combine(budget, master_seconds)
            while not (budget.is_over() or self.has_converged):
                progress = max((worker.state.iterations - firsts[number]) / share, (time.monotonic() - started) / timed)
                if progress >= until:
                    return
                heat = (
                    self._menu.scale[0].job
                    * _HOT
                    * (_COLD / _HOT) ** (self._head_start + (1 - self._head_start) * progress)
                )
                menu = self._first_menu if progress < _FIRST_TRAINS_UNTIL else self._menu
                worker.advance(menu, heat, firsts[number] + np.ceil(share * min(until, progress + 0.02)))

        for end in _PHASE_ENDS if iterations > 0 else ():
            if not (budget.is_over() or self.has_converged):
                crew.run([partial(advance, number, end) for number in range(crew.size)])
                self._gather()
        if not self.has_converged:
            crew.run([partial(self._combine, budget, master_seconds and max(master_seconds, budget.seconds_left / 2))])
        self.has_converged |= self.iterations - sum(firsts) >= searched_out

    def _build(self, crew: WorkerPool, budget: Budget) -> None:
        """Trains fill up, so it begins with those that are best together if trucks drive direct."""
        compiled, menu = self._partition.compiled, self._menu
        tasks = compiled.arrays.tasks[self._start.tasks.values]
        jobs = np.setdiff1d(np.arange(len(menu.jobs)), np.append(tasks["job"], tasks["other"]))
        self._head_start = HEAD_START * (1 - len(jobs) / max(1, len(menu.jobs)))
        for worker in self._workers if len(tasks) else ():
            worker.adopt(self._start, self._starting_with)
        if compiled.problem.shipments and not (compiled.has_fixed_trains or self._is_listed or len(tasks)):
            trains_of = assign_trains(compiled, self._solver, budget, needs_proof=False).trains_of
            menu = on_trains(menu, [task.train for task in compiled.tasks], trains_of)
        self._first_menu = menu
        orders = (np.random.default_rng([self._seed, at]).permutation(jobs) for at in range(crew.size))
        crew.run([partial(one.build, order, menu, budget) for one, order in zip(self._workers, orders, strict=True)])
        self._is_built = True
        self._gather()

    def _offer(self, routes: TruckRoutes) -> None:
        levels = self._partition.total(routes)
        if is_better(levels, self.levels):
            self.best, self.levels = routes, levels

    def _gather(self) -> None:
        self.pool = TruckRoutes.join([self.pool, *(worker.take_pool() for worker in self._workers)])
        for worker in self._workers:
            self._offer(worker.best())
        for worker in self._workers:
            if self.levels @ self._weights < worker.state.best_score * (1 - 1e-9):
                worker.adopt(self.best, self._starting_with)

    def _combine(self, budget: Budget, seconds: float | None) -> None:
        if budget.is_over() or self._fruitless == _MAX_FRUITLESS:
            return
        effort = SolverLimits(
            seconds and min(seconds, budget.seconds_left), None if seconds else _MASTER_NODES, budget.is_over
        )
        partition, rest = self._partition, effort.countdown()
        pool = TruckRoutes.join([self.best, partition.best_of_each(self.pool)])
        block, spare = partition.with_handovers(pool)
        model = partition.model([block], self._weights * 100 / self._menu.scale[0].job, spare=spare)
        extras = partition.extra_values(self.best)
        found = self._master.improve(model, np.append(extras, np.ones(len(self.best))), rest())
        left = rest().seconds
        is_dear = seconds is not None and left is not None and left < seconds / 2
        self._fruitless = self._fruitless + is_dear if found is None or found.values is None else 0
        if found is None:
            return
        if not self._is_listed:
            self.pool = pool.take(found.ranked[:_MAX_KEPT] - len(extras))
        self.has_converged = self._is_listed and found.is_best
        if found.values is not None:
            self._offer(pool.take(np.flatnonzero(found.values[len(extras) :])))
            self._workers[0].adopt(self.best, self._starting_with)

    def run_and_settle(self, budget: Budget, enough: float = math.inf) -> DrayageSolution:
        if budget.iterations is not None or not self._has_handovers:
            self._run(budget, enough)
            return self._settler.solution(self.best, SolverLimits(nodes=_MASTER_NODES, should_stop=budget.is_over))
        self._run(budget.part(1 - _SETTLING_SHARE), enough)
        return self._settler.solution(self.best, SolverLimits(budget.solver_seconds(), should_stop=budget.is_over))

    def go_on_from(self, best: TruckRoutes, pool: TruckRoutes) -> None:
        """Routes with handovers are of no use here, since they have no agreed times."""
        self.has_converged = False
        if not self._has_handovers:
            self.pool = TruckRoutes.join([self.pool, pool])
            self._offer(best)
            self._gather()
