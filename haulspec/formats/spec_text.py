"""Writes the statements that converted benchmarks share."""

from collections.abc import Iterable
from dataclasses import dataclass

from haulspec.support.diagnostics import printable, quoted

_MAX_LEGS = 3000  # more would slow down every run of the spec


@dataclass(frozen=True)
class Converted:
    statements: list[str]
    distance_table: str | None = None


def header(name: str) -> list[str]:
    units = "# One unit of the file is 1 cm in boxes, 1 km in distance, 1 kg in weight and 1 min in time."
    return [f"# {printable(name)}, converted from a benchmark file.", units, "haul 1", ""]


def declaration(kind: str, name: str, **fields: object) -> str:
    given = ", ".join(f"{key}: {value}" for key, value in fields.items() if value is not None)
    return f"{kind} {name} {{ {given} }}"


def node(number: int) -> str:
    return f"c{number}" if number else "depot"


def site(number: int, x: str, y: str) -> str:
    return declaration("site", node(number), x=f"{x} km", y=f"{y} km")


def size(*edges: str) -> str:
    return f"{' x '.join(edges)} cm"


def counts(items: dict[str, int]) -> str | None:
    return f"{{ {', '.join(f'{name}: {count}' for name, count in items.items())} }}" if items else None


def standard_rules(split: str) -> list[str]:
    return [f"rules {{ lifo: true, support: 75%, fragility: true, split: {split} }}", "minimize distance", ""]


def distances(pairs: dict[tuple[int, int], str], table_name: str) -> tuple[list[str], str | None]:
    """Statements for distances between nodes, and the text of their table if there are too many for a spec."""
    if len(pairs) > _MAX_LEGS:
        nodes = sorted({number for pair in pairs for number in pair})
        return _table(([pairs.get((one, other), "") for other in nodes] for one in nodes), nodes, table_name)
    legs = []
    for (one, other), distance in pairs.items():
        is_two_way = pairs.get((other, one)) == distance
        if one < other or not is_two_way:
            legs.append(f"leg {node(one)} {'<->' if is_two_way else '->'} {node(other)} {{ distance: {distance} km }}")
    return legs, None


def matrix_distances(rows: Iterable[list[str]], count: int, table_name: str) -> tuple[list[str], str | None]:
    """Return what `distances` does, for a full matrix of `count` nodes that is given row by row."""
    if count * (count - 1) > _MAX_LEGS:
        return _table(rows, list(range(count)), table_name)
    pairs = {(one, other): cell for one, row in enumerate(rows) for other, cell in enumerate(row) if one != other}
    return distances(pairs, table_name)


def _table(rows: Iterable[list[str]], nodes: list[int], table_name: str) -> tuple[list[str], str]:
    lines = [",".join(["", *map(node, nodes)])]
    lines += (",".join([node(number), *row]) for number, row in zip(nodes, rows, strict=True))
    return [f"travel {{ distances: {quoted(table_name)} km }}"], "\n".join(lines) + "\n"
