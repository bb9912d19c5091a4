"""`--start` and `--lock`."""

import random

import pytest

import haulspec
from haulspec.ir import Route, Stop
from haulspec.report.delays import delays
from tests.drayage.random_specs import drayage_spec, rail_spec
from tests.helpers import CASES, LINE, ROOT, objective_vector, orders_by_route, run, solved
from tests.random_specs import random_statements

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

DAY = (
    LINE
    + """
vehicle Van { start: Depot, space: 3 x 1 x 1 m, fixed_cost: 5, count: 3 }
box Cube { size: 1 x 1 x 1 m, weight: 10 kg }
order A { to: A, items: { Cube: 2 } }
order B { to: B, items: { Cube: 2 } }
variant added   { order C { to: C, items: { Cube: 1 } } }
variant removed { remove order A }
variant larger  { order A { items: { Cube: 3 } } }
variant costly  { vehicle Van { fixed_cost: 7 } }
variant fewer   { vehicle Van { count: 1 } }
"""
)


def again(problem, start, lock=(), backend="heuristic", iterations=300):
    return haulspec.solve(problem, backend, iterations=iterations, threads=1, start=start, lock=lock)


def route_of(plan, order):
    return next(route for route in plan.routes if order in [stop.order for stop in route.stops])


@pytest.mark.parametrize("backend", ["heuristic", "auto", "scip"])
def test_a_locked_route_stays_though_a_change_would_pay(backend):
    before, problem = solved(DAY), haulspec.loads(DAY, variant="added")
    locked = route_of(before, "B")
    free, held = again(problem, before, backend=backend), again(problem, before, locked.id, backend)
    assert (free.totals.cost, held.totals.cost) == (90, 110)
    assert locked in held.routes
    assert (held.status, held.bound) == ("feasible", None)
    assert free.status == ("feasible" if backend == "heuristic" else "optimal")
    assert {route.id for route in free.routes} == {route.id for route in before.routes}


def test_a_locked_route_is_priced_anew():
    before = solved(DAY)
    after = again(haulspec.loads(DAY, variant="costly"), before, ["Van-1", "Van-2"])
    assert after.totals.cost == before.totals.cost + 4
    assert [(one.stops, one.load) for one in after.routes] == [(one.stops, one.load) for one in before.routes]


@pytest.mark.parametrize(
    ("variant", "lock", "code", "words"),
    [
        ("removed", ["Van-1"], "E503", "route Van-1 cannot stay locked: names: the spec has no order 'A'"),
        ("larger", ["Van-1"], "E503", "the load has 2 of Cube for A, and the stops need 3"),
        ("fewer", ["Van-1", "Van-2"], "E503", "the fleet has 1"),
        ("base", ["Van1"], "E502", "did you mean 'Van-1'?"),
    ],
)
def test_what_cannot_stay_locked_is_refused_with_the_cause(variant, lock, code, words):
    with pytest.raises(haulspec.SpecError) as caught:
        again(haulspec.loads(DAY, variant=variant), solved(DAY), lock)
    assert (caught.value.diagnostics[0].code, words in str(caught.value)) == (code, True)


@pytest.mark.parametrize(
    ("change", "has_more_goods"),
    [
        ("order A { items: { Cube: 3 } }", True),
        ("item Sack { weight: 1 t }, vehicle Van { payload: 1 t }, order A { items: { Cube: 2, Sack: 1 } }", True),
        ("order A { items: { Cube: 1 } }", False),
        ("order A { window: 00:00..00:05 }", False),
        ("vehicle Van { payload: 5 kg }", False),
    ],
)
def test_a_new_order_is_proposed_only_for_added_goods(change, has_more_goods):
    with pytest.raises(haulspec.SpecError) as caught:
        again(haulspec.loads(f"{DAY}variant changed {{ {change} }}", variant="changed"), solved(DAY), ["Van-1"])
    assert "unlock it" in str(caught.value)
    assert ("an order of their own" in str(caught.value)) == has_more_goods


def test_a_change_to_goods_with_no_shape_is_noticed():
    spec = LINE + "vehicle V { start: Depot }, item Car { weight: 1 t }, order A { to: A, items: { Car: 2 } }"
    with pytest.raises(haulspec.SpecError, match="it has Car: 2 for A, which has changed"):
        again(haulspec.loads(spec, set={"order.A.items.Car": 3}), solved(spec), "V-1")


def test_a_locked_route_keeps_its_date_when_day_one_moves():
    spec = LINE + "vehicle V { start: Depot }, order A { to: A, window: 2026-03-03 08:00..09:00 }"
    after = again(haulspec.loads(spec + ", order B { to: B, window: 2026-03-02 08:00..09:00 }"), solved(spec), "V-1")
    assert route_of(after, "A").departure == 1440 + 470
    assert again(haulspec.loads(spec), after, "V-1").routes[0].departure == 470


def test_the_rest_of_a_split_order_rides_alone_if_its_locked_part_shares():
    spec = (
        LINE
        + """vehicle V { start: Depot, payload: 3 t }, item Car { weight: 1 t }
    order Big { to: C, items: { Car: 4 } }, order Small { to: B, items: { Car: 1 } }
    variant more { vehicle V { payload: 4 t }, order Big { items: { Car: 5 } }, order New { to: A, items: { Car: 1 } } }"""
    )
    before = solved(spec)
    after = again(haulspec.loads(spec, variant="more"), before, route_of(before, "Small").id)
    assert sorted(map(sorted, orders_by_route(after))) == [["Big"], ["Big", "Small"], ["New"]]


@pytest.mark.parametrize(
    ("example", "gone"), [("appliances", "order S01"), ("liner_day", "import I001"), ("rail_week", "shipment S0026")]
)
def test_the_search_begins_with_all_of_the_earlier_plan_that_holds(example, gone, folder):
    path = ROOT / "examples" / example / f"{example}.haul"
    spec = folder("a.haul", f'use "{path.as_posix()}"\nvariant less {{ remove {gone} }}')
    before = solved(haulspec.load(spec, set=["vehicle.Truck.max_trips=3"] * (example == "liner_day")), iterations=100)
    problem = haulspec.load(spec, "less", set=["vehicle.Truck.max_trips=3"] * (example == "liner_day"))
    after = haulspec.solve(problem, "heuristic", iterations=0, threads=1, seed=5, start=before)
    same = {(one.id, one.load, tuple(stop.site for stop in one.stops)) for one in before.routes}
    kept = [one for one in after.routes if (one.id, one.load, tuple(stop.site for stop in one.stops)) in same]
    assert len(kept) >= len(before.routes) - 3


def perturbed(problem, draw):
    """With one thing less in each kind of order, and then with a slower, smaller fleet."""
    fields = ("orders", "imports", "exports", "shipments")
    fewer = {
        name: tuple(draw.sample(getattr(problem, name), max(0, len(getattr(problem, name)) - 1))) for name in fields
    }
    vehicles = tuple(one.model_copy(update={"count": draw.choice([1, 2, one.count])}) for one in problem.vehicles)
    travel = problem.travel.model_copy(update={"speed": problem.travel.speed * 3 / 4})
    return problem.model_copy(update=fewer), problem.model_copy(update={"vehicles": vehicles, "travel": travel})


SPECS = {
    "tours": lambda seed: "\n".join(random_statements(seed, is_tiny=False)),
    "drayage": lambda seed: drayage_spec(seed, has_drops=seed % 2 == 0),
    "rail": rail_spec,
}


def leaves_or_fetches_containers(route):
    return any(stop.action in ("drop", "fetch") for stop in route.stops)


def check_random_spec(family, seed):
    problem, draw = haulspec.loads(SPECS[family](seed)), random.Random(seed)
    before = haulspec.Plan.from_json(solved(problem, iterations=100).to_json())
    locked = [route for route in before.routes if draw.random() < 0.5]
    if any(map(leaves_or_fetches_containers, locked)):  # Trucks that hand containers over must be locked together.
        locked = [route for route in before.routes if route in locked or leaves_or_fetches_containers(route)]
    after = again(problem, before, [route.id for route in locked], iterations=50)
    assert all(route in after.routes for route in locked)
    assert after.is_complete >= before.is_complete
    if before.is_complete and problem.terms[0] != "volume":
        assert objective_vector(problem, after)[1] <= objective_vector(problem, before)[1] + 1e-6
    for changed in perturbed(problem, draw):
        again(problem, again(changed, before, iterations=20), iterations=20)  # `solve` verifies both


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("family", SPECS)
def test_random_specs_keep_their_locks_and_get_no_worse(family, seed):
    check_random_spec(family, seed)


def test_a_postponed_shipment_stays_booked_though_every_truck_is_locked():
    problem = haulspec.loads(
        LINE
        + """container Box {}, vehicle Truck { start: Depot, count: 1 }
        driving { horizon: day 2 00:00 }, rail { postpone_cost: 100 }
        train T { from: Depot, to: B, cutoff: 10:00, arrival: day 3 00:00 }
        shipment S { type: Box, from: A, to: C }"""
    )
    before = solved(problem, iterations=50)
    assert [route.id for route in before.routes] == ["Truck-1"]  # This is the whole fleet.
    after = again(problem, before, ["Truck-1"], iterations=50)
    assert (after.routes, after.status, after.unserved) == (before.routes, "feasible", ())
    assert [(booking.shipment, booking.train) for booking in after.bookings] == [("S", "T")]
    assert delays(problem, after)["S"].is_postponed
    # The pickup drives 20 km. The postponed delivery costs 100 and a round trip of 20 km.
    assert (after.costs["postpone"], after.totals.cost) == (120, 140)


def test_a_truck_that_hands_a_container_over_cannot_be_locked_alone():
    problem = haulspec.loads(
        LINE
        + """site Port { x: 0 km, y: 0 km, empties: true }, container Box {}, vehicle Truck { start: Port }
        drayage { drop_and_pick: true }, import I { type: Box, from: Port, to: A }"""
    )

    def truck(name, *tasks):
        stops = [Stop(site=site, action=action, kind="import", container_of="I") for action, site in tasks]
        return Route(id=name, vehicle="Truck", stops=[Stop(site="Port"), *stops, Stop(site="Port")])

    routes = [truck("T1", ("lift_on", "Port"), ("drop", "A")), truck("T2", ("fetch", "A"), ("lift_off", "Port"))]
    before = haulspec.Plan(routes=routes)
    assert haulspec.verify(problem, before) == []
    with pytest.raises(haulspec.SpecError, match="hand containers to each other"):
        again(problem, before, ["T1"], iterations=20)


def test_trailers_that_go_onward_keep_their_names():
    problem = haulspec.load(ROOT / "examples" / "trailers_by_rail" / "trailers_by_rail.haul")
    before = solved(problem, iterations=50)
    after = again(problem, before, before.routes[-1].id, iterations=50)
    assert before.routes[-1] in after.routes
    assert {booking.shipment for booking in after.bookings} == {route.id for route in after.routes}


def test_a_locked_pickup_keeps_its_train():
    problem = haulspec.load(CASES["rail"])
    before = solved(problem)
    after = again(problem, before, before.routes[0].id)
    moved = {stop.order for stop in before.routes[0].stops}
    assert {one for one in before.bookings if one.shipment in moved} <= set(after.bookings)


def test_the_command_prints_what_changed(folder):
    folder("a.haul", DAY)
    run("solve", "a.haul", "-o", "old.json")
    result = run("solve", "a.haul", "--variant", "added", "--start", "old.json", "--lock", "Van-2")
    assert result.stdout.splitlines()[-2:] == ["changes: 1 locked, 1 changed; cost 70.00 -> 110.00", "  Van-1: gains C"]
    assert run("solve", "a.haul", "--lock", "Van-2").exit_code == 2
    assert "an input" in run("solve", "a.haul", "--start", "old.json", "-o", "old.json").stderr
