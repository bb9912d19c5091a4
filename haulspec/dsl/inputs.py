"""Finds and reads the files that a spec names, and remembers them so that no output replaces one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, get_args

from haulspec.dsl.syntax.nodes import Name
from haulspec.ir.model.base import Model
from haulspec.ir.model.declaration import ALWAYS_ON, SpecField
from haulspec.ir.model.field_types import Choice
from haulspec.ir.model.sites import Matrix
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, error
from haulspec.support.encodings import CODE_PAGES, decode, foreign_words, plain_lines
from haulspec.support.files import read_bytes

_DecimalMark = Literal["point", "comma"]
_DateOrder = Literal["day_first", "month_first"]
_VOCABULARY_SAMPLE = 2**20  # The words of a file are taken from this many of its first characters.


class Conventions(Model):
    """The `tables` block. It settles only what a file leaves open."""

    decimal: Annotated[
        _DecimalMark | None,
        SpecField(
            Choice(get_args(_DecimalMark)),
            "The decimal mark, for a number such as `1,200`.",
            "comma",
            feature=ALWAYS_ON,
        ),
    ] = None
    dates: Annotated[
        _DateOrder | None,
        SpecField(
            Choice(get_args(_DateOrder)),
            "What comes first in a date such as `03/04/2026`.",
            "day_first",
            feature=ALWAYS_ON,
        ),
    ] = None
    encoding: Annotated[
        str | None,
        SpecField(Choice(CODE_PAGES), "The code page of a table that is not Unicode.", "cp1252", feature=ALWAYS_ON),
    ] = None


class Inputs:
    """The files of one spec, with the warnings that reading them has caused."""

    def __init__(self, unsaved: Mapping[Path, str] | None = None) -> None:
        """`unsaved` has the text of files that are open in an editor, by their real paths."""
        self.paths: dict[Path, None] = {}
        self.conventions = Conventions()
        self.warnings: dict[Path | SourceSpan, Diagnostic] = {}  # by what they are about
        self.matrices: dict[object, tuple[Matrix | None, list[Diagnostic]]] = {}
        self.named_at: dict[str, SourceSpan] = {}  # where each file is first named
        self._unsaved = unsaved or {}
        self._words: set[str] = set()  # non-ASCII words of the files so far, which help to guess a code page

    def locate(self, file: Name) -> Path:
        """Return the path of a file that a spec names. It starts at that spec's folder, and may use either slash."""
        if "\0" in file.text:
            raise error(Code.FILE, "this is not a file name", "remove the NUL character", file.place)
        folder = Path(file.place.source.name).parent
        path = folder / file.text
        path = path if os.path.exists(path) else folder / file.text.replace("\\", "/")
        self.named_at.setdefault(str(path), file.place)
        return path

    def read_bytes(self, path: Path, max_bytes: int, named_at: SourceSpan | None = None) -> bytes:
        """Return a file's bytes, and remember it as an input."""
        data = read_bytes(path, max_bytes, named_at)
        self.paths[path.absolute()] = None
        return data

    def read(self, path: Path, max_bytes: int, named_at: SourceSpan | None = None) -> str:
        """Return a file's text with plain line ends, or its unsaved text if it is open in an editor."""
        if self._unsaved and (text := self._unsaved.get(Path(os.path.realpath(path)))) is not None:
            return plain_lines(text)
        return self.decode(self.read_bytes(path, max_bytes, named_at), path)

    def decode(self, data: bytes, path: Path, code_page: str | None = None) -> str:
        """Return the text of a file's bytes, and record a warning if its code page had to be guessed."""
        text, _, warning = decode(data, str(path), code_page, self._words)
        if warning is None:
            self._words |= foreign_words(text[:_VOCABULARY_SAMPLE])
        else:
            self.warnings.setdefault(path, warning)
        return plain_lines(text)
