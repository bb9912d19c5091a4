"""`Problem` and `Plan`, and the models that they are built from."""

from haulspec.ir.fleet import Axle, Vehicle
from haulspec.ir.goods import Box, Item, Kit, Order, Pattern
from haulspec.ir.places import Leg, Matrix, Site, Travel
from haulspec.ir.plan import Placement, Plan, Route, Stop, Totals, Unserved
from haulspec.ir.problem import Problem, Settings
from haulspec.ir.rules import LoadingRules

__all__ = [
    "Axle",
    "Box",
    "Item",
    "Kit",
    "Leg",
    "LoadingRules",
    "Matrix",
    "Order",
    "Pattern",
    "Placement",
    "Plan",
    "Problem",
    "Route",
    "Settings",
    "Site",
    "Stop",
    "Totals",
    "Travel",
    "Unserved",
    "Vehicle",
]
