"""Explains a syntax error, and finds where parsing can go on."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from lark import Token, UnexpectedInput, UnexpectedToken

from haulspec.dsl.syntax import literals
from haulspec.dsl.syntax.nodes import Unreadable
from haulspec.ir.problem import COLLECTIONS
from haulspec.support import text as words
from haulspec.support.diagnostics import Code, Diagnostic, Source, SourceSpan, nearest, quoting_fix

KEYWORDS = (
    *COLLECTIONS,
    *("leg", "travel", "rules", "calendar", "tables", "solve", "drayage", "driving", "rail"),
    *("haul", "use", "param", "attribute", "rule", "minimize", "maximize", "variant", "remove"),
)
_STATEMENT = re.compile(rf"^([^\S\n]*)(?:{'|'.join(KEYWORDS)})\b(?![^\S\n]*:)", re.MULTILINE)
_HEAD = re.compile(r'\s*(\w+)[^\S\n]*(?:"([^"\n]*)"|([^{}=:#"\n]*))')
_CONTEXT = 300  # The explanation looks at this many characters on each side of an error.
_TOKEN = re.compile(r"\w+|[^\w\s]|\n|$")
_INNER_KEYWORDS = {"_FORBID": "forbid", "_LIMIT": "limit", "_WHERE": "where", "_SHEET": "sheet"}
_INNER_KEYWORDS |= {"_FROM": "from", "AND": "and"}
_EXPECTED = {
    "NUMBER": "a value",
    "NAME": "a name",
    "STRING": "text in quotes",
    "_COLON": "':'",
    "_EQUALS": "'='",
    "ARROW": "'->'",
    "_AT_MOST": "'<='",
    "_DOT": "'.'",
    "_OPEN": "'('",
    "OPEN_BRACE": "'{'",
    "_COMMA": "a comma",
    "_NEWLINE": "a new line",
    "_CLOSE": "')'",
    "CLOSE_LIST": "']'",
    "CLOSE_BRACE": "'}'",
} | {terminal: f"'{word}'" for terminal, word in _INNER_KEYWORDS.items() if terminal != "AND"}
# These are fixes for signs that are common in other languages.
_HABITS = {
    "=": "a field is written 'name: value', and a comparison '=='",
    ";": "separate with a comma or a new line",
    "'": 'text stands in double quotes: "like this"',
    '"': 'close the text with a second " on the same line',
    "&": "write 'and'",
    "|": "write 'or'",
    "!": "write 'not'",
    "$": "money is a bare number",
    "/": "a comment starts with #",
    ".": "a number is digits[.digits], as in 0.5",
}


@dataclass(frozen=True)
class Failure:
    """The state of the parser at a syntax error. Positions are offsets into `text`."""

    text: str
    source: Source
    position: int
    statement_start: int
    accepts: frozenset[str]  # the terminals that could have stood at `position`
    unclosed: Token | None  # the innermost open bracket

    @classmethod
    def of(cls, exception: UnexpectedInput, text: str, source: Source, start: int | None, open_: list[Token]) -> Self:
        """Return the failure for lark's exception, in a statement that begins at `start` with these open brackets."""
        at_end = isinstance(exception, UnexpectedToken) and exception.token.type == "$END"
        position = len(text.rstrip()) if at_end else exception.pos_in_stream or 0
        parser: Any = exception.interactive_parser
        accepts = frozenset(parser.accepts() if parser else ())
        start = position if start is None else start
        return cls(text, source, position, start, accepts, open_[-1] if open_ else None)

    def line_start(self, position: int) -> int:
        """Return the position at which the line of a position begins."""
        return self.text.rfind("\n", 0, position) + 1

    def place(self, position: int, length: int) -> SourceSpan:
        """Return the line and column of a position."""
        line = self.text.count("\n", 0, position) + 1
        return SourceSpan(self.source, line, position - self.line_start(position) + 1, max(1, length))

    @property
    def before(self) -> str:
        """Return the text of the line before the error."""
        return self.text[max(self.line_start(self.position), self.position - _CONTEXT) : self.position]

    @property
    def after(self) -> str:
        """Return the text of the line from the error on."""
        return self.text[self.position : self.position + _CONTEXT].partition("\n")[0]

    @property
    def token(self) -> str:
        """Return the word or sign at the error."""
        found = _TOKEN.search(self.text, self.position)
        return found[0] if found else ""

    @property
    def ran_on(self) -> bool:
        """Return whether the error shows only after the statement should have ended."""
        return self.position >= len(self.text.rstrip()) or self.next_statement() <= self.position

    @property
    def is_inner_line(self) -> bool:
        """Return whether the error is on a line inside a block, which still parses without that line."""
        start = self.line_start(self.position)
        line = self.text[start : self._line_end()].partition("#")[0]
        balanced = all(line.count(left) == line.count(right) for left, right in ("{}", "[]", "()"))
        inside = start > self.statement_start and self.unclosed is not None and not self.ran_on
        continued = self.text[:start].rstrip().endswith((":", "+", "-", "*", "/", "=", "where", " and", " or"))
        return inside and balanced and not continued and bool(line.strip())

    def _line_end(self) -> int:
        end = self.text.find("\n", self.position)
        return len(self.text) if end < 0 else end

    def without_line(self) -> str:
        """Return the text with the line of the error blanked, so that all positions stay the same."""
        start = self.line_start(self.position)
        end = self._line_end()
        return self.text[:start] + " " * (end - start) + self.text[end:]

    def next_statement(self) -> int:
        """Return the position of the next line that begins with a keyword and is indented no deeper."""
        indent = self.statement_start - self.line_start(self.statement_start)
        later = _STATEMENT.finditer(self.text, self.statement_start + 1)
        return next((found.start() for found in later if len(found[1]) <= indent), len(self.text))

    def lost_statement(self) -> Unreadable:
        """Return what the broken statement probably declared, so that its uses get no second error."""
        head = _HEAD.match(self.text, self.statement_start)
        kind = nearest(head[1], KEYWORDS) if head else None
        if head is None or kind is None:
            return Unreadable("", "")
        name = literals.normal(head[2] or head[3] or "").strip()
        if kind == "use":
            return Unreadable(None, None)
        return Unreadable(kind, None if name.partition(" ")[0] == "from" or kind == "leg" else name)


def _misspelt_statement(failure: Failure) -> Diagnostic | None:
    line_start = failure.line_start(failure.position)
    in_variant = failure.text.startswith("variant", failure.statement_start)
    starts = [failure.statement_start]
    if in_variant and failure.unclosed is not None:
        starts.append(max(line_start, (failure.unclosed.start_pos or 0) + 1))
    for start in starts:
        head = re.compile(r"\s*([^\W\d]\w*)\b(?!\s*:)").match(failure.text, start)
        if head and head[1] not in KEYWORDS and (near := nearest(head[1], KEYWORDS)):
            place = failure.place(head.start(1), len(head[1]))
            return Diagnostic(Code.UNKNOWN_KEYWORD, f"'{head[1]}' is no keyword", f"did you mean '{near}'?", place)
    return None


def _unclosed(failure: Failure) -> Diagnostic | None:
    if not failure.ran_on:
        return None
    if failure.unclosed is None or (failure.unclosed.start_pos or 0) >= failure.next_statement():
        end = len(failure.text[: failure.next_statement()].rstrip())
        fix = f"add {_expected(failure)}" if not failure.token.strip() else "add the value that is missing"
        return Diagnostic(Code.SYNTAX, "this statement is not finished", fix, failure.place(end, 1))
    bracket = str(failure.unclosed)
    closer = {"{": "}", "[": "]", "(": ")"}[bracket]
    place = failure.place(failure.unclosed.start_pos or 0, 1)
    return Diagnostic(Code.SYNTAX, f"this '{bracket}' is never closed", f"add '{closer}' where it ends", place)


def _filtered_table(failure: Failure) -> Diagnostic | None:
    if failure.token != "where" or not re.search(r'\bfrom\s*".*"\s*$', failure.before):
        return None
    fix = "give the rows that are wanted a file or a sheet of their own"
    return Diagnostic(Code.SYNTAX, "a table is read whole, with no 'where'", fix, failure.place(failure.position, 5))


def _misspelt_keyword(failure: Failure) -> Diagnostic | None:
    choices = [word for terminal, word in _INNER_KEYWORDS.items() if terminal in failure.accepts]
    word = failure.token
    position = failure.position
    if word == '"' and (previous := re.search(r"(\w+)\s*$", failure.before)):
        choices = ["from"]
        word = previous[1]
        position -= len(previous[0])
    near = nearest(word, choices) if word.isalpha() and word not in choices else None
    if near is None:
        return None
    place = failure.place(position, len(word))
    return Diagnostic(Code.UNKNOWN_KEYWORD, f"'{word}' is no keyword", f"did you mean '{near}'?", place)


def _name_needs_quotes(failure: Failure) -> Diagnostic | None:
    line = failure.before + failure.after
    if line.lstrip().startswith("attribute"):
        return None
    name = r"(\w(?:[\w./&' ]|-(?!>))*?)"
    for pattern in (
        rf"\bremove\s+\w+\s+{name}\s*(?:[,}}#]|$|<?->)",
        rf"\b(?:{'|'.join(KEYWORDS)})\s+{name}\s*(?:[{{=:]|<?->)",
        rf"->\s*{name}\s*(?:[{{,}}#]|$)",
        r"(?:[{,]|^)\s*(\w[\w./-]*)\s*:(?!\d\d)",
        r"(?:[{,]|^)\s*(\d{3,}):",  # too many digits for the hour of a time
    ):
        for found in re.finditer(pattern, line):
            if found.start(1) <= len(failure.before) < found.end(1) and not found[1].isidentifier():
                place = failure.place(failure.position - len(failure.before) + found.start(1), len(found[1]))
                return Diagnostic(Code.SYNTAX, f"the name {found[1]} needs quotes", quoting_fix(found[1], place), place)
    return None


def _number_with_separator(failure: Failure) -> Diagnostic | None:
    head = re.search(r"\d+([, ]|(?='))$", failure.before)
    tail = re.match(r"'?\d+", failure.after)
    if head is None or tail is None:
        return None
    written = head[0] + tail[0]
    place = failure.place(failure.position - len(head[0]), len(written))
    plain = written.replace(",", ".").replace(" ", "").replace("'", "")
    return Diagnostic(Code.SYNTAX, f"'{written}': numbers have no separators", f"write {plain}", place)


def _number_not_in_digits(failure: Failure) -> Diagnostic | None:
    found = re.search(r"\b(\d[\d.]*(?:[eE]\d+|_[\d_]+))\s*$", failure.before)
    if found is None:
        return None
    place = failure.place(failure.position - len(found[0]), len(found[1]))
    return Diagnostic(Code.SYNTAX, f"'{found[1]}' is not a number here", "write it out in plain digits", place)


def _expected(failure: Failure) -> str:
    """Return in words what could have stood at the error, without the choices that would only confuse."""
    accepts = failure.accepts
    if "NUMBER" in accepts:
        return "a value"
    if "NAME" in accepts:
        accepts -= {"STRING"}
    elif "PLUS" in accepts:
        accepts -= {"_DOT", "_OPEN"}
    shown = [word for terminal, word in _EXPECTED.items() if terminal in accepts]
    return words.listed(shown, last="or") or "the end of the statement"


def _unexpected(failure: Failure) -> Diagnostic:
    token = failure.token
    if re.match(r"\w+\s*:", failure.after) and "_COMMA" in failure.accepts:
        fix = f"put a comma or a new line before '{token}'"
    elif token == "`" and failure.before.rstrip().endswith("`"):
        fix = "join two columns with an operator, as in `Date` + `Time`"
    elif token in _HABITS and not (token == '"' and failure.after.count('"') > 1):
        fix = _HABITS[token]
    else:
        fix = f"put {_expected(failure)} here"
    found = "the end of the line" if token == "\n" else f"'{token}'"
    place = failure.place(failure.position, len(token))
    return Diagnostic(Code.SYNTAX, f"expected {_expected(failure)}, but found {found}", fix, place)


_LIKELY_CAUSES: tuple[Callable[[Failure], Diagnostic | None], ...] = (
    _misspelt_statement,
    _unclosed,
    _filtered_table,
    _misspelt_keyword,
    _name_needs_quotes,
    _number_with_separator,
    _number_not_in_digits,
)


def explain(failure: Failure) -> Diagnostic:
    """Return the diagnostic of the first likely cause that fits, or else say what the parser expected."""
    for cause in _LIKELY_CAUSES:
        if diagnostic := cause(failure):
            return diagnostic
    return _unexpected(failure)
