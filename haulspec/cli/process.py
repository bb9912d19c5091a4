"""The command as a process: its streams and signals, and the exit code for every way of ending.

It imports nothing slow, since it must be ready before the first Ctrl-C.
"""

import _thread
import atexit
import errno
import gc
import io
import os
import signal
import sys
import threading
from contextlib import suppress
from enum import IntEnum
from typing import TextIO


class Exit(IntEnum):
    DONE = 0
    INCOMPLETE = 1
    BAD_INPUT = 2
    OUR_FAULT = 3


_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_was_interrupted = threading.Event()


def say(message: str) -> None:
    """For progress and diagnostics. Results go to stdout."""
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:  # nobody reads them, which is no reason to stop
        _discard(sys.stderr)


def prepare() -> None:
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    sys.unraisablehook = _interrupt_again
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # it was closed when we started
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The collector would spend much of a short run on the libraries' many objects, also at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def finish() -> None:
    """The result stands, so a late signal has nothing left to stop."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _interrupt(*_: object) -> None:
    _was_interrupted.set()
    raise KeyboardInterrupt


def _interrupt_again(swallowed: "sys.UnraisableHookArgs") -> None:
    """Python drops an exception inside a finalizer or a callback from C, of which compiling has thousands."""
    if swallowed.exc_type is KeyboardInterrupt:
        again = threading.Timer(0.05, _thread.interrupt_main, [signal.SIGTERM])
        again.daemon = True
        again.start()
    elif not _was_interrupted.is_set():
        sys.__unraisablehook__(swallowed)


def explain(fault: BaseException) -> Exit:
    """For anything but bad input."""
    if isinstance(fault, KeyboardInterrupt) or _was_interrupted.is_set():  # libraries wrap it in errors of their own
        say("Interrupted before it was done.")
        return Exit.INCOMPLETE
    if isinstance(fault, BrokenPipeError) or (os.name == "nt" and getattr(fault, "errno", 0) == errno.EINVAL):
        _discard(sys.stdout)
        return Exit.INCOMPLETE
    if isinstance(fault, OSError) and fault.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        _discard(sys.stdout)
        say(f"error[E101]: cannot write '{fault.filename or 'the output'}': {fault.strerror}\n  fix: free some space")
        return Exit.BAD_INPUT
    if isinstance(fault, MemoryError):
        say("error[E104]: this machine has too little memory for the input\n  fix: split the problem, or free memory")
        return Exit.BAD_INPUT
    if os.environ.get("HAULSPEC_DEBUG"):
        sys.excepthook(type(fault), fault, fault.__traceback__)
    say_internal_error(f"{type(fault).__name__}: {fault}")
    return Exit.OUR_FAULT


def say_internal_error(detail: str) -> None:
    say(f"error: a fault in haulspec, not in your input: {detail}")
    say("  fix: please report it with your spec; HAULSPEC_DEBUG=1 shows where it happened")


def _discard(stream: TextIO) -> None:
    """Or Python would try to flush it again at exit, and complain."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
