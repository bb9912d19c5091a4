"""The tasks and options of shipments: for each train that can take one, a pickup and a delivery."""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from haulspec.compiler.drayage.compatibility import Compatibility
from haulspec.compiler.drayage.network import DrayageNetwork
from haulspec.compiler.drayage.tasks import Entries, Option, Row, Step, Task, TaskList
from haulspec.compiler.rule_tables import Pairs, prohibitions
from haulspec.ir.model.containers import Rail, Shipment, Train
from haulspec.ir.queries.catalog import Catalog
from haulspec.support import text
from haulspec.support.records import EPSILON, NONE


class Passage(NamedTuple):
    """A shipment on a train."""

    train: int
    charges: dict[str, float]  # by cause, of what no truck's route changes
    is_postponed: bool
    direct_cost: float  # of its drives one way at the lowest rate, and of the least lateness


class RailTasks:
    """Its rows are added at once, and its tasks by `add_all`."""

    def __init__(self, catalog: Catalog, terrain: DrayageNetwork, permits: Compatibility, tasks: TaskList) -> None:
        self._catalog, self._terrain, self._permits, self._tasks = catalog, terrain, permits, tasks
        problem = self._problem = catalog.problem
        self._first_job = len(problem.imports) + len(problem.exports)
        self._types = {container.name: number for number, container in enumerate(problem.containers)}
        self._rows = {row.name: tasks.side_row(row) for train in problem.trains for row in self._limits(train)}
        pairs = Pairs(catalog, "booking", problem.trains, problem.shipments)
        self._forbidden = {rule.name: pairs.table([rule.where]) for rule in prohibitions(problem, "booking")}
        starts = np.array([terrain.number(truck.start) for truck in problem.vehicles], np.int64)
        self._reaches = terrain.reaches(starts, np.arange(terrain.nowhere)).T
        self._rates = np.array([float(truck.distance_cost) for truck in problem.vehicles])
        self._leg = cache(self._find_leg)
        self.passages: dict[int, Passage] = {}  # by the task that books the train

    def _limits(self, train: Train) -> Iterator[Row]:
        for container in self._problem.containers if train.slots is not None else ():
            yield Row(("slots", train.name, container.name), -math.inf, (train.slots or {}).get(container.name, 0))
        for name, most in (("max_length", train.max_length), ("max_weight", train.max_weight)):
            if most is not None:
                yield Row((name, train.name), -math.inf, float(most))
        if train.fixed_cost:
            yield Row(("run", train.name), -math.inf, math.inf, opening_cost=float(train.fixed_cost))

    def _uses(self, shipment: Shipment, train: Train) -> Entries:
        amounts = {
            ("slots", train.name, shipment.type): 1.0,
            ("max_length", train.name): float(self._catalog.containers[shipment.type].length or 0),
            ("max_weight", train.name): float(shipment.weight),
            ("run", train.name): 1.0,
        }
        used = ((self._rows.get(name), amount) for name, amount in amounts.items() if not train.has_left)
        return tuple((row, amount) for row, amount in used if row is not None and amount)

    def _find_leg(self, job: int, origin: str, destination: str) -> tuple[float, float]:
        """The cost at the lowest permitted rate, and the minutes. Both are infinite if no truck can drive it."""
        if origin == destination:
            return 0.0, 0.0
        here, there = self._terrain.number(origin), self._terrain.number(destination)
        container = self._types[self._problem.shipments[job - self._first_job].type]
        is_able = self._permits.may_serve[job] & self._permits.carries[container]
        rates = self._rates[is_able & self._reaches[here] & self._reaches[there]]
        km = self._terrain.distance[here, there]
        if not len(rates) or math.isinf(km):
            return math.inf, math.inf
        return float(rates.min() * km), float(self._terrain.time[here, there])

    def _work(self, shipment: Shipment, terminal: str, end: str) -> float:
        return 0.0 if terminal == end else float(shipment.service + self._catalog.sites[terminal].handling)

    def obstacle(self, job: int, number: int) -> tuple[str, str] | None:
        """What keeps the shipment off the train, even with nothing else to move: its kind, and the words for it."""
        at, train = job - self._first_job, self._problem.trains[number]
        shipment = self._problem.shipments[at]
        if shipment.train not in (None, train.name) or (train.has_left and shipment.train is None):
            return "other", ""
        pickup = 0.0 if train.has_left else self._leg(job, shipment.from_, train.from_)[1]
        delivery = self._leg(job, train.to, shipment.to)[1]
        if math.isinf(pickup + delivery):
            return "road", "no permitted truck links it to the terminals"
        for name, (trains, shipments, holds) in self._forbidden.items():
            if holds[trains[number], shipments[at]]:
                return "rule", f"rule {name} forbids it"
        for row, amount in self._uses(shipment, train):
            if amount > self._tasks.rows[row].upper:
                limit = self._tasks.rows[row].name[0]
                return (
                    "room",
                    f"there are no slots for a {shipment.type}" if limit == "slots" else f"it is past {limit}",
                )
        ready = max(0.0, float(shipment.earliest)) + pickup + self._work(shipment, train.from_, shipment.from_)
        if not train.has_left and ready > train.cutoff + EPSILON:
            return "cutoff", f"it misses the cutoff of {text.clock(train.cutoff)}, being there at {text.clock(ready)}"
        done = float(train.arrival) + delivery + self._work(shipment, train.to, shipment.to)
        if shipment.due is not None and shipment.late_cost is None and done > shipment.due + EPSILON:
            return "due", f"it would be delivered at {text.clock(done)}, after it is due"
        return None

    def add_all(self, trains_of: Mapping[int, int] | None) -> None:
        """With `trains_of`, a shipment takes the train that is given there for its job, or none."""
        for job in range(self._first_job, self._first_job + len(self._problem.shipments)):
            for number in range(len(self._problem.trains)):
                if (trains_of is None or trains_of.get(job) == number) and self.obstacle(job, number) is None:
                    self._add(job, number)

    def _passage(self, job: int, shipment: Shipment, number: int) -> Passage:
        train, driving = self._problem.trains[number], self._problem.driving
        is_postponed = driving is not None and driving.horizon is not None and train.arrival > driving.horizon
        terminal, (delivery, minutes) = self._catalog.sites[train.from_], self._leg(job, train.to, shipment.to)
        done = float(train.arrival) + minutes + self._work(shipment, train.to, shipment.to)
        late = 0.0 if shipment.due is None else float(shipment.late_cost or 0) * max(0.0, done - float(shipment.due))
        charges = {"rail": 0.0 if train.has_left else float(train.fare(shipment.type))}
        direct = 0.0 if train.has_left else self._leg(job, shipment.from_, train.from_)[0]
        if shipment.from_ == train.from_ and not train.has_left:
            stored = train.cutoff - shipment.earliest - terminal.free_storage
            charges["storage"] = float(terminal.storage_cost) * max(0.0, float(stored))
        if is_postponed:
            there_and_back = delivery + self._leg(job, shipment.to, train.to)[0]
            charges["postpone"] = float((self._problem.rail or Rail()).postpone_cost) + there_and_back
        if is_postponed or shipment.to == train.to:
            return Passage(number, charges | {"late": late}, is_postponed, direct)
        return Passage(number, charges, False, direct + delivery + late)

    def _add(self, job: int, number: int) -> None:
        shipment = self._problem.shipments[job - self._first_job]
        train = self._problem.trains[number]
        tasks = self._tasks
        passage, container = self._passage(job, shipment, number), self._types[shipment.type]
        if math.isinf(cost := sum(passage.charges.values())):
            return
        hauls = [] if train.has_left or shipment.from_ == train.from_ else [self._pickup(job, shipment, train)]
        hauls += [] if passage.is_postponed or shipment.to == train.to else [self._delivery(job, shipment, train)]
        link = ((tasks.link(("deliver", shipment.name, train.name)), 1.0),) if len(hauls) == 2 else ()
        entries = ((job, 1.0), *self._uses(shipment, train), *link)
        own = [tasks.task(Task(hauls[0] if hauls else (), job, NONE, container, entries, cost, train=number))]
        own += [tasks.task(Task(hauls[1], job, NONE, container, ((row, -1.0),))) for row, _ in link]
        self.passages[own[0]] = passage
        tasks.options.append(Option(job, NONE, tuple(own)))

    def _pickup(self, job: int, shipment: Shipment, train: Train) -> tuple[int, ...]:
        number, terminal = self._terrain.number, self._catalog.sites[train.from_]
        load = Step(job, 0, number(shipment.from_), "load", "full", float(shipment.service), float(shipment.earliest))
        lift = Step(job, 1, number(train.from_), "lift_off", "none", float(terminal.handling))
        lift = lift._replace(latest=float(train.cutoff - terminal.handling))
        if terminal.storage_cost:
            stored_before = lift.latest - float(terminal.free_storage)
            lift = lift._replace(stored_before=stored_before, storage_rate=float(terminal.storage_cost))
        return self._tasks.step(load), self._tasks.step(lift)

    def _delivery(self, job: int, shipment: Shipment, train: Train) -> tuple[int, ...]:
        number, handling = self._terrain.number, float(self._catalog.sites[train.to].handling)
        lift = Step(job, 2, number(train.to), "lift_on", "full", handling, float(train.arrival))
        unload = Step(job, 3, number(shipment.to), "unload", "none", float(shipment.service))
        if shipment.due is not None and shipment.late_cost is None:
            unload = unload._replace(latest=float(shipment.due - shipment.service))
        elif shipment.due is not None and shipment.late_cost:
            unload = unload._replace(
                late_after=float(shipment.due - shipment.service), late_rate=float(shipment.late_cost)
            )
        return self._tasks.step(lift), self._tasks.step(unload)
