"""The exact check inside the search, and what threads tell each other about loads."""

import numpy as np
import pytest

import haulspec
from haulspec.backends.heuristic import _check_load
from haulspec.backends.kernels import groups_for
from haulspec.heuristics.tours.context import SearchResult
from haulspec.heuristics.tours.engine import Engine
from haulspec.heuristics.tours.load_cache.entries import MAX_SPENT
from haulspec.heuristics.tours.load_cache.exact_check import ExactPackingCheck
from haulspec.heuristics.tours.loading.route_loads import LoadedTour, route_set_of
from haulspec.heuristics.tours.worker import TourWorker
from haulspec.support.budget import Budget
from tests.helpers import CASES, LINE

# The four planks fit only as a pinwheel, around a hole that takes the cube. The two squares never fit.
PINWHEEL = (
    LINE
    + """
vehicle Van { start: Depot, space: 5 x 5 x 1 m }
box Plank { size: 3 x 2 x 1 m }
box Cube { size: 1 x 1 x 1 m }
box Square { size: 3 x 3 x 1 m }
order Planks { to: A, items: { Plank: 4 } }
order Small { to: B, items: { Cube: 1 } }
order Big { to: C, items: { Square: 1 } }
order Bigger { to: C, items: { Square: 1 } }
rules { lifo: false }
minimize distance
"""
)


def planned_by(method):
    problem = haulspec.loads(PINWHEEL)
    return problem, Engine(problem, 0, 1, Budget(iterations=1), None, _check_load, print).plan_by(method)


def test_a_load_that_the_exact_check_finds_passes_the_verifier():
    def one_route(context):
        result = ExactPackingCheck(context, 0).decide(0, [0, 1])
        return SearchResult(route_set_of([LoadedTour(0, (0, 1), [result.load, result.load[:0]])]), 0, True)

    problem, plan = planned_by(one_route)
    assert len(plan.routes[0].load) == 5
    assert {violation.rule for violation in haulspec.verify(problem, plan)} == {"unserved"}


def test_results_reach_another_thread():
    def exchange(context):
        finder, learner, check = TourWorker(context, 0, 2), TourWorker(context, 1, 2), ExactPackingCheck(context, 0)
        results = [check.decide(0, [0, 1]), check.decide(0, [2, 3])]
        assert [result.is_refuted for result in results] == [False, True]
        for slot, result in enumerate(results):
            finder._cache.entries[slot]["key"] = 2 * slot + 1
            finder.load_store.record(slot, result)
        learner.load_store.merge_updates(finder.load_store.take_updates())
        loaded, refuted = learner._cache.entries[:2]
        assert learner.load_store.loads(np.array([loaded["load"]])).values.tolist() == results[0].load.tolist()
        assert (refuted["load"], refuted["spent"]) == (0, MAX_SPENT)
        assert len(finder.load_store.take_updates().entries) == 0
        return SearchResult(route_set_of([]), 0, True)

    planned_by(exchange)


FILLING = "vehicle C { space: 5 x 2 x 2 m, count: 1 }\nbox B { size: 70 x 60 x 50 cm }\norder O { items: { B: 200 } }\nmaximize volume"
NO_BOXES = LINE + "vehicle V { start: Depot }\norder O { to: A }\nminimize distance"


@pytest.mark.parametrize(
    ("spec", "method", "needed"),
    [
        (PINWHEEL, None, ["packing", "loaded tours"]),
        (PINWHEEL, "colgen", ["packing", "colgen"]),
        (NO_BOXES, None, ["tours"]),
        (FILLING, None, ["packing"]),
        (
            next(path for name, path in CASES.items() if "drayage" in name).read_text(),
            None,
            ["drayage routes", "drayage search"],
        ),
    ],
)
def test_a_spec_compiles_only_the_kernels_that_it_needs(spec, method, needed):
    assert list(groups_for(haulspec.loads(spec), method)) == needed
