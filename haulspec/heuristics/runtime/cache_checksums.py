"""Checksums for cached kernels. numba runs whatever machine code it finds, so damage would crash the process."""

import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any


def _cached(function: Any, ending: str) -> list[Path]:
    return list(Path(function.stats.cache_path).glob(f"*.{function.__name__}-*.{ending}"))


def _seal_of(file: Path) -> Path:
    return file.with_suffix(f".crc{zlib.crc32(file.read_bytes()):08x}")


def seal(function: Any) -> None:
    with suppress(OSError):  # an unsealed kernel is only compiled again
        for file in _cached(function, "nbc"):
            _seal_of(file).touch()


def drop_unsealed(function: Any) -> None:
    for file in _cached(function, "nbc"):
        with suppress(OSError):  # another run may have dropped it first
            if not _seal_of(file).exists():
                file.unlink()


def drop_all(function: Any) -> None:
    for file in _cached(function, "nb[ci]"):
        with suppress(OSError):
            file.unlink()
