"""The shared model builder and column generation, on small problems whose columns can all be written down."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

from haulspec.compiler.formulations.partitioning.model import (
    ColumnBlock,
    RowBounds,
    level_weights,
    set_partitioning_model,
)
from haulspec.exact.column_generation import RestrictedMaster, filter_by_reduced_cost, generate_columns
from haulspec.mip.model import SolverLimits
from haulspec.mip.solvers.highs import solve_mip

ROW_COUNT = 7
ROWS = RowBounds(np.ones(ROW_COUNT), np.ones(ROW_COUNT))
SUBSETS = [subset for size in (1, 2, 3) for subset in combinations(range(ROW_COUNT), size)]


def dense(model):
    matrix = np.zeros((len(model.row_lower), len(model.cost)))
    matrix[model.rows, model.columns] = model.coefficients
    return matrix.tolist()


def test_the_model_has_its_rows_then_the_caps_then_the_side_rows():
    slack = ColumnBlock(np.array([[1.0, 0.0]]), np.ones(1), np.array([0]), np.array([0]), np.ones(1))
    routes = ColumnBlock(
        np.array([[0.0, 5.0], [0.0, 7.0]]), np.full(2, 3.0), np.array([1, 0, 1, 1]), np.array([1, 0, 0, 0]), np.ones(4)
    )
    rows, side_rows = RowBounds(np.ones(1), np.ones(1)), RowBounds(np.array([-4.0]), np.array([4.0]))
    model = set_partitioning_model(rows, [slack, routes], level_weights(1, 2), [0.5], side_rows)
    assert dense(model) == [[1, 1, 2], [1, 0, 0], [0, 0, 1]]
    assert (model.row_lower.tolist(), model.row_upper.tolist()) == ([1, -math.inf, -4], [1, 0.5, 4])
    assert (model.cost.tolist(), model.upper.tolist()) == ([0, 5, 7], [1, 3, 3])


class OneColumnPricing:
    """Minimises cost under a cap on the number of subsets, and brings in one subset in each round."""

    def __init__(self, seed, max_subsets):
        sizes = np.array([len(subset) for subset in SUBSETS])
        costs = sizes * np.random.default_rng(seed).uniform(1, 3, len(SUBSETS))
        objectives = np.column_stack([np.ones(len(SUBSETS)), costs])
        columns, rows = np.repeat(np.arange(len(SUBSETS)), sizes), np.concatenate(SUBSETS)
        block = ColumnBlock(objectives, np.full(len(SUBSETS), math.inf), columns, rows, np.ones(len(rows)))
        self.model = set_partitioning_model(ROWS, [block], level_weights(1, 2), [max_subsets])
        self.max_subsets = max_subsets
        self.pool = list(range(ROW_COUNT))  # These alone violate the cap.

    def restricted_master(self, limits):
        model = self.model.take(np.array(self.pool))
        return RestrictedMaster(model, range(ROW_COUNT, ROW_COUNT + 1), np.arange(len(self.pool)))

    def record(self, solution):
        assert len(solution.reduced_costs) == len(self.pool)

    def price(self, duals, limits):
        reduced_costs = self.model.reduced_costs(duals)
        self.found = int(reduced_costs.argmin())
        return self.max_subsets * min(0.0, reduced_costs[self.found])

    def enter_columns(self, master_duals, limits):
        improves = self.model.reduced_costs(master_duals)[self.found] < -1e-7
        if improves:
            self.pool.append(self.found)
        return improves

    def intensify(self):
        return False


@pytest.mark.parametrize("smoothing", [0.0, 0.5, 0.9])
@pytest.mark.parametrize("seed", range(5))
def test_every_bound_is_valid_and_the_last_is_the_linear_optimum(seed, smoothing):
    pricing = OneColumnPricing(seed, max_subsets=3)
    optimum = solve_mip(replace(pricing.model, is_integer=np.zeros(len(SUBSETS), np.bool_)), SolverLimits()).bound
    bounds = []
    result = generate_columns(pricing, solve_mip, SolverLimits(), lambda bound, _: bounds.append(bound), smoothing)
    assert bounds == sorted(bounds)
    assert bounds[0] < bounds[-1] == result.best.bound == pytest.approx(optimum)
    assert result.solution.value == pytest.approx(optimum)
    assert len(pricing.pool) < len(SUBSETS)


def test_a_run_that_is_cut_short_has_a_bound_and_no_solution():
    result = generate_columns(OneColumnPricing(0, 3), solve_mip, SolverLimits(), lambda *_: False, max_rounds=1)
    assert math.isfinite(result.best.bound)
    assert result.solution is None


@pytest.mark.parametrize(
    ("gap", "max_columns", "expected"),
    [(2.0, 9, ([3, 1, 2], 5.0, False)), (2.0, 2, ([3, 1], 2.0, True)), (9.0, 9, ([3, 1, 2, 0], math.inf, False))],
)
def test_filtering_keeps_the_cheapest_columns_and_bounds_the_others(gap, max_columns, expected):
    columns, min_excluded, is_truncated = filter_by_reduced_cost(np.array([5.0, 1.0, 2.0, 0.0]), gap, max_columns)
    assert (columns.tolist(), min_excluded, is_truncated) == expected
