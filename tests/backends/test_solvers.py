"""One set of problems for every solver adapter."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import numpy as np
import pytest

from haulspec.mip.model import Mip, SolverFailed, SolverLimits
from haulspec.mip.solvers.dispatch import Solver
from haulspec.mip.solvers.highs import solve_mip

INF = math.inf
ONE_VARIABLE = Mip(*map(np.array, ([1.0], [0.0], [5.0], [True], [1.0], [9.0], [0, 1], [0], [1.0])))


@pytest.fixture(params=["highs", "scip", "cvxpy", "cvxpy:SCIP", "cvxpy:SCIPY"])
def solver(request):
    return Solver(request.param)


def mip(cost, rows, upper=1, integers=None):
    """Each row is (lower, coefficients, upper)."""
    matrix = np.array([row[1] for row in rows], float).reshape(len(rows), len(cost))
    columns, in_rows = np.nonzero(matrix.T)
    return Mip(
        cost=np.array(cost, float),
        lower=np.zeros(len(cost)),
        upper=np.broadcast_to(upper, len(cost)).astype(float),
        is_integer=np.arange(len(cost)) < (len(cost) if integers is None else integers),
        row_lower=np.array([row[0] for row in rows], float),
        row_upper=np.array([row[2] for row in rows], float),
        column_starts=np.searchsorted(columns, np.arange(len(cost) + 1)),
        rows=in_rows,
        coefficients=matrix[in_rows, columns],
    )


def market_split(has_slack):
    """Cornuéjols and Dawande's problem, which branch and bound takes days to settle at this size."""
    weights = np.random.default_rng(1).integers(0, 100, (6, 50))
    halves = weights.sum(axis=1) // 2
    if not has_slack:
        return mip([0] * 50, [(half, row, half) for row, half in zip(weights, halves, strict=True)]), None
    rows = [(half, row, half) for row, half in zip(np.hstack([weights, np.eye(6)]), halves, strict=True)]
    return mip([0] * 50 + [1] * 6, rows, upper=[1] * 50 + [1e4] * 6), np.concatenate([np.zeros(50), halves])


@pytest.mark.parametrize("scale", [1, 1e-9, 1e12])
def test_a_knapsack_is_solved_to_optimality(solver, scale):
    result = solver(mip(scale * np.array([-10, -7, -6, -1]), [(-INF, [6, 5, 5, 2], 10)]), SolverLimits())
    assert (result.status, result.values.round().tolist()) == ("optimal", [0, 1, 1, 0])
    assert result.bound / scale == pytest.approx(-13)


def test_ranges_free_rows_and_continuous_variables(solver):
    model = mip([3, 1], [(2.5, [1, 1], 4), (-INF, [1, 5], INF), (-INF, [0, 0], 1)], upper=[9, 1.25], integers=1)
    result = solver(model, SolverLimits(seconds=60))
    assert (result.status, *result.values) == ("optimal", pytest.approx(2), pytest.approx(0.5))


def test_a_linear_program_gives_duals(solver):
    rows = [(3, [1, 1, 1], 3), (-INF, [1, 0, 1], 2), (1, [0, 1, 1], INF), (0.5, [-1, 0, 2], INF)]
    model = mip([1, 5, 4], rows, upper=INF, integers=0)
    result = solver(model, SolverLimits())
    assert (result.bound, *result.row_duals) == pytest.approx((9.5, 5, -3, 0, 1))


def test_a_row_with_one_variable_keeps_its_dual(solver):
    result = solver(mip([7, 3], [(1, [1, 0], 1), (2, [0, 1], 2)], upper=INF, integers=0), SolverLimits())
    assert result.row_duals.tolist() == pytest.approx([7, 3])


def test_an_infeasible_linear_program(solver):
    assert solver(mip([1, 1], [(3, [1, 1], 3)], integers=0), SolverLimits()).status == "infeasible"


def test_integer_infeasibility_is_proved(solver):
    result = solver(mip([1, 1], [(3, [2, 2], 3)], upper=5), SolverLimits())
    assert (result.status, result.values, result.bound) == ("infeasible", None, INF)


def test_a_time_limit_with_no_solution_gives_none(solver):
    result = solver(market_split(has_slack=False)[0], SolverLimits(seconds=0.3))
    assert (result.status, result.values) == ("stopped", None)
    assert result.bound <= 0


def test_a_time_limit_gives_the_best_solution_and_a_bound(solver):
    model, start = market_split(has_slack=True)
    result = solver(model, SolverLimits(seconds=0.5), start)
    assert (result.status, model.allows(result.values)) == ("stopped", True)
    assert result.bound < model.cost @ result.values <= model.cost @ start


def test_a_solver_stops_when_asked(solver):
    asked = itertools.count()
    result = solver(market_split(has_slack=False)[0], SolverLimits(should_stop=lambda: next(asked) > 8))
    assert (result.status, result.values) == ("stopped", None)


@pytest.mark.parametrize(("rows", "status"), [([], "optimal"), ([(0, [], 1)], "optimal"), ([(1, [], 2)], "infeasible")])
def test_a_model_with_no_variables(solver, rows, status):
    assert solver(mip([], rows), SolverLimits()).status == status


def test_a_model_with_no_rows(solver):
    assert solver(mip([2, -3], []), SolverLimits()).bound == pytest.approx(-3)


@pytest.mark.parametrize("start", [[1, 0, 0, 1], [1, 1, 1, 1], [1, math.nan, math.nan, math.nan]])
def test_a_poor_wrong_or_partial_start_does_no_harm(solver, start):
    result = solver(mip([-10, -7, -6, -1], [(-INF, [6, 5, 5, 2], 10)]), SolverLimits(), np.array(start, float))
    assert (result.status, result.bound) == ("optimal", pytest.approx(-13))


@pytest.mark.parametrize("name", ["highs", "scip"])
def test_a_start_reaches_the_solver(name):
    random = np.random.default_rng(2)
    weights, hidden = random.integers(0, 100, (6, 50)), random.integers(0, 2, 50).astype(float)
    model = mip([0] * 50, [(row @ hidden, row, row @ hidden) for row in weights])
    assert Solver(name)(model, SolverLimits(nodes=5), hidden).status == "optimal"


def test_a_large_model_is_solved_in_a_subprocess_and_highs_runs_beside_or_tools():
    from ortools.sat.python import cp_model_helper  # noqa: F401 - it ships a HiGHS of its own

    for size in (5, 240):
        model = mip(np.ones(size), [(1, row, INF) for row in 1 + np.eye(size)], integers=0)
        assert Solver("highs")(model, SolverLimits()).bound == pytest.approx(size / (size + 1))


def test_highs_stops_if_its_time_is_already_over():
    one = np.ones(1)
    model = Mip(one, 0 * one, one, one > 0, one, one, np.arange(2), np.zeros(1, np.int64), one)
    assert solve_mip(model, SolverLimits(seconds=-0.1)).status == "stopped"


def test_highs_runs_in_a_thread_that_has_a_pool_of_another_size():
    def after_the_users_own_solve():
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.run()
        return solve_mip(ONE_VARIABLE, SolverLimits())

    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(after_the_users_own_solve).result().status == "optimal"


@pytest.mark.parametrize("name", ["highs", "scip", "cvxpy:SCIPY"])
def test_a_coefficient_that_no_solver_takes_is_a_failure_and_not_infeasible(name):
    with pytest.raises(SolverFailed):
        Solver(name)(replace(ONE_VARIABLE, coefficients=np.array([1e16])), SolverLimits())
