"""Finds and reads the files that a spec names, and remembers them so that no output replaces one."""

import os
from pathlib import Path

from haulspec.dsl.syntax import Name
from haulspec.ir.diagnostics import Code, Place, error
from haulspec.ir.files import read_text


class Inputs:
    def __init__(self) -> None:
        self.paths: dict[Path, None] = {}

    def locate(self, file: Name) -> Path:
        """Paths start at the file that names them, and may use either kind of slash."""
        if "\0" in file.text:
            raise error(Code.FILE, "this is not a file name", "remove the NUL character", file.place)
        folder = Path(file.place.source.name).parent
        path = folder / file.text
        return path if os.path.exists(path) else folder / file.text.replace("\\", "/")

    def read(self, path: Path, max_bytes: int, named_at: Place | None = None) -> str:
        text = read_text(path, max_bytes, named_at)
        self.paths[path.absolute()] = None
        return text
