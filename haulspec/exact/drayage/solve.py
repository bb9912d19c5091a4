"""The exact solve of container moves, from a `Problem` to a `Plan` with its bound."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from haulspec.compiler.drayage.balances import impossible_balances
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.exact.drayage.export import list_for_one_model
from haulspec.exact.drayage.generation import MAX_LISTED
from haulspec.exact.drayage.proof import DrayageProof
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.outcome import explain, stopped_by, with_bound
from haulspec.heuristics.drayage.driver import DrayageSearch
from haulspec.heuristics.drayage.engine import keep_time_for_writing, plan_of
from haulspec.heuristics.drayage.train_assignment import compile_by_planning
from haulspec.ir.plan import Condition, Plan, Run
from haulspec.ir.plans import claims
from haulspec.ir.problem import Problem
from haulspec.mip.model import SolverFailed

_PROOF_SHARE = 0.75  # of the time; if the proof is not done by then, the search has the rest
_START_SHARE = 0.3  # of the time, at most
_LISTING_SHARE = 0.15
_START_ITERATIONS = 40  # for each job, where the routes are too many to list


def solve_drayage(
    problem: Problem,
    means: ExactOptions,
    allowance: ProofLimits,
    start: Callable[[DrayagePartitioning], DrayageSearch] | None,
    watch: Callable[[DrayageProof], None] = lambda _: None,
) -> Plan:
    """`start` makes the search for a first solution. `watch` is handed the proof, to follow its progress."""
    budget = allowance.budget
    keep_time_for_writing(problem, budget)
    compiled, has_proved_trains = compile_by_planning(problem, None, means.solver, budget)
    partition = DrayagePartitioning(compiled)
    allowance = replace(allowance, budget=budget.part(1.0 if start is None else _PROOF_SHARE))
    proof, search = _listed_proof(partition, means, allowance), None if start is None else start(partition)
    watch(proof)
    if search is not None:
        is_easy = proof.columns.is_complete and not partition.compiled.arrays.facts[0].has_handovers
        enough = 0 if is_easy else math.inf if budget.iterations else _START_ITERATIONS * len(problem.jobs)
        proof.offer(search.run_and_settle(budget.part(_START_SHARE), enough))
        proof.add_routes(search.pool)
    unbalanced = impossible_balances(compiled)
    conflict = unbalanced or (
        _explain(partition, proof, means, allowance) if has_proved_trains and proof.is_infeasible() else None
    )
    is_proved = proof.optimise()
    if search is not None and not (is_proved or budget.iterations is not None or budget.is_over()):
        search.go_on_from(proof.best.routes, proof.columns.pool)
        proof.offer(search.run_and_settle(budget))
        is_proved = proof.is_proved
    iterations = None if search is None else search.iterations
    ended = stopped_by(budget, is_proved or conflict is not None)
    plan = plan_of(partition, proof.best, conflict, stopped_by(budget, is_proved))
    status = "optimal" if plan.status == "feasible" and is_proved and has_proved_trains else plan.status
    run = Run(
        seed=means.seed,
        threads=means.threads,
        iterations=iterations,
        stopped_by=ended,
        method=means.method or "decomposed",
    )
    plan = plan.model_copy(update={"status": status, "run": run})
    if has_proved_trains:
        plan = with_bound(problem, plan, proof.bound)
    has_claim = plan.bound is not None or (plan.status == "infeasible" and not unbalanced)
    if has_claim and _is_second_stage(compiled):
        plan = claims.with_notes(plan, claims.SEQUENTIAL)
    return plan


def _is_second_stage(compiled: CompiledDrayage) -> bool:
    """Return whether trucks are planned for trains chosen before. With no trucks, that choice is the whole problem."""
    return compiled.has_fixed_trains and bool(compiled.problem.vehicles)


def _listed_proof(partition: DrayagePartitioning, means: ExactOptions, allowance: ProofLimits) -> DrayageProof:
    proof, budget = DrayageProof(partition, means, allowance), allowance.budget
    if means.method == "compact":
        list_for_one_model(proof.columns, budget.is_over)
    else:
        proof.columns.list_all(MAX_LISTED, budget.part(_LISTING_SHARE).is_over)
    return proof


def _explain(
    partition: DrayagePartitioning, proof: DrayageProof, means: ExactOptions, allowance: ProofLimits
) -> tuple[Condition, ...]:
    def disproves(looser: Problem, trial: ProofLimits) -> bool:
        try:
            compiled, is_proved = compile_by_planning(looser, None, means.solver, trial.budget)
            return (
                is_proved
                and _listed_proof(DrayagePartitioning(compiled), replace(means, method=None), trial).is_infeasible()
            )
        except SolverFailed:
            return False

    jobs = partition.compiled.jobs
    left_out = np.flatnonzero(partition.extra_values(proof.best.routes)[: len(jobs)])
    unserved: set[tuple[str, str]] = {(jobs[at].kind, jobs[at].name) for at in left_out}
    problem = partition.compiled.problem
    conflict = explain(problem, unserved, allowance.budget, disproves)
    if _is_second_stage(partition.compiled):
        conflict += (Condition.at("the trains are chosen first", problem.origin.place("rail", "", "planning")),)
    return conflict
