"""Each backend and method opts in to a feature, and refuses it until then."""

import pytest

import haulspec
from haulspec.backends import TOUR_FEATURES, auto, features, registry
from haulspec.backends.exact import Exact
from haulspec.backends.heuristic import Heuristic
from haulspec.ir.features import known_features
from tests.helpers import LINE

SPEC = LINE + "vehicle Van { start: Depot, max_distance: 100 km }\norder One { to: A }\n"

RELEASED_TOUR_FEATURES = """
    box.loose, box.max_load, forbid serving, forbid sharing, forbid stacking, item, kit, limit, maximize volume,
    minimize duration, minimize empty_slots, order.from, order.service, order.skip_cost, order.vehicles, order.window,
    pattern, pure loading, rules.balance, rules.bridging, rules.reach, rules.walls, site.open, site.region,
    split: optional, vehicle.front_axle, vehicle.max_distance, vehicle.max_duration, vehicle.rear_axle, vehicle.shift,
    vehicle.time_cost, vehicle.wait_cost
"""


def test_the_set_that_plugins_declare_is_frozen():
    assert {name.strip() for name in RELEASED_TOUR_FEATURES.split(",")} == TOUR_FEATURES


def test_the_backends_name_only_features_that_exist_and_leave_none_unplanned():
    assert known_features() == features.HEURISTIC_FEATURES


def test_the_heuristic_has_every_feature_of_the_backends_that_start_from_it():
    for declared in (features.EXACT_FEATURES, *features.BASELINE_FEATURES.values()):
        assert declared <= features.HEURISTIC_FEATURES


def test_a_feature_that_only_the_heuristic_has_is_never_proved(monkeypatch):
    problem = haulspec.loads(SPEC)
    assert haulspec.solve(problem, iterations=10).status == "optimal"
    fewer = features.EXACT_FEATURES - {"vehicle.max_distance"}
    monkeypatch.setattr(auto, "EXACT_FEATURES", fewer)
    monkeypatch.setattr(registry, "BACKENDS", (Heuristic(), Exact("highs", fewer)))
    plan = haulspec.solve(problem, iterations=10)
    assert (plan.status, plan.backend, plan.bound) == ("feasible", "heuristic", None)
    assert not auto.tries_a_proof(problem)
    for asked in ({"backend": "highs"}, {"method": "compact"}):
        with pytest.raises(haulspec.SpecError, match=r"(?s)'vehicle.max_distance'.*use the backend 'heuristic'"):
            haulspec.solve(problem, iterations=10, **asked)
