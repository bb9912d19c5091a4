"""Specs of containers with next to nothing in them."""

import pytest

import haulspec

SITES = "site P { x: 0 km, y: 0 km, empties: true }\nsite Q { x: 0 km, y: 0 km }\ncontainer C {}\n"
IMPORT = "import I { type: C, from: P, to: Q }\n"
TRAIN = "train T { from: P, to: Q, cutoff: 01:00, arrival: 01:00 }\n"


@pytest.mark.parametrize("backend", ["auto", "heuristic", "scip"])
@pytest.mark.parametrize(
    ("spec", "is_complete"),
    [
        ("vehicle V { carries: [C] }", True),
        ("site Y { empties: true, balance: 0..0 }", True),
        ("site Y { empties: true, balance: 1..1 }", False),
        (IMPORT, False),
        (IMPORT + "vehicle V {}", True),
        (IMPORT + "vehicle V {}\nminimize vehicles", True),
        (IMPORT + "vehicle V {}\nminimize empty_slots", True),
        (
            IMPORT + "export I { type: C, from: P, to: P }\nvehicle V { start: P }\ndrayage { drop_and_pick: true }",
            True,
        ),
        (IMPORT + "vehicle V {}\ndrayage { drop_and_pick: true }\ndriving { day_limit: 8 h, rest: 9 h }", True),
        ("shipment S { type: C, from: P, to: Q }", False),
        ("shipment S { type: C, from: P, to: Q }\nrail { planning: sequential }", False),
        (TRAIN + "shipment S { type: C, from: P, to: Q }\nrail { planning: sequential }", True),
        (TRAIN + "vehicle V { start: P, onward: { type: C, from: P, to: Q } }", True),
        (
            TRAIN + "vehicle V { start: P, onward: { type: C, from: P, to: Q, transit: 2 h } }\norder A { from: Q }",
            False,
        ),
    ],
)
def test_it_gets_a_verified_plan(spec, is_complete, backend):
    plan = haulspec.solve(haulspec.loads(SITES + spec), backend, iterations=50, threads=2)
    assert (plan.status in ("optimal", "feasible")) == is_complete


@pytest.mark.parametrize("backend", ["heuristic", "highs"])
@pytest.mark.parametrize("start", ["", "start: P"])
def test_a_container_truck_serves_no_order_on_a_day_with_no_containers(backend, start):
    spec = SITES + "order A { to: Q }, vehicle Van { start: P, fixed_cost: 9 }, vehicle Truck { carries: [C], %s }"
    problem = haulspec.loads(spec % start)
    plan = haulspec.solve(problem, backend, iterations=50)
    assert [route.vehicle for route in plan.routes] == ["Van"]
    swapped = haulspec.Plan(routes=[plan.routes[0].model_copy(update={"vehicle": "Truck"})])
    assert "carries" in {one.rule for one in haulspec.verify(problem, swapped)}
