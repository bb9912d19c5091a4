"""Set partitioning over a pool of routes."""

from collections import Counter

import numpy as np
import pytest

import haulspec
from haulspec.compiler.tours.compiled import CompiledTours, Part
from haulspec.compiler.tours.routes import RouteSet
from haulspec.heuristics.tours.partitioning.master import SetPartitioning
from haulspec.heuristics.tours.worker import TourSolution
from haulspec.mip.model import SolverLimits
from haulspec.mip.solvers.highs import solve_mip


def pool(*routes):
    columns = RouteSet.of([(0, visits, []) for visits, _ in routes])
    columns.headers["score"], columns.headers["key"] = [score for _, score in routes], np.arange(len(routes))
    return columns


@pytest.mark.parametrize(("count", "chosen"), [(3, [[0], [1], [2, 3]]), (2, [[0, 1], [2, 3]])])
def test_the_cheapest_partition_within_the_fleet_is_chosen(count, chosen):
    orders = "".join(f"order O{number} {{}}\n" for number in range(4))
    problem = haulspec.loads(f"vehicle V {{ count: {count}, fixed_cost: 100 }}\n{orders}")
    tours = CompiledTours(problem).tours([Part(order, Counter()) for order in problem.orders])
    best = TourSolution(pool(([0, 2], 10), ([1, 3], 10)), 0.0, 20.0)
    seen = pool(([0, 1], 9), ([2, 3], 9), ([0], 4), ([1], 4), ([0, 1, 2], 1))
    routes = SetPartitioning(tours, solve_mip).improve(best, [seen], SolverLimits(nodes=100))
    assert sorted(routes.visits.row(number).tolist() for number in range(len(routes))) == chosen
