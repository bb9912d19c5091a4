"""New patterns that the packer shows to fit."""

from collections import Counter
from collections.abc import Sequence
from itertools import product

from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.heuristics.packing.packer import NO_LOAD, Packer
from haulspec.heuristics.runtime.rng import seed_for
from haulspec.heuristics.tours.loading.filling import Filler
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.ir.problem import Problem
from haulspec.mining.covering import uncovered
from haulspec.mining.history import Load
from haulspec.support.limits import MAX_COUNT

_EFFORT = 3_000_000  # for each try
_STARTS_PER_PROPOSAL = 5


def proposals(problem: Problem, vehicle: Vehicle, known: Sequence[Load], most: int) -> list[Load]:
    """Each is a known load, the commonest first, with as many more of one box as fit under the spec's loading rules."""
    boxes = {box.name for box in problem.boxes}
    starts = [load for load in known if all(item in boxes for item, _ in load)]
    items = sorted({item for load in starts for item, _ in load})
    if vehicle.space is None or not starts:
        return []
    order = Order(name="", items=dict.fromkeys(items, MAX_COUNT))
    alone = vehicle.model_copy(update={"start": None, "end": None, "count": None})
    stacking = tuple(rule for rule in problem.own_rules if getattr(rule, "action", "") == "stacking")
    compiled = CompiledTours(
        Problem(vehicles=(alone,), boxes=problem.boxes, orders=(order,), rules=problem.rules, own_rules=stacking)
    )
    filler = Filler(compiled, Packer(compiled.cargo.arrays, seed_for(0, 0)))

    def grown(start: Load, item: str) -> Load:
        counts, load, step = Counter(dict(start)), NO_LOAD, 1
        while step:
            more = counts + Counter({item: step})
            is_possible = more[item] <= MAX_COUNT and compiled.capacity.obstacle(order, more, 0) is None
            goods = Counter({("", name): count for name, count in more.items()})
            if is_possible and (found := filler.load(goods, 0, _EFFORT, load)) is not None:
                counts, load, step = more, found, 2 * step
            else:
                step //= 2
        return tuple(sorted(counts.items()))

    most_tries = _STARTS_PER_PROPOSAL * most
    tries = sorted(product(range(len(starts[:most_tries])), range(len(items))), key=sum)[:most_tries]
    found = dict.fromkeys(grown(starts[start], items[item]) for start, item in tries)
    new = set(uncovered(list(found | dict.fromkeys(known)))).difference(known)
    return [load for load in found if load in new][:most]
