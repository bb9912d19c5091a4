"""Text to statements. After a syntax error, parsing goes on with the next line or statement."""

import re
import sys
import threading
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from importlib import resources
from typing import cast

from lark import Lark, Token, UnexpectedInput
from lark.lark import PostLex
from lark.utils import TextSlice

from haulspec.dsl.findings import Findings
from haulspec.dsl.syntax import errors
from haulspec.dsl.syntax.builder import Builder
from haulspec.dsl.syntax.nodes import Declaration, Invalid, Node, Statement
from haulspec.support.diagnostics import OVERRIDE_SOURCE, Code, Source, SourceSpan, SpecError
from haulspec.support.files import cache_folder
from haulspec.support.limits import MAX_NESTING, MAX_OPERATORS

OPENERS = frozenset({"_OPEN", "OPEN_LIST", "OPEN_BRACE"})
CLOSERS = frozenset({"_CLOSE", "CLOSE_LIST", "CLOSE_BRACE"})
CONTINUES_LINE = frozenset(
    {"PLUS", "MINUS", "TIMES", "OVER", "COMPARISON", "_AT_MOST", "AND", "OR", "NOT", "IN", "NOT_IN"}
    | {"_BY", "_DOTS", "_EQUALS", "_COLON", "_WHERE", "ARROW"}
)
_DECLARATION = re.compile(r'\s*(\w+)\s+(\w+|"[^"]*")\s*\{')


class _Lines(PostLex):
    """Drops the line ends that continue a line, and notes what recovery from an error needs."""

    always_accept = ("_NEWLINE",)

    def __init__(self, builder: Builder) -> None:
        self._builder = builder
        self.open: list[Token] = []
        self.statement_start: int | None = None
        self.recorded: list[Token] | None = None

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        """Yield the tokens that the parser is to see."""
        self.open = []
        self.statement_start = None
        previous = ""
        operators = 0
        for token in stream:
            kind = token.type
            if kind == "_NEWLINE" and (previous in CONTINUES_LINE or (self.open and self.open[-1] != "{")):
                continue
            is_separator = kind in ("_NEWLINE", "_COMMA")
            if is_separator:
                operators = 0
            elif kind in CONTINUES_LINE:
                operators += 1
            if operators > MAX_OPERATORS:
                message = f"this value has more than the limit of {MAX_OPERATORS:,} operators"
                self._refuse(token, message, "shorten it; 'in [A, B]' replaces a long chain of 'or'")
            ends_statement = not self.open and is_separator
            if self.statement_start is None and not ends_statement:
                self.statement_start = token.start_pos
            yield token
            if self.recorded is not None:
                self.recorded.append(token)
            previous = kind
            if ends_statement:
                self.statement_start = None
            elif kind in OPENERS:
                self._enter(token)
            elif kind in CLOSERS:
                self.open.pop()

    def _enter(self, token: Token) -> None:
        self.open.append(token)
        if len(self.open) > MAX_NESTING:
            message = f"brackets are nested deeper than the limit of {MAX_NESTING}"
            self._refuse(token, message, "name the inner parts as params")

    def _refuse(self, token: Token, message: str, fix: str) -> None:
        place = SourceSpan(self._builder.source, token.line or 1, token.column or 1)
        self._builder.findings.report(Code.LIMIT, message, fix, place)


@cache
def _shared_parser() -> tuple[Lark, Builder, _Lines]:
    builder = Builder()
    lines = _Lines(builder)
    grammar = resources.files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    tables = str(cache_folder("grammar") / f"lalr-{sys.implementation.cache_tag}")  # lark checks that it is current
    parser = Lark(grammar, cache=tables, parser="lalr", start=["start", "value"], transformer=builder, postlex=lines)
    return parser, builder, lines


_parser_lock = threading.Lock()  # The builder holds the state of the current file.


def _count_declarations(source: Source, findings: Findings) -> None:
    """Refuse a file that plainly has too many declarations. This scan is far faster than parsing."""
    names = defaultdict[str, set[str]](set)
    for number, line in enumerate(source.lines, 1):
        if found := _DECLARATION.match(line):
            names[found[1]].add(found[2].strip('"'))
            findings.check_count(found[1], len(names[found[1]]), SourceSpan(source, number, found.start(2) + 1))


def parse(text: str, name: str, findings: Findings, tokens: list[Token] | None = None) -> list[Statement]:
    """Return the statements of a file, and report its syntax errors. `tokens` is given each token that was read."""
    source = Source(name, text.split("\n"))
    _count_declarations(source, findings)
    with _parser_lock:
        parser, builder, lines = _shared_parser()
        builder.begin(source, findings)
        lines.recorded = tokens
        position = 0
        damaged = []  # the indices of the statements that lost a line
        while position < len(text):
            try:
                parser.parse(TextSlice(text, position, len(text)), "start")
                break
            except UnexpectedInput as exception:
                failure = errors.Failure.of(exception, text, source, lines.statement_start, lines.open)
                findings.add(errors.explain(failure))
                if failure.is_inner_line:
                    damaged.append(len(builder.statements))
                    text = failure.without_line()
                    position = failure.statement_start
                else:
                    builder.statements.append(failure.lost_statement())
                    position = failure.next_statement()
        for index in damaged:
            if index < len(builder.statements) and isinstance(found := builder.statements[index], Declaration):
                found.is_damaged = True
        lines.recorded = None
        return builder.statements


def tokens_of(text: str, name: str) -> list[Token]:
    """Return the tokens of a spec, or raise its syntax errors. The lexer is contextual, so this takes the parser."""
    findings = Findings()
    tokens: list[Token] = []
    parse(text, name, findings, tokens)
    if findings.error_count:
        raise SpecError(findings.in_order())
    return tokens


def parse_setting(setting: str, findings: Findings) -> tuple[list[str], Node] | None:
    """Return the steps of the key and the value of one `--set KEY=VALUE`, or None if it has no such form."""
    source = Source(OVERRIDE_SOURCE, [setting])
    parts = re.fullmatch(r'((?:"[^"]*"|[^="\n])+)=(.*\S.*)', setting)
    if parts is None:
        fix = "write KEY=VALUE, as in --set rules.support=100%"
        findings.report(Code.OPTION, f"'{setting}' sets nothing", fix, SourceSpan(source, 1, 1, len(setting)))
        return None
    steps = [inside or bare.strip() for inside, bare in re.findall(r'"([^"]*)"|([^."]+)', parts[1])]
    with _parser_lock:
        parser, builder, _ = _shared_parser()
        builder.begin(source, findings)
        try:
            return steps, cast(Node, parser.parse(TextSlice(setting, parts.start(2), len(setting)), "value"))
        except UnexpectedInput:
            place = SourceSpan(source, 1, parts.start(2) + 1, len(parts[2]))
            fix = "write it as in a spec; quote the whole flag if it holds spaces or quotes"
            findings.report(Code.SYNTAX, f"'{parts[2]}' is not a value", fix, place)
            return steps, Invalid(place)
