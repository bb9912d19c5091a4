"""Warns of fields and attributes that have no effect, in the spec as it is run and in each of its variants."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from haulspec.dsl.semantics.declarations import Declarations, label
from haulspec.ir.checks.ineffective_fields import IdleField, idle_fields, rule_paths
from haulspec.ir.problem import COLLECTIONS, ORDER_KINDS, Address, Problem
from haulspec.ir.queries.conditions import Path
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan

# The kinds that a name in a rule may stand for. Any other name is a kind itself.
_KINDS_OF_NAME: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("order", "a", "b"), ORDER_KINDS),
    **dict.fromkeys(("upper", "lower"), ("box",)),
    "shipment": ("shipment", "order"),
}
# The kind that a field leads to. Any other field that leads on names a site.
_KIND_OF_FIELD = {"type": "container", "train": "train"}


@dataclass(frozen=True)
class Survey:
    """What one form of a spec states, and which of that is idle."""

    places: dict[Address, SourceSpan]
    idle: dict[Address, IdleField]

    @classmethod
    def of(cls, problem: Problem, declarations: Declarations) -> "Survey":
        """A spec with nothing to plan is a part of another, so nothing is known of its fields."""
        if not problem.everything_ordered:
            return cls({}, {})
        places, read = dict(problem.origin.places), set(_attributes_read(rule_paths(problem)))
        idle = {found.address: found for found in idle_fields(problem)}
        for kind, attributes in declarations.attributes.items():
            for name, attribute in attributes.items():
                address = ("attribute", kind, name)
                places[address] = attribute.name.place
                if (kind, name) not in read:
                    fix = "read it in a rule, or remove it; an attribute alone limits nothing"
                    idle[address] = IdleField(address, "no rule reads it", fix, True)
        # These addresses lie within a statement, and take its place.
        for vehicle in problem.vehicles:
            if vehicle.onward and vehicle.onward.late_cost is not None:
                places["vehicle", vehicle.name, "onward.late_cost"] = places["vehicle", vehicle.name, "onward"]
        for term in problem.objective:
            places["objective", "", term] = places["objective", "", ""]
        return cls(places, idle)

    def uses(self, address: Address) -> bool:
        kind, name, _ = address
        return address in self.places and address not in self.idle and (kind, name, "") not in self.idle


def _attributes_read(paths: Iterable[Path]) -> Iterator[tuple[str, str]]:
    """Yield the kind and the name of each attribute that a path may end in."""
    for path in paths:
        if len(path) == 2:
            yield from ((kind, path[1]) for kind in _KINDS_OF_NAME.get(path[0], path[:1]))
        elif len(path) > 2:
            yield _KIND_OF_FIELD.get(path[-2], "site"), path[-1]


def idle_warnings(survey: Survey, others: Iterable[Survey | None]) -> list[Diagnostic]:
    """Return a warning for each cause of idle fields, at the first of them.

    A field that one of the `others` uses is not idle. They are read only while a field is in doubt, and None stands
    for one that is not known, which leaves no warning.
    """
    doubted = [found for found in survey.idle.values() if found.is_reported]
    doubted = [one for one in doubted if not one.address[2] or (*one.address[:2], "") not in survey.idle]
    if not doubted:
        return []
    for other in others:
        doubted = [] if other is None else [found for found in doubted if not other.uses(found.address)]
        if not doubted:
            return []
    groups: dict[tuple[str, ...], list[IdleField]] = defaultdict(list)
    for found in doubted:
        kind, name, field = found.address
        groups[kind, name if kind == "attribute" else "", field, found.cause].append(found)
    return [_warning(first, len(rest), survey.places[first.address]) for first, *rest in groups.values()]


def _warning(found: IdleField, others: int, place: SourceSpan) -> Diagnostic:
    kind, name, field = found.address
    if kind == "attribute":
        subject = f"attribute {name}.{field}"
    elif kind == "objective":
        subject = f"the term '{field}'"
    elif not name:
        subject = f"'{field}' in '{kind}'" if field else f"the block '{kind}'"
    else:
        subject = f"'{field}' of {label(kind, name)}" if field else label(kind, name)
    likewise = f" (likewise for {others:,} more {COLLECTIONS.get(kind, 'legs')})" if others > 1 else ""
    if others == 1:
        likewise = f" (likewise for one more {kind})"
    return Diagnostic(Code.NO_EFFECT, f"{subject} has no effect: {found.cause}{likewise}", found.fix, place)
