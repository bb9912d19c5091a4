"""The heuristic engine as a backend."""

import threading
import time
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING

from haulspec.backends import baselines
from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.drayage import search_drayage
from haulspec.backends.features import BASELINE_FEATURES, HEURISTIC_FEATURES
from haulspec.backends.kernels import warmed_up
from haulspec.backends.short_search import note_short_search
from haulspec.backends.subproblems import solve_subproblems
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.support import text

if TYPE_CHECKING:
    from haulspec.compiler.loading.loads import Load, PackingAnswer
    from haulspec.compiler.tours.compiled import CompiledTours


class Heuristic:
    """The backend `heuristic`: ruin and recreate by default, and the published methods by name."""

    name = "heuristic"
    features: Collection[str] = HEURISTIC_FEATURES
    methods: Collection[str] = ("ruin_recreate", *BASELINE_FEATURES)

    def admit(self, problem: Problem, method: str | None) -> None:
        """Raise a `SpecError` if a published method is asked for a problem that it does not plan."""
        if method in BASELINE_FEATURES:
            baselines.admit(problem, method)

    def solve(self, problem: Problem, options: Options) -> Plan:
        """Return the best plan found. It has no bound."""
        plan = solve_subproblems(problem, options, search_tours, search_drayage)
        return plan.model_copy(update={"run": plan.run and plan.run.model_copy(update={"method": options.method})})


def search_tours(problem: Problem, options: Options) -> Plan:
    """Plan a problem of orders by the heuristic, using all of the time limit."""
    options = warmed_up(problem, options)
    stop = threading.Event()
    seconds = options.deadline - time.monotonic()
    with stopping_on_interrupt(stop):
        plan = search(problem, options, options.deadline, stop)
    note_short_search(problem, options, plan, seconds)
    return plan.model_copy(update={"backend": Heuristic.name})


def _check_load(
    compiled: "CompiledTours", load: "Load", work: float, should_stop: Callable[[], bool]
) -> "PackingAnswer":
    """Seek positions for a load by CP-SAT. The search is handed this, since it may not import the exact methods."""
    from haulspec.exact.loading.model import seek_positions  # most searches never need OR-Tools

    return seek_positions(compiled, load, work, should_stop)


def search(problem: Problem, options: Options, deadline: float, stop: threading.Event) -> Plan:
    """Run the heuristic for orders until the deadline, or until `stop` is set. Its kernels must be loaded."""
    from haulspec.heuristics.tours.engine import Engine, Progress
    from haulspec.mip.solvers.highs import try_mip
    from haulspec.support.budget import Budget

    def report(best: Progress | None) -> None:
        found = "building a first plan"
        if best is not None:
            found = f"best so far: {text.counted(best.routes, 'route')}, {best.distance:,.1f} km"
            found += f", {best.unserved} unserved" if best.unserved else ""
        options.report(found)

    budget = Budget(deadline, options.iterations, stop)
    engine = Engine(problem, options.seed, options.threads, budget, try_mip, _check_load, report)
    if options.method in baselines.FOR_ORDERS:
        return engine.plan_by(baselines.tour_method(options.method))
    return engine.plan(options.start)
