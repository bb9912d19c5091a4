"""The Pygments lexer, which Pygments finds under the name `haul`."""

from pygments.lexer import RegexLexer, bygroups, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Whitespace

from haulspec.dsl.semantics.units import UNITS
from haulspec.dsl.syntax.errors import KEYWORDS

_NAME = r"[^\x00-\x40\x5b-\x5e\x60\x7b-\x7f\s×][^\x00-\x2f\x3a-\x40\x5b-\x5e\x60\x7b-\x7f\s×]*"
_UNIT = "|".join(sorted(UNITS, key=len, reverse=True))
_CLOCK = r"\d{1,2}:\d\d(?::\d\d)?"
_INNER_KEYWORDS = ("from", "sheet", "forbid", "limit", "where")


class HaulLexer(RegexLexer):  # type: ignore[misc]
    """Highlights a spec by its tokens alone, so it also works on fragments."""

    name = "haul"
    aliases = ("haul", "haulspec")
    filenames = ("*.haul",)

    tokens = {  # noqa: RUF012
        "root": [
            (r"\s+", Whitespace),
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"?', String.Double),
            (r"`[^`\n]*`?", String.Backtick),
            (rf"\d{{4}}-\d\d-\d\d(?:[ T]+{_CLOCK})?|(?:day +-?\d+ +)?{_CLOCK}", Number.Other),
            (rf"(\d+(?:\.\d+)?)( *)((?:{_UNIT})(?!\w))?", bygroups(Number, Whitespace, Keyword.Type)),
            (rf"{_NAME}(?= *:)", Name.Attribute),
            (words(("true", "false", "none"), suffix=r"\b"), Keyword.Constant),
            (words(("and", "or", "not", "in", "x"), suffix=r"\b"), Operator.Word),
            (words((*KEYWORDS, *_INNER_KEYWORDS), prefix=r"(?<!\.)", suffix=r"\b(?!\.)"), Keyword),
            (r"(?:min|max|abs|count|sum)(?=\()", Name.Builtin),
            (_NAME, Name),
            (r"\.\.|<->|->|[=!<>]=|[-+*/<>=×%]", Operator),
            (r"[{}()\[\],:.]", Punctuation),
        ]
    }
