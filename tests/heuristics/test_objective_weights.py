"""The weights of the score order plans as the lexicographic objective does, for tours and containers alike."""

import random
from itertools import product

import numpy as np
import pytest

import haulspec
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.job_options import score_weights
from haulspec.compiler.drayage.plan_bounds import plan_bounds as drayage_bounds
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.compiler.objective import LAST_TERMS, PARAMETERS, level_weights, objective_weights, term_spans
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.plan_bounds import plan_bounds as tour_bounds
from tests.drayage.random_specs import drayage_spec, rail_spec

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")


@pytest.mark.parametrize("seed", range(30))
def test_a_gain_of_one_resolution_outweighs_any_loss_on_later_levels(seed):
    rng = random.Random(seed)
    spans = [10 ** rng.uniform(0, 6) for _ in range(rng.randint(1, 7))]
    pivot = rng.randrange(len(spans))
    weights = level_weights(spans, pivot)
    resolutions = [PARAMETERS.margin * PARAMETERS.next_share * span for span in spans]
    resolutions[pivot] = PARAMETERS.margin * PARAMETERS.first_share * spans[pivot]
    resolutions[:pivot] = [1] * pivot
    assert weights[pivot] == 1
    for level, resolution in enumerate(resolutions):
        assert weights[level] * resolution > np.dot(weights[level + 1 :], spans[level + 1 :])


SITES = """
site Depot { x: 0 km, y: 0 km }
site Mall { x: 10 km, y: 0 km }
travel { speed: 60 km/h }
"""
# One vehicle of the type Costly can do everything, at a thousand times the cost of one Cheap vehicle for each stop.
TOURS = """
vehicle Cheap { start: Depot, payload: 1 t }
vehicle Costly { start: Depot, fixed_cost: 1000000 }
""" + "".join(f"order O{number} {{ to: Mall, weight: 1 t }}\n" for number in range(6))


CONTAINERS = """
site Port { x: 0 km, y: 0 km, empties: true }
container Box {}
vehicle Cheap { start: Depot, max_trips: 1 }
vehicle Costly { start: Depot, fixed_cost: 1000000 }
""" + "".join(f"import I{number} {{ type: Box, from: Port, to: Mall }}\n" for number in range(6))
# A truck has the time for only one delivery before they are all due.
LATE_SHIPMENTS = """
site Far { x: 900 km, y: 0 km }
container Box {}
vehicle Truck { start: Depot, max_distance: 500 km }
train Shuttle { from: Far, to: Depot, cutoff: 02:00, arrival: 08:00 }
""" + "".join(
    f"shipment S{number} {{ type: Box, from: Far, to: Mall, service: 1 h, due: 09:30, late_cost: 60000 / h }}\n"
    for number in range(6)
)


def searched(text):
    plan = haulspec.solve(haulspec.loads(SITES + text), "heuristic", iterations=500, threads=1, seed=0)
    assert not plan.unserved
    return plan


@pytest.mark.parametrize("goods", [TOURS, CONTAINERS], ids=["tours", "containers"])
@pytest.mark.parametrize(("objective", "vehicles"), [("vehicles, cost", 1), ("cost, vehicles", 6)])
def test_the_earlier_term_decides(goods, objective, vehicles):
    assert searched(f"{goods}minimize {objective}").totals.vehicles == vehicles


def test_one_truck_fewer_outweighs_any_lateness(monkeypatch):
    totals = searched(f"{LATE_SHIPMENTS}minimize vehicles, cost").totals
    assert totals.vehicles == 1
    assert totals.cost > 100_000


def test_a_required_order_outweighs_all_terms():
    compiled = CompiledTours(haulspec.loads(f"{SITES}{TOURS}minimize vehicles, duration"))
    bounds = tour_bounds(compiled.problem, compiled.network, 6)
    weights = objective_weights(compiled.catalog, bounds, LAST_TERMS, may_split=True)
    spans = term_spans(compiled.catalog, bounds)
    assert weights.unserved > sum(weights.of[term] * spans[term] for term in spans) + weights.stop_score * 6


@pytest.mark.parametrize(("kind", "seed"), list(product(["drayage", "drop_and_pick", "rail"], range(8))))
def test_no_container_plan_exceeds_the_spans_or_the_weight_of_a_required_job(kind, seed):
    problem = haulspec.loads(rail_spec(seed) if kind == "rail" else drayage_spec(seed, kind == "drop_and_pick"))
    partition = DrayagePartitioning(CompiledDrayage(problem))
    spans = term_spans(partition.compiled.catalog, drayage_bounds(partition.compiled, partition.max_slack_cost))
    totals = haulspec.solve(problem, "heuristic", iterations=10, threads=1, seed=seed).totals
    for term in ("cost", "distance", "duration", "vehicles"):
        assert getattr(totals, term) <= spans[term]
    balance_violation, unserved, *term_weights = score_weights(partition)
    max_score = np.dot(term_weights, [spans[term] for term in problem.terms])
    assert unserved > max_score
    assert balance_violation > len(problem.jobs) * unserved + max_score
