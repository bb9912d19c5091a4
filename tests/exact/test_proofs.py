"""What a proof must not get wrong."""

import signal
from functools import partial

import pytest

import haulspec
from haulspec.compiler.formulations.loading.boxes import Positions
from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.exact.limits import ExactOptions, ProofLimits
from haulspec.exact.loading.check import LoadCheck
from haulspec.exact.loading.model import Question, ask
from haulspec.exact.tours import methods
from haulspec.exact.tours.plans import routes_of
from haulspec.exact.tours.solve import solve_exactly
from haulspec.mip.linear import Abandoned
from haulspec.mip.solvers.dispatch import Solver
from haulspec.support.budget import Budget
from tests.helpers import CASES, LINE, orders_by_route, proved, solved


@pytest.fixture(params=["compact", "decomposed", "decomposed, routes not listed"])
def method(request, monkeypatch):
    if request.param.endswith("not listed"):
        monkeypatch.setattr(methods, "MAX_LISTED", 0)
    return request.param.partition(",")[0]


@pytest.fixture
def no_packer(monkeypatch):
    monkeypatch.setattr("tests.helpers.ExactOptions", partial(ExactOptions, use_kernels=False))


def test_an_order_that_can_be_loaded_only_beside_another_is_served(method):
    # The plank needs two pillars under it, and its own order has one.
    plan = proved(
        LINE
        + """
        vehicle Van { start: Depot, space: 2 x 1 x 2 m }
        box Pillar { size: 1 x 1 x 1 m }
        box Plank { size: 2 x 1 x 1 m, fragile: true }
        order Own { to: A, items: { Pillar: 1, Plank: 1 } }
        order Other { to: B, items: { Pillar: 1 } }
        rules { split: never }
        """,
        method=method,
    )
    assert (plan.status, orders_by_route(plan)) == ("optimal", [["Own", "Other"]])


def test_a_load_that_works_only_off_the_grid_is_found(method, no_packer):
    # The crate must lie between 0.25 m and 0.33 m from the front wall.
    plan = proved(
        """
        vehicle Van { space: 2 x 1 x 1 m, front_axle: { at: 0 m, limit: 63 kg }, rear_axle: { at: 2 m, limit: 41 kg } }
        box Crate { size: 1 x 1 x 1 m, weight: 100 kg }
        order A { items: { Crate: 1 } }
        """,
        method=method,
    )
    assert plan.status == "optimal"
    assert 240 <= plan.routes[0].load[0].at[0] <= 320


@pytest.mark.parametrize(("support", "vehicles"), [("75%", 1), ("76%", 2)])
def test_support_is_exact(method, no_packer, support, vehicles):
    spec = f"""
        vehicle Van {{ space: 4 x 1 x 2 m, fixed_cost: 1 }}
        box Base {{ size: 3 x 1 x 1 m }}, box Top {{ size: 4 x 1 x 1 m, fragile: true }}
        order A {{ items: {{ Base: 1, Top: 1 }} }}, rules {{ support: {support} }}
    """
    plan = proved(spec, method=method)
    assert (plan.status, plan.totals.vehicles) == ("optimal", vehicles)


def test_with_no_support_boxes_may_hover_by_less_than_the_grid(method, no_packer):
    spec = """
        vehicle Van { space: 1 x 1 x 4 m, fixed_cost: 1 }, box Egg { size: 1 x 1 x 1 m, max_load: 0 kg }
        order A { items: { Egg: 3 } }, rules { support: 0% }
    """
    plan = proved(spec, method=method)
    assert (plan.status, plan.totals.vehicles) == ("optimal", 1)


BRIDGE = """
vehicle Van {{ space: 2 x 1 x 2 m, fixed_cost: 1 }}
box Weak {{ size: 1 x 1 x 1 m, max_load: {} kg }}, box Strong {{ size: 1 x 1 x 1 m, max_load: {} kg }}
box Plank {{ size: 2 x 1 x 1 m, weight: 100 kg, fragile: true }}
order A {{ items: {{ Weak: 1, Strong: 1, Plank: 1 }} }}
"""


@pytest.mark.parametrize(
    ("limits", "outcome"),
    [((50, 50), ("optimal", 1, 1)), ((40, 50), ("optimal", 2, 2)), ((30, 90), ("feasible", 2, 1))],
)
def test_max_load_with_bridging_is_optimal_only_where_the_relaxation_meets_the_plan(method, no_packer, limits, outcome):
    plan = proved(BRIDGE.format(*limits), method=method)
    assert (plan.status, plan.totals.cost, plan.bound) == outcome


def test_a_split_that_is_not_proved_to_be_forced_is_not_optimal():
    plan = proved(BRIDGE.format(30, 90) + "rules { split: forced }, minimize distance")
    assert (plan.status, plan.totals.vehicles, plan.bound) == ("feasible", 2, 0)


def test_an_order_that_fits_whole_is_not_split_though_that_would_pay(method):
    spec = (
        LINE
        + """
        vehicle Van { start: Depot, payload: 3 kg }, item Sack { weight: 1 kg }
        order One { to: C, items: { Sack: 2 } }, order Two { to: C, items: { Sack: 2 } }, order Three { to: C, items: { Sack: 2 } }
    """
    )
    plans = [proved(spec, method=method, set={"rules.split": split}) for split in ("forced", "optional")]
    assert [(plan.status, plan.totals.cost) for plan in plans] == [("optimal", 180), ("optimal", 120)]


@pytest.mark.parametrize(("proposals", "outcome"), [(0, ("feasible", 120)), (100, ("optimal", 180))])
def test_a_start_that_splits_such_an_order_is_kept_only_for_want_of_any_other(proposals, outcome):
    orders = "".join(f"order O{number} {{ to: C, items: {{ Sack: 2 }} }}\n" for number in range(3))
    spec = LINE + "vehicle Van { start: Depot, payload: 3 kg }, item Sack { weight: 1 kg }\n" + orders
    start = proved(spec, set={"rules.split": "optional"}).model_copy(update={"status": "feasible"})
    plan = solve_exactly(haulspec.loads(spec), ExactOptions(Solver("highs")), ProofLimits(proposals=proposals), start)
    assert (plan.status, plan.totals.cost) == outcome


@pytest.mark.parametrize(("split", "volume"), [("optional", 6), ("never", 5)])
def test_the_maximum_volume_is_proved(method, split, volume):
    spec = f"""
        vehicle Bin {{ space: 3 x 1 x 1 m, count: 2 }}, box Long {{ size: 2 x 1 x 1 m }}, box Cube {{ size: 1 x 1 x 1 m }}
        order A {{ items: {{ Long: 3 }} }}, order B {{ items: {{ Cube: 4 }} }}
        rules {{ split: {split} }}, maximize volume
    """
    plan = proved(spec, method=method)
    assert (plan.status, plan.totals.volume, plan.bound) == ("optimal", volume, volume)


def test_a_free_wait_cannot_be_spread_over_the_stops(method):
    spec = (
        LINE
        + """
        vehicle Van { start: Depot, count: 1, distance_cost: 0 / km, wait_cost: 60 / h, free_wait: 30 min }
        order First { to: A, window: 08:00..08:00 }, order Any { to: B, window: 08:00..09:00 }, order Last { to: C, window: 09:20..09:30 }
    """
    )
    plan = proved(spec, method=method)
    assert (plan.status, plan.totals.cost) == ("optimal", pytest.approx(30))


@pytest.mark.parametrize("spec", ["", "vehicle Van {}", "vehicle Van {}, order A {}", "order A { skip_cost: 0 }"])
@pytest.mark.parametrize("solver", ["highs", "scip", "cvxpy"])
@pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")
def test_a_spec_with_next_to_nothing_in_it(spec, solver, method):
    plan = proved(spec, solver, method)
    assert (plan.status, plan.bound) == ("optimal", 0)


def test_ties_go_to_the_cheapest_plan(method):
    plan = proved(
        LINE
        + "vehicle Van { start: Depot }, order X { to: C }, order Y { to: A }, order Z { to: C }, minimize vehicles",
        method=method,
    )
    assert (plan.status, plan.bound, plan.totals.cost) == ("optimal", 1, 60)


def test_a_gap_ends_the_proof_early_with_a_true_bound():
    plan = proved(haulspec.load(CASES["collections"]), gap=0.3)
    assert plan.status == "optimal"
    assert 0 < plan.gap <= 0.3
    assert plan.bound < 349.976 < plan.totals.cost + 0.01


def test_with_no_time_and_no_start_the_status_is_unknown(method):
    plan = proved(haulspec.load(CASES["deliveries"]), method=method, limits=ProofLimits(Budget(deadline=0.0)))
    assert (plan.status, plan.bound, plan.run.stopped_by) == ("unknown", None, "time limit")


@pytest.mark.parametrize("backend", ["highs", "scip", "cvxpy"])
def test_ctrl_c_while_the_model_is_built_leaves_the_heuristics_plan(backend, monkeypatch):
    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        while not arguments[-1]():
            pass
        return build(*arguments)

    build = methods.compact_model
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(methods, "compact_model", interrupted)
    try:
        plan = haulspec.solve(haulspec.load(CASES["exact-fit"]), backend, method="compact", iterations=100)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert (plan.status, plan.totals.vehicles, plan.run.stopped_by) == ("feasible", 1, "interrupt")


def test_a_load_whose_model_is_abandoned_stays_undecided(monkeypatch):
    problem = haulspec.load(CASES["pinwheel"])
    compiled = CompiledTours(problem)
    check = LoadCheck(compiled, 0, 1, lambda: False)
    (route,) = routes_of(compiled, solved(problem, iterations=100), check)
    (load,) = check.loads.of(route)

    def abandon(*_):
        raise Abandoned

    monkeypatch.setattr("haulspec.mip.linear.Builder.require", abandon)
    assert ask(compiled, Question(load, False, Positions.ROUNDED), 0.1, (), lambda: True).is_possible is None
