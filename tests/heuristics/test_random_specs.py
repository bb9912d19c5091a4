"""Properties that hold for any mix of features."""

import random
import re
from fractions import Fraction

import pytest

import haulspec
from tests.brute_force import METRE, BruteForce
from tests.helpers import objective_vector, solved
from tests.random_specs import random_statements

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")


@pytest.mark.parametrize("seed", range(80))
def test_every_plan_verifies_from_its_file_and_can_be_loaded_as_listed(seed):
    problem = haulspec.loads("\n".join(random_statements(seed, is_tiny=False)))
    plan = haulspec.Plan.from_json(solved(problem, iterations=300, threads=1 + seed % 2).to_json())
    assert [violation.rule for violation in haulspec.verify(problem, plan)] == ["unserved"] * objective_vector(
        problem, plan
    )[0]
    assert all(entry.reason and "None" not in entry.reason for entry in plan.unserved)
    collected = {order.name for order in problem.orders if order.is_collection}
    for route in plan.routes:
        for number, box in enumerate(route.load):
            for earlier in route.load[:number]:
                assert (earlier.order in collected) <= (box.order in collected)
                if (earlier.order in collected) == (box.order in collected):
                    assert not lies_beyond(earlier, box, axis=2)
                    assert not lies_beyond(earlier, box, axis=0)


def lies_beyond(box, base, axis):
    """Return whether `box` is above `base` (axis 2), or between it and the door (axis 0)."""
    overlaps = [box.at[a] < base.at[a] + base.size[a] and base.at[a] < box.at[a] + box.size[a] for a in range(3)]
    return box.at[axis] > base.at[axis] and all(overlaps[a] for a in range(3) if a != axis)


@pytest.mark.parametrize("seed", range(120))
def test_a_tiny_spec_reaches_the_optimum_of_brute_force(seed):
    problem = haulspec.loads("\n".join(random_statements(seed, is_tiny=True)))
    plan, optimum = solved(problem, iterations=6000), BruteForce(problem).optimum()
    is_on_grid = all(at % METRE == 0 for route in plan.routes for box in route.load for at in box.at)
    found = objective_vector(problem, plan)
    assert found == pytest.approx(optimum) or (not is_on_grid and found < optimum)


OTHER_UNITS = {"km": ("m", 1000), "m": ("mm", 1000), "kg": ("g", 1000), "min": ("s", 60), "h": ("min", 60)}


@pytest.mark.parametrize("seed", range(200, 220))
def test_other_units_and_another_order_of_declarations_give_the_same_optimum(seed):
    def converted(found):
        unit, factor = OTHER_UNITS[found[2]]
        return f"{' x '.join(str(Fraction(number) * factor) for number in found[1].split(' x '))} {unit}"

    statements = random_statements(seed, is_tiny=True)
    others = [re.sub(r"(\d+(?: x \d+)*) (km|m|kg|min|h)\b(?!/)", converted, statement) for statement in statements]
    random.Random(seed).shuffle(others)
    assert others != statements
    problems = [haulspec.loads("\n".join(spec)) for spec in (statements, others)]
    original, rewritten = (objective_vector(problem, solved(problem, iterations=6000)) for problem in problems)
    assert original == pytest.approx(rewritten)
