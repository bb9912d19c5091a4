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
    end = last.column + last.length if last.line == first.line else len(first.source.lines[first.line - 1]) + 1
    return SourceSpan(first.source, first.line, first.column, end - first.column)


@v_args(inline=True)
class Builder(Transformer[Token, Any]):
    def begin(self, source: Source, findings: Findings) -> None:
        self.source, self.findings = source, findings
        self.statements: list[nodes.Statement] = []
        self._counts: Counter[str] = Counter()

    def _place(self, token: Token) -> SourceSpan:
        return SourceSpan(self.source, token.line or 1, token.column or 1, len(token))

    def _literal(self, read: Callable[[str, SourceSpan], Node], token: Token) -> Node:
        try:
            return read(str(token), self._place(token))
        except SpecError as fault:
            self.findings.extend(fault)
            return Invalid(self._place(token))

    def _declared(self, name: Name) -> Name:
        if not name.is_quoted and name.text in RESERVED:
            message = f"'{name.text}' is a reserved word"
            self.findings.report(Code.SYNTAX, message, f'write it as "{name.text}"', name.place)
        elif not name.text.strip():
            self.findings.report(Code.SYNTAX, "this name is empty", "give it a name", name.place)
        return name

    def name(self, token: Token) -> Name:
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
        return nodes.Column(self._place(token), literals.normal(token[1:-1]))

    def number(self, token: Token) -> Node:
        return self._literal(literals.number, token)

    def clock(self, token: Token) -> Node:
        return self._literal(literals.moment, token)

    date = clock

    def literal(self, token: Token) -> Node:
        return nodes.Literal(self._place(token), {"true": True, "false": False, "none": None}[token])

    def path(self, first: Token, *steps: Name) -> Node:
        head = self.name(first)
        return nodes.FieldPath(_span(head.place, (head, *steps)[-1].place), [head, *steps])

    subject = path

    def with_unit(self, operand: Node, unit: Token) -> Node:
        return nodes.WithUnit(_span(operand.place, self._place(unit)), operand, self.name(unit))

    def call(self, function: Token, *operands: Node) -> Node:
        place = self._place(function)
        if function not in _FUNCTIONS:
            message = f"there is no function '{function}'"
            self.findings.report(Code.UNKNOWN_NAME, message, suggest(function, _FUNCTIONS), place)
            return Invalid(place)
        return nodes.Operation(place, list(operands), str(function))

    def unary(self, operator: Token, operand: Node) -> Node:
        if operator == "+":
            return operand
        place = _span(self._place(operator), operand.place)
        return nodes.Operation(place, [operand], "negate" if operator == "-" else "not")

    def binary(self, left: Node, operator: Token, right: Node) -> Node:
        place = _span(left.place, right.place)
        if operator.type == "NOT_IN":
            return nodes.Operation(place, [nodes.Operation(place, [left, right], "in")], "not")
        return nodes.Operation(place, [left, right], str(operator))

    def size(self, *edges: Node) -> Node:
        return nodes.SizeOf(_span(edges[0].place, edges[-1].place), list(edges))

    def range(self, start: Node, end: Node) -> Node:
        return nodes.RangeOf(_span(start.place, end.place), [start, end])

    def list_of(self, *parts: Any) -> Node:
        return nodes.ListOf(_span(self._place(parts[0]), self._place(parts[-1])), list(parts[1:-1]))

    def block(self, *parts: Any) -> Block:
        return Block(_span(self._place(parts[0]), self._place(parts[-1])), list(parts[1:-1]))

    def field(self, key: Name | nodes.Column, value: Node) -> nodes.Field:
        return nodes.Field(key, value)

    def version(self, _keyword: Token, number: Token) -> nodes.Statement:
        value = self.number(number)
        assert isinstance(value, nodes.Number | Invalid)
        return nodes.Version(value)

    def use(self, file: Token) -> nodes.Statement:
        return nodes.Use(self.name(file))

    def param(self, name: Name, value: Node) -> nodes.Statement:
        return nodes.Param(self._declared(name), value)

    def attribute(self, kind: Token, name: Name, type_: Token, default: Node | None) -> nodes.Statement:
        return nodes.Attribute(self.name(kind), self._declared(name), self.name(type_), default)

    def declaration(self, kind: Token, name: Name, block: Block) -> nodes.Statement:
        # Counted here as well as later, so that a file past the limit is not parsed to its end.
        self._counts[kind] += 1
        self.findings.check_count(kind, self._counts[kind], name.place)
        return nodes.Declaration(self.name(kind), self._declared(name), block.fields)

    def settings(self, kind: Token, block: Block) -> nodes.Statement:
        return nodes.Declaration(self.name(kind), None, block.fields)

    def table(self, kind: Token, file: Token, sheet: Token | None, block: Block | None) -> nodes.Statement:
        sheet_name = None if sheet is None else self.name(sheet)
        return nodes.Table(self.name(kind), self.name(file), sheet_name, block.fields if block else [])

    def leg(self, origin: Name, arrow: Token, destination: Name, block: Block) -> nodes.Statement:
        return nodes.LegDeclaration((origin, destination), arrow == "<->", block.fields)

    def forbid(self, name: Name, action: Token, condition: Node) -> nodes.Statement:
        return nodes.Forbid(self._declared(name), self.name(action), condition)

    def limit(self, name: Name, function: Token, *rest: Any) -> nodes.Statement:
        return nodes.Limit(self._declared(name), self.name(function), *rest)

    def objective(self, goal: Token, *terms: Token) -> nodes.Statement:
        return nodes.Objective(self.name(goal), [self.name(term) for term in terms])

    def variant(self, name: Name, *parts: Any) -> nodes.Statement:
        return nodes.Variant(self._declared(name), list(parts[1:-1]))

    def remove(self, kind: Token, name: Name, arrow: Token | None, other: Name | None) -> nodes.Statement:
        names = [name] if other is None else [name, other] if arrow == "->" else [name, other, other, name]
        return nodes.Remove(self.name(kind), names)

    def top(self, statement: nodes.Statement) -> None:
        # Kept as they end, so that a later syntax error does not lose them.
        self.statements.append(statement)

    def start(self, *_statements: None) -> None:
        return None
