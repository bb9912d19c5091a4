"""Draws the synthetic tables of this example, to the shape of the instances of Heggen et al. (2019)."""

import math
import random
from pathlib import Path

# Each region is 300 by 250 km. For each terminal: x and y in km. The trucks start at the first.
REGIONS = {
    "North": {"Genk": (170, 100), "Antwerp": (90, 135), "Ghent": (40, 110), "Rotterdam": (95, 215)},
    "South": {"Novara": (60, -720), "Busto": (85, -700), "Piacenza": (150, -770), "Verona": (250, -725)},
}
SOUTH_EDGE = {"North": 0, "South": -850}
# Each connection runs daily, both ways. The first two are own trains; on the others slots are bought.
CONNECTIONS = [
    ("Genk", "Novara"),
    ("Antwerp", "Busto"),
    ("Ghent", "Piacenza"),
    ("Rotterdam", "Verona"),
    ("Genk", "Verona"),
    ("Rotterdam", "Novara"),
]
CAPACITY = 470  # containers on a week's trains
HOUR, DAY = 60, 24 * 60


def clock(minutes: int) -> str:
    return f"day {minutes // DAY + 1} {minutes % DAY // HOUR:02}:{minutes % HOUR:02}"


def write(folder: Path, demand: float = 0.95, is_clustered: bool = True, scale: int = 1, seed: int = 1) -> None:
    """`demand` is the share of the week's capacity that is asked for, and `scale` multiplies both."""
    draw, sites = random.Random(seed), ["name,x (km),y (km),region"]
    region_of = {terminal: region for region, terminals in REGIONS.items() for terminal in terminals}

    def customer(region: str) -> str:
        while True:
            place = draw.uniform(0, 300), SOUTH_EDGE[region] + draw.uniform(0, 250)
            nearest = min(math.dist(place, terminal) for terminal in REGIONS[region].values())
            if not is_clustered or draw.random() < math.exp(-0.08 * nearest):
                sites.append(f"C{len(sites):04},{place[0]:.1f},{place[1]:.1f},{region}")
                return sites[-1].partition(",")[0]

    header = "name,from,to,cutoff,arrival,cost,slots,max_length (ft),max_weight (t)"
    trains, last_week, shipments = [header], [header], ["name,type,from,to,weight (t),release,due,train"]

    def ship(origin: str, destination: str, release: int, train: str = "") -> None:
        times = f"{'' if train else clock(max(0, release))},{clock(release + 5 * DAY)}"
        goods = f"{draw.choice(['C30', 'C45'])},{origin},{destination},{draw.randint(12, 28)}"
        shipments.append(f"S{len(shipments):04},{goods},{times},{train}")

    for number, ends in enumerate(CONNECTIONS):
        for origin, destination in (ends, ends[::-1]):
            hour, transit, fare = draw.randint(12, 21), draw.randint(20, 30), draw.randrange(480, 580, 10)
            room = f",{330 * scale},{190 * scale}" if number < 2 else f"C30: {2 * scale}; C45: {2 * scale},,"
            for day in range(-1, 7):
                name, cutoff = f"{origin}_{destination}_{day + 1}", day * DAY + hour * HOUR
                times = f"{clock(cutoff)},{clock(cutoff + transit * HOUR)}"
                (trains if day >= 0 else last_week).append(
                    f"{name},{origin},{destination},{times},C30: {fare - 90}; C45: {fare},{room}"
                )
                for _ in range(2 * scale if day < 0 else 0):
                    ship(origin, customer(region_of[destination]), -DAY, name)
    # Orders come in evenly, from two days before the week until two days before its end.
    for number in range(round(demand * CAPACITY * scale)):
        origin, destination = list(REGIONS)[:: 1 if number % 2 else -1]
        ship(customer(origin), customer(destination), draw.randrange(-36, 5 * 24) * HOUR)
    terminals = [f"{name},{x},{y},{region}" for region, own in REGIONS.items() for name, (x, y) in own.items()]
    tables = {"terminals": [sites[0], *terminals], "customers": sites, "trains": trains, "last_week": last_week}
    for name, rows in (tables | {"shipments": shipments}).items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n")


if __name__ == "__main__":
    write(Path(__file__).parent)
