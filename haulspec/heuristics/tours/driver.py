"""The parallel search for tours: workers anneal side by side, and set partitioning combines their routes.

The search runs in rounds, each of which is one cooling, and a round is cut into phases. Between phases the workers
exchange packing results, and their route pools go to the set-partitioning master. Threads exchange nothing at any
other time, so a run that is bounded by iterations does not depend on their timing.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.tours.construction.insertion import Construction, initial_savings_routes
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.controller import Round, SearchController, min_route_count
from haulspec.heuristics.tours.partitioning.aggregation import AggregatedMaster
from haulspec.heuristics.tours.partitioning.master import SetPartitioning
from haulspec.heuristics.tours.worker import TourSolution, TourWorker
from haulspec.mip.model import SolverLimits
from haulspec.support.budget import HEAD_START
from haulspec.support.threads import WorkerPool


@dataclass(frozen=True)
class DriverParameters:
    """How a round is divided."""

    phase_ends: tuple[float, ...] = (0.2, 0.35, 0.5, 0.62, 0.74, 0.84, 0.93, 1.0)  # as shares of the round
    share_best_from: float = 0.6  # In the phases that begin after this, all workers go on from the best solution.
    master_share: float = 0.04  # of a round's time, for each set-partitioning solve
    master_nodes: int = 50  # the limit of such a solve in a run that is bounded by iterations
    merging_share: float = 0.08  # of the budget, for undoing splits that gain nothing
    merging_iterations_per_visit: int = 200
    min_round_seconds: float = 1e-3


@dataclass(frozen=True)
class ConvergenceParameters:
    """When the search ends before its budget does, as it should for a small problem.

    A round gets at most base_work * growth^n work. Here n counts the orders, and their further parts by a fraction.
    In a packing-constrained search, that is multiplied by packing_factor * max(1, g / usual_groups)^group_exponent,
    for g groups of like boxes in the average order.
    """

    idle_rounds: int = 2  # The search has converged after so many rounds in a row with no gain.
    base_work: float = 400_000
    growth: float = 1.45
    parts_per_order: int = 4  # So many further parts count as one order,
    max_counted_parts: int = 24  # up to so many parts.
    max_size: int = 100  # This cap on n keeps the power finite.
    packing_factor: float = 4.0
    usual_groups: int = 3
    group_exponent: int = 3


DRIVER = DriverParameters()
CONVERGENCE = ConvergenceParameters()
_ROUNDING = 1e-12  # A score within this share of its lower bound has reached it.

Reporter = Callable[[TourSolution], None]


class TourSearch:
    """One run of the search, with a worker for each thread of the pool."""

    def __init__(self, context: SearchContext, threads: WorkerPool) -> None:
        tours = self._tours = context.tours
        budget = self._budget = context.budget
        self._threads = threads
        self._merging_share = DRIVER.merging_share if tours.flags[0].stop_score > 0 else 0.0
        self._max_iterations = math.inf
        if budget.iterations is not None:
            self._max_iterations = math.ceil((1 - self._merging_share) * budget.iterations)
        self._master = SetPartitioning(tours, context.solver)
        self._aggregated_master = AggregatedMaster(tours, context.solver) if tours.flags[0].has_shared_sites else None
        self._workers = [TourWorker(context, number, threads.size) for number in range(threads.size)]
        self._controllers = []
        self._constructions = []
        for number, worker in enumerate(self._workers):
            iterations = math.inf if budget.iterations is None else (self._max_iterations + number) // threads.size
            self._controllers.append(SearchController(worker, budget, iterations))
            random = np.random.default_rng([context.seed, number])
            self._constructions.append(Construction(worker, budget, random, adds_noise=number > 0))
        self.has_converged = False

    @property
    def iterations(self) -> int:
        """The iterations of all workers so far."""
        return sum(int(worker.counters.iterations) for worker in self._workers)

    def run(self, report: Reporter, start: RouteSet, may_add: bool = True, may_overrun: bool = True) -> TourSolution:
        """Return the best solution found from `start`, which may be empty. `report` gets the best after each phase.

        Without `may_add`, the construction adds no orders to `start`. With `may_overrun`, the search gets a moment
        even if the construction has used up the time.
        """
        self._construct(start, may_add)
        if may_overrun:
            self._budget.set_aside(0.0)
        best = self._best()
        idle_rounds = 0
        self.has_converged = self._is_at_bound(best)
        report(best)
        while not (self._is_spent() or self.has_converged):
            round_ = self._next_round()
            self._run_round(round_, report)
            previous = best
            best = self._best()
            idle_rounds = 0 if best.gain_over(previous) > 0 else idle_rounds + 1
            if time.monotonic() - round_.started >= round_.seconds:
                break  # The time that is left is too short for another round.
            is_idle = idle_rounds == CONVERGENCE.idle_rounds and not self._is_spent()
            self.has_converged = self._is_at_bound(best) or is_idle
        return self._with_fewest_stops(best) if self._merging_share else best

    def _construct(self, start: RouteSet, may_add: bool) -> None:
        """Give each worker its first solution. The more of it comes from `start`, the cooler the search begins."""
        if len(start) or not may_add:
            tasks = [partial(construction.complete, start, may_add) for construction in self._constructions]
            for controller, share in zip(self._controllers, self._threads.run(tasks), strict=True):
                controller.head_start = HEAD_START * share
        else:
            (by_savings,) = self._threads.run([partial(initial_savings_routes, self._tours)])
            self._threads.run([partial(construction.build, by_savings) for construction in self._constructions])

    def _with_fewest_stops(self, best: TourSolution) -> TourSolution:
        """Return a solution that is at least as good, after a search for one that splits fewer orders."""
        orders = self._tours.visits["order"][best.routes.visits.values]
        routes = np.repeat(np.arange(len(best.routes)), best.routes.visits.sizes)
        stops = np.unique(np.stack([orders, routes]), axis=1).shape[1]
        if stops <= max(len(np.unique(orders)), len(best.routes)):
            return best
        iterations = DRIVER.merging_iterations_per_visit * len(self._tours.visits)
        if self._budget.iterations is not None:
            iterations = min(iterations, (self._budget.iterations - self.iterations) // self._threads.size)
        for worker in self._workers:
            worker.adopt(best.routes)
        self._threads.run([partial(controller.merge_parts, iterations) for controller in self._controllers])
        return self._best()

    def _is_at_bound(self, best: TourSolution) -> bool:
        """Return whether all visits are served at no more than the fixed score of the fewest, cheapest vehicles."""
        bound = min_route_count(self._tours) * self._tours.vehicles["fixed_cost_score"].min()
        bound += self._tours.flags[0].stop_score * len(self._tours.visits)
        return bool(best.penalty == 0 and best.score <= bound * (1 + _ROUNDING))

    def _is_spent(self) -> bool:
        return self._budget.is_over() or self.iterations >= self._max_iterations

    def _best(self) -> TourSolution:
        best, *solutions = (worker.best() for worker in self._workers)
        for solution in solutions:
            if solution.gain_over(best) > 0:
                best = solution
        return best

    def _next_round(self) -> Round:
        """Return a round with all that is left of the budget, but no more work than the problem's size calls for."""
        work = self._work_to_converge()
        if self._budget.iterations is not None:
            return Round(0.0, math.inf, (self._max_iterations - self.iterations) / self._threads.size, work)
        seconds = self._budget.seconds_left * (1 - DRIVER.master_share - self._merging_share)
        return Round(time.monotonic(), max(DRIVER.min_round_seconds, seconds), math.inf, work)

    def _work_to_converge(self) -> float:
        """Return the work of one round, by the formula of `ConvergenceParameters`."""
        visits = self._tours.visits
        orders = len(np.unique(visits["order"]))
        further_parts = min(len(visits) - orders, CONVERGENCE.max_counted_parts)
        size = min(orders + further_parts / CONVERGENCE.parts_per_order, CONVERGENCE.max_size)
        work = CONVERGENCE.base_work * math.pow(CONVERGENCE.growth, size)
        if any(worker.is_packing_constrained for worker in self._workers):
            group_ratio = max(1.0, len(self._tours.contents) / (CONVERGENCE.usual_groups * orders))
            work *= CONVERGENCE.packing_factor * group_ratio**CONVERGENCE.group_exponent
        return work

    def _run_round(self, round_: Round, report: Reporter) -> None:
        """Run the phases of a round. In each, the first worker begins with set partitioning over the last pools."""
        best = self._best()
        for controller in self._controllers:
            controller.begin(round_)
        # The first worker goes on from the master's solutions, and so stays cool if another can fill the pool.
        for controller in self._controllers[1:] or self._controllers:
            controller.feeds_master = self._aggregated_master is not None and self._aggregated_master.applies(best)
        pool: list[RouteSet] = []
        phase_start = 0.0
        for phase_end in DRIVER.phase_ends:
            if self._budget.is_over() or self._is_at_bound(best):
                return
            if phase_start >= DRIVER.share_best_from:
                self._share_solution(best)
            first_task = partial(self._recombine_and_advance, best, pool, round_, phase_end)
            other_tasks = [partial(controller.advance, phase_end) for controller in self._controllers[1:]]
            self._threads.run([first_task, *other_tasks])
            pool = [routes for worker in self._workers for routes in worker.take_pool()]
            self._share_packing_results()
            best = self._best()
            phase_start = phase_end
            report(best)
        self._threads.run([partial(self._recombine, best, pool, round_)])

    def _share_solution(self, best: TourSolution) -> None:
        for worker in self._workers:
            if best.gain_over(worker.best()) > 0:
                worker.adopt(best.routes)

    def _share_packing_results(self) -> None:
        all_updates = [worker.load_store.take_updates() for worker in self._workers]
        for sender, updates in zip(self._workers, all_updates, strict=True):
            for worker in self._workers:
                if worker is not sender:
                    worker.load_store.merge_updates(updates)

    def _recombine_and_advance(self, best: TourSolution, pool: list[RouteSet], round_: Round, until: float) -> None:
        self._recombine(best, pool, round_)
        self._controllers[0].advance(until)

    def _recombine(self, best: TourSolution, pool: list[RouteSet], round_: Round) -> None:
        """Solve set partitioning over the pool, and give the first worker the solution, if there is one."""
        budget = self._budget
        if not pool or budget.is_over():
            return
        if budget.iterations is None:
            limits = SolverLimits(min(DRIVER.master_share * round_.seconds, budget.seconds_left), None, budget.is_over)
        else:
            limits = SolverLimits(None, DRIVER.master_nodes, budget.is_over)
        if self._aggregated_master is not None and self._aggregated_master.applies(best):
            if (routes := self._aggregated_master.rounded(best, pool, limits)) is not None:
                self._constructions[0].complete(routes)
        elif (routes := self._master.improve(best, pool, limits)) is not None:
            self._workers[0].adopt(routes)
