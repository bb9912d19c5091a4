"""VRPLIB files with one depot: capacities, and time windows if there are any."""

import re
from decimal import Decimal
from typing import Any

from haulspec.formats import spec_text
from haulspec.formats.lines import plain
from haulspec.formats.spec_text import Converted, declaration, node
from haulspec.ir.diagnostics import Code, SpecError, error

_READ = {
    *("name", "comment", "type", "dimension", "capacity", "vehicles", "distance", "depot", "demand"),
    *("edge_weight_type", "edge_weight_format", "edge_weight", "node_coord", "node_coord_type"),
    *("display_data", "display_data_type", "time_window", "service_time"),
}


def recognises(text: str) -> bool:
    return re.search(r"^\s*DIMENSION\s*:", text[:5000], re.MULTILINE) is not None


def _number(value: Any) -> str:
    return plain(Decimal(repr(float(value))))


def _refusal(name: str, cause: str) -> SpecError:
    fix = "haulspec reads CVRP and VRPTW files with one depot as node 1, and EUC_2D or EXPLICIT distances"
    return error(Code.BENCHMARK, f"'{name}' {cause}", fix)


def convert(text: str, name: str, table_name: str) -> Converted:
    from vrplib.parse import parse_vrplib

    try:
        return _convert(parse_vrplib(text, compute_edge_weights="EXPLICIT" in text), name, table_name)
    except KeyError as fault:
        raise _refusal(name, f"has no {str(fault.args[0]).upper()}") from None
    except (ValueError, TypeError, IndexError, RuntimeError, ArithmeticError) as fault:
        raise _refusal(name, f"is damaged or cut short ({fault})") from None


def _convert(instance: dict[str, Any], name: str, table_name: str) -> Converted:
    if others := sorted(instance.keys() - _READ):
        raise _refusal(name, f"has {others[0].upper()}, which would be lost")
    if str(instance.get("type", "CVRP")).split()[0] not in ("CVRP", "VRPTW", "CVRPTW", "DCVRP", "ACVRP"):
        raise _refusal(name, f"is of type {instance['type']}")
    if list(instance["depot"]) != [0] or instance["edge_weight_type"] not in ("EUC_2D", "EXPLICIT"):
        raise _refusal(name, "has other depots or distances")
    count, table = len(instance["demand"]), None
    if count != instance["dimension"]:
        raise _refusal(name, f"has {count} demands for {instance['dimension']} nodes")
    if instance["edge_weight_type"] == "EUC_2D":
        places = zip(range(count), instance["node_coord"], strict=True)
        sites = ["travel { round: 1 km }", *(spec_text.site(at, _number(x), _number(y)) for at, (x, y) in places)]
    else:
        weights = instance["edge_weight"]
        pairs = {
            (one, other): _number(weights[one][other]) for one in range(count) for other in range(count) if one != other
        }
        travel, table = spec_text.distances(pairs, table_name)
        sites = [*(f"site {node(at)} {{}}" for at in range(count)), *travel]
    windows: list[str | None] = [
        f"{_number(start)} min..{_number(end)} min" for start, end in instance.get("time_window", ())
    ] or [None] * count
    services = instance.get("service_time", 0)
    services = services if hasattr(services, "__len__") else [services] * count
    orders = [
        declaration(
            "order",
            node(at),
            to=node(at),
            weight=f"{_number(demand)} kg",
            window=window,
            service=f"{_number(service)} min" if service else None,
        )
        for at, (demand, window, service) in enumerate(zip(instance["demand"], windows, services, strict=True))
    ]
    truck = {"count": instance.get("vehicles"), "payload": f"{_number(instance['capacity'])} kg", "shift": windows[0]}
    if "distance" in instance:  # the limit counts service times as well
        truck["max_duration"] = f"{_number(instance['distance'])} min"
    head = [*spec_text.header(str(instance.get("name", name))), "rules { split: never }", "minimize distance", ""]
    return Converted(
        [*head, declaration("vehicle", "truck", start="depot", **truck), "", *sites, "", *orders[1:]], table
    )
