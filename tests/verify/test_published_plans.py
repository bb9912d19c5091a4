"""The best known plans of the public sets, which other programs made."""

import pytest

import haulspec
from haulspec.formats.conversion import convert_file
from haulspec.formats.solution_text import read_solution
from tests.helpers import DATA, needs_data


@needs_data
@pytest.mark.parametrize("best", sorted(DATA.glob("*/best/*.txt")) or [None], ids=lambda path: path and path.stem)
def test_a_published_plan_is_valid_but_for_the_boxes_that_it_does_not_list(best, tmp_path):
    convert_file(best.parents[1] / best.name, tmp_path / "spec.haul")
    problem = haulspec.load(tmp_path / "spec.haul")
    plan = read_solution(best.read_text(), best.name, problem)
    unlisted = {route.id for route in plan.routes if not route.load}
    assert len(unlisted) < len(plan.routes) / 2
    assert {(one.rule, one.route) for one in haulspec.verify(problem, plan)} == {("load", route) for route in unlisted}
