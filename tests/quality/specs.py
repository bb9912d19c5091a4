"""Mid-size specs of every kind of problem, drawn from a fixed seed. Each function yields a spec's statements."""

DEPOT = "site Depot { x: 0 km, y: 0 km }"


def _sites(rng, count, radius=50):
    yield DEPOT
    for number in range(count):
        yield f"site S{number} {{ x: {rng.randint(-radius, radius)} km, y: {rng.randint(-radius, radius)} km }}"


def _boxes(rng, count, smallest=50, largest=130):
    for number in range(count):
        size = " x ".join(str(rng.randint(smallest, largest)) for _ in range(3))
        yield f"box B{number} {{ size: {size} cm, weight: {rng.randint(10, 80)} kg, fragile: {str(number % 4 == 0).lower()} }}"


def _window(rng, first, last, hours):
    start = rng.randint(first, last)
    return f"{start:02}:00..{start + hours:02}:00"


def capacities(rng):
    yield from _sites(rng, 200)
    yield "vehicle Van { start: Depot, payload: 1 t }"
    yield from (f"order O{at} {{ to: S{at}, weight: {rng.randint(20, 160)} kg }}" for at in range(200))


def windows(rng):
    yield from _sites(rng, 150)
    yield "vehicle Van { start: Depot, payload: 2 t, shift: 06:00..19:00, max_duration: 9 h, fixed_cost: 80, time_cost: 30 / h }"
    for at in range(150):
        yield f"order O{at} {{ to: S{at}, weight: {rng.randint(20, 160)} kg, service: 10 min, window: {_window(rng, 8, 14, 2)} }}"


def depots_and_prizes(rng):
    yield from _sites(rng, 150)
    yield "site East { x: 35 km, y: 10 km }"
    yield "vehicle Van { start: Depot, count: 5, payload: 800 kg, fixed_cost: 30, max_distance: 160 km }"
    yield "vehicle Truck { start: East, count: 2, payload: 2.5 t, fixed_cost: 90, distance_cost: 1.4 / km }"
    for at in range(150):
        yield f"order O{at} {{ to: S{at}, weight: {rng.randint(20, 140)} kg, skip_cost: {rng.randint(5, 45)} }}"


def one_long_route(rng):
    yield from _sites(rng, 400, radius=200)
    yield "vehicle Van { start: Depot, count: 1 }"
    yield from (f"order O{at} {{ to: S{at} }}" for at in range(400))


def backhauls_and_rules(rng):
    yield from _sites(rng, 120)
    yield "attribute order.chain: text, attribute order.cold: bool"
    yield "vehicle Van { start: Depot, payload: 1 t, fixed_cost: 40 }"
    for at in range(120):
        way, chain, cold = (
            rng.choice(["to", "to", "from"]),
            rng.choice(["", "", "A", "B"]),
            rng.choice(["true", "false"]),
        )
        yield f'order O{at} {{ {way}: S{at}, weight: {rng.randint(20, 160)} kg, chain: "{chain}", cold: {cold} }}'
    yield 'rule rivals: forbid sharing where a.chain != "" and b.chain != "" and a.chain != b.chain'
    yield "rule cold_share: limit sum(order.weight where order.cold) <= 0.6 * vehicle.payload"


def like_orders_at_two_sites(rng):
    yield from _sites(rng, 2)
    yield "vehicle Van { start: Depot, payload: 1 t, fixed_cost: 100 }"
    yield "vehicle Truck { start: Depot, payload: 3 t, fixed_cost: 260, count: 6 }"
    yield from (f"order O{at} {{ to: S{at % 2}, weight: {rng.choice([45, 70, 110, 260])} kg }}" for at in range(500))


def patterns(rng):
    yield from _sites(rng, 60, radius=150)
    yield "item Small {}, item Large {}"
    yield "vehicle Carrier { start: Depot }"
    yield "pattern Low { vehicle: Carrier, holds: { Small: 9, Large: 1 } }"
    yield "pattern High { vehicle: Carrier, holds: { Small: 4, Large: 4 } }"
    for at in range(60):
        yield f"order O{at} {{ to: S{at}, items: {{ Small: {rng.randint(1, 3)}, Large: {rng.randint(1, 2)} }} }}"


def boxes_under_lifo(rng):
    yield from _sites(rng, 50)
    yield from _boxes(rng, 16)
    yield "vehicle Truck { start: Depot, space: 600 x 240 x 240 cm, payload: 3 t }"
    for at in range(50):
        items = ", ".join(f"B{box}: {rng.randint(1, 2)}" for box in rng.sample(range(16), 2))
        yield f"order O{at} {{ to: S{at}, items: {{ {items} }} }}"
    yield "rules { lifo: true, support: 75% }"


def split_deliveries(rng):
    yield from _sites(rng, 12)
    yield from _boxes(rng, 4, 40, 80)
    yield "vehicle Truck { start: Depot, space: 420 x 200 x 200 cm, fixed_cost: 50 }"
    yield from (f"order O{at} {{ to: S{at}, items: {{ B{at % 4}: {rng.randint(15, 90)} }} }}" for at in range(12))
    yield "rules { split: optional, support: 100% }"


def fewest_containers(rng):
    yield from _boxes(rng, 10, 40, 110)
    yield "vehicle Container { space: 587 x 233 x 220 cm }"
    yield from (f"order O{at} {{ items: {{ B{at % 10}: {rng.randint(4, 12)} }} }}" for at in range(50))
    yield "minimize vehicles"


def fullest_container(rng):
    yield from _boxes(rng, 12, 30, 100)
    yield "vehicle Container { space: 587 x 233 x 220 cm, count: 1 }"
    yield f"order All {{ items: {{ {', '.join(f'B{at}: 15' for at in range(12))} }} }}"
    yield "rules { split: optional }, maximize volume"


def drayage(rng):
    yield from _sites(rng, 80, radius=90)
    yield "site Port { x: 5 km, y: 0 km, empties: true, handling: 20 min }"
    yield "container Dry { length: 40 ft }"
    yield "vehicle Truck { start: Depot, carries: [Dry], fixed_cost: 150, shift: 04:00..22:00, max_duration: 12 h }"
    for at in range(80):
        ends = f"from: Port, to: S{at}" if at % 2 else f"from: S{at}, to: Port"
        yield f"{'import' if at % 2 else 'export'} J{at} {{ type: Dry, {ends}, service: 1 h, window: {_window(rng, 7, 16, 1)} }}"


def rail(rng):
    yield 'site West { x: 0 km, y: 0 km, region: "W", handling: 15 min }, site East { x: 900 km, y: 0 km, region: "E", handling: 15 min }'
    yield "container Swap { length: 7.45 m }"
    for name, region, x in (("West", "W", 0), ("East", "E", 900)):
        yield f"vehicle At{name} {{ start: {name}, carries: [Swap], count: 4, fixed_cost: 100, time_cost: 20 / h }}"
        for at in range(20):
            yield f'site {region}{at} {{ x: {x + rng.randint(-70, 70)} km, y: {rng.randint(-70, 70)} km, region: "{region}" }}'
    for day in (1, 2, 3):
        for start, end in (("West", "East"), ("East", "West")):
            yield f"train {start}{day} {{ from: {start}, to: {end}, cutoff: day {day} 19:00, arrival: day {day + 1} 07:00, slots: {{ Swap: 8 }}, cost: {400 + 10 * day} }}"
    for at in range(40):
        start, end = ("W", "E") if at % 2 else ("E", "W")
        times = f"release: day {rng.randint(1, 2)} 07:00, due: day {rng.randint(3, 4)} 18:00, late_cost: 200 / day"
        yield f"shipment H{at} {{ type: Swap, from: {start}{at // 2}, to: {end}{rng.randrange(20)}, service: 45 min, {times} }}"
    yield "driving { day_limit: 13 h, rest: 11 h }"
