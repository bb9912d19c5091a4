"""Column generation for one stage of a lexicographic objective, with any kind of route.

Each round solves the restricted master, a linear program over the columns known so far, and then asks a `Pricing`
for columns of negative reduced cost. For any duals y, every solution x satisfies

    cost @ x >= y @ b + reduced_costs @ x

where b has the bound of each row on the side that the sign of y selects. So a lower bound on the last term gives the
Lagrangian bound, which is valid in every round and not only in the last. Pricing is stabilised by dual smoothing
(Wentges 1997).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from haulspec.mip.model import Mip, MipSolver, SolverLimits
from haulspec.mip.sifting import LpSolution, sift
from haulspec.support.records import Floats, Ints


@dataclass(frozen=True)
class RestrictedMasterParameters:
    """How the restricted master is solved."""

    artificial_cost_factor: float = 100  # An artificial column costs factor * (largest cost + cost margin).
    max_sifting_rounds: int = 1000


PARAMETERS = RestrictedMasterParameters()


class RestrictedMaster(NamedTuple):
    """A model over some of the columns. Its slack columns must make it feasible, the caps aside."""

    model: Mip
    cap_rows: range  # The rows of the caps. Any rows after them must have a bound of zero, and report no duals.
    first_columns: Ints  # The working set with which sifting begins.
    cost_margin: float = 1.0  # The size of the costs that matter, beyond those of the model's own columns.


class DualBound(NamedTuple):
    """A Lagrangian bound and its duals. A solution costs at least `bound` plus any one route's reduced cost."""

    bound: float
    duals: Floats  # Those of the formulation's rows, and then those of the caps.


class Pricing(Protocol):
    """The columns of one stage: those in the restricted master, and the search for more."""

    def restricted_master(self, limits: SolverLimits) -> RestrictedMaster:
        """Return the restricted master over the present columns."""

    def record(self, solution: LpSolution) -> None:
        """Take note of the solution of that master, for instance to drop the columns that it has no use for."""

    def price(self, duals: Floats, limits: SolverLimits) -> float:
        """Seek columns of negative reduced cost, and return a lower bound on `reduced_costs @ x` for any solution x.

        The bound must cover all columns, found or not. A heuristic search that proves nothing returns minus infinity.
        """

    def enter_columns(self, master_duals: Floats, limits: SolverLimits) -> bool:
        """Add the columns just found to the master if some improve it under its own duals. Return whether any do."""

    def intensify(self) -> bool:
        """Make the next search more thorough. Return false if the last one was exact, or if no more can be done."""


class GenerationResult(NamedTuple):
    """What column generation ends with."""

    best: DualBound | None  # The highest bound of all rounds.
    solution: LpSolution | None = None  # That of the last restricted master, if pricing had no more columns for it.


def generate_columns(
    pricing: Pricing,
    solver: MipSolver,
    limits: SolverLimits,
    is_enough: Callable[[float, float], bool],
    smoothing: float = 0.0,
    max_rounds: float = math.inf,
    first_bound: DualBound | None = None,
) -> GenerationResult:
    """Generate columns until pricing finds none, a limit is reached, or `is_enough(bound, master's value)` holds.

    Pricing uses the duals smoothing * (those of the best bound) + (1 - smoothing) * (those of the master). If that
    yields no column that improves the master, it is repeated with the master's own duals.
    """
    remaining = limits.countdown()
    best = first_bound
    rounds = 0
    while rounds < max_rounds and not (best is not None and is_enough(best.bound, math.inf)):
        rounds += 1
        master = pricing.restricted_master(remaining())
        solution = solve_restricted_master(master, solver, remaining())
        if solution is None:
            break
        pricing.record(solution)
        stability_centre = best if smoothing else None
        while True:
            duals = solution.duals
            if stability_centre is not None:
                duals = smoothing * stability_centre.duals + (1 - smoothing) * duals
            priced = lagrangian_bound(master, duals, pricing.price(duals, remaining()))
            if best is None or priced.bound > best.bound:
                best = priced
            if is_enough(best.bound, solution.value) or remaining().is_over():
                return GenerationResult(best)
            if pricing.enter_columns(solution.duals, remaining()):
                break
            if stability_centre is None and not pricing.intensify():
                return GenerationResult(best, solution)
            stability_centre = None
    return GenerationResult(best)


def solve_restricted_master(master: RestrictedMaster, solver: MipSolver, limits: SolverLimits) -> LpSolution | None:
    """Solve the master's linear relaxation, or return None if the limits prevent that.

    The duals that it returns have the signs that their rows allow, whatever the solver's rounding.
    """
    model = master.model
    column_count = len(model.cost)
    first_columns = np.append(master.first_columns, column_count + np.arange(len(master.cap_rows)))
    solution = sift(_with_artificial_columns(master), first_columns, solver, limits, PARAMETERS.max_sifting_rounds)
    if solution is None:
        return None
    min_duals = np.where(np.isinf(model.row_upper), 0, -math.inf)
    max_duals = np.where(np.isinf(model.row_lower), 0, math.inf)
    is_real = solution.columns < column_count
    return solution._replace(
        duals=solution.duals.clip(min_duals, max_duals)[: master.cap_rows.stop],
        reduced_costs=solution.reduced_costs[:column_count],
        columns=solution.columns[is_real],
        values=solution.values[is_real],
    )


def _with_artificial_columns(master: RestrictedMaster) -> Mip:
    """Return the model with an expensive column that loosens each cap, so that it is feasible with any routes."""
    model = master.model
    count = len(master.cap_rows)
    cost = PARAMETERS.artificial_cost_factor * (np.abs(model.cost).max(initial=0.0) + master.cost_margin)
    return replace(
        model,
        cost=np.append(model.cost, np.full(count, cost)),
        lower=np.append(model.lower, np.zeros(count)),
        upper=np.append(model.upper, np.full(count, math.inf)),
        is_integer=np.append(model.is_integer, np.zeros(count, np.bool_)),
        column_starts=np.append(model.column_starts, len(model.rows) + 1 + np.arange(count)),
        rows=np.append(model.rows, master.cap_rows.start + np.arange(count)),
        coefficients=np.append(model.coefficients, -np.ones(count)),
    )


def lagrangian_bound(master: RestrictedMaster, duals: Floats, min_reduced_cost_sum: float) -> DualBound:
    """Return the bound that the duals prove, given a lower bound on `reduced_costs @ x` over all solutions x."""
    lower = master.model.row_lower[: len(duals)]
    upper = master.model.row_upper[: len(duals)]
    binding = np.select([duals > 0, duals < 0], [lower, upper], 0.0)
    return DualBound(float(duals @ binding + min_reduced_cost_sum), duals)


class FilteredColumns(NamedTuple):
    """The columns that reduced-cost filtering keeps."""

    columns: Ints  # By ascending reduced cost.
    min_excluded: float  # The least reduced cost of any other column, or infinity if there is none.
    is_truncated: bool  # Some column within the gap was left out.


def filter_by_reduced_cost(reduced_costs: Floats, gap: float, max_columns: int) -> FilteredColumns:
    """Return the columns whose reduced cost is at most the gap, or the cheapest `max_columns` of them.

    No other column can be in a solution that is within the gap of the dual bound (Baldacci, Christofides and
    Mingozzi 2008).
    """
    is_within = reduced_costs <= gap
    within = np.flatnonzero(is_within)
    within = within[np.argsort(reduced_costs[within], kind="stable")]
    if len(within) > max_columns:
        return FilteredColumns(within[:max_columns], float(reduced_costs[within[max_columns]]), is_truncated=True)
    return FilteredColumns(within, float(reduced_costs[~is_within].min(initial=math.inf)), is_truncated=False)
