"""`Problem` and `Plan`, and the models that they are built from."""

from haulspec.ir.containers import Container, Drayage, Driving, Export, Import, Rail, Shipment, Train
from haulspec.ir.fleet import Axle, Onward, Vehicle
from haulspec.ir.goods import Box, Item, Kit, Order, Pattern
from haulspec.ir.places import Leg, Matrix, Site, Travel
from haulspec.ir.plan import Booking, Placement, Plan, Route, Stop, Totals, Unserved
from haulspec.ir.problem import Problem, Settings
from haulspec.ir.rules import LoadingRules

__all__ = [
    "Axle",
    "Booking",
    "Box",
    "Container",
    "Drayage",
    "Driving",
    "Export",
    "Import",
    "Item",
    "Kit",
    "Leg",
    "LoadingRules",
    "Matrix",
    "Onward",
    "Order",
    "Pattern",
    "Placement",
    "Plan",
    "Problem",
    "Rail",
    "Route",
    "Settings",
    "Shipment",
    "Site",
    "Stop",
    "Totals",
    "Train",
    "Travel",
    "Unserved",
    "Vehicle",
]
