"""Ordinary problems whose shapes no benchmark has, and whose right answers are plain."""

import math
import random
from collections import Counter

import numpy as np
import pytest

import haulspec
from benchmarks import shapes
from haulspec.compiler.loading.loading_order import _block_order
from haulspec.compiler.tours.neighbours import neighbour_lists
from haulspec.compiler.tours.routes import StowedBlock
from haulspec.compiler.travel import TravelData
from tests.helpers import LINE, ROOT, proved, solved

DEPOT = "site Depot { x: 0 km, y: 0 km }\n"


def scattered(count, goods=lambda _: "", seed=1):
    rng = random.Random(seed)
    return DEPOT + "".join(
        f"site S{at} {{ x: {rng.uniform(-30, 30):.2f} km, y: {rng.uniform(-30, 30):.2f} km }}, order O{at} {{ to: S{at}{goods(at)} }}\n"
        for at in range(count)
    )


def shortest_tour(stops):
    """Return about the shortest tour of random points in the square of `scattered` (Beardwood et al. 1959)."""
    return 0.7124 * 60 * math.sqrt(stops) * (1 + 0.7 / math.sqrt(stops))


def stops_of(plan):
    return Counter(stop.order for route in plan.routes for stop in route.stops if stop.order)


@pytest.mark.parametrize("sites", [1, 4])
@pytest.mark.parametrize(
    "full",
    ["vehicle Van { start: Depot, payload: 1 t }", "vehicle Van { start: Depot }, rule r: limit count(order) <= 20"],
)
def test_the_first_plan_fills_the_vans_at_a_crowded_site(sites, full):
    spec = DEPOT + full + "".join(f"\nsite S{at} {{ x: 50 km, y: {at} km }}" for at in range(sites))
    spec += "".join(f"\norder O{at} {{ to: S{at % sites}, weight: 50 kg }}" for at in range(1200))
    assert solved(spec, iterations=0).totals.vehicles == 60


def test_the_first_plan_fills_the_vans_with_boxes_at_a_crowded_site():
    spec = (
        LINE
        + "vehicle Van { start: Depot, space: 4 x 2 x 1 m, payload: 500 kg }, box B { size: 1 x 1 x 1 m, weight: 100 kg }"
    )
    spec += "".join(f"\norder O{at} {{ to: C, items: {{ B: 1 }} }}" for at in range(400))
    assert solved(spec, iterations=0).totals.vehicles == 80


def test_a_good_mix_of_like_orders_is_repeated():
    # Largest first gives 4 + 4 and 3 + 3 + 3, which takes 117 trucks. 4 + 3 + 3 fills each of 100.
    spec = LINE + "vehicle Truck { start: Depot, payload: 10 t }"
    spec += "".join(f"\norder O{at} {{ to: C, weight: {4 if at < 100 else 3} t }}" for at in range(300))
    assert solved(spec, iterations=1500).totals.vehicles == 100


def test_orders_that_differ_in_a_rule_are_not_taken_for_each_other():
    spec = (
        LINE + "vehicle Truck { start: Depot, payload: 10 t }, vehicle Van { start: Depot, payload: 4 t, count: 25 }\n"
    )
    spec += "attribute order.cold: bool, rule r: forbid sharing where a.cold and not b.cold"
    for at in range(300):
        extra = (", cold: true", ", vehicles: [Truck]", ", window: 00:00..01:00", ", skip_cost: 500", "")[at % 5]
        spec += f"\norder O{at} {{ to: {'BC'[at % 2]}, weight: {4 if at < 100 else 3} t{extra} }}"
    plan = solved(spec, iterations=3000, threads=2)
    assert (plan.status, plan.unserved, plan.totals.vehicles <= 103) == ("feasible", (), True)


def test_neighbour_lists_reach_past_a_crowded_site_and_cover_it():
    sites = np.repeat(np.arange(6), 200)
    distances = np.abs(np.subtract.outer(np.arange(6.0), np.arange(6.0)))
    neighbours = neighbour_lists(TravelData(distances, distances, 1.0), sites)
    assert all(len(set(row)) == 64 for row in neighbours.tolist())
    assert sites[neighbours[0]].tolist() == np.repeat([0, 1, 2, 3], 16).tolist()
    assert set(np.bincount(neighbours[:, :16].ravel())) == {16}


def test_the_first_plan_of_one_long_route_is_near_the_shortest():
    plan = solved(scattered(1000) + "vehicle V { start: Depot, count: 1 }", iterations=0)
    assert (plan.status, plan.totals.distance < 1.15 * shortest_tour(1000)) == ("feasible", True)


PARCELS = "box P0 { size: 40 x 30 x 20 cm, weight: 3 kg }, box P1 { size: 30 x 30 x 30 cm, weight: 5 kg }\nbox P2 { size: 50 x 35 x 25 cm, weight: 8 kg }\n"


def parcel(at):
    return f", items: {{ P{at % 3}: 1 }}"


@pytest.mark.parametrize(
    "more",
    [
        "",
        "rules { support: 100%, reach: 60 cm }",
        "rules { walls: true }",
        "rules { lifo: false, bridging: false }",
        "rules { balance: 60% }",
        "box P0 { max_load: 25 kg }, box P1 { max_load: 25 kg }",
        "box P0 { loose: true }",
        "rule r: forbid stacking where upper == P2 and lower == P0",
        "vehicle V { front_axle: { at: -1 m, limit: 2 t }, rear_axle: { at: 9 m, limit: 2 t } }",
    ],
)
def test_a_long_route_takes_a_parcel_for_each_stop(more):
    spec = (
        scattered(500, parcel)
        + PARCELS
        + "vehicle V { start: Depot, count: 1, space: 1360 x 245 x 270 cm, payload: 9 t }"
    )
    plan = solved(spec + f"\nvariant more {{ {more} }}", iterations=20, variant="more")
    assert (plan.status, len(plan.routes[0].load)) == ("feasible", 500)
    assert plan.totals.distance < 1.15 * shortest_tour(500)


def test_long_routes_that_fill_their_vehicles_leave_no_order_out():
    # The parcels take 2.2 times the space of one van.
    spec = scattered(600, parcel) + PARCELS + "vehicle V { start: Depot, space: 300 x 170 x 170 cm, fixed_cost: 100 }"
    plan = solved(spec, iterations=100)
    assert (plan.status, plan.totals.vehicles <= 4, plan.run.iterations) == ("feasible", True, 100)


def test_a_long_route_with_too_little_room_takes_what_fits():
    spec = (
        scattered(700, lambda _: ", items: { B: 1 }")
        + "box B { size: 20 x 20 x 20 cm }, vehicle V { start: Depot, count: 1, space: 2 x 2 x 1 m }"
    )
    assert len(solved(spec, iterations=20).unserved) == 200


def test_a_long_route_delivers_and_then_collects():
    spec = (
        scattered(400, parcel).replace("to: S3", "from: S3")
        + PARCELS
        + "vehicle V { start: Depot, count: 1, space: 7 x 2 x 2 m }"
    )
    assert solved(spec, iterations=20).status == "feasible"


def test_a_long_load_is_listed_with_each_box_after_those_below_it():
    # Three layers of bricks, each half a brick further to the front than the one below.
    corners = [(2 * x - z + 2, y, z) for x in range(300) for y in range(4) for z in range(3)]
    load = np.array([(x, y, z, x + 2, y + 1, z + 1, 0, 0) for x, y, z in corners], StowedBlock.dtype)
    turn = {corners[index]: at for at, index in enumerate(_block_order(load, [0] * len(load)))}
    assert len(turn) == len(corners)
    assert all(turn.get((x + step, y, z - 1), -1) < turn[x, y, z] for x, y, z in corners for step in (-1, 1))


def test_a_thousand_rules_on_named_pairs():
    spec = LINE + "vehicle V { start: Depot }" + "".join(f"\norder O{at} {{ to: A }}" for at in range(2000))
    spec += "".join(f"\nrule r{at}: forbid sharing where a == O{at} and b == O{at + 1000}" for at in range(1000))
    assert solved(spec, iterations=10).totals.vehicles == 2


@pytest.mark.parametrize(
    ("shape", "size", "max_vehicles"),
    [
        (shapes.few_sites, 600, 40),
        (shapes.vehicle_types, 300, 18),
        (shapes.rules, 300, 13),
        (shapes.box_types, 200, 1),
        (shapes.matrix, 22_500, 9),
    ],
)
def test_the_shapes_of_the_benchmark(shape, size, max_vehicles, tmp_path):
    plan = solved(haulspec.load(shapes.write(shape, size, tmp_path)), iterations=200)
    assert (plan.status, plan.totals.vehicles <= max_vehicles) == ("feasible", True)


def test_on_a_one_way_ring_each_route_goes_round_once(tmp_path):
    plan = solved(haulspec.load(shapes.write(shapes.one_way, 40_000, tmp_path)), iterations=0)
    assert plan.totals.distance == pytest.approx(100 * plan.totals.vehicles)


def test_a_limit_that_is_over_at_once_still_gives_a_good_plan_and_says_so(capsys):
    problem = haulspec.load(ROOT / "examples" / "appliances" / "appliances.haul")
    hurried = haulspec.solve(problem, "heuristic", time_limit=1e-9, threads=1)
    assert "The search had no time to run" in capsys.readouterr().err
    assert hurried.status == "feasible"
    assert hurried.totals.cost < 1.4 * solved(problem, iterations=2000).totals.cost
    assert "no time" not in capsys.readouterr().err


def tonnes(weights, to=""):
    return "".join(f"\norder O{at} {{ {to} items: {{ Tonne: {weight} }} }}" for at, weight in enumerate(weights))


TRUCKS = "item Tonne { weight: 1 t }, vehicle Truck { payload: 10 t, fixed_cost: 1 }"
ON_THE_ROAD = (
    LINE + "item Tonne { weight: 1 t }, vehicle Truck { start: Depot, payload: 10 t }, rules { split: optional }"
)
SPLITS = [
    (TRUCKS + tonnes([6, 7, 4, 3]), 2, 4),
    (TRUCKS + tonnes([6, 7, 4, 3]) + "\nminimize vehicles", 2, 4),
    (TRUCKS + tonnes([7, 7, 6]), 2, 4),
    (TRUCKS + tonnes([23, 4, 3]), 3, 5),
    (ON_THE_ROAD + tonnes([6, 7, 4, 3], "to: C,"), 2, 4),
]


@pytest.mark.parametrize(("spec", "vehicles", "parts"), SPLITS)
@pytest.mark.parametrize("solve", [solved, proved])
def test_of_equally_good_plans_the_one_with_the_fewest_parts_is_chosen(spec, vehicles, parts, solve):
    plan = solve(spec)
    assert (plan.totals.vehicles, stops_of(plan).total()) == (vehicles, parts)


@pytest.mark.parametrize("times", [1, 10])
def test_no_order_of_many_is_split_for_no_gain(times):
    weights = [6, 4, 7, 3, 5, 5, 8, 2] * times
    random.Random(0).shuffle(weights)
    plan = solved(TRUCKS + tonnes(weights), iterations=20_000)
    assert (plan.totals.vehicles, stops_of(plan).total()) == (4 * times, 8 * times)


CARTONS = (
    "box Carton { size: 167 x 132 x 55 mm, turn: any }, vehicle Bin { space: 420 x 420 x 260 mm, fixed_cost: 1 }\n"
)


@pytest.mark.parametrize(
    ("more", "bins"),
    [
        ("order All { items: { Carton: 29 } }", 1),
        ("order All { items: { Carton: 29 } }, minimize vehicles", 1),
        ("order All { items: { Carton: 29 } }, rules { split: never }", 1),
        ("order All { items: { Carton: 87 } }", 3),
        ("order A { items: { Carton: 10 } }, order B { items: { Carton: 10 } }, order C { items: { Carton: 9 } }", 1),
        ("order A { items: { Carton: 20 } }, order B { items: { Carton: 19 } }, order C { items: { Carton: 19 } }", 2),
    ],
)
def test_block_building_serves_when_vehicles_are_minimised(more, bins):
    plan = solved(CARTONS + more)
    assert (plan.status, plan.totals.vehicles) == ("feasible", bins)


@pytest.mark.parametrize("orders", [[29], [15, 14]])
def test_block_building_serves_on_the_road(orders):
    spec = LINE + CARTONS.replace("vehicle Bin {", "vehicle Bin { start: Depot,") + "rules { lifo: false }"
    spec += "".join(f"\norder O{at} {{ to: C, items: {{ Carton: {count} }} }}" for at, count in enumerate(orders))
    assert solved(spec, iterations=100_000).totals.vehicles == 1
