"""The container loading problems of Bischoff and Ratcliff (1995). One file holds many."""

import re

from haulspec.formats import spec_text
from haulspec.formats.lines import Line, Lines
from haulspec.formats.spec_text import Converted, declaration
from haulspec.ir.model.goods import EDGES
from haulspec.support.diagnostics import Code, error


def recognises(text: str) -> bool:
    """Tell whether a text is in this format."""
    return re.match(r"\s*\d+ *\n\s*1\b[^\n]*\n\s*\d+\s+\d+\s+\d+\s*\n", text[:500]) is not None


def convert(lines: Lines, name: str, problem: int) -> Converted:
    """Return the spec for the problem of this number, counted from 1."""
    count = lines.take("the number of problems").integer(0)
    if not 1 <= problem <= count:
        raise error(Code.OPTION, f"{name} has no problem {problem}", f"give --problem a number from 1 to {count}")
    for _ in range(problem):
        lines.take("the problem's number")
        container = lines.take("the container").expect(3)
        type_count = lines.take("the box types").expect(1).integer(0)
        boxes = [lines.take("the last box type").expect(8) for _ in range(type_count)]
    items = {f"Bt{box.integer(0)}": box.integer(7) for box in boxes}
    statements = [
        *spec_text.header(f"{name}, problem {problem}"),
        "rules { support: 0%, fragility: false }",
        "maximize volume",
        "",
        declaration("vehicle", "container", count=1, space=spec_text.size(*map(container.plain, range(3)))),
        *map(_box, boxes),
        declaration("order", "cargo", items=spec_text.counts(items)),
    ]
    return Converted(statements)


def _box(line: Line) -> str:
    """Return the declaration of a box type. After each edge, the file has a flag that lets it point up."""
    vertical = [edge for at, edge in enumerate(EDGES) if line.integer(2 + 2 * at)]
    size = spec_text.size(*map(line.plain, (1, 3, 5)))
    return declaration("box", f"Bt{line.integer(0)}", size=size, vertical=f"[{', '.join(vertical)}]")
