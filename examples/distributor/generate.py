"""Draws a day with the boxes for each customer, and the number of sizes, of instance 34 of Rajaei et al. (2022)."""

import random
from pathlib import Path

_BOXES_PER_CUSTOMER = 6637 / 850
_BOX_TYPES = 114
_KITS = 12
_TOWNS = 45


def _boxes(draw: random.Random) -> list[str]:
    sizes = [(28, 9, 20), (100, 99, 193)]  # the paper's smallest and largest
    while len(sizes) < _BOX_TYPES:
        tall, cubic, small = (
            ((60, 95), (60, 85), (140, 190)),
            ((55, 95), (55, 75), (55, 100)),
            ((30, 90), (15, 55), (20, 60)),
        )
        length, width, height = (draw.randint(*span) for span in draw.choices([tall, cubic, small], [3, 4, 3])[0])
        sizes.append((length, width, height))
    return [
        f"B{number},{length},{width},{height},{length * width * height / 1e6 * draw.uniform(60, 140):.1f},"
        f"{int(draw.random() < 0.2)}"
        for number, (length, width, height) in enumerate(sizes)
    ]


def _orders(draw: random.Random, customers: int) -> list[str]:
    """Most customers order a few boxes, and a few order more than any vehicle takes."""
    appetites = [min(45.0, draw.paretovariate(1.3)) for _ in range(customers)]
    counts = [1] * customers
    for customer in draw.choices(
        range(customers), [one**1.3 for one in appetites], k=round(customers * (_BOXES_PER_CUSTOMER - 1))
    ):
        counts[customer] += 1
    rows = []
    for customer, left in enumerate(counts):
        traits = f"{draw.choices(['', 'Volt', 'Amp'], [18, 1, 1])[0]},{int(draw.random() < 0.1)}"
        while left > 0:
            is_kit = left > 1 and draw.random() < 0.12
            item = f"K{draw.randrange(_KITS)}" if is_kit else f"B{int(_BOX_TYPES * draw.random() ** 2)}"
            quantity = draw.randint(1, left // 2 if is_kit else left)
            rows.append(f"O{customer},C{customer},{item},{quantity},{traits}")
            left -= quantity * (2 if is_kit else 1)
    return rows


def write(folder: Path, customers: int = 100, seed: int = 0) -> None:
    draw = random.Random(seed)
    towns = [(draw.gauss(0, 280), draw.gauss(0, 280)) for _ in range(_TOWNS)]
    homes = draw.choices(towns, [1 / (rank + 2) for rank in range(_TOWNS)], k=customers)
    tables = {
        "sites": [
            "name,x (km),y (km)",
            *(f"C{n},{draw.gauss(x, 12):.1f},{draw.gauss(y, 12):.1f}" for n, (x, y) in enumerate(homes)),
        ],
        "boxes": ["name,length (cm),width (cm),height (cm),weight (kg),fragile", *_boxes(draw)],
        "kits": [
            "kit,item,quantity",
            *(f"K{kit},B{box},1" for kit in range(_KITS) for box in draw.sample(range(_BOX_TYPES), 2)),
        ],
        "orders": ["order,to,item,quantity,chain,narrow street", *_orders(draw, customers)],
    }
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
