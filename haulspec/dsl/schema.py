"""Every kind of declaration, with its fields and their types."""

from datetime import date
from fractions import Fraction

from haulspec.dsl import field_types as types
from haulspec.dsl.field_types import Choice, Map, Quantity, Range, Record, Reference, Several, Whole
from haulspec.dsl.inputs import Conventions
from haulspec.dsl.semantics.units import LENGTH, PER_LENGTH, PER_TIME, SPEED, TIME, UNITS, VOLUME, WEIGHT
from haulspec.ir.model import containers, fleet, goods, settings, sites
from haulspec.ir.model.base import Model
from haulspec.ir.model.rules import LoadingRules
from haulspec.ir.problem import Settings
from haulspec.support.encodings import CODE_PAGES
from haulspec.support.limits import MAX_COUNT

_KM = UNITS["km"].factor

MONEY = Quantity()
SIGNED = Quantity(sign="any")
DEGREES = Quantity(sign="any", is_small=True)
EXTENT = Quantity(LENGTH, "cm")
EDGE = Quantity(LENGTH, "cm", sign="positive")
DISTANCE = Quantity(LENGTH, "km", _KM)
COORDINATE = Quantity(LENGTH, "km", _KM, "any")
MASS = Quantity(WEIGHT, "kg")
DURATION = Quantity(TIME, "min")
INSTANT = Quantity(TIME, "h", sign="any")
HOURLY_RATE = Quantity(PER_TIME, "/ h")
DAILY_RATE = Quantity(PER_TIME, "/ day")
COUNT = Whole(0, MAX_COUNT)
_SOME, _STEPS = Whole(1, settings.MAX_OF_A_PARAMETER), Whole(1, settings.MAX_STEPS)
FLAG = types.Flag()
WINDOW = Range(INSTANT)
HOURS = Range(DURATION, is_daily=True)
SITE = Reference(("site",))
VEHICLE = Reference(("vehicle",))
CONTAINER = Reference(("container",))
PIECES = Map(Reference(("box", "item")), COUNT)
AXLE = Record(fleet.Axle, {"at": Quantity(LENGTH, "m", sign="any"), "limit": MASS})


class Calendar(Model):
    start: date | None = None


_JOB: dict[str, types.FieldType] = {
    "window": WINDOW,
    "service": DURATION,
    "vehicles": Several(VEHICLE),
    "skip_cost": MONEY,
}

KINDS = {
    "site": Record(
        sites.Site,
        {
            "x": COORDINATE,
            "y": COORDINATE,
            "lat": DEGREES,
            "lon": DEGREES,
            "region": types.Text(),
            "open": HOURS,
            "handling": DURATION,
            "gate_cost": MONEY,
            "empties": FLAG,
            "balance": Range(Whole(-MAX_COUNT, MAX_COUNT)),
            "imbalance_cost": MONEY,
            "storage_cost": DAILY_RATE,
            "free_storage": DURATION,
        },
    ),
    "leg": Record(sites.Leg, {"from": SITE, "to": SITE, "distance": DISTANCE, "time": DURATION}),
    "vehicle": Record(
        fleet.Vehicle,
        {
            "start": SITE,
            "end": SITE,
            "count": COUNT,
            "space": types.Size(),
            "payload": MASS,
            "shift": WINDOW,
            "max_duration": DURATION,
            "max_distance": DISTANCE,
            "fixed_cost": MONEY,
            "distance_cost": Quantity(PER_LENGTH, "/ km", 1 / _KM),
            "time_cost": HOURLY_RATE,
            "wait_cost": HOURLY_RATE,
            "free_wait": DURATION,
            "front_axle": AXLE,
            "rear_axle": AXLE,
            "carries": Several(CONTAINER),
            "max_trips": COUNT,
            "onward": Record(
                fleet.Onward,
                {
                    "type": CONTAINER,
                    "from": SITE,
                    "to": SITE,
                    "transit": DURATION,
                    "due": INSTANT,
                    "late_cost": DAILY_RATE,
                },
            ),
        },
    ),
    "box": Record(
        goods.Box,
        {
            "size": types.Size(),
            "weight": MASS,
            "fragile": FLAG,
            "turn": Choice(("upright", "any", "none")),
            "vertical": Several(Choice(goods.EDGES)),
            "max_load": MASS,
            "loose": FLAG,
        },
    ),
    "item": Record(goods.Item, {"weight": MASS}),
    "kit": Record(goods.Kit, {"parts": PIECES}),
    "pattern": Record(goods.Pattern, {"vehicle": VEHICLE, "holds": PIECES}),
    "order": Record(
        goods.Order,
        {"to": SITE, "from": SITE, "items": Map(Reference(("box", "item", "kit")), COUNT), "weight": MASS, **_JOB},
    ),
    "container": Record(
        containers.Container,
        {"length": Quantity(LENGTH, "ft", sign="positive"), "replaces": Several(CONTAINER)},
    ),
    "import": Record(
        containers.Import, {"type": CONTAINER, "from": SITE, "to": Several(SITE), "empty_to": SITE, **_JOB}
    ),
    "export": Record(
        containers.Export, {"type": CONTAINER, "from": Several(SITE), "to": SITE, "empty_from": SITE, **_JOB}
    ),
    "train": Record(
        containers.Train,
        {
            "from": SITE,
            "to": SITE,
            "cutoff": INSTANT,
            "arrival": INSTANT,
            "slots": Map(CONTAINER, COUNT),
            "max_length": Quantity(LENGTH, "m"),
            "max_weight": MASS,
            "cost": Map(CONTAINER, MONEY, may_be_single=True),
            "fixed_cost": MONEY,
        },
    ),
    "shipment": Record(
        containers.Shipment,
        {
            "type": CONTAINER,
            "from": SITE,
            "to": SITE,
            "weight": MASS,
            "release": INSTANT,
            "due": INSTANT,
            "service": DURATION,
            "late_cost": DAILY_RATE,
            "train": Reference(("train",)),
            "vehicles": Several(VEHICLE),
            "skip_cost": MONEY,
        },
    ),
}

# Blocks without a name, of which a spec has one each.
BLOCKS = {
    "travel": Record(
        sites.Travel,
        {
            "speed": Quantity(SPEED, "km/h", _KM, "positive"),
            "detour": Quantity(sign="positive"),
            "round": Quantity(LENGTH, "km", _KM, "positive"),
            "distances": types.MatrixFile(DISTANCE),
            "times": types.MatrixFile(DURATION),
        },
    ),
    "rules": Record(
        LoadingRules,
        {
            "lifo": FLAG,
            "support": types.Share(),
            "bridging": FLAG,
            "fragility": FLAG,
            "reach": EXTENT,
            "walls": FLAG,
            "balance": types.Share(),
            "split": Choice(("never", "forced", "optional")),
        },
    ),
    "calendar": Record(Calendar, {"start": types.Date()}),
    "tables": Record(
        Conventions,
        {
            "decimal": Choice(("point", "comma")),
            "dates": Choice(("day_first", "month_first")),
            "encoding": Choice(CODE_PAGES),
        },
    ),
    "solve": Record(
        Settings,
        {
            "backend": types.Text(may_be_bare=True),
            "method": types.Text(may_be_bare=True),
            "time_limit": Quantity(TIME, "s", Fraction(1, 60), "positive", may_be_bare=True),
            "seed": Whole(0, 10**15),
            "gap": types.Share(),
            "colgen": Record(settings.Colgen, {"labels": Whole(1, 100), "wall_points": _SOME, "side_points": _SOME}),
            "cluster_first": Record(
                settings.ClusterFirst, {"clusters": _SOME, "population": _SOME, "generations": _STEPS}
            ),
            "evolution": Record(
                settings.Evolution,
                {
                    "population": Whole(2, _SOME.most),
                    "crossover": types.Share(),
                    "mutation": types.Share(),
                    "generations": _STEPS,
                },
            ),
            "lns": Record(settings.Lns, {"iterations": _STEPS, "removal": types.Share(), "deviation": types.Share()}),
        },
    ),
    "drayage": Record(
        containers.Drayage,
        {"street_turns": FLAG, "empties": Choice(("fixed", "semi_free", "free")), "drop_and_pick": FLAG},
    ),
    "driving": Record(
        containers.Driving, {"day_limit": DURATION, "rest": DURATION, "hours": HOURS, "horizon": INSTANT}
    ),
    "rail": Record(containers.Rail, {"planning": Choice(("integrated", "sequential")), "postpone_cost": MONEY}),
}

RECORDS = KINDS | BLOCKS

ATTRIBUTE_TYPES: dict[str, Quantity | types.Text | types.Flag] = {
    "text": types.Text(),
    "number": SIGNED,
    "bool": FLAG,
    "length": EXTENT,
    "weight": MASS,
    "volume": Quantity(VOLUME, "l"),
    "duration": DURATION,
}

# What a condition can read besides the declared fields.
_SHAPE = {"length": EXTENT, "width": EXTENT, "height": EXTENT, "volume": ATTRIBUTE_TYPES["volume"]}
DERIVED_FIELDS: dict[str, dict[str, Quantity | types.Text | types.Flag]] = {
    "box": _SHAPE,
    "vehicle": _SHAPE,
    "order": {"volume": _SHAPE["volume"], "earliest": INSTANT, "latest": INSTANT},
}


def model_field(field: str) -> str:
    return "from_" if field == "from" else field
