"""The large neighbourhood search of Heggen et al. (2019), section 4."""

import math

import numpy as np

from haulspec.heuristics.baselines.heggen.operators import lns_step
from haulspec.heuristics.drayage.driver import DrayageSearch
from haulspec.support.budget import Budget
from haulspec.support.threads import WorkerPool

_DEVIATION = 0.01  # for integrated planning; for sequential it is 0


class Lns(DrayageSearch):
    """It shares its first solution with the default search: the best direct trains, and then best insertion."""

    def _run(self, budget: Budget, enough: float) -> None:
        crew, compiled, worker = (
            WorkerPool(len(self._workers), budget, self._heartbeat),
            self._partition.compiled,
            self._workers[0],
        )
        settings, savings = compiled.problem.settings.lns, np.zeros(len(compiled.jobs))
        usual = 0.0 if compiled.has_fixed_trains else _DEVIATION
        deviation = usual if settings.deviation is None else float(settings.deviation)
        count = max(2, math.ceil(settings.removal * len(savings)))
        most = settings.iterations if budget.iterations is None else min(settings.iterations, budget.iterations)

        def search() -> None:
            while self.iterations < most and not budget.is_over():
                lns_step(count, deviation, savings, compiled.arrays, self._menu, *worker.memory)

        self._build(crew, budget)
        crew.run([search])
        self._offer(worker.best())
        self.has_converged = self.iterations >= settings.iterations
