"""Goods and the orders for them."""

from fractions import Fraction
from typing import Literal

from pydantic import Field

from haulspec.ir.model.base import ZERO, Amount, Count, Named, Range, Size

Edge = Literal["length", "width", "height"]
EDGES: tuple[Edge, ...] = ("length", "width", "height")


class Box(Named):
    size: Size
    weight: Amount = ZERO
    fragile: bool = False
    turn: Literal["upright", "any", "none"] = "upright"
    vertical: tuple[Edge, ...] | None = None  # replaces `turn`
    max_load: Amount | None = None
    loose: bool = False

    @property
    def volume(self) -> Fraction:
        return self.size[0] * self.size[1] * self.size[2]

    def orientations(self) -> list[Size]:
        """Each distinct size that the box may have once turned."""
        if self.vertical is None and self.turn == "none":
            return [self.size]
        upward = self.vertical or (EDGES if self.turn == "any" else ("height",))
        sizes: list[Size] = []
        for up in sorted(map(EDGES.index, upward), reverse=True):
            first, second = (edge for axis, edge in enumerate(self.size) if axis != up)
            sizes += [(first, second, self.size[up]), (second, first, self.size[up])]
        return list(dict.fromkeys(sizes))


class Item(Named):
    """Goods with no shape."""

    weight: Amount = ZERO


class Kit(Named):
    parts: dict[str, Count]


class Pattern(Named):
    vehicle: str
    holds: dict[str, Count]


class Order(Named):
    to: str | None = None
    from_: str | None = None
    items: dict[str, Count] = Field(default_factory=dict)  # boxes, items and kits
    weight: Amount | None = None
    window: Range | None = None
    service: Amount = ZERO
    vehicles: tuple[str, ...] | None = None
    skip_cost: Amount | None = None

    @property
    def site(self) -> str | None:
        return self.from_ if self.to is None else self.to

    @property
    def is_collection(self) -> bool:
        return self.from_ is not None
