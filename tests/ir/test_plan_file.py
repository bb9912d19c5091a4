"""Plan format 1 and language 1, which every later release must read."""

import json
import runpy
from fractions import Fraction

import jsonschema
import pytest

import haulspec
from haulspec import Plan
from tests.helpers import CASES, ROOT, solved

FIXTURES = ROOT / "tests" / "fixtures"
STORED = FIXTURES / "format-1.json"


def test_a_stored_plan_of_a_stored_spec_still_verifies_and_opens_whole():
    plan = Plan.load(STORED)
    assert haulspec.verify(haulspec.load(FIXTURES / "language-1.haul"), plan) == []
    assert plan.to_json() == STORED.read_text(encoding="utf-8")


def test_numbers_are_read_as_decimals_and_unknown_keys_are_ignored():
    box = '{"order": "O", "box": "B", "at": [0.1, 1e2, 0.30000000000000000001], "size": [1, 1, "1/3"], "colour": 1}'
    (placed,) = (
        Plan.from_json(f'{{"format": 1, "routes": [{{"id": "1", "vehicle": "V", "load": [{box}]}}]}}').routes[0].load
    )
    assert placed.at == (Fraction(1, 10), 100, Fraction("0.30000000000000000001"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not valid JSON"),
        ("[]", "not a plan file"),
        ('{"format": 2}', "has format 2"),
        ('{"format": 1, "format": 1}', "twice"),
        ('{"format": 1, "totals": {"cost": NaN}}', "totals.cost"),
        ('{"format": 1, "totals": {"cost": 1e999}}', "totals.cost"),
        ('{"format": 1, "routes": [{"id": "1"}]}', "routes[0].vehicle"),
        (
            '{"format": 1, "routes": [{"id": "", "vehicle": "", "load": [{"order": "", "box": "", "at": [1e99999999, 0, 0], "size": [1, 1, 1]}]}]}',
            "at[0]",
        ),
        ("[" * 100_000, "nesting"),
        (f'{{"format": 1, "boxes": [{{"name": "B", "size": [{10**400}, 1, 1]}}]}}', "of ordinary size"),
        (f'{{"format": 1, "totals": {{"empty_slots": {10**400}}}}}', "totals.empty_slots"),
    ],
    ids=range(11),
)
def test_a_bad_plan_file_is_refused_with_the_cause(text, words):
    with pytest.raises(haulspec.SpecError) as caught:
        Plan.from_json(text)
    assert words in str(caught.value)


def test_the_published_schema_is_current_and_tells_plans_from_others():
    published = (ROOT / "docs" / "plan.schema.json").read_text(encoding="utf-8")
    assert published == runpy.run_path(str(ROOT / "docs" / "plan_schema.py"))["schema_text"]()
    schema = jsonschema.Draft202012Validator(json.loads(published))
    schema.check_schema(schema.schema)
    plans = [solved(haulspec.load(CASES[name]), iterations=50).to_json() for name in ("drayage", "rail")]
    for plan in (STORED.read_text(encoding="utf-8"), *plans):
        schema.validate(json.loads(plan))
    for other in ({}, {"format": 2}, {"format": 1, "routes": [{"id": "1"}]}, {"format": 1, "totals": {"cost": "3"}}):
        assert not schema.is_valid(other)


def test_models_are_frozen():
    with pytest.raises(ValueError, match="frozen"):
        Plan().status = "optimal"
