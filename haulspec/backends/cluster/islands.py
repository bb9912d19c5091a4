"""One solve on a cluster, by the island model: each worker searches with its own seed, and then from the best plan."""

import math
import threading
import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import partial, reduce
from typing import TypeVar

from haulspec.backends import auto
from haulspec.backends.base import Backend, Options, ignore, stopping_on_interrupt
from haulspec.backends.cluster.client import Cluster
from haulspec.backends.heuristic import Heuristic
from haulspec.backends.kernels import warm_kernels_for
from haulspec.ir.plan import Plan, Run
from haulspec.ir.plans.ranking import outranks
from haulspec.ir.problem import Problem
from haulspec.support import text
from haulspec.support.diagnostics import SpecError, printable

_FIRST_ROUND = 0.65  # of the time or the iterations
_SEARCH_BEFORE_PROOF = 0.4
_TRANSIT = 0.3  # seconds that a task takes to travel
_GRACE = 3.0  # seconds that the slowest worker may be late
_MIN_SECONDS = 0.25

Result = TypeVar("Result")


def _search(problem: Problem, options: Options) -> Plan:
    return Heuristic().solve(problem, replace(options, started=time.monotonic()))


class Islands:
    """Runs a backend's search on all workers of a cluster, in two rounds with one migration between them."""

    def __init__(self, cluster: Cluster, backend: Backend) -> None:
        self._cluster = cluster
        self._backend = backend
        self._stop = threading.Event()

    def solve(self, problem: Problem, options: Options) -> Plan:
        """Return the best plan. A proof is not distributed: it runs here, from the cluster's plan."""
        name = self._backend.name
        is_search = name == Heuristic.name or (name == auto.Auto.name and not auto.tries_a_proof(problem))
        with stopping_on_interrupt(self._stop):
            warming = {
                worker: partial(warm_kernels_for, problem, options.method, ignore) for worker in self._cluster.threads()
            }
            compiled = self._gather(warming, options, "getting the workers ready", math.inf)
            options = replace(options, started=options.started + max(compiled, default=0.0))
            if is_search:
                best = self._rounds(problem, options)
            else:
                best = self._round(problem, replace(options, method=None), _SEARCH_BEFORE_PROOF, 0)
        if self._stop.is_set() and best is None:
            raise KeyboardInterrupt
        if best is None:
            options.notice("No worker of the cluster gave a plan, so this machine goes on alone.")
        elif is_search or self._stop.is_set():
            return best
        return self._backend.solve(problem, replace(options, start=best or options.start))

    def _rounds(self, problem: Problem, options: Options) -> Plan | None:
        first = self._round(problem, options, _FIRST_ROUND, 0)
        if first is None or first.run is None or first.run.stopped_by in ("convergence", "interrupt"):
            return first
        spent = first.run.iterations or 0
        left = None if options.iterations is None else max(0, options.iterations - spent)
        second = self._round(problem, replace(options, start=first, iterations=left), 1.0, 1) or first
        best = first if outranks(problem, first, second) else second
        run = second.run or first.run
        iterations = spent if second is first else spent + (run.iterations or 0)
        stopped_by = "interrupt" if self._stop.is_set() else run.stopped_by
        return best.model_copy(
            update={"run": run.model_copy(update={"iterations": iterations, "stopped_by": stopped_by})}
        )

    def _round(self, problem: Problem, options: Options, share: float, number: int) -> Plan | None:
        """Return the best plan of one search on each worker, with this share of the budget that is left."""
        workers = self._cluster.threads()
        tasks = {}
        seconds = max(_MIN_SECONDS, share * (options.deadline - time.monotonic()) - _TRANSIT)
        for at, (worker, threads) in enumerate(workers.items()):
            island = replace(
                options,
                time_limit=seconds if options.time_limit else None,
                iterations=options.iterations and (int(share * options.iterations) + at) // len(workers),
                seed=hash((options.seed, number, at)) % 2**62,
                threads=threads,
                progress=ignore,
                notice=ignore,
            )
            tasks[worker] = partial(_search, problem, island)
        plans = self._gather(tasks, options, "searching", time.monotonic() + seconds + _GRACE)
        if not plans:
            return None
        best = reduce(lambda best, plan: plan if outranks(problem, plan, best) else best, plans)
        runs = [plan.run or Run() for plan in plans]
        run = Run(
            seed=options.seed,
            threads=sum(run.threads or 0 for run in runs),
            iterations=sum(run.iterations or 0 for run in runs),
            stopped_by="interrupt" if self._stop.is_set() else (best.run or Run()).stopped_by,
        )
        return best.model_copy(update={"run": run})

    def _gather(
        self, tasks: Mapping[str, Callable[[], Result]], options: Options, what: str, due: float
    ) -> list[Result]:
        """Return the results of the workers that survive. After `due` it waits only for the first result."""
        futures = {worker: self._cluster.submit(task, "search", worker) for worker, task in tasks.items()}
        results: dict[str, Result] = {}
        while futures and not self._stop.is_set() and not (results and time.monotonic() > due):
            options.report(f"{what} on {text.counted(len(futures), 'worker')}")
            self._cluster.pause()
            alive = self._cluster.threads()
            for worker in [worker for worker in futures if futures[worker].done() or worker not in alive]:
                future = futures.pop(worker)
                try:
                    results[worker] = future.result(timeout=_GRACE if worker in alive else 0.01)
                except SpecError:
                    raise
                except (Exception, CancelledError) as failure:
                    cause = f"failed: {type(failure).__name__}: {failure}" if worker in alive else "was lost"
                    options.notice(printable(f"The worker at {worker} {cause}; the others go on."))
        return [results[worker] for worker in tasks if worker in results]
