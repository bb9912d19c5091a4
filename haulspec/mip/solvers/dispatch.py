"""Finds a solver by its name, and does what every adapter would otherwise repeat."""

import importlib
import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from haulspec.mip.model import INFEASIBLE, STOPPED, Mip, MipResult, MipSolver, SolverFailed, SolverLimits
from haulspec.mip.solvers.process import run_in_subprocess, start_idle
from haulspec.support.records import Floats

# A model with more coefficients is solved in a subprocess, since a solver may not check its limits for many seconds.
_MAX_IN_PROCESS = 50_000
_MAX_COEFFICIENT = 1e15  # HiGHS refuses more, and through SciPy that reads as "infeasible".
_COST_SCALE = 1000.0  # Solvers' tolerances are absolute, so the largest cost is brought near this.


def adapter(name: str) -> MipSolver:
    """Return the adapter for `highs`, `scip`, `cvxpy` or `cvxpy:SOLVER`."""
    module, _, solver = name.partition(":")
    solve: MipSolver = importlib.import_module(f"haulspec.mip.solvers.{module}").solve_mip
    return partial(solve, solver=solver.upper()) if solver else solve  # type: ignore[call-arg]


@dataclass(frozen=True)
class Solver:
    """A `MipSolver` that keeps the time limit, stops when asked, and returns nothing worse than a valid start."""

    name: str

    def get_ready(self) -> None:
        """Start CVXPY's process early, so that its import of a second or two runs beside other work."""
        if self.name.startswith("cvxpy"):
            start_idle("haulspec.mip.solvers.cvxpy")

    def __call__(self, model: Mip, limits: SolverLimits, start: Floats | None = None) -> MipResult:
        """Solve the model with its costs scaled, and return the result in the model's own scale."""
        if not len(model.cost):  # Solvers call this model empty, even if a row cannot hold.
            is_met = model.allows(model.cost)
            return MipResult("optimal", model.cost, 0.0, np.zeros(len(model.row_lower))) if is_met else INFEASIBLE
        scale = _cost_scale(model.cost)
        result = self._run(replace(model, cost=model.cost / scale, names=(), row_names=()), limits, start)
        duals = None if result.row_duals is None else result.row_duals * scale
        result = replace(result, bound=result.bound * scale, row_duals=duals)
        if result.status != "stopped" or start is None or not model.allows(start):
            return result
        is_better = result.values is not None and model.cost @ result.values <= model.cost @ start
        return result if is_better else replace(result, values=start)

    def _run(self, model: Mip, limits: SolverLimits, start: Floats | None) -> MipResult:
        if limits.is_over():
            return STOPPED
        if np.abs(model.coefficients).max(initial=0) >= _MAX_COEFFICIENT:
            raise SolverFailed("the model's numbers are too far apart for a solver")
        if self.name.startswith("cvxpy") or len(model.rows) > _MAX_IN_PROCESS:  # Nothing can interrupt CVXPY.
            return run_in_subprocess(partial(_solve, self.name, model, start), limits) or STOPPED
        return _solve(self.name, model, start, limits)


def _cost_scale(costs: Floats) -> float:
    """Return the power of two by which to divide the costs. It is 1 unless they are very large or very small."""
    scale: float = 2.0 ** round(math.log2((np.abs(costs).max() or _COST_SCALE) / _COST_SCALE))
    return 1.0 if 1 / _COST_SCALE <= scale <= _COST_SCALE else scale


def _solve(name: str, model: Mip, start: Floats | None, limits: SolverLimits) -> MipResult:
    try:
        return adapter(name)(model, limits, start)
    except SolverFailed:
        raise
    except Exception as error:  # PySCIPOpt raises nothing narrower.
        raise SolverFailed(f"{type(error).__name__} in the solver: {error}") from error
