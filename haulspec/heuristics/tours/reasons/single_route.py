"""Why no vehicle can serve an order even on a route of its own, in the user's terms."""

import math
from collections.abc import Mapping

from haulspec.compiler.tours.compiled import CompiledTours
from haulspec.compiler.tours.decoding import service_start
from haulspec.ir.model.fleet import Vehicle
from haulspec.ir.model.goods import Order
from haulspec.support import text
from haulspec.support.diagnostics import quoted
from haulspec.support.records import EPSILON

# The weights that are proposed for one item of bulk goods, in kg and as written.
_ITEM_WEIGHTS = ((1000, "1 t"), (100, "100 kg"), (10, "10 kg"), (1, "1 kg"))
_MIN_ITEMS_PER_LOAD = 10


def not_permitted(compiled: CompiledTours, order: Order, number: int) -> str | None:
    capacity, vehicle = compiled.capacity, compiled.problem.vehicles[number]
    row = capacity.order_number[order.name]
    if capacity.permitted[row, number]:
        return None
    if order.vehicles is not None and vehicle.name not in order.vehicles:
        return "it is not among the order's 'vehicles'"
    for rule, forbidden in capacity.forbidden_by.items():
        if forbidden[row, number]:
            return f"rule {rule} forbids it"
    return "its count is 0" if vehicle.count == 0 else "an open route takes no collections"


def out_of_reach(compiled: CompiledTours, order: Order, number: int) -> str | None:
    """What keeps the vehicle from driving to the order and back."""
    network, vehicle = compiled.network, compiled.problem.vehicles[number]
    start, site, end = map(network.number, (vehicle.start, order.site, vehicle.finish))
    distance = network.distance[start, site] + network.distance[site, end]
    if math.isinf(distance):
        return f"{order.site} lies in another region"
    if vehicle.max_distance is not None and distance > vehicle.max_distance + EPSILON:
        limit = text.number(vehicle.max_distance)
        return f"the trip takes {text.number(distance, 1)} km, past the max_distance of {limit} km"
    there, back = network.time[start, site] * network.time_scale, network.time[site, end] * network.time_scale
    return _too_late(compiled, order, vehicle, float(there), float(back))


def _too_late(compiled: CompiledTours, order: Order, vehicle: Vehicle, there: float, back: float) -> str | None:
    arrival = max(0.0, float(vehicle.shift[0]) if vehicle.shift else 0.0) + there
    start = service_start(compiled, order, arrival)
    if order.window is not None and start > order.window[1] + EPSILON:
        cause = "the earliest arrival is" if arrival > order.window[1] else f"{order.site} is closed until"
        moment = arrival if arrival > order.window[1] else start
        return f"the window ends at {text.clock(order.window[1])}, and {cause} {text.clock(moment)}"
    end = start + float(order.service) + back
    if vehicle.shift is not None and end > vehicle.shift[1] + EPSILON:
        return f"the shift ends at {text.clock(vehicle.shift[1])}, and the earliest return is {text.clock(end)}"
    duration = there + float(order.service) + back
    if vehicle.max_duration is not None and duration > vehicle.max_duration + EPSILON:
        limit = text.number(vehicle.max_duration)
        return f"the trip takes {text.number(duration, 1)} min, past the max_duration of {limit} min"
    return None


def too_much(compiled: CompiledTours, order: Order, items: Mapping[str, int], number: int, subject: str) -> str | None:
    """What keeps `items`, called `subject`, from riding alone in the vehicle, positions aside."""
    catalog, vehicle = compiled.catalog, compiled.problem.vehicles[number]
    obstacle = compiled.capacity.obstacle(order, items, number)
    if obstacle == "size":
        return f"{misfit(compiled, order, items, [number])} does not fit its space"
    if obstacle == "payload":
        weight = text.number(catalog.weight(order, items), 3)
        return f"{subject} weighs {weight} kg, past the payload of {text.number(vehicle.payload or 0)} kg"
    if obstacle == "volume":
        room = text.number(math.prod(vehicle.space or ()) / 1e9, 3)
        return f"{subject} takes {text.number(catalog.volume(items) / 10**9, 3)} m3, past the space of {room} m3"
    if obstacle == "pattern":
        return f"no pattern covers {subject}"
    return obstacle and f"{subject} alone breaks rule {obstacle.removeprefix('limit ')}"


def how_to_divide(compiled: CompiledTours, order: Order, vehicles: list[int]) -> str:
    """Return a clause that shows how to write a bare weight as items, if it is past a payload. Else return none."""
    payloads = [compiled.problem.vehicles[number].payload for number in vehicles]
    weight, is_bare = order.weight or 0, not compiled.catalog.pieces(order.items)
    if not is_bare or not all(payload and payload < weight for payload in payloads):
        return ""
    largest = max(filter(None, payloads))
    kilos, unit = next((pair for pair in _ITEM_WEIGHTS if _MIN_ITEMS_PER_LOAD * pair[0] <= largest), _ITEM_WEIGHTS[-1])
    name, catalog = order.name, compiled.catalog
    while name in catalog.goods or name in catalog.kits:
        name += "_unit"
    item, count = quoted(name), math.ceil(weight / kilos)
    clause = f"; only items can be divided, so declare 'item {item} {{ weight: {unit} }}'"
    clause += f" and give the order 'items: {{ {item}: {count} }}'"
    return clause + (", and remove 'split: never'" if compiled.problem.split == "never" else "")


def misfit(compiled: CompiledTours, order: Order, items: Mapping[str, int], vehicles: list[int]) -> str | None:
    """A box that goes into none of the vehicles."""
    for piece, _ in compiled.cargo.contents(order.name, items):
        if not compiled.capacity.piece_fits[piece, vehicles].any():
            box = compiled.catalog.boxes[compiled.cargo.piece_names[piece][1]]
            return f"{box.name} ({text.size(box.size)})"
    return None
