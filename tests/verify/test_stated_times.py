"""A misstated moment is shown as a time of day."""

import pytest

import haulspec
from haulspec.ir import Route, Stop
from tests.helpers import LINE


@pytest.mark.parametrize(
    ("start", "words"),
    [(550.0, "stated as 09:10, but is 08:10"), (490.25, "stated as minute 490.25, but is minute 490")],
)
def test_a_wrong_start_is_given_in_clock_times_if_those_differ(start, words):
    problem = haulspec.loads(LINE + "vehicle Van { start: Depot }, order O { to: A }")
    stops = (Stop(site="Depot"), Stop(site="A", order="O", start=start), Stop(site="Depot"))
    plan = haulspec.Plan(routes=(Route(id="Van-1", vehicle="Van", departure=480.0, stops=stops),))
    assert [violation.message for violation in haulspec.verify(problem, plan)] == [f"the start for O is {words}"]
