"""Runs a solver in a process of its own, which can be ended when the solver does not stop by itself."""

import atexit
import importlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any

from haulspec.mip.model import MipResult, SolverFailed, SolverLimits
from haulspec.support.streams import take_standard_streams

_GRACE_SECONDS = 0.7  # A solver gets this long after its limit to return what it has.
_POLL_SECONDS = 0.05
_MIN_SECONDS = 1e-3  # Solvers refuse a time limit that is not positive.
_STOP = "stop"
# `multiprocessing` is not used, since it would run the user's script again.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"

Task = Callable[[SolverLimits], MipResult]


def _send(stream: IO[bytes], message: object) -> None:
    with suppress(OSError, ValueError):  # The other end is gone, which the reader reports.
        pickle.dump(message, stream)
        stream.flush()


def _receive(stream: IO[bytes], handle: Callable[[Any], None]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), stream:
        while True:
            handle(pickle.load(stream))


class _Process:
    """A subprocess that solves one task at a time. Tasks and results are pickled over its standard streams."""

    def __init__(self, module: str = __name__) -> None:
        line = [sys.executable, "-c", _PROGRAM, module, *sys.path]
        # In a session of its own it gets no Ctrl-C from the terminal. `call` passes a stop on.
        self._process = subprocess.Popen(line, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
        self._replies: queue.SimpleQueue[MipResult | Exception] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        threading.Thread(target=self._write_requests, daemon=True).start()

    def _write_requests(self) -> None:
        """Write in a thread, since a large model blocks on the pipe until the process has done its imports."""
        assert self._process.stdin is not None
        with suppress(OSError), self._process.stdin as stream:
            while (request := self._requests.get()) is not None:
                stream.write(request)
                stream.flush()

    def _listen(self) -> None:
        assert self._process.stdout is not None
        _receive(self._process.stdout, self._replies.put)
        self._replies.put(SolverFailed("the solver's process ended, perhaps for lack of memory"))

    def call(self, task: Task, limits: SolverLimits) -> MipResult | Exception | None:
        """Return the task's result or its error, or None if it gave neither in time."""
        seconds = math.inf if limits.seconds is None else limits.seconds
        deadline = time.monotonic() + seconds + _GRACE_SECONDS
        is_asked_to_stop = False
        self._requests.put(pickle.dumps((task, replace(limits, should_stop=None), time.time() + seconds)))
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                return self._replies.get(timeout=_POLL_SECONDS)
            if not is_asked_to_stop and limits.should_stop is not None and limits.should_stop():
                self._requests.put(pickle.dumps(_STOP))
                deadline = min(deadline, time.monotonic() + _GRACE_SECONDS)
                is_asked_to_stop = True
        return None

    @property
    def is_alive(self) -> bool:
        """Whether the process is still running."""
        return self._process.poll() is None

    def end(self) -> None:
        """Kill the process and wait for it."""
        self._process.kill()
        self._process.wait()
        self._requests.put(None)


_idle: list[_Process] = []  # They are kept, since starting one takes a second or two.
_lock = threading.Lock()


def start_idle(module: str) -> None:
    """Start a process that imports the module, unless one is waiting already."""
    with _lock:
        if not _idle:
            _idle.append(_Process(module))


def run_in_subprocess(task: Task, limits: SolverLimits) -> MipResult | None:
    """Return the task's result from a subprocess, or None if that had to be ended."""
    with _lock:
        process = _idle.pop() if _idle and _idle[-1].is_alive else _Process()
    reply = None
    try:
        reply = process.call(task, limits)
    finally:
        if isinstance(reply, MipResult):
            with _lock:
                _idle.append(process)
        else:
            process.end()
    if isinstance(reply, Exception):
        raise reply
    return reply


@atexit.register
def _end_idle() -> None:
    while _idle:
        _idle.pop().end()


def serve(module: str) -> None:
    """Run tasks as the subprocess. It ends as soon as its input does, so it never outlives its parent."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = take_standard_streams()
    importlib.import_module(module)  # No thread blocks on the pipe yet, so native libraries load safely on Windows.
    tasks: queue.SimpleQueue[tuple[Task, SolverLimits, float]] = queue.SimpleQueue()
    stop = threading.Event()

    def handle(message: Any) -> None:
        if message == _STOP:
            stop.set()
        else:
            stop.clear()
            tasks.put(message)

    def listen() -> None:
        try:
            _receive(requests, handle)
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    while True:
        task, limits, deadline = tasks.get()
        seconds = None if limits.seconds is None else max(_MIN_SECONDS, deadline - time.time())
        try:
            _send(replies, task(replace(limits, seconds=seconds, should_stop=stop.is_set)))
        except Exception as error:
            _send(replies, SolverFailed(str(error)))
