"""The loading rules. Each is a function under its name in the language, which yields a message for each violation."""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import islice

from haulspec.ir.model.base import ZERO
from haulspec.support import text
from haulspec.verifier.custom_rules import CustomRules
from haulspec.verifier.loading.stowage import MAX_PER_RULE, Solid, Stowage, X, Y, Z, pairs_sharing
from haulspec.verifier.violation import Breach


def space(load: Stowage) -> Iterator[str]:
    """Yield the boxes that lie outside the cargo space."""
    for solid in load.solids:
        if min(solid.low) < 0 or any(end > wall for end, wall in zip(solid.high, load.space, strict=True)):
            yield f"{solid} sticks out of the vehicle"


def turn(load: Stowage) -> Iterator[str]:
    """Yield the boxes whose orientation is not permitted."""
    allowed = {name: load.catalog.boxes[name].orientations() for name in {solid.box.name for solid in load.solids}}
    for solid in load.solids:
        if solid.placement.size not in allowed[solid.box.name]:
            size = text.size(solid.placement.size)
            yield f"{solid} measures {size}, which is no permitted turn of {text.size(solid.box.size)}"


def overlap(load: Stowage) -> Iterator[str]:
    """Yield the pairs of boxes that take up the same room."""
    for first, second in load.overlaps:
        yield f"{first} overlaps {second}"


def lifo(load: Stowage) -> Iterator[str]:
    """Yield the boxes that block one which leaves earlier, from above or towards the door."""
    if not load.rules.lifo or len({solid.unloading_rank for solid in load.solids}) < 2:
        return
    for face, axis, where in (((X, Y), Z, "above"), ((Y, Z), X, "between the door and")):
        for first, second in pairs_sharing(load.solids, *face):
            leaves, stays = (first, second) if first.unloading_rank < second.unloading_rank else (second, first)
            if leaves.unloading_rank < stays.unloading_rank and stays.low[axis] >= leaves.high[axis]:
                yield f"{stays} is on board longer, and lies {where} {leaves}"


def _raised(load: Stowage) -> Iterator[Solid]:
    return (solid for solid in load.solids if solid.low[Z] > 0 and not solid.box.loose)


def support(load: Stowage) -> Iterator[str]:
    """Yield the boxes that rest on too small a share of their base."""
    for solid in _raised(load):
        resting = sum(area for _, area in solid.rests_on)
        base = solid.extent(X) * solid.extent(Y)
        if resting < base and (share := Fraction(resting, base)) < load.rules.support:
            needed = text.number(100 * load.rules.support)
            yield f"{solid} rests on {text.number(100 * share, 3)}% of its base, and needs {needed}%"


def bridging(load: Stowage) -> Iterator[str]:
    """Yield the boxes that rest on several others, where that is forbidden."""
    if load.rules.bridging:
        return
    for solid in _raised(load):
        if len(solid.rests_on) > 1:
            yield f"{solid} rests on {len(solid.rests_on)} boxes"


def fragility(load: Stowage) -> Iterator[str]:
    """Yield the boxes that rest on a fragile one without being fragile."""
    if not load.rules.fragility:
        return
    for upper in _raised(load):
        for lower, _ in upper.rests_on:
            if lower.box.fragile and not upper.box.fragile:
                yield f"{upper} is not fragile, and rests on the fragile {lower}"


def reach(load: Stowage) -> Iterator[str]:
    """Yield the boxes that lie too far behind those that stay on board to be reached."""
    if load.rules.reach is None:
        return
    max_depth = load.rules.reach * load.per_mm
    stands_at: dict[tuple[int, int], int] = {}  # for a y range, the rearmost face of the boxes that stay longer
    for leaving in load.by_stop():
        for solid in leaving:
            faces = [face for (left, right), face in stands_at.items() if left < solid.high[Y] and solid.low[Y] < right]
            if faces and max(faces) - solid.high[X] > max_depth:
                distance = text.number(Fraction(max(faces) - solid.high[X], 10 * load.per_mm))
                yield f"{solid} is {distance} cm in, and the reach is {text.number(load.rules.reach / 10)} cm"
        for solid in leaving:
            across = (solid.low[Y], solid.high[Y])
            stands_at[across] = max(stands_at.get(across, 0), solid.high[X])


def walls(load: Stowage) -> Iterator[str]:
    """Yield the boxes that keep the load from being built in walls across the vehicle."""
    if not load.rules.walls:
        return
    for solid in _raised(load):
        if all(area < solid.extent(X) * solid.extent(Y) for _, area in solid.rests_on):
            yield f"{solid} does not lie wholly on one box"
    # Boxes in different walls of the full load never share one later, so each wall is followed through the legs alone.
    for wall in _walls_of([solid for solid in load.solids if not solid.box.loose]):
        if len({(solid.low[X], solid.high[X]) for solid in wall}) == 1:
            continue
        for unloading_rank in sorted({solid.unloading_rank for solid in wall}):
            for first, *rest in _walls_of([solid for solid in wall if solid.unloading_rank >= unloading_rank]):
                if longer := next((solid for solid in rest if solid.high[X] > first.high[X]), None):
                    yield f"{longer} makes its wall deeper than the wall's deepest box"
                    return


def _walls_of(solids: list[Solid]) -> list[list[Solid]]:
    """Return the groups of boxes whose x ranges meet. Each begins with the longest of its foremost boxes."""
    groups: list[list[Solid]] = []
    end = 0
    for solid in sorted(solids, key=lambda solid: (solid.low[X], -solid.high[X])):
        if not groups or solid.low[X] >= end:
            groups.append([])
        groups[-1].append(solid)
        end = max(end, solid.high[X])
    return groups


def max_load(load: Stowage) -> Iterator[str]:
    """Yield the boxes that bear too much. A box passes its load down in proportion to the areas of contact."""
    if all(solid.box.max_load is None for solid in load.solids):
        return
    borne: dict[Solid, Fraction] = {}
    for solid in sorted(load.solids, key=lambda solid: -solid.low[Z]):
        limit = solid.box.max_load
        weight = borne.get(solid, ZERO)
        if limit is not None and (weight > limit or (limit == 0 and solid in borne)):
            allowed = f"{text.number(limit)} kg" if limit else "nothing"
            yield f"{solid} bears {text.number(weight, 3)} kg, and may bear {allowed}"
        if solid.box.loose:
            continue
        contact = sum(area for _, area in solid.rests_on)
        for lower, area in solid.rests_on:
            borne[lower] = borne.get(lower, ZERO) + (weight + solid.weight) * area / contact


def balance(load: Stowage) -> Iterator[str]:
    """Yield the side of the vehicle that bears more than its share of the payload."""
    if load.rules.balance is None or load.vehicle.payload is None:
        return
    limit = load.rules.balance * load.vehicle.payload
    centre = Fraction(load.space[Y], 2)
    # Weight only leaves on later legs, so the full load is the worst for either side.
    left = sum(
        solid.weight * min(Fraction(1), max(ZERO, (centre - solid.low[Y]) / solid.extent(Y))) for solid in load.solids
    )
    for side, weight in (("y = 0", left), ("far", sum(solid.weight for solid in load.solids) - left)):
        if weight > limit:
            yield f"the {side} side bears {text.number(weight, 3)} kg, and may bear {text.number(limit)} kg"


def axles(load: Stowage) -> Iterator[Breach]:
    """Yield the breaches of the axle limits on each leg, by the balance of moments about the front axle."""
    front, rear = load.vehicle.front_axle, load.vehicle.rear_axle
    if front is None or rear is None:
        return
    moment = total = ZERO
    orders: list[str] = []
    breaches: list[tuple[str, Fraction, Fraction, int]] = []
    for boxes in load.by_stop():  # These are on board together with all those of the earlier passes.
        moment += sum(
            solid.weight * (Fraction(solid.low[X] + solid.high[X], 2 * load.per_mm) - front.at) for solid in boxes
        )
        total += sum(solid.weight for solid in boxes)
        orders += dict.fromkeys(solid.placement.order for solid in boxes)
        on_rear = moment / (rear.at - front.at)
        for rule, weight, limit in (("rear_axle", on_rear, rear.limit), ("front_axle", total - on_rear, front.limit)):
            if weight > limit:
                breaches.append((rule, weight, limit, len(orders)))
    for rule, weight, limit, count in islice(reversed(breaches), MAX_PER_RULE):
        on_board = text.listed(orders[:count])
        yield rule, f"with {on_board} on board it bears {text.number(weight, 3)} kg, past {text.number(limit)} kg"


def stacking(load: Stowage, rules: CustomRules) -> Iterator[Breach]:
    """Yield the breaches of the custom rules on stacking."""
    for upper in _raised(load):
        for lower, _ in upper.rests_on:
            for rule in rules.forbidding_stack((upper.box.name, upper.weight), (lower.box.name, lower.weight)):
                yield rule, f"{upper} rests on {lower}"


_RULES: tuple[Callable[[Stowage], Iterator[str]], ...] = (
    space,
    turn,
    overlap,
    lifo,
    support,
    bridging,
    fragility,
    reach,
    walls,
    max_load,
    balance,
)


def check_loading(load: Stowage, rules: CustomRules) -> Iterator[Breach]:
    """Yield the breaches of all loading rules in one load."""
    applicable = (space, turn, overlap) if load.has_many_overlaps else _RULES
    for rule in applicable:
        yield from ((rule.__name__, message) for message in islice(rule(load), MAX_PER_RULE))
    yield from axles(load)
    yield from stacking(load, rules)
