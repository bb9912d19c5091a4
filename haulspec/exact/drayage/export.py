"""Set partitioning over all routes as one model, to be solved elsewhere."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import FIRST_TERM, DrayagePartitioning
from haulspec.exact.drayage.generation import MAX_LABELS, ColumnGeneration
from haulspec.exact.drayage.handover_cuts import Groups
from haulspec.heuristics.drayage.train_assignment import compile_by_planning
from haulspec.ir.problem import Problem
from haulspec.mip.model import Exported, Mip, MipSolver, Name
from haulspec.support.budget import Budget
from haulspec.support.diagnostics import Code, error
from haulspec.support.records import NONE


def list_for_one_model(columns: ColumnGeneration, should_stop: Callable[[], bool]) -> None:
    columns.list_all(MAX_LABELS, should_stop)
    if not (columns.is_complete or should_stop()):
        message = f"the compact model lists every route, and these are past the limit of {MAX_LABELS:,}"
        raise error(
            Code.LIMIT, message, "solve it by the method 'decomposed'; or narrow the windows, or limit the trips"
        )


def exported_moves(problem: Problem, solver: MipSolver) -> Exported:
    partition = DrayagePartitioning(compile_by_planning(problem, None, solver, Budget())[0])
    columns = ColumnGeneration(partition, solver)
    list_for_one_model(columns, lambda: False)
    model = Groups(partition, solver).model(columns.pool, np.eye(partition.level_count)[FIRST_TERM], [])
    is_banned = np.append(partition.extras.levels[:, :FIRST_TERM].any(1), np.zeros(len(columns.pool), np.bool_))
    names = [*partition.extra_names, *(_name(partition.compiled, columns.pool, at) for at in range(len(columns.pool)))]
    row_names = [
        *partition.row_names,
        *(("handover", at) for at in range(len(model.row_lower) - len(partition.row_names))),
    ]
    kept = np.flatnonzero(~is_banned) if (~is_banned).any() else np.arange(len(names))
    model = replace(model, upper=model.upper * ~is_banned).take(kept)
    caveats = [f"The objective is {problem.terms[0]} alone."] if len(problem.terms) > 1 else []
    if partition.compiled.arrays.facts[0].has_handovers:
        caveats.append("The model is looser than the spec on drop_and_pick, so its optimum may be only a bound.")
    if partition.compiled.has_fixed_trains:
        caveats.append("The model has only the trains that 'planning: sequential' chose first.")
    model = _one_sided(replace(model, names=[names[at] for at in kept], row_names=row_names))
    return Exported(model, ["Each route is named by its truck and by what it serves, in order."], caveats)


def _name(compiled: CompiledDrayage, routes: TruckRoutes, number: int) -> Name:
    truck, tasks = routes.heads["truck"][number], [compiled.tasks[at] for at in routes.tasks.row(number)]
    jobs = [compiled.jobs[job].name for task in tasks for job in (task.job, task.other) if job != NONE]
    jobs += [compiled.problem.trains[task.train].name for task in tasks if task.train != NONE]
    return ("book", *jobs) if truck == NONE else ("route", compiled.problem.vehicles[truck].name, *jobs)


def _one_sided(model: Mip) -> Mip:
    """A file's row has one limit, or is an equation. So a range becomes two rows, and a row with no limit none."""
    lower, upper = model.row_lower, model.row_upper
    under, over = np.flatnonzero(np.isfinite(upper)), np.flatnonzero(np.isfinite(lower) & (lower < upper))
    numbers = np.full((len(lower), 2), NONE)
    numbers[under, 0], numbers[over, 1] = np.arange(len(under)), len(under) + np.arange(len(over))
    rows = numbers[model.rows]
    return replace(
        model,
        row_lower=np.append(np.where(lower < upper, -np.inf, lower)[under], lower[over]),
        row_upper=np.append(upper[under], np.full(len(over), np.inf)),
        column_starts=np.append(0, np.cumsum((rows != NONE).sum(1)))[model.column_starts],
        rows=rows[rows != NONE],
        coefficients=np.repeat(model.coefficients, (rows != NONE).sum(1)),
        row_names=[model.row_names[at] for at in (*under, *over)],
    )
