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
    """The exit codes of every command."""

    DONE = 0
    INCOMPLETE = 1
    BAD_INPUT = 2
    OUR_FAULT = 3


_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_was_interrupted = threading.Event()


def say(message: str) -> None:
    """Print progress or a diagnostic to stderr. Results go to stdout."""
    try:
        print(message, file=sys.stderr, flush=True)
    except OSError:  # Nobody reads them, which is no reason to stop.
        _discard(sys.stderr)


def prepare() -> None:
    """Install the signal handlers, and make the standard streams safe to write to."""
    for number in _SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, _interrupt)
    sys.unraisablehook = _interrupt_again
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:  # It was closed when we started.
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        if isinstance(stream := getattr(sys, name), io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # The collector would spend much of a short run on the libraries' many objects, also at exit.
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads that no solver here gains from.


def finish() -> None:
    """Ignore further signals, since the result stands and they have nothing left to stop."""
    for number in _SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def _interrupt(*_: object) -> None:
    _was_interrupted.set()
    raise KeyboardInterrupt


def _interrupt_again(swallowed: "sys.UnraisableHookArgs") -> None:
    """Repeat an interrupt that Python dropped, as it does inside a finalizer or a callback from C."""
    if swallowed.exc_type is KeyboardInterrupt:
        again = threading.Timer(0.05, _thread.interrupt_main, [signal.SIGTERM])
        again.daemon = True
        again.start()
    elif not _was_interrupted.is_set():
        sys.__unraisablehook__(swallowed)


def explain(error: BaseException) -> Exit:
    """Print the message for any exception but a `SpecError`, and return its exit code."""
    if isinstance(error, KeyboardInterrupt) or _was_interrupted.is_set():  # Libraries may wrap it in their errors.
        say("Interrupted before it was done.")
        return Exit.INCOMPLETE
    if isinstance(error, BrokenPipeError) or (os.name == "nt" and getattr(error, "errno", 0) == errno.EINVAL):
        _discard(sys.stdout)
        return Exit.INCOMPLETE
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        _discard(sys.stdout)
        say(f"error[E101]: cannot write '{error.filename or 'the output'}': {error.strerror}\n  fix: free some space")
        return Exit.BAD_INPUT
    if isinstance(error, MemoryError):
        say("error[E104]: this machine has too little memory for the input\n  fix: split the problem, or free memory")
        return Exit.BAD_INPUT
    if os.environ.get("HAULSPEC_DEBUG"):
        sys.excepthook(type(error), error, error.__traceback__)
    say_internal_error(f"{type(error).__name__}: {error}")
    return Exit.OUR_FAULT


def say_internal_error(detail: str) -> None:
    """Tell the user that haulspec has failed, and how to report it."""
    say(f"error: a fault in haulspec, not in your input: {detail}")
    say("  fix: please report it with your spec; HAULSPEC_DEBUG=1 shows where it happened")


def _discard(stream: TextIO) -> None:
    """Redirect a broken stream to the null device, so that Python does not fail to flush it again at exit."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
