"""Runs the workers side by side, and between phases lets set partitioning combine their routes.

Threads exchange results only between phases, so a run bounded by iterations does not depend on their timing.
"""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.tours.construction.insertion import Construction, first_by_savings
from haulspec.heuristics.tours.context import SearchContext
from haulspec.heuristics.tours.controller import Round, SearchController
from haulspec.heuristics.tours.partitioning.aggregation import AggregatedMaster
from haulspec.heuristics.tours.partitioning.master import SetPartitioning
from haulspec.heuristics.tours.worker import TourSolution, TourWorker
from haulspec.mip.model import SolverLimits
from haulspec.support.budget import HEAD_START
from haulspec.support.threads import WorkerPool

_PHASE_ENDS = (0.2, 0.35, 0.5, 0.62, 0.74, 0.84, 0.93, 1.0)
_SHARE_FROM = 0.6  # from here on, every worker goes on from the best solution of all
_MASTER_SHARE = 0.04  # of a round's time, for each set-partitioning solve
_MASTER_NODES = 50
_MERGING_SHARE, _MERGING_STEPS = 0.08, 200  # of the budget, and for each visit: to undo splits that gain nothing
_IDLE_ROUNDS = 2  # with nothing gained, after which the search ends


class TourSearch:
    def __init__(self, ground: SearchContext, crew: WorkerPool) -> None:
        budget = self._budget = ground.budget
        self._reserved = _MERGING_SHARE if ground.tours.facts[0].per_stop > 0 else 0.0
        self._iterations = (
            math.inf if budget.iterations is None else math.ceil((1 - self._reserved) * budget.iterations)
        )
        self._tours, self._crew = ground.tours, crew
        self._combiner = SetPartitioning(ground.tours, ground.solver)
        has_shared_sites = ground.tours.facts[0].has_shared_sites
        self._aggregated = AggregatedMaster(ground.tours, ground.solver) if has_shared_sites else None
        self._coolings = []
        for number in range(crew.size):
            share = math.inf if budget.iterations is None else (self._iterations + number) // crew.size
            self._coolings.append(SearchController(TourWorker(ground, number, crew.size), budget, share))
        self._workers = [cooling.worker for cooling in self._coolings]
        self._constructions = [
            Construction(worker, budget, np.random.default_rng([ground.seed, number]), is_plain=number == 0)
            for number, worker in enumerate(self._workers)
        ]
        self.has_converged = False

    @property
    def iterations(self) -> int:
        return sum(int(worker.state.iterations) for worker in self._workers)

    def run(
        self, report: Callable[[TourSolution], None], start: RouteSet, may_add: bool = True, may_overrun: bool = True
    ) -> TourSolution:
        """Return the best solution. With `may_overrun`, a moment is spent on the search though the time is over."""
        self._build(start, may_add)
        if may_overrun:
            self._budget.set_aside(0.0)
        best, idle_rounds = self._best(), 0
        self.has_converged = self._is_at_bound(best)
        report(best)
        while not (self._is_spent() or self.has_converged):
            round_ = self._next_round()
            self._cool(round_, report)
            idle_rounds = 0 if self._best().gain_over(best) > 0 else idle_rounds + 1
            best = self._best()
            if time.monotonic() - round_.started >= round_.seconds:
                break  # what time is left is too short to cool again
            self.has_converged = self._is_at_bound(best) or (idle_rounds == _IDLE_ROUNDS and not self._is_spent())
        return self._with_fewest_parts(best) if self._reserved else best

    def _build(self, start: RouteSet, may_add: bool) -> None:
        if len(start) or not may_add:
            shares = self._crew.run([partial(one.complete, start, may_add) for one in self._constructions])
            for cooling, share in zip(self._coolings, shares, strict=True):
                cooling.head_start = HEAD_START * share
        else:
            (by_savings,) = self._crew.run([partial(first_by_savings, self._tours)])
            self._crew.run([partial(one.build, by_savings) for one in self._constructions])

    def _with_fewest_parts(self, best: TourSolution) -> TourSolution:
        orders = self._tours.visits["order"][best.routes.visits.values]
        routes = np.repeat(np.arange(len(best.routes)), best.routes.visits.sizes)
        stops = np.unique(np.stack([orders, routes]), axis=1).shape[1]
        if stops <= max(len(np.unique(orders)), len(best.routes)):
            return best
        steps = _MERGING_STEPS * len(self._tours.visits)
        if self._budget.iterations is not None:
            steps = min(steps, (self._budget.iterations - self.iterations) // self._crew.size)
        for worker in self._workers:
            worker.adopt(best.routes)
        self._crew.run([partial(cooling.merge_parts, steps) for cooling in self._coolings])
        return self._best()

    def _is_at_bound(self, best: TourSolution) -> bool:
        """Nothing is left out, and the score is that of the fewest, cheapest vehicles standing still."""
        least = self._coolings[0].fewest_routes() * self._tours.vehicles["per_route"].min()
        least += self._tours.facts[0].per_stop * len(self._tours.visits)
        return bool(best.penalty == 0 and best.score <= least * (1 + 1e-12))

    def _is_spent(self) -> bool:
        return self._budget.is_over() or self.iterations >= self._iterations

    def _best(self) -> TourSolution:
        best, *others = (worker.best() for worker in self._workers)
        for other in others:
            best = other if other.gain_over(best) > 0 else best
        return best

    def _next_round(self) -> Round:
        """A small problem is searched out long before any limit; the work that takes grows steeply with its size."""
        visits, budget = self._tours.visits, self._budget
        orders = len(np.unique(visits["order"]))
        work = 400_000 * 1.45 ** min(orders + min(len(visits) - orders, 24) / 4, 100)
        if any(worker.state.failures for worker in self._workers):
            work *= 4 * max(1.0, len(self._tours.contents) / (3 * orders)) ** 3
        if budget.iterations is None:
            seconds = max(1e-3, budget.seconds_left * (1 - _MASTER_SHARE - self._reserved))
            return Round(time.monotonic(), seconds, math.inf, work)
        return Round(0.0, math.inf, (self._iterations - self.iterations) / self._crew.size, work)

    def _cool(self, round_: Round, report: Callable[[TourSolution], None]) -> None:
        seen: list[RouteSet] = []
        best, began = self._best(), 0.0
        for cooling in self._coolings:
            cooling.begin(round_)
        # The first worker goes on from the master's solutions, and so stays cool if another can fill the pool.
        for cooling in self._coolings[1:] or self._coolings:
            cooling.feeds_master = self._aggregated is not None and self._aggregated.applies(best)
        for end in _PHASE_ENDS:
            if self._budget.is_over() or self._is_at_bound(best):
                return
            for worker in self._workers if began >= _SHARE_FROM else ():
                if best.gain_over(worker.best()) > 0:
                    worker.adopt(best.routes)
            others = [partial(cooling.advance, end) for cooling in self._coolings[1:]]
            self._crew.run([partial(self._combine_and_advance, best, seen, round_, end), *others])
            seen = [routes for worker in self._workers for routes in worker.take_pool()]
            self._exchange_findings()
            best, began = self._best(), end
            report(best)
        self._crew.run([partial(self._combine, best, seen, round_)])

    def _exchange_findings(self) -> None:
        for finder, findings in [(worker, worker.shelf.take_findings()) for worker in self._workers]:
            for worker in self._workers:
                if worker is not finder:
                    worker.shelf.learn(findings)

    def _combine_and_advance(self, best: TourSolution, seen: list[RouteSet], round_: Round, until: float) -> None:
        self._combine(best, seen, round_)
        self._coolings[0].advance(until)

    def _combine(self, best: TourSolution, seen: list[RouteSet], round_: Round) -> None:
        budget, worker = self._budget, self._workers[0]
        if not seen or budget.is_over():
            return
        if budget.iterations is None:
            effort = SolverLimits(min(_MASTER_SHARE * round_.seconds, budget.seconds_left), None, budget.is_over)
        else:
            effort = SolverLimits(None, _MASTER_NODES, budget.is_over)
        if self._aggregated is not None and self._aggregated.applies(best):
            if (routes := self._aggregated.rounded(best, seen, effort)) is not None:
                self._constructions[0].complete(routes)
        elif (routes := self._combiner.improve(best, seen, effort)) is not None:
            worker.adopt(routes)
