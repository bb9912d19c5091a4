"""Finds and reads the files that a spec names, and remembers them so that no output replaces one."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from haulspec.dsl.syntax.nodes import Name
from haulspec.ir.model.base import Model
from haulspec.ir.model.sites import Matrix
from haulspec.support.diagnostics import Code, Diagnostic, SourceSpan, error
from haulspec.support.encodings import decode, foreign_words, plain_lines
from haulspec.support.files import read_bytes


class Conventions(Model):
    """The `tables` block. It settles only what a file leaves open."""

    decimal: Literal["point", "comma"] | None = None
    dates: Literal["day_first", "month_first"] | None = None
    encoding: str | None = None


class Inputs:
    def __init__(self, unsaved: Mapping[Path, str] | None = None) -> None:
        """`unsaved` has the text of files that are open in an editor, by their real paths."""
        self.paths: dict[Path, None] = {}
        self.conventions = Conventions()
        self.warnings: dict[Path | SourceSpan, Diagnostic] = {}  # by what they are about
        self.matrices: dict[object, tuple[Matrix | None, list[Diagnostic]]] = {}
        self.named_at: dict[str, SourceSpan] = {}  # where each file is first named
        self._unsaved = unsaved or {}
        self._words: set[str] = set()

    def locate(self, file: Name) -> Path:
        """Paths start at the file that names them, and may use either kind of slash."""
        if "\0" in file.text:
            raise error(Code.FILE, "this is not a file name", "remove the NUL character", file.place)
        folder = Path(file.place.source.name).parent
        path = folder / file.text
        path = path if os.path.exists(path) else folder / file.text.replace("\\", "/")
        self.named_at.setdefault(str(path), file.place)
        return path

    def read_bytes(self, path: Path, max_bytes: int, named_at: SourceSpan | None = None) -> bytes:
        data = read_bytes(path, max_bytes, named_at)
        self.paths[path.absolute()] = None
        return data

    def read(self, path: Path, max_bytes: int, named_at: SourceSpan | None = None) -> str:
        if self._unsaved and (text := self._unsaved.get(Path(os.path.realpath(path)))) is not None:
            return plain_lines(text)
        return self.decode(self.read_bytes(path, max_bytes, named_at), path)

    def decode(self, data: bytes, path: Path, code_page: str | None = None) -> str:
        text, _, doubt = decode(data, str(path), code_page, self._words)
        if doubt is None:
            self._words |= foreign_words(text[: 2**20])
        else:
            self.warnings.setdefault(path, doubt)
        return plain_lines(text)
