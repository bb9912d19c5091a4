"""Builds syntax nodes while lark parses: one method for each rule of the grammar."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from lark import Token, Transformer, v_args

from haulspec.dsl.findings import Findings
from haulspec.dsl.syntax import literals, nodes
from haulspec.dsl.syntax.nodes import Block, Invalid, Name, Node
from haulspec.support.diagnostics import RESERVED, Code, Source, SourceSpan, SpecError, suggest

_FUNCTIONS = ("min", "max", "abs")


def _span(first: SourceSpan, last: SourceSpan) -> SourceSpan:
    """Return the place from the start of `first` to the end of `last`, or to the end of the line if that is sooner."""
    end = last.column + last.length if last.line == first.line else len(first.source.lines[first.line - 1]) + 1
    return SourceSpan(first.source, first.line, first.column, end - first.column)


@v_args(inline=True)
class Builder(Transformer[Token, Any]):
    """The lark transformer. Each public method but `begin` is called for the grammar rule of its name."""

    def begin(self, source: Source, findings: Findings) -> None:
        """Start on a new source, whose errors go to `findings`."""
        self.source = source
        self.findings = findings
        self.statements: list[nodes.Statement] = []
        self._counts: Counter[str] = Counter()

    def _place(self, token: Token) -> SourceSpan:
        return SourceSpan(self.source, token.line or 1, token.column or 1, len(token))

    def _literal(self, read: Callable[[str, SourceSpan], Node], token: Token) -> Node:
        try:
            return read(str(token), self._place(token))
        except SpecError as failure:
            self.findings.extend(failure)
            return Invalid(self._place(token))

    def _declared(self, name: Name) -> Name:
        """Return a name that is being declared, and report it if it is reserved or empty."""
        if not name.is_quoted and name.text in RESERVED:
            message = f"'{name.text}' is a reserved word"
            self.findings.report(Code.SYNTAX, message, f'write it as "{name.text}"', name.place)
        elif not name.text.strip():
            self.findings.report(Code.SYNTAX, "this name is empty", "give it a name", name.place)
        return name

    def name(self, token: Token) -> Name:
        """Return a bare or quoted name, and report a character that no bare name may hold."""
        place = self._place(token)
        if token.type == "STRING":
            return Name(place, literals.unquoted(token), is_quoted=True)
        text = literals.normal(str(token))
        if token.type == "NAME" and not text.isidentifier():
            odd = next(char for char in text if not f"a{char}".isidentifier() or not text[0].isidentifier())
            bare = text.strip("\u201c\u201d\u2018\u2019")
            message = f"'{odd}' (U+{ord(odd):04X}) cannot stand in a bare name"
            self.findings.report(Code.SYNTAX, message, f'remove it, or use straight quotes: "{bare}"', place)
            return Name(place, bare, is_quoted=True)
        return Name(place, text)

    def column(self, token: Token) -> Node:
        """Return a column of a table, which is written in backticks."""
        return nodes.Column(self._place(token), literals.normal(token[1:-1]))

    def number(self, token: Token) -> Node:
        """Return a number."""
        return self._literal(literals.number, token)

    def clock(self, token: Token) -> Node:
        """Return a time of day, a date, or both."""
        return self._literal(literals.moment, token)

    date = clock

    def literal(self, token: Token) -> Node:
        """Return `true`, `false` or `none`."""
        return nodes.Literal(self._place(token), {"true": True, "false": False, "none": None}[token])

    def path(self, first: Token, *steps: Name) -> Node:
        """Return a path such as `order.to.region`."""
        head = self.name(first)
        return nodes.FieldPath(_span(head.place, (head, *steps)[-1].place), [head, *steps])

    subject = path

    def with_unit(self, operand: Node, unit: Token) -> Node:
        """Return a value with a unit, such as `5 km`."""
        return nodes.WithUnit(_span(operand.place, self._place(unit)), operand, self.name(unit))

    def call(self, function: Token, *operands: Node) -> Node:
        """Return a call of `min`, `max` or `abs`."""
        place = self._place(function)
        if function not in _FUNCTIONS:
            message = f"there is no function '{function}'"
            self.findings.report(Code.UNKNOWN_NAME, message, suggest(function, _FUNCTIONS), place)
            return Invalid(place)
        return nodes.Operation(place, list(operands), str(function))

    def unary(self, operator: Token, operand: Node) -> Node:
        """Return a sign or a `not` on its operand."""
        if operator == "+":
            return operand
        place = _span(self._place(operator), operand.place)
        return nodes.Operation(place, [operand], "negate" if operator == "-" else "not")

    def binary(self, left: Node, operator: Token, right: Node) -> Node:
        """Return a binary operation. `a not in b` becomes `not (a in b)`."""
        place = _span(left.place, right.place)
        if operator.type == "NOT_IN":
            return nodes.Operation(place, [nodes.Operation(place, [left, right], "in")], "not")
        return nodes.Operation(place, [left, right], str(operator))

    def size(self, *edges: Node) -> Node:
        """Return a size such as `60 x 40 x 30 cm`."""
        return nodes.SizeOf(_span(edges[0].place, edges[-1].place), list(edges))

    def range(self, start: Node, end: Node) -> Node:
        """Return a range such as `08:00..12:00`."""
        return nodes.RangeOf(_span(start.place, end.place), [start, end])

    def list_of(self, *parts: Any) -> Node:
        """Return a list. The first and the last part are its brackets."""
        return nodes.ListOf(_span(self._place(parts[0]), self._place(parts[-1])), list(parts[1:-1]))

    def block(self, *parts: Any) -> Block:
        """Return a block. The first and the last part are its braces."""
        return Block(_span(self._place(parts[0]), self._place(parts[-1])), list(parts[1:-1]))

    def field(self, key: Name | nodes.Column, value: Node) -> nodes.Field:
        """Return one `key: value` of a block."""
        return nodes.Field(key, value)

    def version(self, _keyword: Token, number: Token) -> nodes.Statement:
        """Return a `haul` statement."""
        value = self.number(number)
        assert isinstance(value, nodes.Number | Invalid)
        return nodes.Version(value)

    def use(self, file: Token) -> nodes.Statement:
        """Return a `use` statement."""
        return nodes.Use(self.name(file))

    def param(self, name: Name, value: Node) -> nodes.Statement:
        """Return a `param` statement."""
        return nodes.Param(self._declared(name), value)

    def attribute(self, kind: Token, name: Name, type_: Token, default: Node | None) -> nodes.Statement:
        """Return an `attribute` statement."""
        return nodes.Attribute(self.name(kind), self._declared(name), self.name(type_), default)

    def declaration(self, kind: Token, name: Name, block: Block) -> nodes.Statement:
        """Return the declaration of a named thing."""
        # They are counted here as well as later, so that a file that exceeds the limit is not parsed to its end.
        self._counts[kind] += 1
        self.findings.check_count(kind, self._counts[kind], name.place)
        return nodes.Declaration(self.name(kind), self._declared(name), block.fields)

    def settings(self, kind: Token, block: Block) -> nodes.Statement:
        """Return a declaration with no name, such as `rules { ... }`."""
        return nodes.Declaration(self.name(kind), None, block.fields)

    def table(self, kind: Token, file: Token, sheet: Token | None, block: Block | None) -> nodes.Statement:
        """Return a `KIND from "file"` statement."""
        sheet_name = None if sheet is None else self.name(sheet)
        return nodes.Table(self.name(kind), self.name(file), sheet_name, block.fields if block else [])

    def leg(self, origin: Name, arrow: Token, destination: Name, block: Block) -> nodes.Statement:
        """Return a `leg` statement."""
        return nodes.LegDeclaration((origin, destination), arrow == "<->", block.fields)

    def forbid(self, name: Name, action: Token, condition: Node) -> nodes.Statement:
        """Return a `forbid` rule."""
        return nodes.Forbid(self._declared(name), self.name(action), condition)

    def limit(self, name: Name, function: Token, *rest: Any) -> nodes.Statement:
        """Return a `limit` rule."""
        return nodes.Limit(self._declared(name), self.name(function), *rest)

    def objective(self, goal: Token, *terms: Token) -> nodes.Statement:
        """Return a `minimize` or `maximize` statement."""
        return nodes.Objective(self.name(goal), [self.name(term) for term in terms])

    def variant(self, name: Name, *parts: Any) -> nodes.Statement:
        """Return a variant. The first and the last part are its braces."""
        return nodes.Variant(self._declared(name), list(parts[1:-1]))

    def remove(self, kind: Token, name: Name, arrow: Token | None, destination: Name | None) -> nodes.Statement:
        """Return a `remove` statement, for a named thing or for one or both directions of a leg."""
        names = [name]
        if destination is not None:
            names.append(destination)
            if arrow == "<->":
                names += [destination, name]
        return nodes.Remove(self.name(kind), names)

    def top(self, statement: nodes.Statement) -> None:
        """Keep a statement as soon as it ends, so that a later syntax error does not lose it."""
        self.statements.append(statement)

    def start(self, *_statements: None) -> None:
        """Do nothing at the end of a file, since `top` has kept its statements."""
