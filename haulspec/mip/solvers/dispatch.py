"""A solver by its name, with what every adapter would otherwise repeat."""

import importlib
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, MipSolver, SolverFailed, SolverLimits
from haulspec.mip.solvers.process import run_in_subprocess, start_idle
from haulspec.support.records import Floats

_MAX_INSIDE = 50_000  # coefficients; on larger models a solver may not look up for many seconds
_LARGEST_COEFFICIENT = 1e15  # HiGHS refuses more, and through SciPy that reads as "infeasible"
_COST_SCALE = 1000.0  # solvers' tolerances are absolute, so the largest cost is brought near this


def adapter(name: str) -> MipSolver:
    """`highs`, `scip`, `cvxpy` or `cvxpy:SOLVER`."""
    module, _, solver = name.partition(":")
    solve: MipSolver = importlib.import_module(f"haulspec.mip.solvers.{module}").solve_mip
    return partial(solve, solver=solver.upper()) if solver else solve  # type: ignore[call-arg]


@dataclass(frozen=True)
class Solver:
    """Keeps the time limit, stops when asked, and never returns a solution worse than a valid start."""

    name: str

    def get_ready(self) -> None:
        """CVXPY takes a second or two to import, which its process can do while we compile."""
        if self.name.startswith("cvxpy"):
            start_idle("haulspec.mip.solvers.cvxpy")

    def __call__(self, model: Mip, effort: SolverLimits, start: Floats | None = None) -> MipResult:
        if not len(model.cost):  # solvers call this empty, even if a row cannot hold
            is_met = model.allows(model.cost)
            return MipResult("optimal", model.cost, 0.0, np.zeros(len(model.row_lower))) if is_met else INFEASIBLE
        scale = 2.0 ** round(math.log2((np.abs(model.cost).max() or _COST_SCALE) / _COST_SCALE))
        scale = 1.0 if 1 / _COST_SCALE <= scale <= _COST_SCALE else scale
        result = self._run(replace(model, cost=model.cost / scale, names=(), row_names=()), effort, start)
        duals = None if result.row_duals is None else result.row_duals * scale
        result = replace(result, bound=result.bound * scale, row_duals=duals)
        if result.status != "stopped" or start is None or not model.allows(start):
            return result
        is_better = result.values is not None and model.cost @ result.values <= model.cost @ start
        return result if is_better else replace(result, values=start)

    def _run(self, model: Mip, effort: SolverLimits, start: Floats | None) -> MipResult:
        if effort.is_over():
            return STOPPED
        if np.abs(model.coefficients).max(initial=0) >= _LARGEST_COEFFICIENT:
            raise SolverFailed("the model's numbers are too far apart for a solver")
        if self.name.startswith("cvxpy") or len(model.rows) > _MAX_INSIDE:  # nothing can interrupt CVXPY
            return run_in_subprocess(partial(_solve, self.name, model, start), effort) or STOPPED
        return _solve(self.name, model, start, effort)


def _solve(name: str, model: Mip, start: Floats | None, effort: SolverLimits) -> MipResult:
    try:
        return adapter(name)(model, effort, start)
    except SolverFailed:
        raise
    except Exception as fault:  # PySCIPOpt raises nothing narrower
        raise SolverFailed(f"{type(fault).__name__} in the solver: {fault}") from fault
