"""`haulspec fmt`."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from haulspec.cli.common import Quiet
from haulspec.cli.process import Exit, say
from haulspec.dsl.syntax.formatter import formatted
from haulspec.support.diagnostics import SpecError, printable
from haulspec.support.encodings import decode, plain_lines
from haulspec.support.files import check_writable, read_bytes, too_large, write_bytes
from haulspec.support.limits import MAX_SPEC_BYTES


def fmt(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(metavar="PATH...", help="Specs or folders, by default the current one; - for standard input."),
    ] = None,
    check: Annotated[bool, typer.Option("--check", help="Change nothing, and exit with 1 if a file would.")] = False,
    quiet: Quiet = False,
) -> Exit:
    """Format specs in place. Comments, meaning, encoding and line ends stay."""
    code = Exit.DONE
    for path in _specs(paths or [Path()]):
        try:
            is_piped = str(path) == "-"
            old = sys.stdin.buffer.read(MAX_SPEC_BYTES + 1) if is_piped else read_bytes(path, MAX_SPEC_BYTES)
            if len(old) > MAX_SPEC_BYTES:
                raise too_large("the input", MAX_SPEC_BYTES)
            new = _formatted(old, str(path))
            if check and new != old:
                print(printable(f"would format {path}"))
                code = max(code, Exit.INCOMPLETE)
            elif is_piped and not check:
                sys.stdout.buffer.write(new)
            elif new != old:
                check_writable(path)
                write_bytes(path, new)
                if not quiet:
                    say(printable(f"Formatted {path}."))
        except SpecError as failure:
            say(f"{failure}\n")
            code = Exit.BAD_INPUT
    return code


def _specs(paths: list[Path]) -> Iterator[Path]:
    """Yield the files that are named, and the specs in the folders. Hidden folders are left out."""
    for path in paths:
        if not os.path.isdir(path):
            yield path
        for folder, folders, names in os.walk(path):
            folders[:] = sorted(child for child in folders if not child.startswith("."))
            yield from (Path(folder, name) for name in sorted(names) if name.endswith(".haul"))


def _formatted(data: bytes, name: str) -> bytes:
    """Return a spec formatted, with its encoding, its byte order mark and its line ends."""
    text, encoding, _ = decode(data, name)
    mark = "\ufeff" if text.startswith("\ufeff") else ""
    line_end = "\r\n" if "\r\n" in text else "\n"
    return (mark + formatted(plain_lines(text), name).replace("\n", line_end)).encode(encoding)
