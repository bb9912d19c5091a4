"""Loads that fill a vehicle exactly, which the packing classifier at first expects to fail."""

import pytest

from tests.helpers import solved


@pytest.mark.parametrize(
    ("order_count", "space", "sizes", "vehicles"),
    [
        (2, "2 x 1 x 1", ["1 x 1 x 1"], 1),
        (8, "2 x 2 x 1", ["1 x 1 x 1"], 2),
        (12, "2 x 2 x 1", ["1 x 1 x 1", "2 x 1 x 1"], 5),
        (27, "3.6 x 2.4 x 1", ["1.2 x 0.8 x 1"], 3),
        (200, "2 x 1 x 1", ["1 x 1 x 1"], 100),
    ],
)
def test_the_first_plan_fills_its_vehicles(order_count, space, sizes, vehicles):
    spec = f"site Depot {{ x: 0 km, y: 0 km }}, vehicle Van {{ start: Depot, space: {space} m, fixed_cost: 500 }}\n"
    spec += "".join(f"box B{at} {{ size: {size} m }}\n" for at, size in enumerate(sizes))
    for at in range(order_count):
        spec += f"site S{at} {{ x: {at + 1} km, y: 0 km }}, order O{at} {{ to: S{at}, items: {{ B{at % len(sizes)}: 1 }} }}\n"
    plan = solved(spec, iterations=0)
    assert (plan.status, plan.totals.vehicles) == ("feasible", vehicles)
