"""The formatter. It keeps every token and comment and the lines they stand on, and sets the spaces between them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from lark import Token

from haulspec.dsl.syntax.parser import CLOSERS, CONTINUES_LINE, OPENERS, tokens_of

_INDENT = "  "
_NO_SPACE_BEFORE = frozenset({"_COMMA", "_TERM_COMMA", "_COLON", "_CLOSE", "CLOSE_LIST", "_DOTS", "_DOT"})
_NO_SPACE_AFTER = frozenset({"_OPEN", "OPEN_LIST", "_DOTS", "_DOT"})
_ENDS_VALUE = frozenset({"NAME", "STRING", "COLUMN", "NUMBER", "UNIT", "CLOCK", "DATE", "LITERAL", *CLOSERS})
_MAX_PADDING = 16  # A line that would need more spaces than this is not aligned with its neighbours.


@dataclass
class _Line:
    depth: int = 0
    tokens: list[Token] = field(default_factory=list)
    words: list[str] = field(default_factory=list)  # each token with the space before it
    comment: str = ""
    is_statement: bool = False  # it holds whole statements, or opens one

    @property
    def head(self) -> int:
        """Return the number of tokens before the part that lines of one kind align, or 0 if it has no such part.

        That part is the block of a one-line declaration, or the body of a rule.
        """
        kinds = [token.type for token in self.tokens]
        if not self.is_statement or kinds.count("OPEN_BRACE") != kinds.count("CLOSE_BRACE") or "_FROM" in kinds:
            return 0
        if kinds[:1] == ["_RULE"]:
            return 3 if len(kinds) > 3 else 0  # rule NAME :
        if "OPEN_BRACE" not in kinds or kinds[0] not in ("NAME", "_LEG", "_VARIANT"):
            return 0
        brace = kinds.index("OPEN_BRACE")
        return brace if brace in (2, 4) else 0  # KIND NAME, or leg A -> B


class _OpenBracket(NamedTuple):
    depth: int  # of the line that opened it
    holds_statements: bool  # it is the brace of a variant


def formatted(text: str, name: str = "<spec>") -> str:
    """Return a spec in the standard layout, or raise its syntax errors. `text` has plain line ends."""
    tokens = tokens_of(text, name)
    lines = _without_spare_blanks(list(_lines(text, tokens)))
    runs = groupby(lines, key=lambda line: (line.depth, line.head and str(line.tokens[0])))
    result = "".join(f"{row}\n" for _, run in runs for row in _aligned(list(run)))
    if _essence(tokens_of(result, name)) != _essence(tokens):
        raise RuntimeError(f"formatting would change the meaning of {name}")
    return result


def _aligned(run: list[_Line]) -> Iterator[str]:
    """Yield the text of consecutive lines of one kind, with their heads padded to one width."""
    width = max(len("".join(line.words[: line.head])) for line in run)
    for line in run:
        head = "".join(line.words[: line.head])
        if head and width - len(head) <= _MAX_PADDING:
            head = head.ljust(width)
        code = head + "".join(line.words[line.head :])
        yield (_INDENT * line.depth + "  ".join(filter(None, (code, line.comment)))).rstrip()


def _word(token: Token) -> str:
    return str(token) if token.type in ("STRING", "COLUMN") else " ".join(token.split())


def _essence(tokens: list[Token]) -> list[tuple[str, str]]:
    """Return the tokens in a form that formatting must not change: each run of line ends counts as one."""
    line_end = ("_NEWLINE", "")
    essence = [line_end]
    for entry in [*((token.type, _word(token)) for token in tokens), line_end]:
        if entry != line_end or essence[-1] != line_end:
            essence.append(entry)
    return essence


def _lines(text: str, tokens: list[Token]) -> Iterator[_Line]:
    """Yield the lines of a spec. A line lies one step deeper than the line that opened its innermost bracket."""
    line = _Line()
    position = 0
    seen: list[Token] = []
    opened: list[_OpenBracket] = []
    for token in tokens:
        if token.type == "_NEWLINE":
            continue
        start = token.start_pos or 0
        *line_ends, _ = text[position:start].split("\n")
        for rest in line_ends:
            yield _ended(line, rest, opened)
            line = _Line()
        if not line.tokens:
            line = _started(token, seen, opened)
        line.words.append((" " if line.tokens and _is_spaced(seen[-2:], token) else "") + _word(token))
        line.tokens.append(token)
        if token.type in OPENERS:
            opened.append(_OpenBracket(line.depth, len(seen) > 1 and seen[-2].type == "_VARIANT"))
        elif token.type in CLOSERS:
            opened.pop()
        seen.append(token)
        position = start + len(token.rstrip())
    for rest in text[position:].split("\n"):
        yield _ended(line, rest, opened)
        line = _Line()


def _inner_depth(opened: list[_OpenBracket]) -> int:
    return opened[-1].depth + 1 if opened else 0


def _started(first: Token, seen: list[Token], opened: list[_OpenBracket]) -> _Line:
    """Return an empty line that is indented for its first token."""
    depth = opened[-1].depth if first.type in CLOSERS else _inner_depth(opened)
    if seen and seen[-1].type in (*CONTINUES_LINE, "_TERM_COMMA"):
        return _Line(depth + 1)
    return _Line(depth, is_statement=not opened or opened[-1].holds_statements)


def _ended(line: _Line, rest: str, opened: list[_OpenBracket]) -> _Line:
    """Return the line with the comment in the `rest` of it. A line with no token is indented as its neighbours."""
    line.comment = rest.strip()
    if not line.tokens:
        line.depth = _inner_depth(opened)
    return line


def _is_spaced(before: list[Token], token: Token) -> bool:
    """Return whether a space goes before a token, given the last two tokens. A sign gets no space after it."""
    previous = before[-1]
    if token.type in _NO_SPACE_BEFORE or previous.type in _NO_SPACE_AFTER or (token.type, str(token)) == ("UNIT", "%"):
        return False
    if (previous.type, token.type) in (("NAME", "_OPEN"), ("OPEN_BRACE", "CLOSE_BRACE")):
        return False
    return previous.type not in ("PLUS", "MINUS") or before[0].type in _ENDS_VALUE


def _without_spare_blanks(lines: list[_Line]) -> Iterator[_Line]:
    """Yield the lines with at most one blank in a row, and none at the ends of the file or a block."""
    last = None
    needs_blank = False
    for line in lines:
        if not (line.tokens or line.comment):
            needs_blank = last is not None and not (last.tokens and last.tokens[-1].type in OPENERS)
            continue
        if needs_blank and not (line.tokens and line.tokens[0].type in CLOSERS):
            yield _Line()
        yield line
        last = line
        needs_blank = False
