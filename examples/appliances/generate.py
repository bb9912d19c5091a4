"""Draws the synthetic stores.csv and orders.csv of this example."""

import random
from pathlib import Path

HERE = Path(__file__).parent
STORES = 60
TOWNS = [
    (52.37, 4.90),
    (51.92, 4.48),
    (51.44, 5.47),
    (51.98, 5.91),
    (52.51, 6.09),
    (52.22, 6.89),
    (51.59, 4.78),
]


def main() -> None:
    draw = random.Random(1)
    products = [line.split(",")[0] for line in (HERE / "products.csv").read_text().splitlines()[1:]]
    stores, orders = ["name,lat,lon"], ["order,to,item,quantity"]
    for number in range(1, STORES + 1):
        lat, lon = draw.choice(TOWNS)
        stores.append(f"Store{number:02},{draw.gauss(lat, 0.08):.4f},{draw.gauss(lon, 0.12):.4f}")
        for product in draw.sample(products, draw.randint(2, 4)):
            orders.append(f"S{number:02},Store{number:02},{product},{draw.randint(1, 5)}")
    (HERE / "stores.csv").write_text("\n".join(stores) + "\n")
    (HERE / "orders.csv").write_text("\n".join(orders) + "\n")


if __name__ == "__main__":
    main()
