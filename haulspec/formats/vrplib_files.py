"""VRPLIB and TSPLIB files with one depot: capacities, and time windows if there are any."""

import re
from decimal import Decimal
from functools import lru_cache

from haulspec.formats import spec_text
from haulspec.formats.lines import Line, plain
from haulspec.formats.spec_text import Converted, declaration, node
from haulspec.formats.tsplib import TsplibFile

_KEYWORDS = {
    *("NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "DISTANCE", "SERVICE_TIME"),
    *("EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"),
    *("NODE_COORD_SECTION", "EDGE_WEIGHT_SECTION", "DISPLAY_DATA_SECTION", "DEPOT_SECTION", "DEMAND_SECTION"),
    *("TIME_WINDOW_SECTION", "SERVICE_TIME_SECTION"),
}
_TOUR_TYPES = ("TSP", "ATSP")
_FLEET_TYPES = ("CVRP", "VRPTW", "CVRPTW", "DCVRP", "ACVRP")
# The distances that a spec computes from coordinates itself, with the statements that make it do so.
_STRAIGHT_LINES = {"EUC_2D": ["travel { round: 1 km }"], "EXACT_2D": []}
_SCOPE = "haulspec reads CVRP, VRPTW, TSP and ATSP files with one depot"


def recognises(text: str) -> bool:
    """Tell whether a text is in this format."""
    return re.search(r"(?im)^[^\S\n]*DIMENSION[^\S\n]*(:|[^\S\n]\d)", text[:50_000]) is not None


def convert(text: str, name: str, table_name: str) -> Converted:
    """Return the spec for an instance. If its distances need a table, that is called `table_name`."""
    file = TsplibFile(text, name)
    if unsupported := sorted(set(file.keywords) - _KEYWORDS):
        lost = (
            "a CAPACITY for each vehicle"
            if unsupported[0] == "CAPACITY_SECTION"
            else unsupported[0].removesuffix("_SECTION")
        )
        raise file.refusal(unsupported[0], f"has {lost}, which would be lost", _SCOPE)
    kind = file.choice("TYPE") if file.has("TYPE") else "CVRP"
    if kind not in (*_FLEET_TYPES, *_TOUR_TYPES):
        raise file.refusal("TYPE", f"is of type {kind}", _SCOPE)
    is_tour = kind in _TOUR_TYPES and not file.has("DEMAND_SECTION")
    nodes = file.nodes()
    depot = nodes[0] if is_tour and not file.has("DEPOT_SECTION") else _depot(file, nodes)
    sites, table = _sites(file, nodes, depot, table_name)
    fields = _node_fields(file, nodes, depot, is_tour)
    truck = _truck(file, is_tour, shift=fields.pop(depot).get("window"))
    title = " ".join(file.value("NAME").words) if file.has("NAME") else name
    head = [*spec_text.header(title), "rules { split: never }", "minimize distance", ""]
    if depot != nodes[0]:
        head.append(
            f"# The depot is node {depot}. The other nodes are c1, c2 and so on, in the order of their numbers."
        )
    orders = [
        declaration("order", node(at), to=node(at), **order_fields)
        for at, order_fields in enumerate(fields.values(), 1)
    ]
    return Converted([*head, truck, "", *sites, "", *orders], table)


@lru_cache(maxsize=2**16)
def _written(value: float) -> str:
    return plain(Decimal(repr(value)))


def _number(line: Line, index: int) -> str:
    return _written(float(line.number(index)))


def _depot(file: TsplibFile, nodes: range) -> int:
    depots = set(file.depots(nodes))
    if len(depots) != 1:
        raise file.refusal("DEPOT_SECTION", f"has {len(depots) or 'no'} depots", _SCOPE)
    return depots.pop()


def _depot_first(nodes: range, depot: int) -> list[int]:
    return [depot, *(number for number in nodes if number != depot)]


def _sites(file: TsplibFile, nodes: range, depot: int, table_name: str) -> tuple[list[str], str | None]:
    """Return the statements for the sites and their distances, and the text of a distance table if one is needed."""
    from haulspec.formats import tsplib_distances  # It loads numpy.

    weight_type = file.choice("EDGE_WEIGHT_TYPE")
    known_types = ["EXPLICIT", *_STRAIGHT_LINES, *tsplib_distances.FUNCTIONS]
    if weight_type not in known_types:
        fix = f"use one of: {', '.join(known_types)}"
        raise file.refusal("EDGE_WEIGHT_TYPE", f"has distances of type '{weight_type}'", fix)
    sites = []
    if weight_type == "EXPLICIT":
        matrix = tsplib_distances.explicit_matrix(file, len(nodes))
        order = [number - nodes.start for number in _depot_first(nodes, depot)]
        matrix = matrix[order][:, order]
    elif file.has("EDGE_WEIGHT_SECTION"):
        fix = "set EDGE_WEIGHT_TYPE to EXPLICIT, or remove this section"
        raise file.refusal("EDGE_WEIGHT_SECTION", f"lists distances, though they are of type {weight_type}", fix)
    else:
        axes = 3 if weight_type.endswith("3D") else 2
        by_node = file.by_node("NODE_COORD_SECTION", nodes, axes)
        rows = [by_node[number] for number in _depot_first(nodes, depot)]
        if weight_type.endswith("2D"):
            sites = [spec_text.site(at, _number(row, 1), _number(row, 2)) for at, row in enumerate(rows)]
        if weight_type in _STRAIGHT_LINES:
            return [*_STRAIGHT_LINES[weight_type], *sites], None
        matrix = tsplib_distances.computed_matrix(file, weight_type, rows)
    sites = sites or [f"site {node(at)} {{}}" for at in range(len(nodes))]
    written_rows = (list(map(_written, row.tolist())) for row in matrix)
    travel, table = spec_text.matrix_distances(written_rows, len(nodes), table_name)
    return [*sites, *travel], table


def _node_fields(file: TsplibFile, nodes: range, depot: int, is_tour: bool) -> dict[int, dict[str, str]]:
    """Return the fields of an order for each node, in the order of the node numbers."""
    fields: dict[int, dict[str, str]] = {number: {} for number in nodes}
    if not is_tour:
        for number, row in file.by_node("DEMAND_SECTION", nodes, 1).items():
            if number == depot and row.number(1):
                raise row.error(f"node {depot} is the depot, so its demand should be 0", 1)
            fields[number]["weight"] = f"{_number(row, 1)} kg"
    if file.has("TIME_WINDOW_SECTION"):
        for number, row in file.by_node("TIME_WINDOW_SECTION", nodes, 2).items():
            fields[number]["window"] = f"{_number(row, 1)} min..{_number(row, 2)} min"
    for number, minutes in _service_times(file, nodes).items():
        if minutes != "0":
            fields[number]["service"] = f"{minutes} min"
    return fields


def _service_times(file: TsplibFile, nodes: range) -> dict[int, str]:
    if file.has("SERVICE_TIME_SECTION"):
        if file.has("SERVICE_TIME"):
            raise file.refusal("SERVICE_TIME", "has both SERVICE_TIME and SERVICE_TIME_SECTION", "remove one")
        return {number: _number(row, 1) for number, row in file.by_node("SERVICE_TIME_SECTION", nodes, 1).items()}
    return dict.fromkeys(nodes, _number(file.value("SERVICE_TIME"), 0)) if file.has("SERVICE_TIME") else {}


def _truck(file: TsplibFile, is_tour: bool, shift: str | None) -> str:
    count = 1 if is_tour else None
    if file.has("VEHICLES"):
        count = file.value("VEHICLES").integer(0)
    payload = None if is_tour else f"{_number(file.value('CAPACITY'), 0)} kg"
    # DISTANCE counts service times as well.
    limit = f"{_number(file.value('DISTANCE'), 0)} min" if file.has("DISTANCE") else None
    return declaration("vehicle", "truck", start="depot", count=count, payload=payload, shift=shift, max_duration=limit)
