"""A container that is left out says what was tested, and what was found."""

import pytest

import haulspec
from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.routes import TruckRoutes
from haulspec.compiler.formulations.partitioning.drayage import DrayagePartitioning
from haulspec.heuristics.drayage.reasons.unserved import Reasons
from tests.drayage.test_drayage import LINE as PORT
from tests.drayage.test_rail import REGIONS
from tests.helpers import proved, solved

pytestmark = pytest.mark.filterwarnings("ignore::haulspec.SpecWarning")

IMPORT = PORT + "import I { type: Dry, from: Port, to: A }\n"
EARLY = "import J { type: Dry, from: Port, to: A, window: 08:00..08:00 }"
ONE_TRUCK = f"{EARLY}, import I {{ to: B }}, vehicle Truck {{ count: 1, start: Port }}"


def changed(spec, changes):
    return haulspec.loads(f"{spec}variant changed {{\n{changes}\n}}", variant="changed")


@pytest.mark.parametrize(
    ("spec", "changes", "words"),
    [
        (IMPORT, "import I { skip_cost: 5 }", "adds 120 to the cost, against a skip_cost of 5"),
        (
            IMPORT,
            "import I { skip_cost: 125 }, site Port { balance: 0..0, imbalance_cost: 10 }",
            "adds 130 to the cost, against a skip_cost of 125",
        ),
        (
            IMPORT,
            f"{EARLY}, import I {{ skip_cost: 5 }}, vehicle Truck {{ fixed_cost: 500 }}",
            "adds 120 to the cost, against a skip_cost of 5",
        ),
        (
            IMPORT,
            "export E { type: Dry, from: B, to: Port, skip_cost: 5 }",
            "adds 120 to the cost, against a skip_cost of 5",
        ),
        (IMPORT, "import I { skip_cost: 900 }, minimize distance, cost", "'distance' is ranked first"),
        (IMPORT, "import I { window: 00:10..00:20 }", "the window of I ends at 00:20, and its earliest start is 01:00"),
        (
            IMPORT,
            "vehicle Truck { shift: 08:00..09:00 }",
            "shift ends at 09:00, and the earliest end of the route is 10:00",
        ),
        (IMPORT, "vehicle Truck { max_duration: 1 h }", "at least 120 min, past the max_duration of 60 min"),
        (IMPORT, "vehicle Truck { max_distance: 100 km }", "120 km, past the max_distance of 100 km"),
        (IMPORT, "driving { day_limit: 1 h, rest: 9 h }", "a trip takes 120 min, past the working day of 60 min"),
        (IMPORT, "vehicle Truck { count: 0 }", "(Truck: all its vehicles are in use or locked, or it has none)"),
        (IMPORT, f"{ONE_TRUCK}, vehicle Truck {{ max_trips: 1 }}", "it would make 2 trips, past the max_trips of 1"),
        (IMPORT, f"{ONE_TRUCK}, import I {{ window: 08:00..08:00 }}", "ends at 08:00, and its earliest start is 11:00"),
        (IMPORT, f"{ONE_TRUCK}, rule apart: forbid sharing where a == I", "rule keeps I and J apart"),
        (REGIONS, "shipment S { skip_cost: 5 }", "adds 780 to the cost, against a skip_cost of 5"),
        (REGIONS, "shipment S { skip_cost: 5 }, train T { fixed_cost: 20 }", "adds 800 to the cost"),
        (
            REGIONS,
            "shipment S { skip_cost: 5 }, rail { planning: sequential }",
            "adds 540 to the cost, against a skip_cost of 5 (when the trains were chosen first)",
        ),
        (REGIONS, "vehicle North { shift: 16:00..23:00 }", "S would miss the cutoff of 18:00, being there at 21:00"),
        (
            REGIONS,
            "vehicle North { shift: 16:00..23:00 }, rail { planning: sequential }",
            "S would miss the cutoff of 18:00, being there at 21:00",
        ),
        (
            REGIONS,
            "vehicle North { payload: 9 t }, vehicle South { payload: 9 t }",
            "North: the shipment weighs 20000 kg, past the payload of 9000 kg",
        ),
        (REGIONS, "remove train T", "the spec has no train"),
    ],
)
def test_the_reason_gives_the_figures(spec, changes, words):
    problem = changed(spec, changes)
    for plan in (proved(problem), solved(problem, iterations=100)):
        (entry,) = plan.unserved
        assert words in entry.reason


@pytest.mark.parametrize("more", ["", "import I { skip_cost: 900 }"])
def test_a_job_that_fits_says_that_time_ran_out(more):
    reasons = Reasons(DrayagePartitioning(CompiledDrayage(changed(IMPORT, more))), TruckRoutes.none(), "time limit")
    assert reasons.by_job() == {
        0: "the search reached its time limit before placing it, though an unused Truck can take it; allow more time"
    }
