"""The format of Bortfeldt and Yi (2020), which also holds the Shanghai set."""

from haulspec.formats import spec_text
from haulspec.formats.lines import Line, Lines
from haulspec.formats.spec_text import Converted, declaration, node


def recognises(text: str) -> bool:
    return text.lstrip().startswith("//")


def _size(line: Line, first: int) -> str:
    """The files give height, width, length."""
    return spec_text.size(*(line.plain(first + edge) for edge in (2, 1, 0)))


def convert(lines: Lines, name: str, table_name: str) -> Converted:
    lines.take("the instance's number")
    counts = lines.take("the counts").expect(4)
    vehicle = lines.take("the vehicle").expect(4)
    customers, boxes, orders, box_count = counts.whole(0), [], [], 0
    for number in range(customers + 1):
        head = lines.take(f"customer {number}").expect(2)
        if head.whole(0) != number:
            raise head.fault(f"expected customer {number} here")
        items = {}
        for index in range(1, head.whole(1) + 1):
            line, box = lines.take(f"the last box of customer {number}").expect(6), f"b{number}_{index}"
            fragile = "true" if line.whole(4) else None
            boxes.append(
                declaration(
                    "box", box, size=_size(line, 0), weight=f"{line.plain(5)} kg", turn="upright", fragile=fragile
                )
            )
            items[box] = line.whole(3)
        box_count += sum(items.values())
        if number > 0:
            orders.append(declaration("order", node(number), to=node(number), items=spec_text.counts(items)))
    if box_count != counts.whole(3):
        raise counts.fault(f"the customers' boxes add up to {box_count}", 3)
    travel, table = spec_text.distances(_pairs(lines, customers), table_name)
    statements = [
        *spec_text.header(name),
        *spec_text.standard_rules("forced"),
        declaration("vehicle", "truck", start="depot", space=_size(vehicle, 1), payload=f"{vehicle.plain(0)} kg"),
        "",
        *(f"site {node(number)} {{}}" for number in range(customers + 1)),
        *("", *boxes, "", *orders, "", *travel),
    ]
    return Converted(statements, table)


def _pairs(lines: Lines, customers: int) -> dict[tuple[int, int], str]:
    """A distance holds both ways, unless the other way has its own."""
    given = {}
    while lines.peek() is not None:
        line = lines.take("a distance").expect(3)
        if max(line.whole(0), line.whole(1)) > customers:
            raise line.fault("there is no customer of this number")
        if line.whole(0) != line.whole(1):
            given[line.whole(0), line.whole(1)] = line.plain(2)
    pairs = {(other, one): distance for (one, other), distance in given.items()} | given
    if len(pairs) < customers * (customers + 1):
        lines.take("the last distance")
    return dict(sorted(pairs.items()))
