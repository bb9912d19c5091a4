"""Draws 100 dealers on a square of 500 km, their orders of up to three cars of each size, and a history of loads."""

import random
from pathlib import Path

SIZES = {"Small": 4, "Mid": 5, "Large": 6}  # the deck that each takes
DECK = 72


def write(folder, dealers=100, loads=2000, seed=0):
    draw = random.Random(seed)
    sites, cars, history = ["name,x (km),y (km)"], ["order,to,item,quantity"], ["load,vehicle,Small,Mid,Large"]
    for number in range(1, dealers + 1):
        name, counts = f"D{number:03}", [draw.randint(0, 3) for _ in SIZES]
        counts[0] += not any(counts)
        sites.append(f"{name},{draw.randint(0, 500)},{draw.randint(0, 500)}")
        cars += [f"{name},{name},{size},{count}" for size, count in zip(SIZES, counts, strict=True) if count]
    for number in range(1, loads + 1):
        load, room = dict.fromkeys(SIZES, 0), DECK * draw.choice([1, 1, 1, 0.9, 0.7])
        while SIZES[size := draw.choice(list(SIZES))] <= room:
            load[size], room = load[size] + 1, room - SIZES[size]
        history.append(",".join(map(str, [number, "Carrier", *load.values()])))
    for name, rows in {"dealers": sites, "cars": cars, "history": history}.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
