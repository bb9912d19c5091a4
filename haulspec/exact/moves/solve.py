"""The exact solve of container moves, from a `Problem` to a `Plan` with its bound."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from haulspec.compiler.moves.balances import impossible_balances
from haulspec.compiler.moves.compiled import CompiledMoves
from haulspec.compiler.moves.partition import Partition
from haulspec.exact.allowance import Allowance, Means
from haulspec.exact.moves.export import list_for_one_model
from haulspec.exact.moves.generation import MOST_LISTED
from haulspec.exact.moves.proof import MoveProof
from haulspec.exact.outcome import explain, stopped_by, with_bound
from haulspec.heuristics.moves.engine import keep_time_for_writing, plan_of, run_search
from haulspec.heuristics.moves.search import MoveSearch
from haulspec.ir.plan import Condition, Plan, Run
from haulspec.ir.problem import Problem

_START_SHARE = 0.3  # of the time, at most
_START_ITERATIONS = 40  # for each job, where the routes are too many to list


def solve_moves(
    problem: Problem,
    means: Means,
    allowance: Allowance,
    start: Callable[[Partition], MoveSearch] | None,
    watch: Callable[[MoveProof], None] = lambda _: None,
) -> Plan:
    """`start` makes the search for a first solution. `watch` is handed the proof, to follow its progress."""
    budget = allowance.budget
    keep_time_for_writing(problem, budget)
    partition = Partition(CompiledMoves(problem))
    proof, iterations = _listed_proof(partition, means, allowance), None
    watch(proof)
    if start is not None:
        search, now = start(partition), time.monotonic()
        has_handovers = partition.compiled.arrays.facts[0].has_handovers
        enough = 0 if proof.columns.is_complete and not has_handovers else _START_ITERATIONS * len(problem.jobs)
        first = replace(budget, deadline=now + _START_SHARE * (budget.deadline - now))
        proof.offer(run_search(search, first, has_handovers, math.inf if budget.iterations and enough else enough))
        proof.add_routes(search.pool)
        iterations = search.iterations
    conflict = impossible_balances(partition.compiled) or (
        _explain(partition, proof, means, allowance) if proof.is_infeasible() else None
    )
    is_proved = proof.optimise()
    plan = plan_of(partition, proof.best, conflict)
    status = "optimal" if plan.status == "feasible" and is_proved else plan.status
    ended = stopped_by(budget, is_proved or conflict is not None)
    run = Run(
        seed=means.seed,
        threads=means.threads,
        iterations=iterations,
        stopped_by=ended,
        method=means.method or "decomposed",
    )
    return with_bound(problem, plan.model_copy(update={"status": status, "run": run}), proof.bound)


def _listed_proof(partition: Partition, means: Means, allowance: Allowance) -> MoveProof:
    proof, budget = MoveProof(partition, means, allowance), allowance.budget
    if means.method == "compact":
        list_for_one_model(proof.columns, budget.is_over)
    else:
        deadline = time.monotonic() + _START_SHARE * budget.seconds_left
        proof.columns.list_all(MOST_LISTED, lambda: budget.is_over() or time.monotonic() > deadline)
    return proof


def _explain(partition: Partition, proof: MoveProof, means: Means, allowance: Allowance) -> tuple[Condition, ...]:
    def disproves(looser: Problem, trial: Allowance) -> bool:
        return _listed_proof(Partition(CompiledMoves(looser)), replace(means, method=None), trial).is_infeasible()

    jobs = partition.compiled.jobs
    left_out = np.flatnonzero(partition.extra_values(proof.best.routes)[: len(jobs)])
    unserved: set[tuple[str, str]] = {(jobs[at].kind, jobs[at].name) for at in left_out}
    return explain(partition.compiled.problem, unserved, allowance.budget, disproves)
