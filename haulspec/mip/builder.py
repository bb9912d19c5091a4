"""Builds the neutral MIP. A row that holds only under some flags gets the least big M that frees it."""

import math
from array import array
from collections.abc import Callable, Mapping

import numpy as np

from haulspec.mip.linear import Builder, Condition, Linear, total
from haulspec.mip.model import Mip, Name
from haulspec.support.records import Floats

PRODUCT_BITS = 3  # a product is then too large by at most 1/32 of its range


class MipBuilder(Builder):
    def __init__(self, should_stop: Callable[[], bool] = lambda: False) -> None:
        super().__init__(should_stop)
        self.row_names: list[Name] = []
        self._meanings: list[tuple[Linear, Linear]] = []  # a flag, and the margin that it stands for
        self._row_lower, self._row_upper, self._coefficients = array("d"), array("d"), array("d")
        self._columns, self._row_sizes = array("q"), array("q")

    def _add(self, name: Name, condition: Condition, when: list[Linear]) -> None:
        margin = condition.margin
        if not when:
            self._row(name, margin, condition.is_equality)
            return
        unset = len(when) - total(when)
        for side in (margin, margin * -1) if condition.is_equality else (margin,):
            if (least := self.span(side)[0]) < 0:
                self._row(name, side - unset * least, False)

    def _row(self, name: Name, margin: Linear, is_equality: bool) -> None:
        # Written so that the constant stands on the right, and is not negative.
        sign = -1 if margin.constant > 0 else 1
        limit = float(-sign * margin.constant)
        self.row_names.append(name)
        self._row_lower.append(limit if is_equality or sign > 0 else -math.inf)
        self._row_upper.append(limit if is_equality or sign < 0 else math.inf)
        self._row_sizes.append(len(margin.terms))
        self._columns.extend(margin.terms)
        self._coefficients.extend(sign * float(each) for each in margin.terms.values())

    def product(self, name: Name, one: Linear, other: Linear) -> Linear:
        """`one` is written in binary digits and a rest. Only the product of that rest is overstated."""
        piece, most = self.span(one)[1] / 2**PRODUCT_BITS, self.span(other)[1]
        rest = self.variable((*name, "rest"), 0, piece)
        digits = {piece * 2**place: self.flag((*name, "digit", place)) for place in range(PRODUCT_BITS)}
        self.require(name, total(digit * worth for worth, digit in digits.items()) + rest <= one)
        parts = []
        for place, (worth, flag) in enumerate([*digits.items(), (piece, rest * (1 / piece))]):
            part = self.variable((*name, "part", place), 0, most)
            self.require(name, part <= other)
            self.require(name, part <= flag * most)
            parts.append(part * worth)
        return total(parts)

    def flag_for(self, name: Name, condition: Condition) -> Linear:
        flag = super().flag_for(name, condition)
        if flag.terms:
            self._meanings.append((flag, condition.margin))
        return flag

    def start_from(self, settings: Mapping[int, float]) -> Floats:
        """NaN for what is open. Flags whose conditions then hold are set, which spares the solver much search."""
        start = np.full(len(self.names), math.nan)
        start[list(settings)] = list(settings.values())
        for flag, margin in self._meanings:
            if not math.isnan(value := margin.value(start.item)):
                start[list(flag.terms)] = value >= -1e-9
        return start

    def free(self, rows: range) -> None:
        for row in rows:
            self._row_lower[row], self._row_upper[row] = -math.inf, math.inf

    def coefficients(self, amount: Linear) -> Floats:
        dense = np.zeros(len(self.names))
        dense[list(amount.terms)] = [float(each) for each in amount.terms.values()]
        return dense

    def mip(self, objective: Linear) -> Mip:
        assert not objective.constant
        columns = np.array(self._columns, np.int64)
        order = np.argsort(columns, kind="stable")
        return Mip(
            cost=self.coefficients(objective),
            lower=np.array(self.lower, np.float64),
            upper=np.array(self.upper, np.float64),
            is_integer=np.array(self.is_integer, np.bool_),
            row_lower=np.array(self._row_lower),
            row_upper=np.array(self._row_upper),
            column_starts=np.searchsorted(columns[order], np.arange(len(self.names) + 1)),
            rows=np.repeat(np.arange(len(self.row_names)), self._row_sizes)[order],
            coefficients=np.array(self._coefficients)[order],
            names=tuple(self.names),
            row_names=tuple(self.row_names),
        )
