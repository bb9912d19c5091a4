"""Chooses the trains alone, as if each container had a truck that drives it straight to the terminal or customer."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from haulspec.compiler.mip import Effort, Mip, MipSolver
from haulspec.compiler.moves.compiled import CompiledMoves
from haulspec.compiler.moves.partition import FIRST_TERM, UNSERVED, Block, Partition
from haulspec.compiler.moves.routes import Routes
from haulspec.compiler.records import Floats
from haulspec.heuristics.budget import Budget
from haulspec.heuristics.master import sift
from haulspec.heuristics.moves.gauge import Gauge
from haulspec.heuristics.moves.reasons import lone_routes
from haulspec.ir.problem import Problem

_SHARE = 0.25  # of the time
_NODES = 200
_COLUMNS_PER_JOB, _FIRST_GAP = 5, 2e-3


class Assignment(NamedTuple):
    trains_of: dict[int, int]  # by job
    is_optimal: bool


def assign_trains(compiled: CompiledMoves, solver: MipSolver, budget: Budget, needs_proof: bool) -> Assignment:
    partition, passages = Partition(compiled, ("cost",)), compiled.rail.passages
    possible = set(lone_routes(compiled, Gauge(compiled.arrays)).tasks.values.tolist())
    booking = [one.tasks[0] for one in compiled.options if one.tasks[0] in passages and possible.issuperset(one.tasks)]
    entries, levels = (
        compiled.entries.take(np.array(booking, np.int64)),
        np.zeros((len(booking), partition.level_count)),
    )
    levels[:, FIRST_TERM] = [compiled.tasks[task].cost + passages[task].direct_cost for task in booking]
    kept, columns = (
        entries.values["row"] < compiled.arrays.facts[0].first_link,
        np.repeat(np.arange(len(booking)), entries.sizes),
    )
    block = Block(
        levels, np.ones(len(booking)), columns[kept], entries.values["row"][kept], entries.values["amount"][kept]
    )
    weights, dearest = (
        np.eye(partition.level_count)[FIRST_TERM],
        np.vstack([levels, partition.extras.levels]).max(initial=0),
    )
    weights[UNSERVED] = 2 * (dearest + 1) * (1 + len(compiled.problem.shipments))
    model, extras = partition.model([block], weights), partition.extra_values(Routes.none())
    is_timed = budget.iterations is None and np.isfinite(budget.deadline)
    effort = Effort(
        max(0.2, _SHARE * budget.seconds_left) if is_timed else None,
        None if is_timed else _NODES,
        budget.interrupted.is_set,
    )
    values, is_optimal = _solve(model, extras, solver, effort, len(compiled.jobs), needs_proof)
    chosen = (booking[at] for at in np.flatnonzero(values[len(extras) :] > 0.5))
    return Assignment({compiled.tasks[task].job: passages[task].train for task in chosen}, is_optimal)


def _solve(
    model: Mip, extras: Floats, solver: MipSolver, effort: Effort, jobs: int, needs_proof: bool
) -> tuple[Floats, bool]:
    """First over the few columns of least reduced cost, which is far quicker. The whole model is for the proof."""
    rest, values = effort.countdown(), np.append(extras, np.zeros(len(model.cost) - len(extras)))
    sifted = sift(model, np.arange(len(model.cost)), solver, rest(), rounds=1)
    if sifted is not None:
        least = len(extras) + np.argsort(sifted.reduced[len(extras) :], kind="stable")[: _COLUMNS_PER_JOB * jobs]
        columns = np.append(np.arange(len(extras)), least)
        found = solver(model.take(columns), replace(rest(), gap=_FIRST_GAP), values[columns]).values
        values[columns] = values[columns] if found is None else found.round()
    if sifted is not None and not needs_proof:
        return values, False
    result = solver(model, rest(), values)
    return values if result.values is None else result.values, result.status == "optimal"


def compile_by_planning(
    problem: Problem, most_turns: int | None, solver: MipSolver, budget: Budget
) -> tuple[CompiledMoves, bool]:
    """Under `sequential` it has only the trains chosen first. Also says whether that choice is proved."""
    compiled = CompiledMoves(problem, most_turns)
    if problem.rail is None or problem.rail.planning == "integrated" or not problem.shipments:
        return compiled, True
    trains_of, is_optimal = assign_trains(compiled, solver, budget, needs_proof=True)
    return CompiledMoves(problem, most_turns, trains_of), is_optimal
