"""Follows each container from truck to truck, and checks that it goes where its import or export says."""

from collections.abc import Iterator
from itertools import groupby

from haulspec.ir.model.containers import Drayage, Export, Import
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.drayage.activities import Act, Key, Truck, key_of
from haulspec.verifier.violation import Breach, Violation

Journey = list[Act]  # all that is done with one container, between terminals


def stitch(trucks: list[Truck], found: list[Violation]) -> list[Journey]:
    """Joins each haul that ends with a drop to the one that fetches it. Adds to `found` what is left over."""
    hauls = [haul for truck in trucks for haul in truck.hauls]
    waiting: dict[tuple[Key, str], list[list[Act]]] = {}
    for haul in sorted(hauls, key=lambda haul: haul[0].stop.start or 0.0):
        if haul[0].action == "fetch" and haul[0].job:
            waiting.setdefault((key_of(haul[0].job), haul[0].site), []).append(haul)
    journeys = []
    for journey in (list(haul) for haul in hauls if haul[0].action != "fetch"):
        while (last := journey[-1]).action == "drop" and last.job:
            if not (fetching := waiting.get((key_of(last.job), last.site))):
                found.append(Violation("drop_and_pick", f"no truck fetches the container after the {last}", last.route))
                break
            fetching[0][0].drop = last
            journey += fetching.pop(0)
        else:
            journeys.append(journey)
    for haul in (haul for left in waiting.values() for haul in left):
        found.append(Violation("drop_and_pick", f"no truck left a container for the {haul[0]}", haul[0].route))
    return journeys


def is_street_turn(journey: Journey) -> bool:
    return journey[0].job is not journey[-1].job


def check_drayage(catalog: Catalog, journey: Journey) -> Iterator[Breach]:
    """Also notes on each act its window, and the container that the truck leaves with."""
    rules, first, last = catalog.problem.drayage or Drayage(), journey[0], journey[-1]
    services = [act for act in journey[1:-1] if act.action != "fetch"]
    jobs = [first.job, last.job] if is_street_turn(journey) else [first.job]
    stages = [list(acts) for _, acts in groupby(services, key=lambda act: id(act.job))]
    is_in_order = len(jobs) == 1 or (isinstance(first.job, Import) and isinstance(last.job, Export))
    if last.action != "lift_off" or not is_in_order or [id(stage[0].job) for stage in stages] != list(map(id, jobs)):
        yield (
            "container",
            f"the container from the {first} must serve one import, one export, or one and then the other",
        )
        return
    for job, stage in zip(jobs, stages, strict=True):
        assert isinstance(job, Import | Export)
        yield from _check_customers(job, stage)
    if isinstance(first.job, Import) and first.site != first.job.from_:
        yield "stops", f"import {first.job.name} is lifted on at {first.site}, but is at {first.job.from_}"
    if isinstance(last.job, Export) and last.site != last.job.to:
        yield "stops", f"export {last.job.name} is lifted off at {last.site}, but is for {last.job.to}"
    if not rules.drop_and_pick and any(act.action == "drop" for act in services):
        yield "drop_and_pick", f"the container from the {first} is left at a customer, which the spec does not allow"
    if isinstance(first.job, Import) and isinstance(last.job, Export):
        yield from _check_turn(catalog, rules, first.job, last.job)
    _note_containers(journey)


def _check_customers(job: Import | Export, services: list[Act]) -> Iterator[Breach]:
    if tuple(act.site for act in services) != job.customers:
        visited = ", ".join(act.site for act in services)
        yield "stops", f"{job.kind} {job.name} is served at {visited}, but belongs at {', '.join(job.customers)}"
    wrong = "load" if isinstance(job, Import) else "unload"
    if any(act.action == wrong for act in services):
        yield "container", f"{job.kind} {job.name} has a stop to {wrong}"
    if job.window is not None:
        services[0].window = (float(job.window[0]), float(job.window[1]))
    for act in services:
        act.leaves_with = "empty" if isinstance(job, Import) and act is services[-1] else "full"


def _check_turn(catalog: Catalog, rules: Drayage, emptied: Import, filled: Export) -> Iterator[Breach]:
    if not rules.street_turns:
        yield "street_turns", f"the empty of {emptied.name} goes straight to {filled.name}"
    if filled.type not in (emptied.type, *catalog.containers[emptied.type].replaces):
        yield "replaces", f"the {emptied.type} of {emptied.name} does not replace the {filled.type} of {filled.name}"


def _note_containers(journey: Journey) -> None:
    first = journey[0]
    assert first.job is not None
    first.leaves_with = "full" if isinstance(first.job, Import) else "empty"
    for act in journey:
        act.container = first.job.type
        if act.drop is not None:
            act.leaves_with, act.drop.leaves_with = act.drop.leaves_with, "none"
