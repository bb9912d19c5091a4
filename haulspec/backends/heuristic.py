"""The heuristic engine as a backend."""

import threading
import time
from collections.abc import Callable, Collection
from importlib import import_module
from typing import TYPE_CHECKING

from haulspec.backends import baselines
from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.drayage import search_drayage
from haulspec.backends.kernels import warmed_up
from haulspec.backends.short_search import note_short_search
from haulspec.backends.subproblems import solve_subproblems
from haulspec.ir.features import ALL_FEATURES
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem
from haulspec.support import text

if TYPE_CHECKING:
    from haulspec.compiler.loading.loads import Load, PackingAnswer
    from haulspec.compiler.tours.compiled import CompiledTours

_MODULES = {"colgen": "rajaei.colgen", "cluster_first": "gocmen.cluster_first", "evolution": "hu.evolution"}


class Heuristic:
    name = "heuristic"
    features: Collection[str] = ALL_FEATURES
    methods: Collection[str] = ("ruin_recreate", *baselines.FEATURES)

    def admit(self, problem: Problem, method: str | None) -> None:
        if method in baselines.FEATURES:
            baselines.admit(problem, method)

    def solve(self, problem: Problem, options: Options) -> Plan:
        plan = solve_subproblems(problem, options, search_tours, search_drayage)
        return plan.model_copy(update={"run": plan.run and plan.run.model_copy(update={"method": options.method})})


def search_tours(problem: Problem, options: Options) -> Plan:
    options, stop = warmed_up(problem, options), threading.Event()
    seconds = options.deadline - time.monotonic()
    with stopping_on_interrupt(stop):
        plan = search(problem, options, options.deadline, stop)
    note_short_search(problem, options, plan, seconds)
    return plan.model_copy(update={"backend": Heuristic.name})


def _check_load(
    compiled: "CompiledTours", load: "Load", work: float, should_stop: Callable[[], bool]
) -> "PackingAnswer":
    from haulspec.exact.loading.model import seek_positions  # most searches never need OR-Tools

    return seek_positions(compiled, load, work, should_stop)


def search(problem: Problem, options: Options, deadline: float, stop: threading.Event) -> Plan:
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
        return engine.plan_by(
            getattr(import_module(f"haulspec.heuristics.baselines.{_MODULES[options.method]}"), options.method)
        )
    return engine.plan(options.start)
