"""The pairs of sites that a container truck could drive between."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from haulspec.ir.model.containers import Drayage
from haulspec.ir.problem import Problem
from haulspec.ir.queries.subproblems import moves_containers

# Every site of the first list may be followed by every site of the second.
Hops = tuple[tuple[str, ...], tuple[str, ...]]

_Pairs = Iterator[tuple[Iterable[str], Iterable[str]]]


def container_hops(problem: Problem) -> dict[Hops, None]:
    trucks = [one for one in problem.vehicles if moves_containers(problem, one) and one.count != 0]
    if not trucks:
        return {}
    begins: list[str] = []
    ends: list[str] = []
    pairs = [*_drayage(problem, begins, ends), *_rail(problem, begins, ends)]
    pairs += [([truck.start for truck in trucks if truck.start], begins)]
    pairs += [(ends, [truck.finish for truck in trucks if truck.finish])]
    if any(truck.max_trips is None or truck.max_trips > 1 for truck in trucks):
        pairs.append((ends, begins))
    return {(tuple(dict.fromkeys(origins)), tuple(dict.fromkeys(others))): None for origins, others in pairs}


def _drayage(problem: Problem, begins: list[str], ends: list[str]) -> _Pairs:
    """Also adds the sites where trips begin and end."""
    rules, yards = problem.drayage or Drayage(), [site.name for site in problem.sites if site.empties]
    for one in problem.imports:
        own = [one.empty_to] if one.empty_to and rules.empties == "fixed" else yards
        yield from (([here], [there]) for here, there in pairwise((one.from_, *one.to)))
        yield one.to[-1:], own
        begins.append(one.from_)
        ends += own
    for other in problem.exports:
        own = [other.empty_from] if other.empty_from and rules.empties == "fixed" else yards
        yield own, other.from_[:1]
        yield from (([here], [there]) for here, there in pairwise((*other.from_, other.to)))
        begins += own
        ends.append(other.to)
    for container in problem.containers if rules.street_turns else ():
        served = (container.name, *container.replaces)
        yield (
            [site for one in problem.imports if one.type == container.name for site in one.to[-1:]],
            [site for other in problem.exports if other.type in served for site in other.from_[:1]],
        )
    if rules.drop_and_pick:
        customers = [site for one in problem.imports for site in one.to]
        customers += [site for other in problem.exports for site in other.from_]
        yield customers, customers
        begins += customers
        ends += customers


def _rail(problem: Problem, begins: list[str], ends: list[str]) -> _Pairs:
    onward = [vehicle.onward for vehicle in problem.vehicles if vehicle.onward]
    journeys = [(one.from_, one.to, one.train) for one in problem.shipments] + [
        (one.from_, one.to, None) for one in onward
    ]
    for origin, destination, booked in dict.fromkeys(journeys):
        trains = [train for train in problem.trains if train.name == booked or not (booked or train.has_left)]
        departing = {train.from_: None for train in trains if train.from_ != origin and not train.has_left}
        arriving = {train.to: None for train in trains if train.to != destination}
        yield [origin], departing
        yield arriving, [destination]
        begins += [*arriving, *([origin] if departing else [])]
        ends += [*departing, *([destination] if arriving else [])]
