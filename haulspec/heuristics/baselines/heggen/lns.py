"""The large neighbourhood search of Heggen et al. (2019), section 4."""

import math
from dataclasses import dataclass

import numpy as np

from haulspec.heuristics.baselines.heggen.operators import lns_step
from haulspec.heuristics.drayage.search import DrayageSearch
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool


@dataclass(frozen=True)
class LnsDefaults:
    """The values that hold where a spec's `lns` settings give none."""

    integrated_deviation: float = 0.01  # A share of the best solution's road cost.
    sequential_deviation: float = 0.0
    min_removals: int = 2


DEFAULTS = LnsDefaults()


class Lns(DrayageSearch):
    """The search on one thread. It starts like the default search: from the best direct trains, by best insertion."""

    def _search(self, budget: Budget, max_iterations: float) -> None:
        compiled = self._partition.compiled
        settings = compiled.problem.settings.lns
        worker = self._workers[0]
        savings = np.zeros(len(compiled.jobs))
        removals = max(DEFAULTS.min_removals, math.ceil(settings.removal * len(compiled.jobs)))
        deviation = self._deviation()
        limit = settings.iterations if budget.iterations is None else min(settings.iterations, budget.iterations)

        def iterate() -> None:
            while self.iterations < limit and not budget.is_over():
                lns_step(
                    removals, deviation, savings, compiled.arrays, self._options, worker.workspace, worker.schedule
                )

        threads = WorkerPool(len(self._workers), budget, self._heartbeat)
        self._construct(threads, budget)
        threads.run([iterate])
        self._offer(worker.best())
        self.has_converged = self.iterations >= settings.iterations

    def _deviation(self) -> float:
        compiled = self._partition.compiled
        given = compiled.problem.settings.lns.deviation
        if given is not None:
            return float(given)
        return DEFAULTS.sequential_deviation if compiled.has_fixed_trains else DEFAULTS.integrated_deviation
