"""Why no train takes a shipment."""

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.support import text
from haulspec.support.diagnostics import quoted

NO_LINK = "no train runs between terminals that it, or a truck that may take it, can reach"
_MAX_NAMED = 3


def no_train(compiled: CompiledDrayage, job: int, full: list[str]) -> str | None:
    """`full` names the trains that have no room left for it. None if another train could take it."""
    trains, obstacles = compiled.problem.trains, {}
    if not trains:
        return "the spec has no train"
    for number, train in enumerate(trains):
        if quoted(train.name) not in full:
            if (obstacle := compiled.rail.obstacle(job, number)) is None:
                return None
            obstacles[number] = obstacle
    parts = (
        [f"{'train' if len(full) == 1 else 'trains'} {text.listed(full)} {'is' if len(full) == 1 else 'are'} full"]
        if full
        else []
    )
    if not full and all(kind == "other" for kind, _ in obstacles.values()):
        return "every train has left before day 1, and it is booked on none"
    near = [number for number, (kind, _) in obstacles.items() if kind not in ("other", "road")]
    # The last cutoff that it misses says most, and the first train that is too late.
    near.sort(key=lambda at: -trains[at].cutoff if obstacles[at][0] == "cutoff" else trains[at].arrival)
    telling = {obstacles[number][0]: number for number in reversed(near)}
    for number in [at for at in near if len(near) <= _MAX_NAMED or at in telling.values()]:
        parts.append(f"on {quoted(trains[number].name)} {obstacles[number][1]}")
    return "; ".join(parts) or NO_LINK
