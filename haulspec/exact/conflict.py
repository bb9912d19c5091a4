"""Why a spec is infeasible: a small set of its own orders, rules and limits that cannot all hold."""

from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from haulspec.ir.plan import Condition
from haulspec.ir.problem import COLLECTIONS, ORDER_KINDS, Problem
from haulspec.support import text
from haulspec.support.diagnostics import quoted

_LIMITS = {
    "order": ("window", "vehicles"),
    "import": ("window", "vehicles", "empty_to"),
    "export": ("window", "vehicles", "empty_from"),
    "shipment": ("release", "due", "vehicles"),
    "train": ("slots", "max_length", "max_weight"),
    "vehicle": ("count", "payload", "space", "shift", "max_duration", "max_distance", "front_axle", "max_trips"),
    "site": ("open", "region", "balance"),
    "box": ("max_load",),
}
_LOOSEST_RULES = {
    "lifo": False,
    "support": Fraction(0),
    "bridging": True,
    "fragility": False,
    "reach": None,
    "walls": False,
    "balance": None,
    "split": "optional",
}
_DRIVING = ("day_limit", "hours")
_SERVED, _PATTERNS = "", "patterns"


class _Demand(NamedTuple):
    """Something that the spec asks for, by its address."""

    kind: str
    name: str
    field: str


def _demands(problem: Problem, unserved: set[tuple[str, str]]) -> Iterator[_Demand]:
    """Of the orders, those that the best plan serves come first, and are let go first."""
    required = [
        (kind, one.name) for kind in ORDER_KINDS for one in getattr(problem, COLLECTIONS[kind]) if one.skip_cost is None
    ]
    yield from (_Demand(*key, _SERVED) for key in sorted(required, key=unserved.__contains__))
    for rule, loosest in _LOOSEST_RULES.items() if problem.orders else ():
        if (problem.split if rule == "split" else getattr(problem.rules, rule)) != loosest:
            yield _Demand("rules", "", rule)
    for kind, fields in _LIMITS.items():
        for thing in getattr(problem, COLLECTIONS[kind]):
            yield from (_Demand(kind, thing.name, field) for field in fields if getattr(thing, field) is not None)
    yield from (_Demand("vehicle", name, _PATTERNS) for name in dict.fromkeys(one.vehicle for one in problem.patterns))
    yield from (_Demand("driving", "", one) for one in _DRIVING if getattr(problem.driving, one, None) is not None)
    yield from (_Demand("rule", rule.name, "") for rule in problem.own_rules)


def _without(problem: Problem, dropped: set[_Demand]) -> Problem:
    """An order that is let go becomes optional. It stays, since its boxes may be what others need to rest on."""
    changes: dict[str, Any] = {}
    for kind, fields in _LIMITS.items():
        things = []
        for thing in getattr(problem, COLLECTIONS[kind]):
            update: dict[str, Any] = {field: None for field in fields if (kind, thing.name, field) in dropped}
            update |= {"rear_axle": None} if "front_axle" in update else {}
            update |= {"skip_cost": Fraction(0)} if (kind, thing.name, _SERVED) in dropped else {}
            things.append(thing.model_copy(update=update) if update else thing)
        changes[COLLECTIONS[kind]] = tuple(things)
    loosened = {rule: loosest for rule, loosest in _LOOSEST_RULES.items() if ("rules", "", rule) in dropped}
    changes["rules"] = problem.rules.model_copy(update=loosened)
    lifted = {field: None for field in _DRIVING if ("driving", "", field) in dropped}
    changes["driving"] = problem.driving and problem.driving.model_copy(update=lifted)
    changes["patterns"] = tuple(one for one in problem.patterns if ("vehicle", one.vehicle, _PATTERNS) not in dropped)
    changes["own_rules"] = tuple(rule for rule in problem.own_rules if ("rule", rule.name, "") not in dropped)
    return problem.model_copy(update=changes)


def conflict(
    problem: Problem, unserved: set[tuple[str, str]], is_infeasible: Callable[[Problem], bool]
) -> tuple[Condition, ...]:
    """Lets go of as much as it can while infeasibility is still proved: all at once, or else each half in turn."""
    demands, dropped = list(_demands(problem, unserved)), set[_Demand]()

    def let_go(some: Sequence[_Demand], may_halve: bool = True) -> None:
        if some and is_infeasible(_without(problem, dropped | set(some))):
            dropped.update(some)
        elif may_halve and len(some) > 1:
            let_go(some[: len(some) // 2])
            let_go(some[len(some) // 2 :])

    orders = dict.fromkeys(one for one in demands if one.kind in ORDER_KINDS and one.field == _SERVED)
    # Most conflicts lie with the unserved orders alone. Without spaces, every later trial is quick.
    let_go([one for one in orders if (one.kind, one.name) not in unserved], may_halve=False)
    let_go([one for one in demands if one.field == "space"])
    let_go([one for one in demands if one.field != "space" and one not in orders])
    let_go([one for one in orders if one not in dropped])
    return tuple(_condition(problem, one) for one in demands if one not in dropped)


def _condition(problem: Problem, demand: _Demand) -> Condition:
    kind, name, field = demand
    subject, place = f"{kind} {quoted(name)}", problem.origin.place(*demand)
    if field == _PATTERNS:
        patterns = [pattern.name for pattern in problem.patterns if pattern.vehicle == name]
        what, place = (
            f"{subject} keeps to pattern {text.listed(patterns, last='or')}",
            problem.origin.place("pattern", patterns[0]),
        )
    elif kind == "rules":
        is_stated = (kind, name, field) in problem.origin.places or not problem.origin.places
        value = problem.split if field == "split" else getattr(problem.rules, field)
        what = f"the rule {field} is {_shown(field, value)}" + ("" if is_stated else ", by default")
        place = place if is_stated else None
    elif kind == "driving":
        what = f"driving has {field} {_shown(field, getattr(problem.driving, field))}"
    elif field:
        thing = next(one for one in getattr(problem, COLLECTIONS[kind]) if one.name == name)
        what = (
            f"{subject} has axle limits"
            if field == "front_axle"
            else f"{subject} has {field} {_shown(field, getattr(thing, field))}"
        )
    else:
        what = f"{subject} must be served" if kind in ORDER_KINDS else f"{subject} holds"
    return Condition.at(what, place)


def _shown(field: str, value: Any) -> str:
    if field in ("window", "shift", "open", "hours"):
        return "..".join(map(text.clock, value))
    if field == "balance" and isinstance(value, tuple):
        return "..".join(map(str, value))
    if field in ("support", "balance"):
        return f"{text.number(100 * value)}%"
    if field in ("release", "due"):
        return text.clock(value)
    if field == "slots":
        return f"{{ {', '.join(f'{quoted(name)}: {count}' for name, count in value.items())} }}"
    if field == "space":
        return text.size(value)
    if field == "vehicles":
        return f"[{', '.join(map(quoted, value))}]"
    units = {"payload": "kg", "max_load": "kg", "max_duration": "min", "max_distance": "km", "reach": "mm"}
    units |= {"max_length": "mm", "max_weight": "kg", "day_limit": "min"}
    if field in units:
        return f"{text.number(value)} {units[field]}"
    return str(value).lower() if isinstance(value, bool) else str(value)
