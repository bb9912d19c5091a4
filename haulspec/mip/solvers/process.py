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

_GRACE = 0.7  # seconds that a solver gets to hand in what it has
_PAUSE = 0.05
_STOP = "stop"
# Not `multiprocessing`, which would run the user's script again.
_PROGRAM = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve(sys.argv[1])"

Task = Callable[[SolverLimits], MipResult]


def _send(stream: IO[bytes], message: object) -> None:
    with suppress(OSError, ValueError):  # the other end is gone, which the reader reports
        pickle.dump(message, stream)
        stream.flush()


def _receive(stream: IO[bytes], handle: Callable[[Any], None]) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError), stream:
        while True:
            handle(pickle.load(stream))


class _Process:
    def __init__(self, module: str = __name__) -> None:
        line = [sys.executable, "-c", _PROGRAM, module, *sys.path]
        # In a session of its own it gets no Ctrl-C from the terminal: we pass that on.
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

    def call(self, task: Task, effort: SolverLimits) -> MipResult | Exception | None:
        seconds = math.inf if effort.seconds is None else effort.seconds
        deadline, is_asked = time.monotonic() + seconds + _GRACE, False
        self._requests.put(pickle.dumps((task, replace(effort, should_stop=None), time.time() + seconds)))
        while time.monotonic() < deadline:
            with suppress(queue.Empty):
                return self._replies.get(timeout=_PAUSE)
            if not is_asked and effort.should_stop is not None and effort.should_stop():
                self._requests.put(pickle.dumps(_STOP))
                deadline, is_asked = min(deadline, time.monotonic() + _GRACE), True
        return None

    @property
    def is_alive(self) -> bool:
        return self._process.poll() is None

    def end(self) -> None:
        self._process.kill()
        self._process.wait()
        self._requests.put(None)


_idle: list[_Process] = []  # kept, since starting one takes a second or two
_lock = threading.Lock()


def start_idle(module: str) -> None:
    """Unless one is waiting already, starts a process that imports the module."""
    with _lock:
        if not _idle:
            _idle.append(_Process(module))


def run_in_subprocess(task: Task, effort: SolverLimits) -> MipResult | None:
    """None if the process had to be ended."""
    with _lock:
        process = _idle.pop() if _idle and _idle[-1].is_alive else _Process()
    reply = None
    try:
        reply = process.call(task, effort)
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
    """The other process. It ends as soon as its input does, so it never outlives ours."""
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
        task, effort, deadline = tasks.get()
        seconds = None if effort.seconds is None else max(1e-3, deadline - time.time())
        try:
            _send(replies, task(replace(effort, seconds=seconds, should_stop=stop.is_set)))
        except Exception as fault:
            _send(replies, SolverFailed(str(fault)))
