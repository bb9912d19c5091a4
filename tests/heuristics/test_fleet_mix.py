"""Hundreds of like orders with a mixed fleet, where a better mix of vehicles changes many routes at once."""

import pytest

from tests.helpers import solved

# Round trips are 60 km to A, 80 km to B, and 120 km to both.
SITES = "site Depot { x: 0 km, y: 0 km }, site A { x: 30 km, y: 0 km }, site B { x: 0 km, y: 40 km }\n"


def spec(fleet, at_a, at_b, distance_cost=0, more=""):
    """Each vehicle type is given as the orders that it holds and its fixed cost."""
    text = SITES
    for size, cost in fleet:
        text += f"vehicle T{size} {{ start: Depot, payload: {size} t, fixed_cost: {cost}, distance_cost: {distance_cost} / km }}\n"
    sites = "A" * at_a + "B" * at_b
    return text + "".join(f"order O{at} {{ to: {site}, weight: 1 t{more} }}\n" for at, site in enumerate(sites))


@pytest.mark.parametrize(
    ("fleet", "at_a", "at_b", "distance_cost", "optimum"),
    [
        ([(10, 100), (80, 440), (100, 550)], 420, 420, 1, 5300),  # 3 of 80 and 6 of 100, and one serves both sites
        ([(25, 100), (100, 280), (130, 360)], 840, 0, 0, 2360),  # 2 of 100 and 5 of 130
        ([(100, 100), (160, 140), (200, 190)], 500, 340, 1, 1130),  # 4 of 160, and one of 200 for both sites
        ([(10, 100), (80, 640), (130, 1000)], 840, 0, 0, 6560),  # 4 of 80 and 4 of 130
    ],
)
def test_the_cheapest_mix_of_vehicles_is_found(fleet, at_a, at_b, distance_cost, optimum):
    plan = solved(spec(fleet, at_a, at_b, distance_cost), iterations=200)
    assert (plan.status, plan.totals.cost) == ("feasible", pytest.approx(optimum))


@pytest.mark.parametrize(("skip_cost", "cost"), [(1, 107), (5, 315)])
def test_like_orders_that_do_not_pay_are_left_out(skip_cost, cost):
    """A full vehicle costs 2.80 or 3.00 an order. So at 1 all stay behind, and at 5 only seven do."""
    plan = solved(spec([(20, 60), (50, 140)], 107, 0, more=f", skip_cost: {skip_cost}"), iterations=200)
    assert plan.totals.cost == pytest.approx(cost)
