"""Loading rules, and the users' own rules with their conditions."""

from fractions import Fraction
from typing import Literal

from haulspec.ir.model.base import Amount, Model, Scalar, Share

Split = Literal["never", "forced", "optional"]


class LoadingRules(Model):
    lifo: bool = True
    support: Share = Fraction(3, 4)
    bridging: bool = True
    fragility: bool = True
    reach: Amount | None = None
    walls: bool = False
    balance: Share | None = None
    split: Split | None = None  # None: `forced`, or `optional` in pure loading


class Expression(Model):
    """A constant (`value`), a field of something in scope (`path`), or `operator` on `operands`."""

    value: Scalar | None = None
    path: tuple[str, ...] = ()
    operator: str | None = None
    operands: tuple["Expression", ...] = ()


class Prohibition(Model):
    """`forbid ACTION where CONDITION`."""

    name: str
    action: Literal["stacking", "sharing", "serving", "booking"]
    where: Expression


Subject = Literal["order", "box", "item"]


class RouteLimit(Model):
    """On each route, the sum of `amount` over every `subject` that meets `where` is at most `bound`."""

    name: str
    subject: Subject
    amount: Expression
    where: Expression
    bound: Expression


CustomRule = Prohibition | RouteLimit

# What the two names in a condition stand for, and their kinds.
SCOPES = {
    "stacking": {"upper": "box", "lower": "box"},
    "sharing": {"a": "order", "b": "order"},
    "serving": {"vehicle": "vehicle", "order": "order"},
    "booking": {"train": "train", "shipment": "shipment"},
}
