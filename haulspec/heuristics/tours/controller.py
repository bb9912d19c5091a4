"""Steers one worker: its temperature, and its hunts for room and for a smaller fleet."""

import math
import time
from dataclasses import dataclass

import numpy as np

from haulspec.heuristics.tours.worker import TourWorker
from haulspec.support.budget import Budget

# Temperatures, in typical legs. Loads that fail make the landscape rugged, and then the search must stay warm.
_HOT, _COLD_RUGGED, _COLD_SMOOTH = 1.0, 0.25, 0.03
_QUENCH_FROM = 0.92
_AMPLE = 1000  # iterations for each visit; with fewer, the search is cooler and takes smaller steps
_AMPLE_SMOOTH = 100  # the same where no load fails; the steps then keep their size
_POOLING_HEAT = 4  # times the usual temperature
_PACKING_SHARE = 0.85  # of the work; below it, the search dares more with loads
_MAX_DARING = 100.0
_WISH_SHARE, _WISH_INERTIA, _WISH_EFFORTS = 0.15, 3e7, (1e6, 1e9)  # all of work
_HUNT_UNTIL = 0.6  # of a round: until then, room is sought for required visits at any cost
_SHRINK_UNTIL = 0.25  # and until then, a way to do with fewer vehicles
_TIE_HEAT = 0.2  # in stops: the temperature at which splits for no gain are undone


@dataclass(frozen=True)
class Round:
    """One cooling from hot to cold. It ends with whichever of its time, iterations and work runs out first."""

    started: float
    seconds: float
    iterations: float  # for each worker
    work: float


class SearchController:
    def __init__(self, worker: TourWorker, budget: Budget, most_iterations: float) -> None:
        self.worker, self._budget, self._most_iterations = worker, budget, most_iterations
        self._round = Round(0.0, math.inf, math.inf, math.inf)
        self._first_iteration = self._first_work = 0
        self._may_shrink, self._slot_step = False, 0.0
        self.feeds_master = False  # the master makes the gains, so the search should mainly offer it varied routes
        self.head_start = 0.0  # the share of the cooling that is skipped

    def begin(self, round_: Round) -> None:
        worker, state = self.worker, self.worker.state
        self._round, self._first_iteration, self._first_work = round_, state.iterations, state.work
        routes, visits = worker.current().routes, worker.tours.visits
        per_route = worker.tours.vehicles["per_route"][routes.heads["vehicle"]]
        rest, per_slot = routes.heads["score"] - per_route, float(worker.tours.facts[0].per_empty_slot)
        # Where empty slots outweigh the measured terms, each has its own half of the round, at its own scale.
        self._slot_step = per_slot if per_slot > 1 else 0.0
        fixed, variable = float(per_route.sum()), float((rest % per_slot if self._slot_step else rest).sum())
        variable = max(0.0, variable - worker.tours.facts[0].per_stop * len(visits))
        state.edge = self._typical_step(variable, fixed, len(routes)) or float(visits["penalty"].min()) or 1.0
        self._may_shrink = fixed > 0.3 * variable and not visits["may_stay_behind"].any()

    def _typical_step(self, variable: float, fixed: float, routes: int) -> float:
        """What one leg of a route adds to the score: the scale of temperatures."""
        tours = self.worker.tours
        if tours.visits["may_stay_behind"].any():
            return 0.3 * float(tours.visits["penalty"].mean())
        if variable <= 1e-5 * fixed and not tours.distance.any():
            return fixed / len(tours.visits)
        sites = tours.visits["site"]
        near = tours.distance[sites[:, None], sites[tours.neighbours[:, :6]]]
        near_step = float(tours.vehicles["per_km"].mean() * np.where(np.isfinite(near), near, 0).mean())
        mean_step = variable / (len(sites) + routes)
        return math.sqrt(mean_step * min(mean_step, max(near_step, 0.05 * mean_step)))

    def progress(self) -> float:
        state, round_ = self.worker.state, self._round
        if state.iterations >= self._most_iterations:
            return 1.0
        by_time = (time.monotonic() - round_.started) / round_.seconds
        by_work = (state.work - self._first_work) / round_.work
        return float(max(by_time, by_work, (state.iterations - self._first_iteration) / round_.iterations))

    def advance(self, until: float) -> None:
        state, round_ = self.worker.state, self._round
        while (progress := self.progress()) < until and not self._budget.is_over():
            self._set_heat(progress)
            self._steer_hunt(progress)
            iterations = min(round_.iterations / 200 + 1, self._most_iterations - state.iterations, 10**9)
            before = state.work, state.packing_work, state.wish_work
            self.worker.run_slice(int(iterations), int(min(round_.work / 100, 10**9)))
            self._share_work(state.work - before[0], state.packing_work - before[1], state.wish_work - before[2])

    def merge_parts(self, iterations: int) -> None:
        """Search among the plans that are as good as the current one, for the one with the fewest stops."""
        state = self.worker.state
        state.temperature, state.ruin_size = _TIE_HEAT * self.worker.tours.facts[0].per_stop, 14
        state.is_hunting, state.route_cap = False, len(self.worker.tours.visits)
        last = state.iterations + iterations
        while state.iterations < last and not self._budget.is_over():
            self.worker.run_slice(int(last - state.iterations))

    def _share_work(self, work: int, packing: int, wishing: int) -> None:
        """Steer the next slices towards the intended shares of work, by how the last one went."""
        state = self.worker.state
        daring = state.daring * math.exp(0.3 * (_PACKING_SHARE - packing / max(1, work)))
        effort = state.wish_effort * math.exp((_WISH_SHARE * work - wishing) / _WISH_INERTIA)
        state.daring = min(_MAX_DARING, max(1.0, daring))
        state.wish_effort = min(_WISH_EFFORTS[1], max(_WISH_EFFORTS[0], effort))

    def _set_heat(self, progress: float) -> None:
        state = self.worker.state
        is_rugged = state.failures > 0
        cold = _COLD_RUGGED if is_rugged else _COLD_SMOOTH
        cooled = self.head_start + (1 - self.head_start) * progress
        heat = _HOT * (cold / _HOT) ** cooled if progress < _QUENCH_FROM else cold / 10
        if self._slot_step and progress < 0.5:
            heat = 0.5 * (1 - 1.8 * progress) * self._slot_step / state.edge
        expected = (state.iterations - self._first_iteration + 1) / max(progress, 1e-3)
        plenty = min(1.0, expected / len(self.worker.tours.visits) / _AMPLE) ** 0.7 if is_rugged else 1.0
        if self.feeds_master and progress < _QUENCH_FROM:
            heat *= _POOLING_HEAT
        elif not is_rugged:
            heat *= min(1.0, expected / len(self.worker.tours.visits) / _AMPLE_SMOOTH)
        state.temperature, state.ruin_size = state.edge * heat * plenty, 4 + 5 * plenty if is_rugged else 14

    def _steer_hunt(self, progress: float) -> None:
        worker, state = self.worker, self.worker.state
        is_capped = state.route_cap < len(worker.tours.visits)
        lacks_room = state.absent_count > 0 and bool(worker.absent()["is_required"].any())
        is_early = progress < (_SHRINK_UNTIL if is_capped else _HUNT_UNTIL)
        if lacks_room and is_early and (is_capped or self._may_fit_all()):
            state.is_hunting = True
            return
        if state.is_hunting:
            state.is_hunting, state.route_cap = False, len(worker.tours.visits)
            worker.absences[:] = 0
            if lacks_room:
                worker.adopt(worker.best().routes)
        may_shrink = self._may_shrink and progress < _SHRINK_UNTIL and not lacks_room
        if may_shrink and state.route_count > self.fewest_routes():
            self._give_up_a_route()

    def _give_up_a_route(self) -> None:
        """Start a hunt for room for the visits of the lightest route, with no new route allowed."""
        worker, routes = self.worker, self.worker.current().routes
        visits = worker.tours.visits[routes.visits.values]
        may_move = visits["is_required"] & ~visits["rides_alone"]
        burdens = np.add.reduceat(
            np.where(may_move, visits["volume"] + visits["weight"] + 1, np.inf), routes.visits.bounds[:-1]
        )
        if burdens.min() < np.inf:
            worker.adopt(routes.take(np.argsort(burdens, kind="stable")[1:]))
            worker.state.is_hunting, worker.state.route_cap = True, worker.state.route_count

    def _loads(self) -> list[tuple[float, str]]:
        """The weight and volume of the required deliveries and collections, and the vehicles' field for each."""
        visits = self.worker.tours.visits
        phases = [visits[visits["is_required"] & (visits["is_collection"] == flag)] for flag in (False, True)]
        return [
            (float(phase[need].sum()), offer)
            for phase in phases
            for need, offer in (("weight", "payload"), ("volume", "volume"))
        ]

    def _may_fit_all(self) -> bool:
        vehicles = self.worker.tours.vehicles[self.worker.tours.vehicles["count"] > 0]
        return all(total <= (vehicles["count"] * vehicles[offer]).sum() for total, offer in self._loads())

    def fewest_routes(self) -> int:
        vehicles = self.worker.tours.vehicles
        return max([1, *(math.ceil(total / vehicles[offer].max()) for total, offer in self._loads() if total > 0)])
