"""Where in a spec a position lies. The text is half written, so this looks at brackets and colons and never parses."""

import re
from dataclasses import dataclass, field

from haulspec.dsl.syntax.literals import normal, unquoted

_TOKEN = re.compile(
    r"""\#[^\n]* | "(?:[^"\\\n]|\\.)*"? | `[^`\n]*`? | \d[\d:]*(?:\.\d+)? | <-> | -> | \.\. | [=!<>]=
      | [^\x00-\x40\x5b-\x5e\x60\x7b-\x7f\s×][^\x00-\x2f\x3a-\x40\x5b-\x5e\x60\x7b-\x7f\s×]* | \n | \S""",
    re.VERBOSE,
)
# A line that ends in one of these continues on the next.
_GOES_ON = frozenset({"+", "-", "*", "/", "<", ">", "=", "==", "!=", "<=", ">=", ":", "and", "or", "not", "where"})


@dataclass
class Frame:
    """The top level, or one open brace."""

    kind: str | None = None  # of the declaration that it belongs to; None where statements stand
    path: tuple[str, ...] = ()  # the fields that lead to it
    words: list[str] = field(default_factory=list)  # of the statement or field so far
    given: set[str] = field(default_factory=set)  # its earlier fields
    brackets: int = 0  # open round and square ones


@dataclass(frozen=True)
class Cursor:
    """The word at a position, with its offsets in the text and the frame that it stands in."""

    frame: Frame
    word: str  # as written; empty between words
    start: int
    end: int

    @property
    def name(self) -> str:
        """Return the name that the word stands for."""
        return name_of(self.word)


def name_of(word: str) -> str:
    """Return the name that a bare or quoted word stands for."""
    return unquoted(word) if word.startswith('"') else normal(word)


def _is_word(token: str) -> bool:
    return token[0] == '"' or token[0].isidentifier()


def cursor_at(text: str, offset: int) -> Cursor | None:
    """Return the cursor at an offset, or None within a comment."""
    frames = [Frame()]
    for found in _TOKEN.finditer(text):
        token = found[0]
        if token[0] == "#" and found.start() < offset <= found.end():
            return None
        if _is_word(token) and found.start() <= offset <= found.end():
            return Cursor(frames[-1], token, found.start(), found.end())
        if found.start() >= offset:
            break
        if token[0] != "#":
            _advance(frames, token)
    return Cursor(frames[-1], "", offset, offset)


def _advance(frames: list[Frame], token: str) -> None:
    """Update the stack of open frames for the next token."""
    frame = frames[-1]
    if token == "{":
        frames.append(_opened(frame))
    elif token == "}":
        if len(frames) > 1:
            frames.pop()
        frames[-1].words.append(token)
    elif token in ("\n", ",") and not frame.brackets:
        if frame.words and not _continues(frame.words, token):
            frame.given.add(name_of(frame.words[0]))
            frame.words = []
    elif token != "\n":
        if token in ("(", "["):
            frame.brackets += 1
        elif token in (")", "]") and frame.brackets:
            frame.brackets -= 1
        frame.words.append(token)


def _continues(words: list[str], separator: str) -> bool:
    """Return whether a statement or a field goes on after a line end or a comma."""
    if separator == "\n":
        return words[-1] in _GOES_ON
    return words[0] == "minimize"


def _opened(frame: Frame) -> Frame:
    first = name_of(frame.words[0]) if frame.words else ""
    if frame.kind is not None:
        return Frame(frame.kind, (*frame.path, first))
    return Frame() if first == "variant" else Frame(first)
