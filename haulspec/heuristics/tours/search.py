"""The search for tours, which the common driver (`heuristics.search.driver`) runs.

Its own parts are the construction, the lower bound, the sharing of packing results, and a stage that undoes splits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.search.annealing_schedule import RoundLimits
from haulspec.heuristics.search.driver import Driver, DriverParameters, total_iterations
from haulspec.heuristics.tours.construction.insertion import Construction, initial_savings_routes
from haulspec.heuristics.tours.context import SearchContext, SearchResult
from haulspec.heuristics.tours.controller import SearchController, min_route_count
from haulspec.heuristics.tours.partitioning.aggregation import AggregatedMaster
from haulspec.heuristics.tours.partitioning.master import SetPartitioning
from haulspec.heuristics.tours.worker import TourSolution, TourWorker
from haulspec.mip.model import SolverLimits
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool


@dataclass(frozen=True)
class MergingParameters:
    """The length of the last stage, which undoes the splits that gain nothing."""

    budget_share: float = 0.08
    iterations_per_visit: int = 200


@dataclass(frozen=True)
class ConvergenceParameters:
    """The length of a round, which lets the search of a small problem end before its budget does.

    A round gets at most base_work * growth^n work. Here n counts the orders, and their further parts by a fraction.
    In a packing-constrained search, that is multiplied by packing_factor * max(1, g / usual_groups)^group_exponent,
    for g groups of like boxes in the average order.
    """

    base_work: float = 400_000
    growth: float = 1.45
    parts_per_order: int = 4  # So many further parts count as one order,
    max_counted_parts: int = 24  # up to so many parts.
    max_size: int = 100  # This cap on n keeps the power finite.
    packing_factor: float = 4.0
    usual_groups: int = 3
    group_exponent: int = 3


DRIVER = DriverParameters(
    phase_ends=(0.2, 0.35, 0.5, 0.62, 0.74, 0.84, 0.93, 1.0), share_best_from=0.6, idle_rounds=2, master_time_share=0.04
)
MERGING = MergingParameters()
CONVERGENCE = ConvergenceParameters()
_ROUNDING = 1e-12  # A score within this share of its lower bound has reached it.


class TourSearch:
    """One run of the search, with a worker for each thread. `report` gets the best solution after each phase."""

    def __init__(self, context: SearchContext, threads: WorkerPool, report: Callable[[TourSolution], None]) -> None:
        tours = self._tours = context.tours
        budget = self._budget = context.budget
        self._threads = threads
        self._report = report
        self._master = SetPartitioning(tours, context.solver)
        self._aggregated_master = AggregatedMaster(tours, context.solver) if tours.flags[0].has_shared_sites else None
        self._new_routes: list[RouteSet] = []  # The workers have seen these since the last set partitioning.
        self._workers = [TourWorker(context, number, threads.size) for number in range(threads.size)]
        self._controllers = [SearchController(worker) for worker in self._workers]
        self._constructions = [
            Construction(worker, budget, np.random.default_rng([context.seed, number]), adds_noise=number > 0)
            for number, worker in enumerate(self._workers)
        ]
        self._best = self._workers[0].best()
        self.improvements = 0
        self.is_optimal = False

    def run(self, start: RouteSet, may_add: bool = True, may_overrun: bool = True) -> SearchResult:
        """Return the best routes found from `start`, which may be empty.

        Without `may_add`, the construction adds no orders to `start`. With `may_overrun`, the search gets a moment
        even if the construction has used up the time.
        """
        self._construct(start, may_add)
        if may_overrun:
            self._budget.set_aside(0.0)
        self._update_best()
        may_split = self._tours.flags[0].stop_score > 0
        budget = _without_merging(self._budget) if may_split else self._budget
        has_converged = Driver(self, self._controllers, DRIVER, self._threads, budget).run()
        if may_split:
            self._merge_parts()
        return SearchResult(self._best.routes, total_iterations(self._controllers), has_converged)

    def begin_round(self) -> RoundLimits:
        """Set each worker's scale of temperatures, and return the work that is ample for a round."""
        for controller in self._controllers:
            controller.begin_round()
        # The first worker goes on from the master's solutions, and so stays cool if another can fill the pool.
        for controller in self._controllers[1:] or self._controllers:
            controller.feeds_master = self._aggregated_master is not None and self._aggregated_master.applies(
                self._best
            )
        return RoundLimits(work=self._work_to_converge())

    def collect(self) -> None:
        """Take the workers' new routes, give each the others' packing results, and update the best solution."""
        self._new_routes += [routes for worker in self._workers for routes in worker.take_pool()]
        all_updates = [worker.load_store.take_updates() for worker in self._workers]
        for sender, updates in zip(self._workers, all_updates, strict=True):
            for worker in self._workers:
                if worker is not sender:
                    worker.load_store.merge_updates(updates)
        self._update_best()

    def share_best(self) -> None:
        """Move each worker that is behind to the best solution."""
        for worker in self._workers:
            if self._best.gain_over(worker.best()) > 0:
                worker.adopt(self._best.routes)

    def recombine(self, limits: SolverLimits) -> None:
        """Solve set partitioning over the pool, and give the first worker the solution, if there is one."""
        new_routes = self._new_routes
        if not new_routes:
            return
        self._new_routes = []
        aggregated = self._aggregated_master
        if aggregated is not None and aggregated.applies(self._best):
            if (routes := aggregated.rounded(self._best, new_routes, limits)) is not None:
                self._constructions[0].complete(routes)
        elif aggregated is not None and aggregated.has_few_classes():
            if (routes := aggregated.improve(self._best, new_routes, limits)) is not None:
                self._constructions[0].complete(routes)
        elif (routes := self._master.improve(self._best, new_routes, limits)) is not None:
            self._workers[0].adopt(routes)

    def _construct(self, start: RouteSet, may_add: bool) -> None:
        """Give each worker its first solution. The more of it comes from `start`, the cooler the search begins."""
        if len(start) or not may_add:
            tasks = [partial(construction.complete, start, may_add) for construction in self._constructions]
            for controller, share in zip(self._controllers, self._threads.run(tasks), strict=True):
                controller.reused_share = share
        else:
            (by_savings,) = self._threads.run([partial(initial_savings_routes, self._tours)])
            self._threads.run([partial(construction.build, by_savings) for construction in self._constructions])

    def _merge_parts(self) -> None:
        """Search for a solution that is at least as good as the best one, and splits fewer orders."""
        best = self._best
        orders = self._tours.visits["order"][best.routes.visits.values]
        routes = np.repeat(np.arange(len(best.routes)), best.routes.visits.sizes)
        stops = np.unique(np.stack([orders, routes]), axis=1).shape[1]
        if stops <= max(len(np.unique(orders)), len(best.routes)):
            return
        iterations = MERGING.iterations_per_visit * len(self._tours.visits)
        if self._budget.iterations is not None:
            iterations_left = self._budget.iterations - total_iterations(self._controllers)
            iterations = min(iterations, iterations_left // self._threads.size)
        for worker in self._workers:
            worker.adopt(best.routes)
        self._threads.run(
            [partial(controller.merge_parts, iterations, self._budget) for controller in self._controllers]
        )
        self._update_best()

    def _update_best(self) -> None:
        best, *solutions = (worker.best() for worker in self._workers)
        for solution in solutions:
            if solution.gain_over(best) > 0:
                best = solution
        if best.gain_over(self._best) > 0:
            self.improvements += 1
        self._best = best
        self.is_optimal = self._is_at_bound(best)
        self._report(best)

    def _is_at_bound(self, best: TourSolution) -> bool:
        """Return whether all visits are served at no more than the fixed score of the fewest, cheapest vehicles."""
        bound = min_route_count(self._tours) * self._tours.vehicles["fixed_cost_score"].min()
        bound += self._tours.flags[0].stop_score * len(self._tours.visits)
        return bool(best.penalty == 0 and best.score <= bound * (1 + _ROUNDING))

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


def _without_merging(budget: Budget) -> Budget:
    """Return the budget less the share of the last stage."""
    if budget.iterations is None:
        return budget.part(1 - MERGING.budget_share)
    return replace(budget, iterations=math.ceil((1 - MERGING.budget_share) * budget.iterations))
