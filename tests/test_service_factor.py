"""`vehicle.service_factor`, from the spec to the verified plan."""

from fractions import Fraction

import pytest

import haulspec
from tests.drayage.random_specs import drayage_spec, rail_spec
from tests.helpers import LINE, objective_vector, only_error, proved, solved

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

ORDERS = LINE + "order A { to: A, service: 30 min }, order B { to: B, service: 30 min }\n"
CREWS = (
    ORDERS
    + """
vehicle Alone { start: Depot, fixed_cost: 50, max_duration: 90 min }
vehicle Pair { start: Depot, fixed_cost: 70, max_duration: 90 min, service_factor: 0.5 }
"""
)


@pytest.mark.parametrize("backend", ["heuristic", "highs", "scip", "cvxpy"])
def test_a_second_person_saves_a_vehicle(backend):
    """Two stops take 40 min of driving and 60 min of service, which only the pair does within 90 min."""
    plan = haulspec.solve(haulspec.loads(CREWS), backend, iterations=200)
    assert ([route.vehicle for route in plan.routes], plan.totals.cost, plan.totals.duration) == (["Pair"], 110, 70)


def test_the_verifier_counts_it():
    plan = solved(CREWS, iterations=200)
    slower = haulspec.loads(CREWS, set={"vehicle.Pair.service_factor": 1})
    assert "max_duration" in {violation.rule for violation in haulspec.verify(slower, plan)}


def test_a_method_that_has_not_opted_in_refuses_it():
    with pytest.raises(haulspec.SpecError, match=r"does not plan 'vehicle\.service_factor'"):
        haulspec.solve(haulspec.loads(CREWS), method="colgen", iterations=1)


@pytest.mark.parametrize("drop_and_pick", ["false", "true"])
def test_a_truck_that_stays_shortens_the_unloading(drop_and_pick):
    spec = f"""
        site Port {{ x: 0 km, y: 0 km, empties: true }}, site Mill {{ x: 10 km, y: 0 km }}
        container Dry {{ length: 40 ft }}
        vehicle Truck {{ start: Port, count: 1, time_cost: 60 / h, service_factor: 0.5 }}
        import I {{ type: Dry, from: Port, to: Mill, service: 4 h }}
        drayage {{ drop_and_pick: {drop_and_pick} }}"""
    assert [plan.totals.duration for plan in (solved(spec, iterations=200), proved(spec))] == [20 + 120] * 2


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("draw", [drayage_spec, lambda seed: drayage_spec(seed, True), rail_spec])
def test_the_search_the_proof_and_the_verifier_agree_on_containers(draw, seed):
    problem = haulspec.loads(draw(seed))
    factors = [Fraction(1, 2), Fraction(3, 2)][:: 1 if seed % 2 else -1]
    trucks = [truck.model_copy(update={"service_factor": factors[at % 2]}) for at, truck in enumerate(problem.vehicles)]
    problem = problem.model_copy(update={"vehicles": tuple(trucks)})
    searched, best = solved(problem, iterations=1000), proved(problem)
    assert best.status in ("optimal", "infeasible")
    assert objective_vector(problem, searched) == pytest.approx(objective_vector(problem, best), abs=1e-3)


@pytest.mark.parametrize(
    ("version", "block", "factor", "warnings"),
    [
        ("haul 2", "", 0.5, 0),
        ("haul 1", "", 1, 1),
        ("", "", 1, 1),
        ("", "{ service_factor: `Service factor` }", 0.5, 0),
    ],
)
def test_a_column_of_its_name_is_read_only_in_language_2(version, block, factor, warnings, folder):
    folder("fleet.csv", "name,start,Service factor\nVan,Depot,0.5\n")
    problem = haulspec.load(folder("a.haul", f'{version}\n{ORDERS}vehicle from "fleet.csv" {block}'))
    assert problem.vehicles[0].service_factor == factor
    assert ["'haul 2'" in warning.fix for warning in problem.origin.warnings] == [True] * warnings


def test_an_attribute_of_its_name_hides_it(folder):
    folder("fleet.csv", "name,start,service_factor\nVan,Depot,0.5\n")
    spec = f"""{ORDERS}attribute vehicle.service_factor: number, vehicle from "fleet.csv"
        rule quick: forbid serving where vehicle.service_factor > 0.7"""
    assert solved(haulspec.load(folder("a.haul", spec)), iterations=50).totals.duration == 100


def test_it_warns_where_it_has_no_effect_and_is_refused_past_the_limit_on_times():
    idle = haulspec.loads(LINE + "vehicle Van { start: Depot, service_factor: 0.5 }, order A { to: A }")
    assert [warning.code for warning in idle.origin.warnings] == ["W102"]
    assert only_error(ORDERS + "vehicle Van { start: Depot, service_factor: 10000000 }").code == "E104"
