"""Writes the statements that converted benchmarks share."""

from collections.abc import Iterable
from dataclasses import dataclass

from haulspec.support.diagnostics import printable, quoted

_MAX_LEGS = 3000  # More would slow down every run of the spec, so they go into a table.


@dataclass(frozen=True)
class Converted:
    """The lines of a spec, and the text of its distance table if it has one."""

    statements: list[str]
    distance_table: str | None = None


def header(name: str) -> list[str]:
    """Return the first lines of a converted spec."""
    units = "# One unit of the file is 1 cm in boxes, 1 km in distance, 1 kg in weight and 1 min in time."
    return [f"# {printable(name)}, converted from a benchmark file.", units, "haul 1", ""]


def declaration(kind: str, name: str, **fields: object) -> str:
    """Return a declaration with those of the fields that are not None."""
    given = ", ".join(f"{key}: {value}" for key, value in fields.items() if value is not None)
    return f"{kind} {name} {{ {given} }}"


def node(number: int) -> str:
    """Return the name of a node's site and order. Node 0 is the depot."""
    return f"c{number}" if number else "depot"


def site(number: int, x: str, y: str) -> str:
    """Return the declaration of a node's site."""
    return declaration("site", node(number), x=f"{x} km", y=f"{y} km")


def size(*edges: str) -> str:
    """Return a size in centimetres."""
    return f"{' x '.join(edges)} cm"


def counts(items: dict[str, int]) -> str | None:
    """Return the value of a field `items`, or None if there are no items."""
    return f"{{ {', '.join(f'{name}: {count}' for name, count in items.items())} }}" if items else None


def standard_rules(split: str) -> list[str]:
    """Return the loading rules and the objective of the 3L-CVRP (Gendreau et al. 2006)."""
    return [f"rules {{ lifo: true, support: 75%, fragility: true, split: {split} }}", "minimize distance", ""]


def distances(pairs: dict[tuple[int, int], str], table_name: str) -> tuple[list[str], str | None]:
    """Return statements for distances between nodes, and the text of their table if there are too many for a spec."""
    if len(pairs) > _MAX_LEGS:
        nodes = sorted({number for pair in pairs for number in pair})
        return _table(
            ([pairs.get((origin, destination), "") for destination in nodes] for origin in nodes), nodes, table_name
        )
    legs = []
    for (origin, destination), distance in pairs.items():
        is_two_way = pairs.get((destination, origin)) == distance
        if origin < destination or not is_two_way:
            legs.append(
                f"leg {node(origin)} {'<->' if is_two_way else '->'} {node(destination)} {{ distance: {distance} km }}"
            )
    return legs, None


def matrix_distances(rows: Iterable[list[str]], count: int, table_name: str) -> tuple[list[str], str | None]:
    """Return what `distances` does, for a full matrix of `count` nodes that is given row by row."""
    if count * (count - 1) > _MAX_LEGS:
        return _table(rows, list(range(count)), table_name)
    pairs = {
        (origin, destination): cell
        for origin, row in enumerate(rows)
        for destination, cell in enumerate(row)
        if origin != destination
    }
    return distances(pairs, table_name)


def _table(rows: Iterable[list[str]], nodes: list[int], table_name: str) -> tuple[list[str], str]:
    lines = [",".join(["", *map(node, nodes)])]
    lines += (",".join([node(number), *row]) for number, row in zip(nodes, rows, strict=True))
    return [f"travel {{ distances: {quoted(table_name)} km }}"], "\n".join(lines) + "\n"
