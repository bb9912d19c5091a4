"""Linear expressions, and the builder that formulations are written against."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from haulspec.mip.model import Name

Number = int | float | Fraction

_ROWS_BETWEEN_STOP_CHECKS = 1024


class Linear:
    """A linear expression: a coefficient for each variable's number, and a constant.

    A flag is an expression whose value is 0 or 1, and `~flag` is its negation.
    """

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, Number] | None = None, constant: Number = 0) -> None:
        self.terms = terms or {}
        self.constant = constant

    def __add__(self, other: "Linear | Number") -> "Linear":
        return total((self, other))

    __radd__ = __add__

    def __mul__(self, factor: Number) -> "Linear":
        terms = {variable: factor * coefficient for variable, coefficient in self.terms.items()} if factor else {}
        return Linear(terms, factor * self.constant)

    __rmul__ = __mul__

    def __sub__(self, other: "Linear | Number") -> "Linear":
        return total((self, other * -1))

    def __rsub__(self, other: Number) -> "Linear":
        return total((self * -1, other))

    def __invert__(self) -> "Linear":
        return 1 - self

    def __le__(self, other: "Linear | Number") -> "Condition":
        return Condition(other - self, False)

    def __ge__(self, other: "Linear | Number") -> "Condition":
        return Condition(self - other, False)

    def equals(self, other: "Linear | Number") -> "Condition":
        """Return the condition that the two are equal."""
        return Condition(self - other, True)

    @property
    def is_zero(self) -> bool:
        """Whether it is the constant 0."""
        return not self.terms and not self.constant

    @property
    def is_one(self) -> bool:
        """Whether it is the constant 1."""
        return not self.terms and self.constant == 1

    def value(self, value_of: Callable[[int], Number]) -> Number:
        """Return its value in a solution, given the value of each variable."""
        return sum((coefficient * value_of(variable) for variable, coefficient in self.terms.items()), self.constant)

    def is_set(self, value_of: Callable[[int], Number]) -> bool:
        """Return whether a flag is 1 in a solution, whose values may be off by a solver's tolerance."""
        return self.value(value_of) > 0.5


NO = Linear()
YES = Linear(constant=1)


class Condition(NamedTuple):
    """The condition that `margin` is at least zero, or for an equality exactly zero."""

    margin: Linear
    is_equality: bool


def total(parts: Iterable[Linear | Number]) -> Linear:
    """Return the sum of the parts, in time that is linear in their terms."""
    terms: dict[int, Number] = {}
    constant: Number = 0
    for part in parts:
        if not isinstance(part, Linear):
            constant += part
            continue
        constant += part.constant
        for variable, coefficient in part.terms.items():
            if merged := terms.get(variable, 0) + coefficient:
                terms[variable] = merged
            else:
                terms.pop(variable, None)
    return Linear(terms, constant)


def assign(settings: dict[int, float], amount: Linear, value: float) -> None:
    """If the amount depends on a single variable, set that in `settings` so that the amount has this value."""
    if len(amount.terms) == 1:
        ((variable, coefficient),) = amount.terms.items()
        settings[variable] = float((value - amount.constant) / coefficient)


class Abandoned(Exception):
    """Building a model was stopped, by the clock or by Ctrl-C."""


class Builder(ABC):
    """Collects variables and rows. A fixed variable becomes a constant, and a row that always holds is dropped."""

    def __init__(self, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.lower: list[Number] = []
        self.upper: list[Number] = []
        self.is_integer: list[bool] = []
        self.names: list[Name] = []
        self.should_stop = should_stop
        self._require_calls = 0

    def variable(self, name: Name, lower: Number, upper: Number, is_integer: bool = False) -> Linear:
        """Return a new variable. Its bounds must be finite if it is to stand in a conditional row."""
        if lower == upper:
            return Linear(constant=lower)
        self.lower.append(lower)
        self.upper.append(upper)
        self.is_integer.append(is_integer)
        self.names.append(name)
        return Linear({len(self.names) - 1: 1})

    def flag(self, name: Name) -> Linear:
        """Return a new binary variable."""
        return self.variable(name, 0, 1, is_integer=True)

    def span(self, amount: Linear) -> tuple[Number, Number]:
        """Return the smallest and the largest value of the amount within its variables' bounds."""
        smallest = largest = amount.constant
        for variable, coefficient in amount.terms.items():
            at_lower, at_upper = coefficient * self.lower[variable], coefficient * self.upper[variable]
            if coefficient > 0:
                smallest += at_lower
                largest += at_upper
            else:
                smallest += at_upper
                largest += at_lower
        return smallest, largest

    def require(self, name: Name, condition: Condition, *when: Linear) -> None:
        """Require the condition if all of the flags `when` are set. Raise `Abandoned` once `should_stop` says so."""
        self._require_calls += 1
        if self._require_calls % _ROWS_BETWEEN_STOP_CHECKS == 0 and self.should_stop():
            raise Abandoned
        smallest, largest = self.span(condition.margin)
        may_fail = smallest < 0 or (condition.is_equality and largest > 0)
        if may_fail and not any(flag.is_zero for flag in when):
            self._add(name, condition, [flag for flag in when if not flag.is_one])

    def any_of(self, name: Name, flags: Iterable[Linear], *when: Linear) -> None:
        """Require that at least one of the flags is set, if all of the flags `when` are."""
        self.require(name, total(flags) >= 1, *when)

    def flag_for(self, name: Name, condition: Condition) -> Linear:
        """Return a flag that can be set only if the condition holds."""
        smallest, largest = self.span(condition.margin)
        if largest < 0:
            return NO
        if smallest >= 0 and not condition.is_equality:
            return YES
        flag = self.flag(name)
        self.require(name, condition, flag)
        return flag

    def gated(self, name: Name, flag: Linear, amount: Linear) -> Linear:
        """Return an expression that equals the amount if the flag is set, and else zero."""
        if not flag.terms:
            return amount * flag.constant
        if not amount.terms:
            return flag * amount.constant
        smallest, largest = self.span(amount)
        result = self.variable(name, min(smallest, 0), max(largest, 0))
        self.require(name, result.equals(amount), flag)
        self.require(name, result.equals(0), ~flag)
        return result

    @abstractmethod
    def product(self, name: Name, left: Linear, right: Linear) -> Linear:
        """Return the product of two amounts that are never negative.

        A linear model returns an amount that may be a little more than the product, or any amount less.
        """

    @abstractmethod
    def _add(self, name: Name, condition: Condition, when: list[Linear]) -> None:
        """Add a row that may fail, and that holds if all of the flags `when` are set."""
