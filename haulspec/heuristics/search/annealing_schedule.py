"""The schedule of simulated annealing (Kirkpatrick et al. 1983): the progress of a round, and geometric cooling."""

import math
import time
from typing import NamedTuple, Protocol

from haulspec.support.budget import HEAD_START


class Counters(Protocol):
    """What a worker has done so far. Its kernels keep these up to date."""

    iterations: int
    work: int


class RoundLimits(NamedTuple):
    """The length of a round, which ends with whichever of these runs out first."""

    seconds: float = math.inf
    iterations: float = math.inf  # for all workers together
    work: float = math.inf  # for each worker


class Round:
    """One cooling from hot to cold, for worker `number` of `worker_count`. It starts when it is made."""

    def __init__(self, limits: RoundLimits, counters: Counters, number: int, worker_count: int) -> None:
        self.max_work = limits.work
        self.max_iterations = limits.iterations
        if math.isfinite(limits.iterations):
            self.max_iterations = (limits.iterations + number) // worker_count
        self.first_iteration = counters.iterations
        self._first_work = counters.work
        self._counters = counters
        self._seconds = limits.seconds
        self._started = time.monotonic()

    def progress(self) -> float:
        """Return the share of the round that is over: the largest of the shares of its time, iterations and work."""
        if self.max_iterations <= 0:
            return 1.0
        by_time = (time.monotonic() - self._started) / self._seconds
        by_iterations = (self._counters.iterations - self.first_iteration) / self.max_iterations
        by_work = (self._counters.work - self._first_work) / self.max_work
        return float(max(by_time, by_iterations, by_work))


def geometric_temperature(initial: float, final: float, progress: float, reused_share: float) -> float:
    """Return initial * (final / initial)^(h + (1 - h) * progress).

    The head start h is proportional to the share of the first solution that comes from an earlier plan.
    """
    head_start = HEAD_START * reused_share
    return initial * math.pow(final / initial, head_start + (1 - head_start) * progress)
