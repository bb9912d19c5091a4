"""The heuristic engine as a backend."""

import threading
import time
from collections.abc import Callable, Collection
from importlib import import_module
from typing import TYPE_CHECKING

from haulspec.backends import papers
from haulspec.backends.base import Options, stopping_on_interrupt
from haulspec.backends.halves import by_halves
from haulspec.backends.kernels import warmed_up
from haulspec.backends.moves import search_moves
from haulspec.backends.short_search import note_short_search
from haulspec.ir import text
from haulspec.ir.features import ALL_FEATURES
from haulspec.ir.plan import Plan
from haulspec.ir.problem import Problem

if TYPE_CHECKING:
    from haulspec.compiler.loads import Load, Reply
    from haulspec.compiler.tours import Compiled


class Heuristic:
    name = "heuristic"
    features: Collection[str] = ALL_FEATURES
    methods: Collection[str] = ("ruin_recreate", *papers.FEATURES)

    def admit(self, problem: Problem, method: str | None) -> None:
        if method in papers.FEATURES:
            papers.admit(problem, method)

    def solve(self, problem: Problem, options: Options) -> Plan:
        plan = by_halves(problem, options, search_tours, search_moves)
        return plan.model_copy(update={"run": plan.run and plan.run.model_copy(update={"method": options.method})})


def search_tours(problem: Problem, options: Options) -> Plan:
    options, stop = warmed_up(problem, options), threading.Event()
    seconds = options.deadline - time.monotonic()
    with stopping_on_interrupt(stop):
        plan = search(problem, options, options.deadline, stop)
    note_short_search(problem, options, plan, seconds)
    return plan.model_copy(update={"backend": Heuristic.name})


def _check_load(compiled: "Compiled", load: "Load", work: float, should_stop: Callable[[], bool]) -> "Reply":
    from haulspec.exact.load_model import seek_positions  # most searches never need OR-Tools

    return seek_positions(compiled, load, work, should_stop)


def search(problem: Problem, options: Options, deadline: float, stop: threading.Event) -> Plan:
    from haulspec.backends.highs import try_mip
    from haulspec.heuristics.budget import Budget
    from haulspec.heuristics.engine import Engine, Standing

    def report(best: Standing | None) -> None:
        found = "building a first plan"
        if best is not None:
            found = f"best so far: {text.counted(best.routes, 'route')}, {best.distance:,.1f} km"
            found += f", {best.unserved} unserved" if best.unserved else ""
        options.report(found)

    budget = Budget(deadline, options.iterations, stop)
    engine = Engine(problem, options.seed, options.threads, budget, try_mip, _check_load, report)
    if options.method in papers.FOR_ORDERS:
        return engine.plan_by(getattr(import_module(f"haulspec.heuristics.methods.{options.method}"), options.method))
    return engine.plan(options.start)
