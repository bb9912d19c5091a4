"""The engine's promises, on specs small enough to reason about."""

import signal
import time
from fractions import Fraction

import pytest

import haulspec
from haulspec import api
from haulspec.ir import Box, Order, Site, Vehicle
from tests.helpers import LINE, ROOT, orders_by_route, solved

EXAMPLE = ROOT / "examples" / "appliances" / "appliances.haul"


@pytest.mark.parametrize("threads", [1, 3])
def test_the_same_seed_iterations_and_threads_give_the_same_plan(threads):
    problem = haulspec.load(EXAMPLE)
    first, again, other = (solved(problem, iterations=600, threads=threads, seed=seed) for seed in (5, 5, 6))
    assert first.to_json() == again.to_json()
    assert first.routes != other.routes
    assert (first.status, first.run.iterations, first.run.stopped_by) == ("feasible", 600, "iterations")


def test_a_small_spec_ends_when_nothing_is_left_to_gain():
    plan = solved(haulspec.load(ROOT / "examples" / "first.haul"), iterations=10**9)
    assert plan.run.stopped_by == "convergence"


@pytest.fixture
def interruptible():
    """A shell starts its background jobs with Ctrl-C ignored."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_returns_the_best_plan_so_far():
    def interrupt_once_there_is_a_plan(line):
        if "best so far" in line and not sent:
            sent.append(signal.raise_signal(signal.SIGINT))

    problem, sent, usual = haulspec.load(EXAMPLE), [], signal.getsignal(signal.SIGINT)
    flags = {"time_limit": None, "iterations": 50_000, "seed": 0, "threads": 2, "gap": None, "method": None}
    plan = api.solve_with(
        problem,
        None,
        api.options_for(problem, time.monotonic(), interrupt_once_there_is_a_plan, print, **flags),
    )
    assert (plan.status, plan.run.stopped_by) == ("feasible", "interrupt")
    assert signal.getsignal(signal.SIGINT) is usual


def test_a_fleet_that_is_just_large_enough_is_filled_exactly():
    weights = [60, 40, 55, 45, 50, 30, 20, 35, 35, 30]
    orders = "\n".join(
        f"order O{at} {{ to: {'ABC'[at % 3]}, weight: {weight} kg }}" for at, weight in enumerate(weights)
    )
    plan = solved(LINE + "vehicle V { start: Depot, count: 4, payload: 100 kg }\n" + orders)
    assert (plan.status, plan.totals.vehicles) == ("feasible", 4)


def test_a_fleet_that_is_too_small_serves_as_many_orders_as_it_can():
    orders = "order Big { to: A, weight: 90 kg }, order B { to: B, weight: 50 kg }, order C { to: C, weight: 50 kg }"
    plan = solved(LINE + "vehicle V { start: Depot, count: 1, payload: 100 kg }\n" + orders)
    assert [entry.order for entry in plan.unserved] == ["Big"]


MIXED = """site Depot { x: 0 km, y: 0 km }, site East { x: 10 km, y: 0 km }, site West { x: -10 km, y: 0 km }
vehicle Van { start: Depot, payload: 1 t, fixed_cost: 10 }
vehicle Truck { start: Depot, payload: 2 t, fixed_cost: 100 }
order East { to: East, weight: 1 t }, order West { to: West, weight: 1 t }
leg East <-> West { distance: 21 km }
"""


@pytest.mark.parametrize(
    ("objective", "totals"),
    [
        ("cost", (60, 40, 2)),
        ("distance", (60, 40, 2)),
        ("vehicles", (141, 41, 1)),
        ("vehicles, distance", (141, 41, 1)),
    ],
)
def test_objectives(objective, totals):
    found = solved(MIXED + f"minimize {objective}").totals
    assert (found.cost, found.distance, found.vehicles) == totals


def test_distance_is_still_minimised_behind_empty_slots():
    # Each site fills one carrier exactly, so the best plan drives to each and back.
    fleet = "vehicle V { start: D }, item Car {}, pattern P { vehicle: V, holds: { Car: 4 } }"
    sites = "".join(f"site S{at} {{ x: {10 * at} km, y: 0 km }}\n" for at in range(1, 13))
    orders = "".join(f"order O{at} {{ to: S{at % 12 + 1}, items: {{ Car: 1 }} }}\n" for at in range(48))
    plan = solved(f"site D {{ x: 0 km, y: 0 km }}, {fleet}\n{sites}{orders}minimize empty_slots, distance", 20_000)
    assert (plan.totals.empty_slots, plan.totals.distance) == (0, 2 * sum(range(10, 130, 10)))


def test_one_large_vehicle_replaces_many_small_ones_where_it_is_cheaper():
    fleet = "vehicle Van { start: Depot, payload: 1 t, fixed_cost: 50 }, vehicle Truck { start: Depot, payload: 6 t, fixed_cost: 390 }"
    plan = solved(LINE + fleet + "".join(f"\norder O{at} {{ to: A, weight: 1 t }}" for at in range(7)))
    assert sorted(route.vehicle for route in plan.routes) == ["Truck", "Van"]


@pytest.mark.parametrize(("count", "fixed", "cost"), [(7, 0, 60), (30, 235, 295), (150, 1000, 1060), (30, 245, 300)])
def test_optional_orders_that_pay_only_together(count, fixed, cost):
    orders = "".join(f"order O{at} {{ to: C, skip_cost: 10 }}\n" for at in range(count))
    assert solved(LINE + f"vehicle V {{ start: Depot, fixed_cost: {fixed} }}\n" + orders).totals.cost == cost


def test_optional_orders_keep_as_many_vehicles_as_pay():
    orders = "".join(f"order O{at} {{ to: A, weight: 1 kg, skip_cost: 10 }}\n" for at in range(250))
    plan = solved(LINE + "vehicle V { start: Depot, fixed_cost: 700, payload: 100 kg }\n" + orders)
    assert plan.totals.cost == 2 * 720 + 50 * 10


@pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")
def test_under_maximize_volume_an_optional_order_is_never_served_in_part():
    spec = """vehicle V { space: 3 x 1 x 1 m, count: 1 }, box B { size: 1 x 1 x 1 m }, maximize volume
    order Large { items: { B: 4 }, skip_cost: 100 }, order Small { items: { B: 2 } }"""
    plan = solved(spec)
    assert (plan.totals.volume, plan.totals.cost, orders_by_route(plan)) == (2, 100, [["Small"]])


def test_the_departure_is_the_cheapest_then_the_shortest_then_the_earliest():
    spec = LINE + "vehicle V { start: Depot, time_cost: 1 / h }\norder A { to: A, window: 08:00..12:00 }\n"
    assert solved(spec).routes[0].departure == 470
    # B opens each evening, and only on day 2 can it follow A without a wait.
    spec += "variant late { site B { open: 18:00..19:00 }, order A { window: day 2 17:00..20:00 }, order B { to: B }, vehicle V { fixed_cost: 99 } }"
    (route,) = solved(spec, variant="late").routes
    assert (route.duration, route.departure) == (40, 1440 + 17 * 60 + 40)


def test_a_tie_in_rounding_goes_up_in_engine_and_verifier_alike():
    spec = "site D { x: 0 km, y: 0 km }, site S { x: 0.21 km, y: 0.28 km }, travel { round: 100 m }"
    assert solved(spec + ", vehicle V { start: D }, order O { to: S }").totals.distance == pytest.approx(0.8)


def test_sizes_with_no_finite_decimal_survive_the_plan_file():
    problem = haulspec.loads(
        "vehicle V { space: 1 x 1 x 1 m }, box B { size: 1 m / 3 x 1 m x 1 m }, order O { items: { B: 3 } }"
    )
    plan = haulspec.Plan.from_json(solved(problem).to_json())
    assert (plan.totals.vehicles, haulspec.verify(problem, plan)) == (1, [])
    assert Fraction(1000, 3) in plan.routes[0].load[0].size


def test_sizes_too_fine_for_the_grid_are_refused():
    spec = "vehicle V { space: 9 x 1 x 1 m }, box B { size: 1.000000000001 x 1 x 1 m }, order O { items: { B: 1 } }"
    with pytest.raises(haulspec.SpecError, match="round the size of box B"):
        solved(spec)


def test_thousands_of_like_boxes_fill_entire_vehicles():
    spec = LINE + "vehicle V { start: Depot, space: 4 x 2 x 2 m }, box B { size: 20 x 20 x 20 cm }\n"
    plan = solved(
        spec + "order Big { to: B, items: { B: 4500 } }, order Small { to: A, items: { B: 900 } }",
        iterations=200,
    )
    assert sorted(len(route.load) for route in plan.routes) == [1400, 2000, 2000]
    assert orders_by_route(plan)[:2] == [["Big"], ["Big"]]


@pytest.mark.parametrize("scale", [1, 10])
def test_maximize_volume_leaves_the_least_behind(scale):
    spec = f"""vehicle V {{ count: 1, space: 10 x {scale} x {scale} m }}, maximize volume
    box Six {{ size: 6 x 1 x 1 m, turn: none }}, box Five {{ size: 5 x 1 x 1 m, turn: none }}
    order O {{ items: {{ Six: {scale**2}, Five: {2 * scale**2} }} }}"""
    plan = solved(spec)
    assert (plan.status, plan.totals.volume) == ("feasible", 10 * scale**2)
    assert plan.unserved[0].reason == f"no room was found for {scale**2} Six"


@pytest.mark.parametrize("count", [12, 60])
def test_maximize_volume_under_a_payload_takes_the_light_boxes(count):
    spec = f"""vehicle V {{ count: 1, space: {2 * count} x 1 x 1 m, payload: {count} kg }}, maximize volume
    box Dense {{ size: 2 x 1 x 1 m, weight: 4 kg }}, box Light {{ size: 1 x 1 x 1 m, weight: 1 kg }}
    order O {{ items: {{ Dense: {count}, Light: {count} }} }}"""
    assert solved(spec).totals.volume == count


@pytest.mark.parametrize("spec", ["", LINE, LINE + "vehicle V { start: Depot }"])
def test_with_no_orders_the_plan_is_empty(spec):
    plan = solved(spec)
    assert (plan.status, plan.routes, plan.totals.cost) == ("feasible", (), 0)


def test_many_orders_at_the_depot_itself():
    plan = solved(LINE + "vehicle V { start: Depot }\n" + "".join(f"order O{at} {{ to: Depot }}\n" for at in range(80)))
    assert (plan.status, plan.totals.cost, plan.totals.vehicles) == ("feasible", 0, 1)


def test_a_problem_built_in_code():
    problem = haulspec.Problem(
        sites=[Site(name="D", x=0, y=0), Site(name="S", x=3, y=4)],
        vehicles=[Vehicle(name="V", start="D", space=(999, 333, 333))],
        boxes=[Box(name="B", size=(333.0, 333, "333"))],
        orders=[Order(name="O", to="S", items={"B": 3})],
    )
    assert solved(problem).totals.cost == 10
    with pytest.raises(haulspec.SpecError, match="order O names an unknown site 'T'"):
        solved(problem.model_copy(update={"orders": (Order(name="O", to="T"),)}))


def test_an_order_of_which_only_a_part_fits_does_not_cost_the_others_a_vehicle():
    plan = solved("""
        vehicle V { space: 2 x 1 x 2 m, fixed_cost: 29 }
        box Slab { size: 2 x 1 x 1 m }, box Post { size: 1 x 1 x 2 m }, item Car {}
        order Half { items: { Car: 1, Post: 1 } }
        order A { items: { Slab: 1 } }, order B { items: { Slab: 1 } }
        pattern P { vehicle: V, holds: { Slab: 2, Car: 3 } }
        rules { split: forced }""")
    assert orders_by_route(plan) == [["A", "B"]]
