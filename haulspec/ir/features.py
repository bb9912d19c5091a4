"""The optional features that a problem uses. A backend declares which it plans, and refuses the rest."""

from collections.abc import Collection, Iterator

from haulspec.ir.problem import COLLECTIONS, Address, Problem
from haulspec.support.diagnostics import Code, Diagnostic, quoted

# Fields that are features of their own name when they differ from their default.
_FIELDS = {
    "site": (
        *("region", "open", "handling", "gate_cost", "empties", "balance"),
        *("imbalance_cost", "storage_cost", "free_storage"),
    ),
    "vehicle": (
        *("shift", "max_duration", "max_distance", "time_cost", "wait_cost"),
        *("front_axle", "rear_axle", "carries", "max_trips", "onward"),
    ),
    "box": ("max_load", "loose"),
    "order": ("from_", "window", "service", "vehicles", "skip_cost"),
}
_KINDS = ("item", "kit", "pattern", "container", "import", "export", "train", "shipment")
_RULES = ("bridging", "reach", "walls", "balance")
_BLOCKS = ("drayage", "driving", "rail")

# All that vehicles serving orders can involve; the rest belongs to container moves.
TOUR_FEATURES = frozenset(
    {"site.region", "site.open", "item", "kit", "pattern", "pure loading", "split: optional"}
    | {f"vehicle.{field}" for field in _FIELDS["vehicle"] if field not in ("carries", "max_trips", "onward")}
    | {f"{kind}.{field.rstrip('_')}" for kind in ("box", "order") for field in _FIELDS[kind]}
    | {f"rules.{rule}" for rule in _RULES}
    | {"forbid stacking", "forbid sharing", "forbid serving", "limit"}
    | {"minimize duration", "minimize empty_slots", "maximize volume"}
)
DRAYAGE_FEATURES = frozenset(
    {"container", "import", "export", "drayage", "vehicle.carries", "vehicle.max_trips"}
    | {f"site.{field}" for field in ("handling", "gate_cost", "empties", "balance", "imbalance_cost")}
)
RAIL_FEATURES = frozenset(
    {
        "train",
        "shipment",
        "driving",
        "rail",
        "forbid booking",
        "vehicle.onward",
        "site.storage_cost",
        "site.free_storage",
    }
)
ALL_FEATURES = TOUR_FEATURES | DRAYAGE_FEATURES | RAIL_FEATURES


def features_used(problem: Problem) -> dict[str, Address]:
    """Each feature's name, and its first use."""
    used: dict[str, Address] = {}
    for feature, address in _uses(problem):
        used.setdefault(feature, address)
    return used


def _uses(problem: Problem) -> Iterator[tuple[str, Address]]:
    for kind, fields in _FIELDS.items():
        things = getattr(problem, COLLECTIONS[kind])
        for field in fields if things else ():
            default, word = type(things[0]).model_fields[field].default, field.rstrip("_")
            yield from (
                (f"{kind}.{word}", (kind, thing.name, word)) for thing in things if getattr(thing, field) != default
            )
    for kind in _KINDS:
        yield from ((kind, (kind, thing.name, "")) for thing in getattr(problem, COLLECTIONS[kind])[:1])
    for rule in _RULES:
        if getattr(problem.rules, rule) != type(problem.rules).model_fields[rule].default:
            yield f"rules.{rule}", ("rules", "", rule)
    yield from ((block, (block, "", "")) for block in _BLOCKS if getattr(problem, block) is not None)
    for own in problem.own_rules:
        yield f"forbid {own.action}" if hasattr(own, "action") else "limit", ("rule", own.name, "")
    for term in problem.terms:
        if term in ("duration", "empty_slots", "volume"):
            yield f"{'maximize' if term == 'volume' else 'minimize'} {term}", ("objective", "", "")
    if problem.is_pure_loading and problem.orders:
        yield "pure loading", ("order", problem.orders[0].name, "")
    elif problem.split == "optional" and problem.orders:
        yield "split: optional", ("rules", "", "split")


def refusals(problem: Problem, supported: Collection[str], who: str) -> list[Diagnostic]:
    """One error for each feature outside `supported`. `who` starts the message: "the backend 'x' does not plan"."""
    found = []
    for feature, address in features_used(problem).items():
        if feature not in supported:
            kind, name, _ = address
            user = f", which {kind} {quoted(name)} uses" if name and kind != feature else ""
            fix = "take it out of the spec; it is refused because a plan that ignored it would be wrong"
            place = problem.origin.place(*address)
            found.append(Diagnostic(Code.UNSUPPORTED, f"{who} '{feature}'{user}", fix, place))
    return found
