"""Linear expressions, and the builder that formulations are written against."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from haulspec.mip.model import Name

Number = int | float | Fraction


class Linear:
    """A sum of variables, each by its number and with a coefficient, and a constant. A flag is one that is 0 or 1."""

    __slots__ = ("constant", "terms")

    def __init__(self, terms: dict[int, Number] | None = None, constant: Number = 0) -> None:
        self.terms, self.constant = terms or {}, constant

    def __add__(self, other: "Linear | Number") -> "Linear":
        return total((self, other))

    __radd__ = __add__

    def __mul__(self, factor: Number) -> "Linear":
        terms = {variable: factor * each for variable, each in self.terms.items()} if factor else {}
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
        return Condition(self - other, True)

    @property
    def is_zero(self) -> bool:
        return not self.terms and not self.constant

    @property
    def is_one(self) -> bool:
        return not self.terms and self.constant == 1

    def value(self, of: Callable[[int], Number]) -> Number:
        return sum((each * of(variable) for variable, each in self.terms.items()), self.constant)


NO, YES = Linear(), Linear(constant=1)


class Condition(NamedTuple):
    """`margin` is at least zero, or exactly zero."""

    margin: Linear
    is_equality: bool


def total(parts: Iterable[Linear | Number]) -> Linear:
    terms: dict[int, Number] = {}
    constant: Number = 0
    for part in parts:
        if not isinstance(part, Linear):
            constant += part
            continue
        constant += part.constant
        for variable, each in part.terms.items():
            if merged := terms.get(variable, 0) + each:
                terms[variable] = merged
            else:
                terms.pop(variable, None)
    return Linear(terms, constant)


class Abandoned(Exception):
    """Building a model was stopped, by the clock or by Ctrl-C."""


class Builder(ABC):
    """Collects variables and rows. What is settled beforehand leaves no trace in the model."""

    def __init__(self, should_stop: Callable[[], bool] = lambda: False) -> None:
        self.lower: list[Number] = []
        self.upper: list[Number] = []
        self.is_integer: list[bool] = []
        self.names: list[Name] = []
        self.should_stop = should_stop
        self._calls = 0

    def variable(self, name: Name, lower: Number, upper: Number, is_integer: bool = False) -> Linear:
        """Both limits must be finite."""
        if lower == upper:
            return Linear(constant=lower)
        self.lower.append(lower)
        self.upper.append(upper)
        self.is_integer.append(is_integer)
        self.names.append(name)
        return Linear({len(self.names) - 1: 1})

    def flag(self, name: Name) -> Linear:
        return self.variable(name, 0, 1, is_integer=True)

    def span(self, amount: Linear) -> tuple[Number, Number]:
        least = most = amount.constant
        for variable, each in amount.terms.items():
            one, other = each * self.lower[variable], each * self.upper[variable]
            least, most = (least + one, most + other) if each > 0 else (least + other, most + one)
        return least, most

    def require(self, name: Name, condition: Condition, *when: Linear) -> None:
        """The condition must hold if all of the flags `when` are set."""
        self._calls += 1
        if not self._calls % 1024 and self.should_stop():
            raise Abandoned
        least, most = self.span(condition.margin)
        if not any(flag.is_zero for flag in when) and (least < 0 or (condition.is_equality and most > 0)):
            self._add(name, condition, [flag for flag in when if not flag.is_one])

    def any_of(self, name: Name, flags: Iterable[Linear], *when: Linear) -> None:
        self.require(name, total(flags) >= 1, *when)

    def flag_for(self, name: Name, condition: Condition) -> Linear:
        """A flag that can be set only if the condition holds."""
        least, most = self.span(condition.margin)
        if most < 0:
            return NO
        if least >= 0 and not condition.is_equality:
            return YES
        flag = self.flag(name)
        self.require(name, condition, flag)
        return flag

    def gated(self, name: Name, flag: Linear, amount: Linear) -> Linear:
        """`amount` if the flag is set, else zero."""
        if not flag.terms or not amount.terms:
            return flag * amount.constant if flag.terms else amount * flag.constant
        least, most = self.span(amount)
        result = self.variable(name, min(least, 0), max(most, 0))
        self.require(name, result.equals(amount), flag)
        self.require(name, result.equals(0), ~flag)
        return result

    @abstractmethod
    def product(self, name: Name, one: Linear, other: Linear) -> Linear:
        """Of two amounts that are never negative. A linear model gives an amount that may be a little more, or less."""

    @abstractmethod
    def _add(self, name: Name, condition: Condition, when: list[Linear]) -> None: ...
