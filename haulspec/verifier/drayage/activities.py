"""A truck's route with its names resolved, and cut into the hauls on which it has a container."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from haulspec.ir.model.containers import Job
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.plan import Action, Carrying, Route, Stop
from haulspec.ir.queries.catalog import Catalog
from haulspec.verifier.violation import Breach

SERVICES = ("load", "unload", "drop")
LIFTS = ("lift_on", "lift_off")

Key = tuple[str, str]  # of a job: its kind and name


def key_of(job: Job) -> Key:
    return job.kind, job.name


@dataclass(eq=False)
class Act:
    """A stop at which something is done. The fields with defaults are filled in as the containers are followed."""

    route: str
    stop: Stop
    site: str
    action: Action
    job: Job | None  # None for a rest
    leaves_with: Carrying = "none"
    container: str | None = None  # its type
    window: tuple[float, float] | None = None  # for the start
    drop: "Act | None" = None  # that a fetch follows

    def __str__(self) -> str:
        return f"{self.action}{f' of {self.job.name}' if self.job else ''} at {self.site}"

    @property
    def takes(self) -> bool:
        return self.action in ("lift_on", "fetch") or (self.action == "load" and self._is_for_shipment)

    @property
    def leaves(self) -> bool:
        return self.action in ("lift_off", "drop") or (self.action == "unload" and self._is_for_shipment)

    @property
    def _is_for_shipment(self) -> bool:
        return self.job is not None and self.job.kind == "shipment"


@dataclass
class Truck:
    route: Route
    vehicle: Vehicle
    acts: list[Act]
    hauls: list[list[Act]] = field(default_factory=list)


def jobs_named(jobs: Mapping[Key, Job], kind: str | None, name: str | None) -> list[Job]:
    kinds = (kind,) if kind else ("import", "export", "shipment")
    return [jobs[one, name or ""] for one in kinds if (one, name) in jobs]


def unknown_names(catalog: Catalog, jobs: Mapping[Key, Job], route: Route) -> Iterator[Breach]:
    if route.vehicle not in catalog.vehicles:
        yield "names", f"the spec has no vehicle '{route.vehicle}'"
    if route.load:
        yield "load", "a container truck has no boxes"
    for stop in route.stops:
        name = stop.order or stop.container_of
        if stop.site not in catalog.sites:
            yield "names", f"the spec has no site '{stop.site}'"
        if stop.action is None and name:
            yield "stops", f"the stop for {name} has no 'action'"
        elif stop.action == "rest" and stop.until is None:
            yield "rest", f"the rest at {stop.site} has no 'until'"
        elif stop.action not in (None, "rest") and len(found := jobs_named(jobs, stop.kind, name)) != 1:
            missing = f"the spec has no {stop.kind or 'import, export or shipment'} '{name or ''}'"
            yield "names", f"the stop for {name} must say its 'kind'" if found else missing


def resolve(catalog: Catalog, jobs: Mapping[Key, Job], route: Route) -> Truck:
    acts = []
    for stop in (stop for stop in route.stops if stop.action):
        named = [] if stop.action == "rest" else jobs_named(jobs, stop.kind, stop.order or stop.container_of)
        acts.append(Act(route.id, stop, stop.site or "", stop.action or "rest", named[0] if named else None))
    return Truck(route, catalog.vehicles[route.vehicle], acts)


def cut_into_hauls(truck: Truck) -> Iterator[Breach]:
    haul: list[Act] = []
    for act in truck.acts:
        if haul and act.action == "rest":
            yield "rest", f"the truck rests at {act.site} with a container"
        elif haul and act.takes:
            yield "container", f"at the {act} the truck already has a container"
            haul = [act]
        elif haul or act.takes:
            haul.append(act)
        elif act.action != "rest":
            yield "container", f"at the {act} the truck has no container"
        if haul and act.leaves:
            truck.hauls.append(haul)
            haul = []
    if haul:
        yield "container", f"the route ends with the container from the {haul[0]}"
