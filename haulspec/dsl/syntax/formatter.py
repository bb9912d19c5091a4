"""The formatter. It keeps every token and comment and the lines they stand on, and sets the spaces between them."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby

from lark import Token

from haulspec.dsl.syntax.parser import CLOSERS, CONTINUES_LINE, OPENERS, tokens_of

_INDENT = "  "
_NO_SPACE_BEFORE = frozenset({"_COMMA", "_TERM_COMMA", "_COLON", "_CLOSE", "CLOSE_LIST", "_DOTS", "_DOT"})
_NO_SPACE_AFTER = frozenset({"_OPEN", "OPEN_LIST", "_DOTS", "_DOT"})
_ENDS_VALUE = frozenset({"NAME", "STRING", "COLUMN", "NUMBER", "UNIT", "CLOCK", "DATE", "LITERAL", *CLOSERS})
_MAX_PADDING = 16


@dataclass
class _Line:
    depth: int = 0
    tokens: list[Token] = field(default_factory=list)
    words: list[str] = field(default_factory=list)  # each token with the space before it
    comment: str = ""
    is_statement: bool = False  # it holds whole statements, or opens one

    @property
    def head(self) -> int:
        """The tokens before the block, or the body of a rule, that lines of one kind align. 0 if there is none."""
        kinds = [token.type for token in self.tokens]
        if not self.is_statement or kinds.count("OPEN_BRACE") != kinds.count("CLOSE_BRACE") or "_FROM" in kinds:
            return 0
        if kinds[:1] == ["_RULE"]:
            return 3 * (len(kinds) > 3)
        at = kinds.index("OPEN_BRACE") if "OPEN_BRACE" in kinds else 0
        return at if at in (2, 4) and kinds[0] in ("NAME", "_LEG", "_VARIANT") else 0


def formatted(text: str, name: str = "<spec>") -> str:
    """`text` has plain line ends. A syntax error is raised."""
    tokens, rows = tokens_of(text, name), list[str]()
    lines = _without_spare_blanks(list(_lines(text, tokens)))
    for _, group in groupby(lines, key=lambda line: (line.depth, line.head and str(line.tokens[0]))):
        run = list(group)
        width = max(len("".join(line.words[: line.head])) for line in run)
        for line in run:
            head, rest = "".join(line.words[: line.head]), "".join(line.words[line.head :])
            code = (head.ljust(width) if head and width - len(head) <= _MAX_PADDING else head) + rest
            rows.append((_INDENT * line.depth + "  ".join(filter(None, (code, line.comment)))).rstrip())
    result = "".join(f"{row}\n" for row in rows)
    if _essence(tokens_of(result, name)) != _essence(tokens):
        raise RuntimeError(f"formatting would change the meaning of {name}")
    return result


def _word(token: Token) -> str:
    return str(token) if token.type in ("STRING", "COLUMN") else " ".join(token.split())


def _essence(tokens: list[Token]) -> list[tuple[str, str]]:
    pairs = [("_NEWLINE", ""), *((token.type, _word(token)) for token in tokens), ("_NEWLINE", "")]
    return [pair for pair, run in groupby(pairs) for _ in (run if pair[0] != "_NEWLINE" else "1")]


def _lines(text: str, tokens: list[Token]) -> Iterator[_Line]:
    """A line lies one step deeper than the line that opened its innermost bracket."""
    line, position, seen, opened = _Line(), 0, list[Token](), list[tuple[int, bool]]()
    for token in [*(token for token in tokens if token.type != "_NEWLINE"), None]:
        start = len(text) if token is None else token.start_pos or 0
        *ended, last = text[position:start].split("\n")
        for piece in [*ended, last] if token is None else ended:
            line.comment = piece.strip()
            line.depth = line.depth if line.tokens else opened[-1][0] + 1 if opened else 0
            yield line
            line = _Line()
        if token is None:
            return
        if not line.tokens:
            goes_on = bool(seen) and seen[-1].type in (*CONTINUES_LINE, "_TERM_COMMA")
            line.depth = (opened[-1][0] + (token.type not in CLOSERS) if opened else 0) + goes_on
            line.is_statement = not goes_on and (not opened or opened[-1][1])
        line.words.append((" " if line.tokens and _is_spaced(seen[-2:], token) else "") + _word(token))
        line.tokens.append(token)
        if token.type in OPENERS:
            opened.append((line.depth, len(seen) > 1 and seen[-2].type == "_VARIANT"))
        elif token.type in CLOSERS:
            opened.pop()
        seen.append(token)
        position = start + len(token.rstrip())


def _is_spaced(before: list[Token], token: Token) -> bool:
    previous = before[-1]
    if token.type in _NO_SPACE_BEFORE or previous.type in _NO_SPACE_AFTER or (token.type, str(token)) == ("UNIT", "%"):
        return False
    if (previous.type, token.type) in (("NAME", "_OPEN"), ("OPEN_BRACE", "CLOSE_BRACE")):
        return False
    return previous.type not in ("PLUS", "MINUS") or before[0].type in _ENDS_VALUE


def _without_spare_blanks(lines: list[_Line]) -> Iterator[_Line]:
    """At most one in a row, and none at the ends of the file or of a block."""
    last, is_owed = None, False
    for line in lines:
        if not (line.tokens or line.comment):
            is_owed = last is not None and not (last.tokens and last.tokens[-1].type in OPENERS)
            continue
        if is_owed and not (line.tokens and line.tokens[0].type in CLOSERS):
            yield _Line()
        yield line
        last, is_owed = line, False
