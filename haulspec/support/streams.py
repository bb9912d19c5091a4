"""Standard input and output as the private channel of a server process."""

import os
from typing import BinaryIO


def take_standard_streams() -> tuple[BinaryIO, BinaryIO]:
    """Return standard input and output under new descriptors, and point descriptors 0 and 1 at the null device.

    What a library prints then cannot corrupt the channel. And on Windows, loading a native library can hang while
    another thread is blocked in a read of a piped descriptor 0 (numpy issue 24290).
    """
    reader = os.fdopen(os.dup(0), "rb")
    writer = os.fdopen(os.dup(1), "wb")
    null = os.open(os.devnull, os.O_RDWR)
    os.dup2(null, 0)
    os.dup2(null, 1)
    os.close(null)
    return reader, writer
