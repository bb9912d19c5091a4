"""The driver of the searches for orders and for containers: parallel simulated annealing with set partitioning.

A search runs in *rounds*, each of which is one cooling. A round is cut into *phases*, and a worker gets through a phase
in *slices* of some milliseconds. Between phases the workers pool their routes and may move to the best solution. The
first worker then recombines the pool by set partitioning, while the others anneal. Threads exchange no solutions at
any other time, so the result of a run that is bounded by iterations does not depend on their timing.
"""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Protocol

from haulspec.heuristics.search.annealing_schedule import Counters, Round, RoundLimits
from haulspec.mip.model import SolverLimits
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

_MIN_SECONDS = 1e-3  # The time left counts as at least this long, so that shares of it can be divided by.


@dataclass(frozen=True)
class DriverParameters:
    """How a search divides its rounds. Progress runs from 0 to 1 in each."""

    phase_ends: tuple[float, ...]  # the progress at which each phase ends
    share_best_from: float  # In the phases that begin at this progress or later, all go on from the best solution.
    idle_rounds: int  # The search has converged after so many rounds in a row with no gain, or if 0, after one round.
    master_time_share: float  # of the time left when a round begins, for each set-partitioning solve
    last_master_time_share: float = 0.0  # A round's last solve gets at least this share of the time that is then left.
    master_nodes: int = 50  # The branch-and-bound nodes of a solve, where the clock must not decide.


class Worker(Protocol):
    """One thread of a search."""

    @property
    def counters(self) -> Counters:
        """What the worker has done so far."""

    def run_slice(self, round_: Round, progress: float, phase_end: float) -> None:
        """Anneal briefly at the temperature for this progress, and within the iterations of the round."""


class Search(Protocol):
    """What is specific to one kind of problem. Its workers have their first solutions before the driver runs."""

    is_optimal: bool  # It is proved that the search can find nothing better.
    improvements: int  # How often the best solution has improved.

    def begin_round(self) -> RoundLimits:
        """Prepare a round, and return the work or the iterations that suffice. A budget's iterations go first."""

    def collect(self) -> None:
        """Move the workers' new routes to the pool, and update the best solution."""

    def share_best(self) -> None:
        """Move each worker that is behind to the best solution."""

    def recombine(self, limits: SolverLimits) -> None:
        """Solve set partitioning over the pool, and hand a better solution to the first worker."""


def total_iterations(workers: Sequence[Worker]) -> int:
    """Return the iterations of all workers so far."""
    return sum(int(worker.counters.iterations) for worker in workers)


@dataclass(frozen=True)
class Driver:
    """Runs a search within a budget, with one worker on each thread."""

    search: Search
    workers: Sequence[Worker]
    parameters: DriverParameters
    threads: WorkerPool
    budget: Budget

    def run(self, max_iterations: float = math.inf) -> bool:
        """Search until the budget or so many further iterations are spent. Return whether it converged before that."""
        last_iteration = total_iterations(self.workers) + max_iterations
        if self.budget.iterations is not None:
            last_iteration = min(last_iteration, self.budget.iterations)
        idle_rounds = 0
        while not self._must_stop():
            improvements = self.search.improvements
            seconds = self._seconds_left()
            annealing_seconds = (1 - self.parameters.master_time_share) * seconds
            deadline = time.monotonic() + annealing_seconds
            ample = self.search.begin_round()
            iterations = last_iteration - total_iterations(self.workers)
            if self.budget.iterations is None:
                iterations = min(iterations, ample.iterations)
            limits = RoundLimits(annealing_seconds, iterations, ample.work)
            self._run_round(limits, self.parameters.master_time_share * seconds)
            if self._must_stop() or time.monotonic() >= deadline or total_iterations(self.workers) >= last_iteration:
                break
            idle_rounds = 0 if self.search.improvements > improvements else idle_rounds + 1
            if idle_rounds >= self.parameters.idle_rounds:
                return True
        return self.search.is_optimal

    def recombine(self, time_share: float) -> None:
        """Solve set partitioning outside the rounds, within a share of the time left."""
        self.threads.run([partial(self._recombine, time_share * self._seconds_left())])

    def _run_round(self, limits: RoundLimits, master_seconds: float) -> None:
        count = len(self.workers)
        rounds = [Round(limits, worker.counters, number, count) for number, worker in enumerate(self.workers)]

        def run_phase(number: int, start: float, end: float) -> None:
            if number == 0 and start > 0:
                self._recombine(master_seconds)
            while (progress := rounds[number].progress()) < end and not self._must_stop():
                self.workers[number].run_slice(rounds[number], progress, end)

        for start, end in pairwise((0.0, *self.parameters.phase_ends)):
            if limits.iterations <= 0 or self._must_stop():
                break
            if start >= self.parameters.share_best_from:
                self.search.share_best()
            self.threads.run([partial(run_phase, number, start, end) for number in range(count)])
            self.search.collect()
        if not self._must_stop():
            seconds = master_seconds
            if math.isfinite(seconds):
                seconds = max(seconds, self.parameters.last_master_time_share * self.budget.seconds_left)
            self.threads.run([partial(self._recombine, seconds)])
            self.search.collect()

    def _recombine(self, seconds: float) -> None:
        """Solve set partitioning within so many seconds or, if they are infinite, within a number of nodes."""
        if self._must_stop():
            return
        if math.isfinite(seconds):
            self.search.recombine(SolverLimits(min(seconds, self.budget.seconds_left), None, self.budget.is_over))
        else:
            self.search.recombine(SolverLimits(None, self.parameters.master_nodes, self.budget.is_over))

    def _seconds_left(self) -> float:
        """Return the time to plan with. Under iterations it is infinite, since the clock must not steer the search."""
        return max(_MIN_SECONDS, self.budget.seconds_left) if self.budget.iterations is None else math.inf

    def _must_stop(self) -> bool:
        return self.search.is_optimal or self.budget.is_over()
