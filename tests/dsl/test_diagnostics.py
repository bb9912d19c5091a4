"""Each mistake gets one error, with a code, its place and a fix."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import haulspec
from haulspec.support import limits
from haulspec.support.diagnostics import nearest
from tests.helpers import ROOT, errors, only_error

SIZE = "size: 1 x 1 x 1 m"

# The spec, with » before the place; the code; and a part of the fix.
MISTAKES = [
    ("vehicle V { »paylod: 1 t }", "E202", "did you mean 'payload'"),
    ("box B { »sise: 1 x 1 x 1 m }", "E202", "did you mean 'size'"),
    ("order O { »colour: 1 }", "E202", "attribute order.colour"),
    ("»vehicel V {}\norder O { vehicles: [V] }", "E201", "did you mean 'vehicle'"),
    ("»rulez { lifo: true }", "E201", "did you mean 'rules'"),
    ("»parm n = 1\nvehicle V { count: n }", "E201", "did you mean 'param'"),
    ("»minimise cost", "E201", "did you mean 'minimize'"),
    ("variant v { »minimise cost }", "E201", "did you mean 'minimize'"),
    ("minimize vehicles, »cots", "E201", "did you mean 'cost'"),
    ("rule r: forbid »stackng where true", "E201", "did you mean 'stacking'"),
    ("rule r: forbid stacking »wher true", "E201", "did you mean 'where'"),
    ("rule r: forbid stacking where upper.»wieght > 1 kg", "E202", "did you mean 'weight'"),
    ("rule r: limit sum(order.weight) <= »3", "E301", "kg"),
    ("site Depot {}\nvehicle V { start: »Dpot }", "E203", "did you mean 'Depot'"),
    (f"box Fridge {{ {SIZE} }}\norder O {{ items: {{ »Frige: 1 }} }}", "E203", "did you mean 'Fridge'"),
    (f"box B {{ {SIZE}, turn: »uprigt }}", "E203", "did you mean 'upright'"),
    ("param trailers = 1\nvehicle V { count: »trailer }", "E203", "did you mean 'trailers'"),
    ("site North { region: »North }", "E203", '"North"'),
    ("vehicle V { payload: »1200 }", "E301", "write 1200 kg"),
    ("vehicle V { payload: »12 m }", "E301", "kg"),
    ("vehicle V { payload: 12 »tons }", "E301", "did you mean 't'"),
    ("vehicle V { distance_cost: »0.95 }", "E301", "write 0.95 / km"),
    ("vehicle V { payload: 1 t + »5 }", "E301", "kg"),
    ("box B { size: »60 x 40 x 30 }", "E301", "60 x 40 x 30 cm"),
    ("box B { size: »60 x 40 cm }", "E302", "60 x 40 x 30 cm"),
    ("box B { size: 60 x »-40 x 30 cm }", "E303", "minus"),
    ("box B { size: »0 x 40 x 30 cm }", "E303", "real value"),
    (f"box B {{ {SIZE}, weight: »-3 kg }}", "E303", "minus"),
    ("rules { support: »80 }", "E303", "write 80%"),
    ("site S { »x: 1 km }", "E205", "add 'y'"),
    ("site S { »lat: 91, lon: 0 }", "E303", "degrees"),
    ("vehicle V { count: »2.5 }", "E304", "write 2 or 3"),
    ("vehicle V { count: »99999999999 }", "E304", "1,000,000"),
    ("vehicle V { count: »-1 }", "E304", "from 0"),
    ("param unused = 1 / (»2 - 2)", "E305", "other than 0"),
    ("param a = 1 / »0\nvehicle V { count: a, fixed_cost: a }", "E305", "other than 0"),
    ("site A {}\nsite »A {}", "E204", "rename or remove"),
    ("vehicle V { count: 1, »count: 2 }", "E204", "rename or remove"),
    ("param a = 1\nparam »a = 2", "E204", "rename or remove"),
    ("minimize cost\n»minimize distance", "E204", "list the terms"),
    (f"box B {{ {SIZE} }}, item B {{}}\norder O {{ items: {{ »B: 1 }} }}", "E204", "rename one"),
    ("param »a = b + 1\nparam b = a", "E207", "give one a value"),
    ("vehicle V { payload: »1e3 kg }", "E105", "plain digits"),
    ("vehicle V { payload: »1_000 kg }", "E105", "plain digits"),
    ("param »l = 1 m\nbox B { size: l x l x l }", "E206", "rename"),
    ("param »km = 1", "E206", "rename"),
    ("order O { window: »12:00..08:00 }", "E306", "day 2 08:00"),
    ("order O { window: »25:00..day 2 03:00 }", "E303", "day 2"),
    ("order O { window: »2026-02-30 08:00..09:00 }", "E303", "year-month-day"),
    ("calendar { start: »2026-02-30 }", "E303", "year-month-day"),
    ("box »B { weight: 1 kg }", "E205", "add size"),
    ("site S {}\nvehicle V { start: S }\norder »O {}", "E205", "add 'to'"),
    ("site S {}\nvehicle »V {}\norder O { to: S }", "E205", "add start: S"),
    ("site D {}\nsite »S {}\nvehicle V { start: D, end: none }\norder O { to: S }", "E401", "leg D <-> S"),
    (
        "site D { x: 0 km, y: 0 km }\nsite »S {}\nleg D -> S { distance: 1 km }\nvehicle V { start: D }\norder O { to: S }",
        "E401",
        "leg S <-> D",
    ),
    ("vehicle V { payload: »1,200 kg }", "E105", "write 1200"),
    ("param list = [»1,200]", "E105", "write 1200"),
    ("vehicle V { payload: »1,5 t }", "E105", "write 1.5"),
    ('site »1001 {}\norder O { to: "1001" }', "E105", 'write "1001"'),
    ("site »DC-North {}", "E105", 'write "DC-North"'),
    ("variant v { remove order »0042 }", "E105", 'quote it: write "0042"'),
    ("variant v { remove leg »1 -> B }", "E105", 'quote it: write "1"'),
    ("variant v { remove leg A -> »02 }", "E105", 'quote it: write "02"'),
    ("order O { items: {»001:12} }", "E105", 'quote it: write "001"'),
    ("site S { region: »01 }", "E302", 'quote it: write "01"'),
    ("rule r: forbid serving where order == »0042", "E302", 'quote it: write "0042"'),
    ("rule r: forbid serving where »0042 != order.to", "E302", 'quote it: write "0042"'),
    ('rule r: forbid serving where order.name in ["A", »12A]', "E302", 'quote it: write "12A"'),
    ('site "DC-North" {}\norder O { to: »DC-North }', "E105", 'write "DC-North"'),
    ("site »\u201cA\u201d {}", "E105", "straight quotes"),
    ("site A »{ x: 1 km\nsite B {}", "E105", "add '}'"),
    ("variant v »{ rules { lifo: false }\n", "E105", "add '}'"),
    ("vehicle V { count »= 1 }", "E105", "name: value"),
    ("vehicle V { count: 1 »payload: 1 t }", "E105", "comma"),
    ("site »true {}", "E105", '"true"'),
    ("haul »3", "E106", "upgrade"),
    ('use »"absent.haul"\norder O { to: Anywhere }', "E101", "check the path"),
    ('site from »"absent.csv"\norder O { to: Anywhere }', "E101", "check the path"),
    ("remove »site A", "E105", "variant"),
    ("box B { size: »`L` }", "E302", "60 x 40 x 30 cm"),
]


@pytest.mark.parametrize(("marked", "code", "fix"), MISTAKES)
def test_a_mistake_gets_one_error_at_its_place(marked, code, fix):
    before = marked.partition("»")[0].split("\n")
    found = only_error(marked.replace("»", ""))
    assert (found.code, found.line, found.column) == (code, len(before), len(before[-1]) + 1)
    assert fix in found.fix


def test_a_diagnostic_shows_place_code_source_line_and_fix(folder):
    folder("fleet.haul", "vehicle Van {\n  paylod: 3 t\n}\n")
    with pytest.raises(haulspec.SpecError) as caught:
        haulspec.load("fleet.haul")
    assert str(caught.value).splitlines() == [
        "fleet.haul:2:3: error[E202]: vehicle Van has no field 'paylod'",
        "  2 |   paylod: 3 t",
        "    |   ^^^^^^",
        "  fix: did you mean 'payload'? (the most weight that it carries)",
    ]


def test_all_errors_of_a_file_come_at_once_and_in_order():
    spec = """site A { x: 1, y: 2 km }
site 7 {}
vehicle V {
  count = 1
  payload: -1 t
  fixed_cost: 1 1
}
order O { to: Z, window: 09:00..08:00 }"""
    found = [(diagnostic.place.line, diagnostic.code) for diagnostic in errors(spec)]
    assert found == [
        (1, "E301"),
        (2, "E105"),
        (4, "E105"),
        (5, "E303"),
        (6, "E105"),
        (8, "E203"),
        (8, "E306"),
    ]


def test_a_file_that_includes_itself(folder):
    folder("b.haul", 'use "a.haul"')
    found = only_error(folder("a.haul", 'use "b.haul"'))
    assert (found.code, found.message) == ("E103", "a file includes itself: a.haul uses b.haul uses a.haul")


def test_a_missing_file_suggests_the_near_one(folder):
    folder("stores.csv", "name\nA\n")
    assert only_error('site from "store.csv"').fix == "did you mean 'stores.csv'?"


def test_mixed_encodings_are_refused_at_the_byte(folder):
    found = only_error(folder("a.haul", "site Zürich {}\n".encode() + "site Köln {}".encode("cp1252")))
    assert (found.code, found.place.line, found.place.column) == ("E102", 2, 7)


def test_pairs_that_no_vehicle_could_need_may_be_missing():
    spec = """site D {}, site A {}, site B {}, site Unused {}
    leg D <-> A { distance: 1 km }, leg D <-> B { distance: 1 km }
    vehicle V { start: D }, vehicle W { start: D }
    order A { to: A, vehicles: [V] }, order B { to: B, vehicles: [W] }"""
    assert len(haulspec.loads(spec).orders) == 2
    assert {diagnostic.code for diagnostic in errors(spec, set={"order.B.vehicles": "V"})} == {"E401"}
    one_fleet = spec.replace("[W]", "[V]")
    for rule in ("forbid sharing where a == A", "forbid serving where order == B"):
        assert len(haulspec.loads(f"{one_fleet}\nrule apart: {rule}").own_rules) == 1


@pytest.mark.parametrize(
    ("setting", "fix"),
    [
        ("trailer=3", "'trailers'"),
        ("rules.suport=1", "'support'"),
        ("vehicle.Vn.count=1", "'Van'"),
        ("trailers", "KEY=VALUE"),
        ("trailers=1 +", "as in a spec"),
        ("vehicle.Van=1", "FIELD"),
    ],
)
def test_bad_settings(setting, fix):
    found = only_error("param trailers = 1\nvehicle Van {}", set=[setting])
    assert found.place.source.name == "--set"
    assert fix in found.fix


def test_a_numeric_name_in_a_setting_needs_quotes_that_a_shell_keeps():
    found = only_error('site "0042" {}, vehicle Van {}', set=["vehicle.Van.start=0042"])
    assert found.fix == 'quote it: write "0042"; in a shell, also put the whole KEY=VALUE in single quotes'


@pytest.mark.parametrize(
    ("rule", "words"),
    [
        ("forbid serving where order.colour", "of an order"),
        ("forbid serving where vehicle.colour", "of a vehicle"),
        ("limit count(item where item == 1 kg) <= 1", "an item and a weight"),
    ],
)
def test_a_kind_gets_its_article(rule, words):
    assert words in only_error(f"rule r: {rule}").message


def test_an_unknown_variant():
    assert only_error("variant winter {}", variant="wintr").fix == "did you mean 'winter'?"


def test_a_warning_where_skipping_is_priced_and_cost_is_not_first():
    with pytest.warns(haulspec.SpecWarning, match="show only in 'cost'"):
        haulspec.loads("order O { skip_cost: 1 }\nminimize vehicles, cost")


RULED = f"""attribute order.chain: text
vehicle V {{ space: 2 x 2 x 2 m }}, box B {{ {SIZE}, weight: 1 kg }}
order P {{ items: {{ B: 2 }}, chain: "Volt" }}, order Q {{ items: {{ B: 1 }}, weight: 2 kg }}
rule custom: """


@pytest.mark.parametrize(
    ("vacuous", "matching"),
    [
        (
            'forbid sharing where a.chain == "Volt" and b.chain == "Volt"',
            'forbid sharing where a.chain == "Volt"',
        ),
        ('forbid serving where order.chain == "volt"', 'forbid serving where order.chain == "Volt"'),
        (
            "forbid stacking where upper.weight > 2 * lower.weight",
            "forbid stacking where upper.weight > lower.weight",
        ),
        ("limit count(item) <= 1", "limit count(box where order == Q) <= 1"),
    ],
)
def test_a_warning_for_a_rule_that_matches_nothing(vacuous, matching):
    with pytest.warns(haulspec.SpecWarning, match="rule custom matches nothing"):
        haulspec.loads(RULED + vacuous)
    assert [
        diagnostic
        for diagnostic in haulspec.loads(RULED + matching).origin.warnings
        if "rule custom" in diagnostic.message
    ] == []


@pytest.mark.parametrize(
    "spec",
    [
        "param p = " + "(" * 10_000 + "1" + ")" * 10_000,
        "param p = " + "-" * 10_000 + "1",
        "param p = " + " + ".join(["1"] * 10_000),
        "".join(f"param p{n} = p{n + 1} + 1\n" for n in range(2000)) + "param p2000 = 1",
        "".join(f"site S{n} {{}}\n" for n in range(limits.MAX_SITES + 1)),
        f"box B {{ {SIZE} }}\nkit K {{ parts: {{ B: 1000 }} }}\norder O {{ items: {{ K: 1001 }} }}",
        "#" * (limits.MAX_SPEC_BYTES + 1),
    ],
    ids=["brackets", "signs", "sums", "params", "sites", "boxes", "bytes"],
)
def test_past_a_limit(spec):
    assert only_error(spec).code == "E104"


@pytest.mark.parametrize(
    "spec",
    ["param p = " + "1 + " * 20_000, "".join(f"site S{n} {{ ]\n" for n in range(limits.MAX_SITES + 1))],
    ids=["operators", "sites"],
)
def test_a_limit_is_found_before_the_file_is_parsed_to_its_syntax_errors(spec):
    assert only_error(spec).code == "E104"


def test_operators_are_counted_for_each_value():
    assert haulspec.loads("".join(f"site S{n} {{ x: 1 km + 1 km, y: 0 km }}, " for n in range(4000))).sites[-1].x == 2


def test_files_nested_past_the_limit(folder):
    for depth in range(60):
        folder(f"{depth}.haul", f'use "{depth + 1}.haul"')
    assert only_error('use "0.haul"').code == "E104"


def test_repeated_squaring_is_refused_before_it_fills_the_memory():
    spec = "param p0 = 1000\n" + "".join(f"param p{n + 1} = p{n} * p{n}\n" for n in range(60))
    assert only_error(spec).code == "E303"


def test_the_number_of_errors_is_capped():
    assert len(errors("site A { x: 1 }\n" * 500)) == limits.MAX_DIAGNOSTICS + 1


SPECS = [path.read_text() for path in sorted((ROOT / "tests" / "cases").glob("*.haul")) if path.stem != "car-carriers"]
SPLINTERS = [
    *'{}[]()":,.=-/`%#x\n0é\0',
    "..",
    " none ",
    " in ",
    " from ",
    "->",
    " day 2 ",
    " km",
    "1e9",
    "9" * 30,
]


@given(st.data())
def test_a_damaged_spec_compiles_or_gets_diagnostics(data):
    spec = data.draw(st.sampled_from(SPECS))
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(spec)))
        spec = spec[:at] + data.draw(st.sampled_from(["", *SPLINTERS])) + spec[at + data.draw(st.integers(0, 8)) :]
    try:
        assert isinstance(haulspec.loads(spec), haulspec.Problem)
    except haulspec.SpecError as failure:
        assert failure.diagnostics
        assert all(diagnostic.fix and diagnostic.code in str(diagnostic) for diagnostic in failure.diagnostics)


@pytest.mark.parametrize(("word", "meant"), [("4711", "004711"), ("00471x1", "004711")])
def test_the_near_name_is_found_among_thousands(word, meant):
    assert nearest(word, (f"{number:06}" for number in range(5000))) == meant
