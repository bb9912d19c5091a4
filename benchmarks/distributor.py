"""Generates a synthetic day like the largest of Rajaei et al. (2022), solves it, and prints its figures.

python -m benchmarks.distributor FOLDER

The vehicles' sizes and payloads are those of the paper's Table 8, and the counts of customers, boxes and box
sizes those of its instance 34. The paper's data is not public, so all else is drawn from a seed.
"""

import argparse
import random
from pathlib import Path

from benchmarks.run import measure, print_header
from benchmarks.timing import warm_cache

_BOXES_PER_CUSTOMER = 6637 / 850
_BOX_TYPES = 114
_KITS = 12
_TOWNS = 45

_SPEC = """\
# A synthetic day at an appliance distributor, after Rajaei et al. (2022).
attribute order.chain: text
attribute order.narrow_street: bool

site Depot { x: 0 km, y: 0 km }
site from "sites.csv"
travel { detour: 1.3 }

vehicle Pickup  { start: Depot, space: 150 x 100 x 210 cm, payload: 800 kg, fixed_cost: 30, distance_cost: 0.25 / km }
vehicle Light   { start: Depot, space: 400 x 210 x 210 cm, payload: 4 t, fixed_cost: 60, distance_cost: 0.45 / km }
vehicle Medium  { start: Depot, space: 480 x 210 x 210 cm, payload: 6 t, fixed_cost: 70, distance_cost: 0.52 / km }
vehicle Heavy   { start: Depot, space: 580 x 230 x 210 cm, payload: 8 t, fixed_cost: 85, distance_cost: 0.62 / km }
vehicle Trailer { start: Depot, space: 1360 x 230 x 210 cm, payload: 16 t, fixed_cost: 150, distance_cost: 1.1 / km }

box from "boxes.csv"
kit from "kits.csv"
order from "orders.csv"

rules { support: 100%, walls: true, reach: 50 cm, split: forced }
rule rivals: forbid sharing where a.chain == "Volt" and b.chain == "Amp"
rule narrow: forbid serving where order.narrow_street and vehicle.length > 5 m
"""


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


def generate(folder: Path, customers: int, seed: int) -> Path:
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
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")
    (folder / "distributor.haul").write_text(_SPEC)
    return folder / "distributor.haul"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path, help="where the spec, its tables and the plan are written")
    parser.add_argument("--customers", type=int, default=850)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", default="60")
    given = parser.parse_args()
    spec = generate(given.folder, given.customers, given.seed)
    warm_cache()
    print_header()
    outcome = measure(f"{given.customers} customers", spec, None, ["--time-limit", given.time_limit])
    raise SystemExit(0 if outcome.is_valid else 1)


if __name__ == "__main__":
    main()
