"""Builds the solver-neutral MIP. A conditional row gets the smallest big M that frees it."""

import math
from array import array
from collections.abc import Callable, Mapping

import numpy as np

from haulspec.mip.linear import Builder, Condition, Linear, total
from haulspec.mip.model import Mip, Name
from haulspec.support.records import Floats

_PRODUCT_BITS = 3  # A product is then too large by at most 1/32 of its range.
_ROUNDING = 1e-9  # A start meets a condition that it misses by less than this.


class MipBuilder(Builder):
    """Collects the rows of a `Mip`. Rows can be added and freed between solves."""

    def __init__(self, should_stop: Callable[[], bool] = lambda: False) -> None:
        super().__init__(should_stop)
        self.row_names: list[Name] = []
        self._indicators: list[tuple[Linear, Linear]] = []  # Each has a flag, and the margin of its condition.
        self._row_lower = array("d")
        self._row_upper = array("d")
        self._row_sizes = array("q")
        self._columns = array("q")
        self._coefficients = array("d")

    def _add(self, name: Name, condition: Condition, when: list[Linear]) -> None:
        margin = condition.margin
        if not when:
            self._row(name, margin, condition.is_equality)
            return
        unset_flags = len(when) - total(when)
        self._big_m_row(name, margin, unset_flags)
        if condition.is_equality:
            self._big_m_row(name, margin * -1, unset_flags)

    def _big_m_row(self, name: Name, margin: Linear, unset_flags: Linear) -> None:
        """Add margin + M * unset_flags >= 0, where M is the most by which the margin can be negative."""
        big_m = -self.span(margin)[0]
        if big_m > 0:
            self._row(name, margin + unset_flags * big_m, False)

    def _row(self, name: Name, margin: Linear, is_equality: bool) -> None:
        # The row is written so that its constant stands on the right, and is not negative.
        sign = -1 if margin.constant > 0 else 1
        limit = float(-sign * margin.constant)
        self.row_names.append(name)
        self._row_lower.append(limit if is_equality or sign > 0 else -math.inf)
        self._row_upper.append(limit if is_equality or sign < 0 else math.inf)
        self._row_sizes.append(len(margin.terms))
        self._columns.extend(margin.terms)
        self._coefficients.extend(sign * float(coefficient) for coefficient in margin.terms.values())

    def product(self, name: Name, left: Linear, right: Linear) -> Linear:
        """Return an amount that is at most a little more than the product.

        `left` is written as binary digits and a remainder. The product of a digit with `right` is linear, and only
        that of the remainder is relaxed, by its McCormick envelope.
        """
        step = self.span(left)[1] / 2**_PRODUCT_BITS
        max_right = self.span(right)[1]
        remainder = self.variable((*name, "rest"), 0, step)
        digits = {step * 2**place: self.flag((*name, "digit", place)) for place in range(_PRODUCT_BITS)}
        self.require(name, total(digit * value for value, digit in digits.items()) + remainder <= left)
        parts = []
        for place, (value, share) in enumerate([*digits.items(), (step, remainder * (1 / step))]):
            part = self.variable((*name, "part", place), 0, max_right)
            self.require(name, part <= right)
            self.require(name, part <= share * max_right)
            parts.append(part * value)
        return total(parts)

    def flag_for(self, name: Name, condition: Condition) -> Linear:
        """Return a flag that can be set only if the condition holds, and remember that for `start_from`."""
        flag = super().flag_for(name, condition)
        if flag.terms:
            self._indicators.append((flag, condition.margin))
        return flag

    def start_from(self, settings: Mapping[int, float]) -> Floats:
        """Return a partial solution with these values, and with NaN for each variable that is left open.

        Each flag whose condition they decide is set too, which spares the solver much search.
        """
        start = np.full(len(self.names), math.nan)
        start[list(settings)] = list(settings.values())
        for flag, margin in self._indicators:
            if not math.isnan(value := margin.value(start.item)):
                start[list(flag.terms)] = value >= -_ROUNDING
        return start

    def free(self, rows: range) -> None:
        """Lift the bounds of these rows, so that they no longer constrain anything."""
        for row in rows:
            self._row_lower[row] = -math.inf
            self._row_upper[row] = math.inf

    def coefficients(self, amount: Linear) -> Floats:
        """Return the amount's coefficient for every variable."""
        dense = np.zeros(len(self.names))
        dense[list(amount.terms)] = [float(coefficient) for coefficient in amount.terms.values()]
        return dense

    def mip(self, objective: Linear) -> Mip:
        """Return the model as it is now. The objective, which has no constant, is minimised."""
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
