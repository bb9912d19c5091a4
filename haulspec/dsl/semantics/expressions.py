"""Checks the types and dimensions of an expression, and folds it as far as it is constant."""

import datetime
import re
from collections import ChainMap
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from haulspec.dsl.findings import already_reported
from haulspec.dsl.semantics import units
from haulspec.dsl.semantics.declarations import Declarations, column_outside_table
from haulspec.dsl.semantics.spellings import Spellings
from haulspec.dsl.semantics.units import UNITS
from haulspec.dsl.syntax import nodes
from haulspec.dsl.syntax.nodes import Name, Node, Operation
from haulspec.ir.model import field_types as types
from haulspec.ir.model.base import DAY
from haulspec.ir.model.dimensions import NUMBER, TIME, Dimension
from haulspec.ir.model.rules import Expression
from haulspec.ir.problem import ORDER_KINDS
from haulspec.ir.queries import conditions
from haulspec.support import text
from haulspec.support.diagnostics import Code, SpecError, error, nearest, quoting_fix, suggest
from haulspec.support.limits import MAX_EXPRESSION_DEPTH

# The type of an expression is a dimension, or "text", "bool" or "none", or the kinds or choices that it names.
Type = Dimension | str | types.Reference | types.Choice
Scope = Mapping[str, str]  # the variables of a rule, and their kinds

_MAX_BITS = 600  # of an intermediate result; repeated squaring would otherwise never end
_SHAPES: dict[type[Node], str] = {
    nodes.SizeOf: "a size",
    nodes.RangeOf: "a range",
    nodes.ListOf: "a list",
    nodes.Block: "a block",
}


class Typed(NamedTuple):
    """The type of an expression, with its value if it is constant, or else with what is left to evaluate."""

    type: Type
    value: Fraction | str | bool | Expression | None

    @property
    def expression(self) -> Expression:
        """Return the value as an IR expression."""
        return self.value if isinstance(self.value, Expression) else Expression(value=self.value)


def describe(type_: Type) -> str:
    """Return a type in words, such as "a length" or "an order"."""
    if isinstance(type_, Dimension):
        return units.describe(type_)
    if isinstance(type_, types.Reference):
        return text.with_article(" or ".join(type_.kinds))
    if isinstance(type_, types.Choice):
        return f"one of {', '.join(type_.choices)}"
    return {"text": "text", "bool": "true or false", "none": "none"}[type_]


def unit_of(name: Name, wanted: Dimension | None = None) -> units.Unit:
    """Return the unit of this name, or raise an error that suggests one of the `wanted` dimension."""
    if name.text in UNITS:
        return UNITS[name.text]
    fitting = units.units_of(wanted) if wanted else []
    if re.fullmatch(r"[eE_][\d_]*", name.text):
        fix = "write the number out in plain digits"
    elif wanted == NUMBER:
        fix = "leave it out: money and counts are bare numbers"
    elif near := units.SPELLED_OUT.get(name.text.lower()) or nearest(name.text, fitting or UNITS):
        fix = f"did you mean '{near}'?"
    else:
        fix = f"use one of: {' '.join(fitting or UNITS)}"
    raise error(Code.UNIT, f"there is no unit '{name.text}'", fix, name.place)


class Evaluator:
    """Type-checks expressions and folds their constants. Each param is evaluated once, when it is first used."""

    def __init__(self, declarations: Declarations, first_day: Callable[[], datetime.date | None]) -> None:
        self.declarations = declarations
        self._first_day = first_day
        self._params: dict[str, Typed | SpecError] = {}
        self._evaluating: list[str] = []
        self._depth = 0
        self._readable_fields = cache(declarations.readable_fields)
        self._spellings: dict[tuple[str, ...], Spellings] = {}
        self._unknown: dict[tuple[tuple[str, ...], str], SpecError] = {}

    def follow(self, node: Node, names: Collection[str] = ()) -> Node:
        """Return the node that a param stands for, or the node itself. A name in `names` is never a param."""
        seen: list[str] = []
        params = self.declarations.params
        while isinstance(node, Name) and not node.is_quoted and node.text not in names and node.text in params:
            if node.text in seen:
                raise self._cycle(seen, node.text)
            seen.append(node.text)
            if len(seen) > MAX_EXPRESSION_DEPTH:
                raise _too_deep(node)
            node = params[node.text].value
        if isinstance(node, nodes.Invalid):
            raise already_reported()
        return node

    def names_of(self, type_: types.Reference | types.Choice) -> Collection[str]:
        """Return the names that a value of this type may have."""
        if isinstance(type_, types.Choice):
            return type_.choices
        things = self.declarations.things
        kinds = ORDER_KINDS if type_.kinds == ("order",) else type_.kinds
        return things[kinds[0]] if len(kinds) == 1 else ChainMap(*(things[kind] for kind in kinds))

    def name(self, node: Node, type_: types.Reference | types.Choice) -> str:
        """Return the name of the thing or the choice that `node` stands for."""
        names = self.names_of(type_)
        node = self.follow(node, names)
        if isinstance(node, nodes.Literal) and node.value is None and isinstance(type_, types.Choice):
            node = Name(node.place, "none")
        if not isinstance(node, Name):
            is_odd_name = isinstance(node, nodes.Number | Operation | nodes.WithUnit | nodes.FieldPath)
            if is_odd_name and isinstance(type_, types.Reference):
                raise _needs_quotes(node, Code.SYNTAX)
            raise error(Code.TYPE, f"expected {describe(type_)}", suggest("", names, "write its name"), node.place)
        if node.text in names:
            return node.text
        if isinstance(type_, types.Reference):
            return self._spelled_otherwise(node, type_)
        raise error(Code.UNKNOWN_NAME, f"'{node.text}' is not {describe(type_)}", suggest(node.text, names), node.place)

    def _spelled_otherwise(self, node: Name, type_: types.Reference) -> str:
        """Return the only name that a table cell matches but for its case. Any other unknown name is an error."""
        declarations = self.declarations
        kinds = type_.kinds
        if kinds not in self._spellings:
            self._spellings[kinds] = Spellings(self.names_of(type_))
        spellings = self._spellings[kinds]
        is_removed = any((kind, node.text) in declarations.removed for kind in kinds)
        if node.place.source.is_table and not is_removed and (name := spellings.find(node.text)) is not None:
            return name
        if (kinds, node.text) not in self._unknown:  # a suggestion is slow, and many rows may need the same one
            mismatch = None if is_removed else spellings.mismatch(node.text)
            self._unknown[kinds, node.text] = declarations.unknown(node, kinds, spellings.names, mismatch=mismatch)
        raise SpecError(
            replace(diagnostic, place=node.place) for diagnostic in self._unknown[kinds, node.text].diagnostics
        )

    def evaluate(self, node: Node, scope: Scope | None = None, wanted: Type | None = None) -> Typed:
        """Return the type and value of an expression. `wanted` only guides how bare names are read, and fixes."""
        self._depth += 1
        try:
            if self._depth > MAX_EXPRESSION_DEPTH:
                raise _too_deep(node)
            return self._evaluate(node, scope or {}, wanted)
        finally:
            self._depth -= 1

    def _evaluate(self, node: Node, scope: Scope, wanted: Type | None) -> Typed:
        match node:
            case nodes.Number(_, value):
                return Typed(NUMBER, value)
            case nodes.WithUnit(_, operand, unit):
                dimension, factor = unit_of(unit, wanted if isinstance(wanted, Dimension) else None)
                amount = self.evaluate(operand, scope)
                if amount.type != NUMBER:
                    message = f"this is already {describe(amount.type)}"
                    raise error(Code.UNIT, message, f"leave out '{unit.text}'", operand.place)
                return _combine(node, "*", dimension, [amount, Typed(dimension, factor)])
            case Name():
                return self._name(node, scope, wanted)
            case nodes.Literal(_, value):
                if value is not None:
                    return Typed("bool", value)
                return Typed("text", "none") if isinstance(wanted, types.Choice) else Typed("none", None)
            case nodes.Moment(_, minutes, day):
                return Typed(TIME, self.day_start(day) + minutes)
            case nodes.FieldPath():
                return self._path(node, scope)
            case Operation():
                return self._operation(node, scope)
            case nodes.Column():
                raise column_outside_table(node)
            case nodes.Invalid():
                raise already_reported()
        expected = describe(wanted) if wanted is not None else "one value"
        message = f"expected {expected}, but this is {_SHAPES[type(node)]}"
        raise error(Code.TYPE, message, f"write {expected} here", node.place)

    def day_start(self, day: int | datetime.date | None) -> int:
        """Return the minutes from the start of day 1 to the start of a day, given by its number or date."""
        if isinstance(day, datetime.date):
            return (day - (self._first_day() or day)).days * DAY
        return 0 if day is None else (day - 1) * DAY

    def _name(self, name: Name, scope: Scope, wanted: Type | None) -> Typed:
        if not name.is_quoted and name.text in scope:
            return Typed(types.Reference((scope[name.text],)), Expression(path=(name.text,)))
        if isinstance(wanted, types.Reference | types.Choice):
            return Typed(wanted, self.name(name, wanted))
        params = self.declarations.params
        if name.text in params and (not name.is_quoted or wanted not in (None, "text")):
            return self.param(name.text)
        if name.is_quoted:
            return Typed("text", name.text)
        if name.text in UNITS and wanted != "text" and ("param", name.text) not in self.declarations.unreadable:
            return Typed(*UNITS[name.text])
        if name.text.lower() in units.SPELLED_OUT and wanted is None:
            unit_of(name)  # This raises the error that suggests the unit's symbol.
        known = [*scope, *params]
        if wanted == "bool":
            known += ["true", "false"]
        hint = {"text": f'text stands in quotes: "{name.text}"', "bool": "write true or false"}.get(str(wanted), "")
        raise self.declarations.unknown(name, ("param",), known, hint)

    def param(self, name: str) -> Typed:
        """Return the type and value of a param, or raise its error."""
        if name in self._evaluating:
            raise self._cycle(self._evaluating, name)
        if name not in self._params:
            self._evaluating.append(name)
            try:
                self._params[name] = self.evaluate(self.declarations.params[name].value)
            except SpecError as failure:
                self._params[name] = failure
            finally:
                self._evaluating.pop()
        result = self._params[name]
        if isinstance(result, SpecError):
            raise result.with_traceback(None)
        return result

    def _cycle(self, chain: list[str], name: str) -> SpecError:
        members = chain[chain.index(name) :]
        first = members.index(min(members))  # the same message from wherever the cycle is entered
        members = [*members[first:], *members[: first + 1]]
        place = self.declarations.params[members[0]].name.place
        return error(Code.PARAM_CYCLE, f"a param depends on itself: {' -> '.join(members)}", "give one a value", place)

    def _path(self, path: nodes.FieldPath, scope: Scope) -> Typed:
        head = path.steps[0]
        if head.text not in scope:
            fix = suggest(head.text, scope) if scope else "only a rule can read fields; share a value as a param"
            raise error(Code.UNKNOWN_NAME, f"'{head.text}' is not in scope here", fix, head.place)
        found: types.FieldType = types.Reference((scope[head.text],))
        for step in path.steps[1:]:
            if not isinstance(found, types.Reference):
                message = f"there is no '{step.text}' in a plain value"
                raise error(Code.TYPE, message, "end the path before it", step.place)
            kind = found.kinds[0]
            readable = self._readable_fields(kind)
            if step.text not in readable:
                if self.declarations.is_unreadable("attribute", f"{kind}.{step.text}"):
                    raise already_reported()
                message = f"a rule cannot read '{step.text}' of {text.with_article(kind)}"
                raise error(Code.UNKNOWN_FIELD, message, suggest(step.text, readable), step.place)
            found = readable[step.text]
        type_ = _type_of(found)
        value = Typed(type_, Expression(path=tuple(step.text for step in path.steps)))
        if isinstance(found, types.Quantity) and found.stored_in != 1:
            return _combine(path, "*", type_, [value, Typed(NUMBER, found.stored_in)])
        return value

    def _operation(self, node: Operation, scope: Scope) -> Typed:
        operator = node.operator
        parts = node.parts
        if operator in ("and", "or", "not"):
            return _combine(node, operator, "bool", [self.condition(part, scope) for part in parts])
        if operator in ("==", "!=", "in"):
            return self._equality(node, scope)
        operands = [self.evaluate(part, scope) for part in parts]
        dimensions = [_dimension(operand, part, operator) for operand, part in zip(operands, parts, strict=True)]
        if operator == "/" and operands[1].value == 0:
            raise error(Code.DIVISION_BY_ZERO, "division by zero", "divide by something other than 0", parts[1].place)
        if operator in ("*", "/"):
            return _combine(node, operator, dimensions[0].times(dimensions[1], 1 if operator == "*" else -1), operands)
        if operator == "abs" and len(operands) > 1:
            raise error(Code.TYPE, "'abs' takes one value", "remove the others", node.place)
        for operand, part in zip(operands[1:], parts[1:], strict=True):
            _require_alike(operands[0], operand, parts[0], part)
        return _combine(node, operator, "bool" if operator[0] in "<>" else dimensions[0], operands)

    def condition(self, node: Node, scope: Scope) -> Typed:
        """Return an expression that has to be true or false."""
        found = self.evaluate(node, scope, "bool")
        if found.type != "bool":
            message = f"expected true or false, but this is {describe(found.type)}"
            raise error(Code.TYPE, message, "write true, false or a comparison", node.place)
        return found

    def _equality(self, node: Operation, scope: Scope) -> Typed:
        first, *others = node.parts
        if node.operator == "in":
            listed = self.follow(others[0])
            if not isinstance(listed, nodes.ListOf):
                raise error(Code.TYPE, "'in' needs a list after it", "write it as in [A, B]", listed.place)
            others = listed.parts
        elif _is_bare(first, scope) and not _is_bare(others[0], scope):
            first, others = others[0], [first]  # the other side says what a bare name is of
        if _looks_numeric(first) and others and _is_named(self.evaluate(others[0], scope).type):
            raise _needs_quotes(first, Code.TYPE)
        subject = self.evaluate(first, scope)
        unquoted = next(filter(_looks_numeric, others), None)
        if unquoted is not None and _is_named(subject.type):
            raise _needs_quotes(unquoted, Code.TYPE)
        operands = [self.evaluate(part, scope, subject.type) for part in others]
        for operand, part in zip(operands, others, strict=True):
            _require_alike(subject, operand, first, part)
        return _combine(node, node.operator, "bool", [subject, *operands])


def _is_bare(node: Node, scope: Scope) -> bool:
    return isinstance(node, Name) and node.text not in scope


def _is_named(type_: Type) -> bool:
    return type_ == "text" or isinstance(type_, types.Reference)


def _looks_numeric(node: Node) -> bool:
    """Return whether the node may be a name that was read as a number, such as 0042, 12A or 10-3."""
    if isinstance(node, nodes.WithUnit) and node.unit.text in UNITS:
        return False
    is_number = isinstance(node, nodes.Number | nodes.WithUnit | Operation)
    return is_number and re.fullmatch(r"\d[\w./-]*", node.written) is not None


def _needs_quotes(node: Node, code: Code) -> SpecError:
    return error(code, f"the name {node.written} needs quotes", quoting_fix(node.written, node.place), node.place)


def _type_of(field: types.FieldType) -> Type:
    if isinstance(field, types.Quantity):
        return field.dimension
    if isinstance(field, types.Reference | types.Choice):
        return field
    plain: dict[type, Type] = {types.Integer: NUMBER, types.Flag: "bool", types.Text: "text"}
    return plain[type(field)]


def _dimension(operand: Typed, node: Node, operator: str) -> Dimension:
    if isinstance(operand.type, Dimension):
        return operand.type
    message = f"'{'-' if operator == 'negate' else operator}' works on numbers, but this is {describe(operand.type)}"
    raise error(Code.TYPE, message, "use a number or a quantity here", node.place)


def _require_alike(left: Typed, right: Typed, left_node: Node, right_node: Node) -> None:
    """Raise an error unless two operands can be compared or added."""
    both_types = {left.type, right.type}
    is_name_and_text = "text" in both_types and any(
        isinstance(type_, types.Reference | types.Choice) for type_ in both_types
    )
    if len(both_types) == 1 or "none" in both_types or is_name_and_text:
        return
    message = f"{describe(left.type)} and {describe(right.type)} do not go together"
    if not (isinstance(left.type, Dimension) and isinstance(right.type, Dimension)):
        raise error(Code.TYPE, message, "use values of one type on both sides", right_node.place)
    odd, dimension = (left_node, right.type) if left.type == NUMBER else (right_node, left.type)
    fix = "give it a unit of the other side's kind"
    if choices := units.units_of(dimension):
        fix += f": {' '.join(choices)}"
    raise error(Code.UNIT, message, fix, odd.place)


def _combine(node: Node, operator: str, type_: Type, operands: list[Typed]) -> Typed:
    """Return the result of an operator: its value if all operands are constant, and otherwise an expression."""
    if any(isinstance(operand.value, Expression) for operand in operands):
        return Typed(type_, Expression(operator=operator, operands=tuple(operand.expression for operand in operands)))
    value = conditions.apply(operator, [operand.value for operand in operands])
    assert not isinstance(value, float)
    if isinstance(value, Fraction) and max(abs(value.numerator), value.denominator).bit_length() > _MAX_BITS:
        raise error(Code.VALUE, "this number is absurdly large or fine", "check the arithmetic", node.place)
    return Typed(type_, value)


def _too_deep(node: Node) -> SpecError:
    message = f"this expression is deeper than the limit of {MAX_EXPRESSION_DEPTH} operators and params"
    return error(Code.LIMIT, message, "shorten it; 'in [A, B]' replaces a long chain of 'or'", node.place)
