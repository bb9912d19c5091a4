"""Draws the synthetic tables of this example, to the shape of the busiest day in Reinhardt et al. (2016)."""

import math
import random
from pathlib import Path

IMPORTS, EXPORTS = 101, 207
# Name, x and y in km, and share of the traffic.
TERMINALS = [
    ("Northport", 120, 430, 5),
    ("Westport", 0, 300, 4),
    ("Estuary", 200, 400, 3),
    ("Junction", 110, 230, 2),
    ("Riverside", 40, 140, 2),
    ("Midland", 250, 250, 2),
    ("Eastgate", 400, 320, 1),
    ("Lakeside", 370, 150, 1),
    ("Highfield", 220, 80, 1),
    ("Southgate", 90, 10, 1),
]
TYPES = {"Dry20": 30, "High20": 5, "Dry40": 25, "High40": 40}
MULTI_STOP = 0.04  # the share of orders with a second customer


def clock(minutes: int) -> str:
    return f"{minutes // 60:02}:{minutes % 60:02}"


def write(folder: Path, scale: int = 1, window: int = 30, seed: int = 1) -> None:
    """`scale` multiplies the orders, and `window` is the width of each window in minutes."""
    draw, customers = random.Random(seed), ["name,x (km),y (km)"]

    def customer(x: float, y: float, reach: float) -> tuple[str, float, float]:
        angle, km = draw.uniform(0, 2 * math.pi), reach * math.sqrt(draw.random())
        name, x, y = f"C{len(customers):03}", x + km * math.cos(angle), y + km * math.sin(angle)
        customers.append(f"{name},{x:.1f},{y:.1f}")
        return name, x, y

    for kind, count, header in (
        ("import", IMPORTS, "name,type,from,to,empty_to,earliest,latest"),
        ("export", EXPORTS, "name,type,to,from,empty_from,earliest,latest"),
    ):
        rows = [header]
        for number in range(1, scale * count + 1):
            ((terminal, *place, _),) = draw.choices(TERMINALS, [share for *_, share in TERMINALS])
            name, x, y = customer(*place, 130)
            names = f'"{name}, {customer(x, y, 25)[0]}"' if draw.random() < MULTI_STOP else name
            # The line mostly wants its empties where the full container is, and otherwise at a yard nearby.
            nearest = sorted(TERMINALS, key=lambda one: math.dist(one[1:3], (x, y)))
            yard = terminal if draw.random() < 0.6 else draw.choice(nearest[:3])[0]
            (container,), opens = draw.choices(list(TYPES), list(TYPES.values())), draw.randrange(7 * 60, 16 * 60, 30)
            times = f"{clock(max(0, opens - (window - 30) // 2))},{clock(min(opens + (window + 30) // 2, 1439))}"
            rows.append(f"{kind[0].upper()}{number:03},{container},{terminal},{names},{yard},{times}")
        (folder / f"{kind}s.csv").write_text("\n".join(rows) + "\n")
    (folder / "customers.csv").write_text("\n".join(customers) + "\n")
    terminals = ["name,x (km),y (km)", *(f"{name},{x},{y}" for name, x, y, _ in TERMINALS)]
    (folder / "terminals.csv").write_text("\n".join(terminals) + "\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
