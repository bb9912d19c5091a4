"""Explains why no train takes a shipment."""

from collections.abc import Sequence

from haulspec.compiler.drayage.compiled import CompiledDrayage
from haulspec.compiler.drayage.rail_tasks import BookingObstacle
from haulspec.ir.model.containers import Train
from haulspec.support import text
from haulspec.support.diagnostics import quoted

NO_LINK = "no train runs between terminals that it, or a truck that may take it, can reach"
_MAX_TRAINS_NAMED = 3


def no_train_reason(compiled: CompiledDrayage, job: int, full: list[str]) -> str | None:
    """Return what keeps the shipment off the trains, or None if one that is not among the `full` could take it."""
    trains = compiled.problem.trains
    if not trains:
        return "the spec has no train"
    obstacles = {}
    for number, train in enumerate(trains):
        if quoted(train.name) in full:
            continue
        obstacle = compiled.rail.obstacle(job, number)
        if obstacle is None:
            return None
        obstacles[number] = obstacle
    parts = []
    if len(full) == 1:
        parts.append(f"train {full[0]} is full")
    elif full:
        parts.append(f"trains {text.listed(full)} are full")
    elif all(obstacle.kind == "not_offered" for obstacle in obstacles.values()):
        return "every train has left before day 1, and it is booked on none"
    for number in _trains_to_name(trains, obstacles):
        parts.append(f"on {quoted(trains[number].name)} {obstacles[number].message}")
    return "; ".join(parts) or NO_LINK


def _trains_to_name(trains: Sequence[Train], obstacles: dict[int, BookingObstacle]) -> list[int]:
    """Return the trains that the shipment can reach, or if these are many, the nearest miss of each kind.

    That is the last cutoff that it misses, and for any other obstacle the first train to arrive.
    """

    def nearness(number: int) -> float:
        train = trains[number]
        return float(-train.cutoff if obstacles[number].kind == "cutoff" else train.arrival)

    reachable = [number for number, obstacle in obstacles.items() if obstacle.kind not in ("not_offered", "road")]
    reachable.sort(key=nearness)
    if len(reachable) <= _MAX_TRAINS_NAMED:
        return reachable
    nearest: dict[str, int] = {}
    for number in reachable:
        nearest.setdefault(obstacles[number].kind, number)
    return list(nearest.values())
