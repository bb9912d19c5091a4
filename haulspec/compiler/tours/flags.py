"""The flags that tell the tour search which checks a spec needs, and which shortcuts are valid for it.

A spec pays only for the features that it uses, so the kernels ask these flags. They are all computed in `tour_flags`.
For a new routing feature, go through the fields of `TourFlags` and decide for each whether the feature changes it.
"""

from haulspec.compiler.objective import Weights
from haulspec.compiler.pair_tables import prohibitions
from haulspec.ir.model.rules import RouteLimit
from haulspec.ir.problem import Problem
from haulspec.support.records import Record, RecordArray


class TourFlags(Record):
    """What holds for a whole tour problem."""

    # Scores that do not depend on the vehicle type.
    empty_slot_score: float  # for each slot of a route's pattern that stays empty
    stop_score: float  # A tie-break, so that orders are split only for a gain. It is zero if the search cannot split.

    # Checks. If one of these is wrongly false, the search builds infeasible routes or misjudges their scores.
    is_timed: bool  # The evaluator computes a timetable.
    has_windows: bool  # Stops have times at which they can be served, so nodes keep `ready` and `due`.
    has_custom_rules: bool  # Limits, patterns or sharing rules decide which goods may ride together.
    keeps_orders_together: bool  # The parts of an order share one route, unless a split is forced.
    has_shares_once: bool  # Some visit has `shares_once`.
    has_sequence: bool  # The sequence of a route's visits affects its score or its feasibility.

    # Shortcuts. If one of these is wrongly true, plans stay feasible but get worse.
    score_only_rises: bool  # No insertion lowers the score, so a trial that exceeds its threshold can be abandoned.
    routes_are_reversible: bool  # A route that cannot be packed is worth a try in the opposite direction.
    savings_suffice: bool  # Distance and capacity decide, so long routes by savings are not built again by insertion.

    # The shape of the problem, by which the search chooses its operators.
    has_mixed_fleet: bool
    has_shared_sites: bool  # Some site has several orders.


def has_windows(problem: Problem) -> bool:
    """Return whether an order has a time window or a site has opening hours."""
    return any(order.window for order in problem.orders) or any(site.open for site in problem.sites)


def is_timed(problem: Problem) -> bool:
    """Return whether the feasibility or the score of a route can depend on its timetable."""
    has_timed_vehicle = any(
        vehicle.shift or vehicle.max_duration is not None or vehicle.time_cost for vehicle in problem.vehicles
    )
    return has_windows(problem) or has_timed_vehicle or "duration" in problem.terms


def tour_flags(problem: Problem, weights: Weights, has_shares_once: bool) -> RecordArray[TourFlags]:
    """Return the flags of a problem, as an array of one record."""
    windows = has_windows(problem)
    has_limits = any(isinstance(rule, RouteLimit) for rule in problem.own_rules)
    has_incompatible_orders = bool(prohibitions(problem, "sharing"))
    has_custom_rules = has_limits or has_incompatible_orders or bool(problem.patterns)
    has_mixed_fleet = len(problem.vehicles) > 1
    has_shared_sites = len({order.site for order in problem.orders}) < len(problem.orders)
    flags = {
        "empty_slot_score": weights.of["empty_slots"],
        "stop_score": weights.stop_score,
        "is_timed": is_timed(problem),
        "has_windows": windows,
        "has_custom_rules": has_custom_rules,
        "keeps_orders_together": problem.split != "optional",
        "has_shares_once": has_shares_once,
        "has_sequence": windows or not problem.is_pure_loading,
        # A change to a cheaper vehicle type lowers the score, and so does an order that fills empty slots.
        "score_only_rises": not has_mixed_fleet and weights.of["empty_slots"] == 0,
        "routes_are_reversible": not windows,
        "savings_suffice": not (windows or has_custom_rules or has_shared_sites),
        "has_mixed_fleet": has_mixed_fleet,
        "has_shared_sites": has_shared_sites,
    }
    return TourFlags.table([flags])
