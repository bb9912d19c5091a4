"""Draws the synthetic orders.csv of this example."""

import random
from pathlib import Path

CITIES = ["Adana", "Ankara", "Bursa", "Denizli", "Eskisehir", "Izmir", "Kayseri", "Konya"]
GOODS = ["Textiles", "Parts", "Washer"]


def write(folder: Path) -> None:
    draw, rows = random.Random(1), ["order,from,item,quantity"]
    for number in range(1, 21):
        city = draw.choice(CITIES)
        rows += [f"O{number:02},{city},{item},{draw.randint(3, 9)}" for item in draw.sample(GOODS, 2)]
    (folder / "orders.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
