"""What specs mean."""

import datetime
from fractions import Fraction

import pytest

import haulspec
from haulspec.ir.queries.roads import Roads
from tests.helpers import LINE, ROOT, only_error


def box(fields, before=""):
    return haulspec.loads(f"{before}\nbox B {{ {fields} }}").boxes[0]


def order(fields, before=""):
    return haulspec.loads(f"{before}\norder O {{ {fields} }}").orders[0]


@pytest.mark.parametrize(
    ("written", "millimetres"),
    [
        ("60 x 40 x 30 cm", (600, 400, 300)),
        ("1.2 m x 80 cm x 15 cm", (1200, 800, 150)),
        ("60x40x30cm", (600, 400, 300)),
        ("60 × 40 × 30 cm", (600, 400, 300)),
        ("12 in x 1 ft x 30.48 cm", ("304.8",) * 3),
        ("1 x 2 x 3 in", ("25.4", "50.8", "76.2")),
        ("2 * 30 x 50 - 10 x 30 cm", (600, 400, 300)),
        ("1 m / 3 x 1 dm x (1 + 2) mm", ("1000/3", 100, 3)),
        ("x x x x x cm", (50, 50, 50)),
        ("min(1 m, 3 ft) x max(1 m, 3 ft) x abs(-1 m)", ("914.4", 1000, 1000)),
        ("60 x\n 40 x\n 30 cm", (600, 400, 300)),
    ],
)
def test_sizes_are_exact(written, millimetres):
    assert box(f"size: {written}", "param x = 5").size == tuple(map(Fraction, millimetres))


def test_units_convert_exactly_into_those_of_the_ir():
    problem = haulspec.loads(
        """travel { speed: 30 mph }
        vehicle V { payload: 2 t + 500 g + 1 lb, max_distance: 1 mi, max_duration: 1 day + 30 s
                    distance_cost: 2 / 100 m, time_cost: 30 / h, wait_cost: 0 }
        rules { support: 62.5% }"""
    )
    (vehicle,) = problem.vehicles
    assert vehicle.payload == Fraction("2000.95359237")
    assert (vehicle.max_distance, vehicle.max_duration) == (Fraction("1.609344"), Fraction("1440.5"))
    assert (vehicle.distance_cost, vehicle.time_cost, vehicle.wait_cost) == (20, Fraction(1, 2), 0)
    assert (problem.travel.speed, problem.rules.support) == (Fraction("1.609344") / 2, Fraction(5, 8))


@pytest.mark.parametrize(
    ("written", "minutes"),
    [
        ("08:00..12:30", (480, 750)),
        ("day 2 08:00..12:00", (1920, 2160)),
        ("day 0 22:00..day 1 06:00", (-120, 360)),
        ("2 h..3 h", (120, 180)),
        ("8..12 h", (480, 720)),
        ("08:00..08:00 + 90 min", (480, 570)),
        ("2026-03-02 08:00..2026-03-03 09:00", (480, 1980)),
    ],
)
def test_windows(written, minutes):
    assert order(f"window: {written}").window == minutes


def test_day_one_is_the_calendar_start_or_else_the_earliest_date_of_the_base_spec():
    window = "window: 2026-03-03 08:00..09:00"
    assert order(window, "calendar { start: 2026-03-01 }").window == (2 * 1440 + 480, 2 * 1440 + 540)
    spec = f"order O {{ {window} }}\nvariant early {{ order P {{ window: 2026-03-02 08:00..09:00 }} }}"
    problem = haulspec.loads(spec, variant="early")
    assert problem.first_day == datetime.date(2026, 3, 3)
    assert [order.window[0] for order in problem.orders] == [480, 480 - 1440]


def test_daily_hours_may_span_midnight():
    assert haulspec.loads("site S { open: 22:00..06:00 }").sites[0].open == (1320, 1800)


@pytest.mark.parametrize("name", ["order", "t", "day", "x", "in", "from", "rule", "orderA", "गोदाम", "คลัง", "Köln"])
def test_keywords_units_and_any_script_are_legal_names(name):
    problem = haulspec.loads(f"site {name} {{}}\nvehicle {name} {{ start: {name} }}\norder {name} {{ to: {name} }}")
    assert problem.orders[0].to == problem.vehicles[0].start == name


def test_names_are_compared_after_nfc_and_may_be_quoted():
    problem = haulspec.loads('site Ko\u0308ln {}\nsite "1001 \\"a\\"" {}\norder "DC-North" { to: Köln }')
    assert [site.name for site in problem.sites] == ["Köln", '1001 "a"']


def test_a_bare_name_is_a_thing_before_it_is_a_param():
    spec = LINE + "param A = B\nparam home = A\nparam far = C\nvehicle V { start: home, end: far }"
    (vehicle,) = haulspec.loads(spec).vehicles
    assert (vehicle.start, vehicle.end) == ("A", "C")


def test_params_hold_any_value_and_come_in_any_order():
    spec = """order O { items: goods, window: morning }
    param goods = { B: n + 1 }, param n = m2 * 2, param m2 = 3, param morning = 08:00..12:00
    box B { size: cube, fragile: n > 5 and not n in [1, 2], turn: way }
    param cube = 1 x 1 x 1 m, param way = none"""
    problem = haulspec.loads(spec)
    assert (problem.orders[0].items, problem.orders[0].window) == ({"B": 7}, (480, 720))
    assert (problem.boxes[0].fragile, problem.boxes[0].turn) == (True, "none")


def test_lines_go_on_after_operators_and_inside_brackets():
    spec = """haul 1  # a comment
    vehicle V { fixed_cost:
        1 +  # another
        (2
         * 3), }
    order O { vehicles: [
        V,
    ] }
    minimize vehicles,
      cost, rules { lifo: false }"""
    problem = haulspec.loads(spec)
    assert (problem.vehicles[0].fixed_cost, problem.orders[0].vehicles) == (7, ("V",))
    assert (problem.objective, problem.rules.lifo) == (("vehicles", "cost"), False)


def test_attributes_take_their_defaults():
    declared = "attribute order.chain: text, attribute order.cold: bool, attribute order.room: volume = 2 l"
    assert order("cold: true", declared).attributes == {"chain": "", "cold": True, "room": 2_000_000}


VARIED = """param n = 2
vehicle V { count: n * 2, payload: 1 t }
box B { size: 1 x 1 x 1 m, vertical: [height] }, box C { size: 1 x 1 x 1 m }
order O { items: { B: 1, C: 1 } }
minimize distance
variant more { param n = 3, vehicle V { fixed_cost: 5 }, box B { turn: any } }
variant most { param n = 4 }
variant fewer { order O { items: { B: 2 } }, remove box C, minimize vehicles }
variant broken { remove box C }"""


def test_a_variant_updates_fields_and_replaces_maps_and_the_objective():
    problem = haulspec.loads(VARIED, variant=["more", "fewer"])
    (vehicle,) = problem.vehicles
    assert (vehicle.count, vehicle.payload, vehicle.fixed_cost) == (6, 1000, 5)
    assert (problem.orders[0].items, problem.objective) == ({"B": 2}, ("vehicles",))
    assert [(box.name, box.turn, box.vertical) for box in problem.boxes] == [("B", "any", None)]
    assert haulspec.loads(VARIED, variant="base") == haulspec.loads(VARIED)


def test_variants_apply_in_order_then_settings_and_only_then_params():
    assert haulspec.loads(VARIED, variant=["most", "more"]).vehicles[0].count == 6
    assert haulspec.loads(VARIED, variant="most", set={"n": 1}).vehicles[0].count == 2


def test_settings_change_one_value():
    settings = {"rules.support": "100%", "rules.lifo": False, "vehicle.V.count": None, 'order."O".items.B': 5}
    problem = haulspec.loads(VARIED, set=settings)
    assert (problem.rules.support, problem.rules.lifo, problem.vehicles[0].count) == (1, False, None)
    assert problem.orders[0].items == {"C": 1, "B": 5}


def test_what_is_still_named_cannot_be_removed():
    assert "a variant removes it" in only_error(VARIED, variant="broken").fix


def test_a_file_is_included_once_and_paths_start_at_the_file_that_names_them(folder):
    folder("parts/fleet.haul", 'use "common.haul"\nvehicle V { count: n }')
    folder("parts/common.haul", "param n = 3")
    spec = folder("main.haul", 'use "parts/fleet.haul"\nuse "parts\\common.haul"')
    assert haulspec.load(spec).vehicles[0].count == 3


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marked_encodings_and_windows_line_ends(folder, encoding):
    text = "site Köln {}\nsite B {}\n"
    assert haulspec.load(folder("a.haul", text.replace("\n", "\r\n").encode(encoding))) == haulspec.loads(text)


def test_the_solve_block_holds_defaults():
    settings = haulspec.loads("solve { backend: heuristic, time_limit: 2 min, seed: 7, gap: 1% }").settings
    assert (settings.backend, settings.time_limit, settings.seed, settings.gap) == ("heuristic", 120, 7, 0.01)
    assert haulspec.loads("solve { time_limit: 30 }").settings.time_limit == 30


def test_a_leg_overrides_the_matrix_which_overrides_coordinates(folder):
    folder("km.csv", ",Depot,A\nDepot,0,12\nA,13,0\n")
    spec = LINE + 'travel { distances: "km.csv" km, detour: 1.25, round: 5 km, speed: 30 km/h }\n'
    roads = Roads(haulspec.loads(spec + "leg A -> Depot { distance: 14 km }, leg B <-> C { time: 1 h }"))
    assert [roads.distance(*pair) for pair in (("Depot", "A"), ("A", "Depot"), ("A", "B"))] == [12, 14, 15]
    assert [roads.time(*pair) for pair in (("A", "Depot"), ("C", "B"))] == [28, 60]


def test_great_circle_distance():
    roads = Roads(haulspec.loads("site Pole { lat: 90, lon: 0 }, site Equator { lat: 0, lon: -70 }"))
    assert roads.distance("Pole", "Equator") == pytest.approx(10007.543, abs=1e-3)


@pytest.mark.parametrize("case", sorted((ROOT / "tests" / "cases").glob("*.haul")), ids=lambda path: path.stem)
def test_every_case_compiles_and_survives_a_round_trip_through_json(case):
    problem = haulspec.load(case)
    assert haulspec.Problem.model_validate(problem.model_dump()) == problem
    assert haulspec.Problem.model_validate_json(problem.model_dump_json()).orders == problem.orders


def test_a_speed_is_one_unit():
    assert haulspec.loads("order A { service: 100 km / 50 km/h }").orders[0].service == 120


def test_a_name_may_stand_on_either_side_of_a_comparison():
    spec = "site S {{}}, vehicle Truck {{ start: S }}, order O {{ to: S }}, rule no: forbid serving where {}"
    assert haulspec.loads(spec.format("Truck == vehicle")) == haulspec.loads(spec.format("vehicle == Truck"))
