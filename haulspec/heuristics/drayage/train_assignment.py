"""Chooses the trains alone, as if each container had a truck that drives it straight to the terminal or customer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import FIRST_TERM, UNSERVED, Block, DrayagePartitioning
from haulspec.compiler.tours.routes import Ragged
from haulspec.heuristics.drayage.evaluation.evaluator import RouteEvaluator
from haulspec.heuristics.drayage.reasons.unserved import Reasons, lone_routes
from haulspec.ir.problem import Problem
from haulspec.mip.model import STOPPED, Mip, MipSolver, SolverLimits
from haulspec.support.budget import Budget
from haulspec.support.records import NONE, Floats

_SHARE = 0.25  # of the time
_NODES = 200
_COLUMNS_PER_JOB = 5
_FIRST_GAP, _NEAR_ENOUGH = 1e-3, 5e-3  # relative


class Assignment(NamedTuple):
    trains_of: dict[int, int]  # by job
    is_optimal: bool
    bookings: list[int]  # the tasks that book those trains


def assign_trains(compiled: CompiledDrayage, solver: MipSolver, budget: Budget, needs_proof: bool) -> Assignment:
    partition, passages = DrayagePartitioning(compiled, ("cost",)), compiled.rail.passages
    possible = set(lone_routes(compiled, RouteEvaluator(compiled.arrays)).tasks.values.tolist())
    booking = [one.tasks[0] for one in compiled.options if one.tasks[0] in passages and possible.issuperset(one.tasks)]
    entries = compiled.entries.take(np.array(booking, np.int64))
    levels = np.zeros((len(booking), partition.level_count))
    levels[:, FIRST_TERM] = [compiled.tasks[task].cost + passages[task].direct_cost for task in booking]
    kept = entries.values["row"] < compiled.arrays.facts[0].first_link
    columns = np.repeat(np.arange(len(booking)), entries.sizes)
    block = Block(
        levels, np.ones(len(booking)), columns[kept], entries.values["row"][kept], entries.values["amount"][kept]
    )
    weights = np.eye(partition.level_count)[FIRST_TERM]
    dearest = np.vstack([levels, partition.extras.levels]).max(initial=0)
    weights[UNSERVED] = 2 * (dearest + 1) * (1 + len(compiled.problem.shipments))
    model, extras = partition.model([block], weights), partition.extra_values(TruckRoutes.none())
    is_timed = budget.iterations is None and np.isfinite(budget.deadline)
    effort = SolverLimits(
        _seconds(budget.seconds_left) if is_timed else None,
        None if is_timed else _NODES,
        budget.interrupted.is_set,
    )
    values, is_optimal = _solve(model, extras, solver, effort, len(compiled.jobs), needs_proof)
    chosen = [booking[at] for at in np.flatnonzero(values[len(extras) :] > 0.5)]
    return Assignment({compiled.tasks[task].job: passages[task].train for task in chosen}, is_optimal, chosen)


def _seconds(left: float) -> float:
    """Of a short limit it may take most, since the search seldom finds room on trains that are nearly full."""
    return max(0.2, _SHARE * left, min(5.0, 0.7 * left))


def _solve(
    model: Mip, extras: Floats, solver: MipSolver, effort: SolverLimits, jobs: int, needs_proof: bool
) -> tuple[Floats, bool]:
    """The linear program books most shipments whole. It keeps those at first, and frees more while that may pay."""
    rest, values = effort.countdown(), np.append(extras, np.zeros(len(model.cost) - len(extras)))
    relaxed = solver(
        replace(model, is_integer=np.zeros_like(model.is_integer)), SolverLimits(should_stop=effort.should_stop)
    )
    if relaxed.values is None or relaxed.row_duals is None:
        return values, False
    is_whole = (relaxed.values > 1 - 1e-6) & (np.arange(len(values)) >= len(extras))
    rounded = solver(replace(model, lower=is_whole.astype(np.float64)), replace(effort, gap=_FIRST_GAP)).values
    values = values if rounded is None else rounded.round()
    if model.cost @ values > relaxed.bound * (1 + _NEAR_ENOUGH):
        least = np.argsort(model.reduced_costs(relaxed.row_duals), kind="stable")[: _COLUMNS_PER_JOB * jobs]
        columns = np.union1d(np.append(np.arange(len(extras)), least), np.flatnonzero(values))
        found = solver(model.take(columns), replace(rest(), gap=_FIRST_GAP), values[columns]).values
        values[columns] = values[columns] if found is None else found.round()
    result = solver(model, rest(), values) if needs_proof else STOPPED
    return values if result.values is None else result.values, result.status == "optimal"


def compile_by_planning(
    problem: Problem, most_turns: int | None, solver: MipSolver, budget: Budget
) -> tuple[CompiledDrayage, bool]:
    """Under `sequential` it has only the trains chosen first. Also says whether that choice is proved."""
    compiled = CompiledDrayage(problem, most_turns)
    if problem.rail is None or problem.rail.planning == "integrated" or not problem.shipments:
        return compiled, True
    trains_of, is_optimal, bookings = assign_trains(compiled, solver, budget, needs_proof=True)
    fixed = CompiledDrayage(problem, most_turns, trains_of)
    if len(trains_of) < len(problem.shipments):
        booked = TruckRoutes.of(NONE, Ragged(np.array(bookings, np.int64), np.arange(len(bookings) + 1)))
        stopped_by = "proof" if is_optimal else budget.stopped_by(budget.iterations or 0, has_converged=False)
        fixed.unbooked = Reasons(DrayagePartitioning(compiled), booked, stopped_by).by_unbooked_shipment()
    return fixed, is_optimal
