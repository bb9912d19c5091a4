"""The cache of machine code on disk.

Each file is named by its fingerprint and written atomically, so runs never conflict. It begins with a checksum,
since damaged machine code would crash the process.
"""

import os
import tempfile
import time
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

from haulspec.support.files import cache_folder

_CHECKSUM_BYTES = 4
_STALE_SECONDS = 30 * 24 * 3600  # Other versions of an entry are removed once they are this old.


@cache
def folder() -> Path:
    """Return the folder of the cached kernels."""
    return cache_folder("kernels")


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


def read(key: str) -> bytes | None:
    """Return what is stored under a key, or None if it is missing or damaged."""
    try:
        content = (folder() / f"{key}.bin").read_bytes()
    except OSError:
        return None
    data = content[_CHECKSUM_BYTES:]
    return data if data and content[:_CHECKSUM_BYTES] == _checksum(data) else None


def write(key: str, data: bytes) -> None:
    """Store data under a key. A failure, such as a full disk, only means that the next run compiles again."""
    with suppress(OSError):
        descriptor, name = tempfile.mkstemp(dir=folder(), prefix=f"{key}.", suffix=".tmp")
        try:
            with os.fdopen(descriptor, "wb") as file:
                file.write(_checksum(data) + data)
            os.chmod(name, 0o644)  # An image is often built by one user and run by another.
            os.replace(name, folder() / f"{key}.bin")
        finally:
            Path(name).unlink(missing_ok=True)
        _remove_stale_versions(key)


def _remove_stale_versions(key: str) -> None:
    entry_name = key.rsplit("_", 2)[0]
    for file in folder().glob(f"{entry_name}_*"):
        if file.name.rsplit("_", 2)[0] == entry_name and file.stat().st_mtime < time.time() - _STALE_SECONDS:
            file.unlink()
