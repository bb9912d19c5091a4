"""Builds a worker's first solution, by cheapest insertion or by savings. It is never cut short by the time limit."""

import time

import numpy as np

from haulspec.compiler.tours.compiled import Tours
from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.tours.construction.savings import savings_routes
from haulspec.heuristics.tours.state import PATIENCE
from haulspec.heuristics.tours.worker import TourWorker
from haulspec.support.budget import Budget
from haulspec.support.records import NONE, Ints

# The least chance of a load that is tried, the failures after which an order opens a route, and the packer's patience.
_CAREFUL, _HURRIED, _ALONE = (0.1, 6, PATIENCE), (0.3, 3, 0), (0.8, 0, 0)
_UNHURRIED_SECONDS = 0.5  # are given to careful insertion, whatever the limit
_SECOND_TRY_SHARE = 0.05  # of the time; a first solution that takes longer is not built again with whole orders
_MIN_SAVINGS_VISITS = 100  # with fewer, the first moments of the search mend any first solution
_LONG_ROUTE = 100  # visits; on longer routes insertion takes quadratic time, and does worse than savings


def first_by_savings(tours: Tours) -> RouteSet:
    """Return the routes of the savings algorithm, or none if it does not suit the problem."""
    visits, facts = tours.visits, tours.facts[0]
    has_positions = (tours.vehicles["hold"] != NONE).any() and visits["content_count"].any()
    if has_positions or len(visits) < _MIN_SAVINGS_VISITS or facts.per_stop > 0 or not facts.has_sequence:
        return RouteSet.of([])
    return savings_routes(tours)


class Construction:
    def __init__(self, worker: TourWorker, budget: Budget, random: np.random.Generator, is_plain: bool) -> None:
        """Far and large orders are inserted first, and new routes get the vehicles that are cheapest when full."""
        self._worker, self._budget = worker, budget
        tours, visits, vehicles = worker.tours, worker.tours.visits, worker.tours.vehicles
        first = np.unique(visits["first_part"])
        from_depots = tours.distance[np.unique(vehicles["start"])][:, visits["site"][first]]
        far = np.nan_to_num(from_depots.min(axis=0), posinf=0)
        size = np.add.reduceat(visits["volume"] + visits["weight"], first)
        noise = 0.0 if is_plain else 0.3 * random.random(len(first))
        priority = far / (far.max() or 1) + 0.5 * size / (size.max() or 1) + noise
        self._queue = first[np.argsort(-priority - 10 * visits["is_required"][first], kind="stable")]
        with np.errstate(invalid="ignore", divide="ignore"):
            routes = np.maximum(
                visits["weight"].sum() / vehicles["payload"], visits["volume"].sum() / vehicles["volume"]
            )
        price = np.maximum(np.nan_to_num(routes), 1) * (vehicles["per_route"] + 2 * far.mean() * vehicles["per_km"])
        self._favoured = price.argmin() if len(vehicles) > 1 else NONE

    def build(self, by_savings: RouteSet) -> None:
        """Leave the worker with the better of a solution by insertion and these routes, once completed."""
        worker, facts, started = self._worker, self._worker.tours.facts[0], time.monotonic()
        if len(by_savings):
            self.complete(by_savings)
            suits_savings = not (facts.has_windows or facts.has_own_rules or facts.has_shared_sites)
            if suits_savings and by_savings.visits.sizes.mean() > _LONG_ROUTE:
                return
        self.complete(RouteSet.of([]))
        has_time = time.monotonic() - started < _SECOND_TRY_SHARE * self._budget.seconds_left
        if facts.per_stop > 0 and (has_time or self._budget.iterations is not None):
            # The search undoes few splits at a time, so it should know from the start what whole orders cost.
            worker.state.avoids_splits = True
            self.complete(RouteSet.of([]))
            worker.state.avoids_splits = False
        if len(by_savings) or facts.per_stop > 0:
            worker.adopt(worker.best().routes)

    def complete(self, start: RouteSet, may_add: bool = True) -> float:
        """Go on from `start`, and insert the orders that it lacks. Return the share of them that it has.

        Without `may_add`, the orders that it has no part of are left to the search.
        """
        worker, state, first_parts = self._worker, self._worker.state, self._worker.tours.visits["first_part"]
        queue = self._queue[~np.isin(self._queue, self._resume(start))]
        share = 1 - len(queue) / len(self._queue)
        if not may_add:
            queue = queue[np.isin(queue, first_parts[start.visits.values])]
        state.favoured = self._favoured
        state.is_hunting = state.must_open = state.is_wishful = False
        # Optional orders start served: it is easier to find those that do not pay than a group that does.
        state.is_generous, state.route_cap = True, len(first_parts)
        if self._insert(queue, _HURRIED):  # haste must leave out no order that fits
            self._insert(queue[np.isin(queue, worker.absent()["first_part"])], _ALONE)
        state.patience = PATIENCE
        return share

    def _insert(self, queue: Ints, when_late: tuple[float, int, int]) -> bool:
        """Insert these orders in turn. Return whether it fell behind time, and so took less care."""
        worker, state, budget = self._worker, self._worker.state, self._budget
        worker.queue_for_building(queue)
        state.shares_costs = len(queue) > 0 and worker.tours.facts[0].has_shared_sites
        started, was_late = time.monotonic(), False
        deadline = max(budget.deadline, started + _UNHURRIED_SECONDS)
        while state.waiting_count > 0:
            now, care = time.monotonic(), _CAREFUL
            needed = (now - started) * state.waiting_count / max(1, len(queue) - state.waiting_count)
            if budget.interrupted.is_set():
                care = _ALONE
            elif now > deadline or (budget.iterations is None and when_late != _ALONE and now + needed > deadline):
                care, was_late = when_late, True
            state.least_chance, state.most_failures, state.patience = care
            worker.run_slice(0)
        return was_late

    def _resume(self, routes: RouteSet) -> Ints:
        """Returns the first visits of the orders that are placed. A route that fails takes its orders' others along."""
        worker, visits = self._worker, self._worker.tours.visits
        while True:
            worker.adopt(routes)
            routes, absent = worker.current().routes, worker.absent()
            firsts = visits["first_part"][routes.visits.values]
            is_partial = np.isin(firsts, absent["first_part"][~absent["may_stay_behind"]])
            if not is_partial.any():
                return np.asarray(firsts)
            routes = routes.take(np.flatnonzero(~np.logical_or.reduceat(is_partial, routes.visits.bounds[:-1])))
