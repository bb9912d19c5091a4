"""Makes the runs, each in a process of its own or on a cluster, so that one that crashes takes no other along."""

import multiprocessing
import signal
import time
from collections import deque
from collections.abc import Callable, Generator, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import cast

from haulspec.backends.cluster.client import connected
from haulspec.comparing.trials import Result, Trial

Results = Generator[tuple[int, Result], None, None]  # They come as they end, each with the number of its trial.

_KILLED_EXIT_CODES = (-9, -15)  # These are SIGKILL, which Linux sends when memory runs out, and SIGTERM.
_EXIT_CODE_SECONDS = 10.0  # This is the longest wait for the exit code of a process that has ended.
_POLL_SECONDS = 0.01
_FETCH_SECONDS = 5  # This is the longest wait for a finished result from the cluster.


def _serve(pipe: Connection, threads: int) -> None:
    """Make each run that comes through the pipe, and send its result back."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends this process.
    try:
        while True:
            pipe.send(pipe.recv().run(threads))
    except (EOFError, OSError):
        return


def run_here(trials: Mapping[int, Trial], cores: int) -> Results:
    """Make the runs in a pool of processes. With fewer runs than cores, each run gets several cores."""
    waiting = deque(trials)
    pool_size = max(1, min(cores, len(trials)))
    processes: dict[Connection, BaseProcess] = {}
    running: dict[Connection, int] = {}
    try:
        while waiting or running:
            while len(processes) < min(pool_size, len(waiting) + len(running)):
                pipe, process = _start(cores // pool_size)
                processes[pipe] = process
            for pipe in processes:
                if waiting and pipe not in running:
                    running[pipe] = waiting.popleft()
                    with suppress(OSError):  # Its end is then closed, which shows below.
                        pipe.send(trials[running[pipe]])
            for pipe in cast(list[Connection], wait(running)):
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    result = _result_of_crash(_exit_code(processes.pop(pipe)))
                yield running.pop(pipe), result
    finally:
        for process in processes.values():
            process.kill()


def _exit_code(process: BaseProcess) -> int | None:
    """Wait for a process to end, and return its exit code.

    Any thread that starts a process also reaps the children that have ended. `join` then returns at once, possibly
    before that thread has recorded the code.
    """
    process.join()
    deadline = time.monotonic() + _EXIT_CODE_SECONDS
    while process.exitcode is None and time.monotonic() < deadline:
        time.sleep(_POLL_SECONDS)
    return process.exitcode


def _result_of_crash(exit_code: int | None) -> Result:
    """Return the result of a run whose process ended. Unless it was killed from outside, that is an internal error."""
    note = f"its process ended with code {exit_code}; was memory short?"
    return Result(note=note, is_internal_error=exit_code not in _KILLED_EXIT_CODES)


def _start(threads: int) -> tuple[Connection, BaseProcess]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_serve, args=(theirs, threads), daemon=True)
    process.start()
    theirs.close()
    return ours, process


def run_on_cluster(
    trials: Mapping[int, Trial], address: str, threads: int, cores: int, notice: Callable[[str], None]
) -> Results:
    """Make the runs on a dask cluster. What is left when the last worker is lost runs here, on `cores`."""
    remaining = dict(trials)
    with connected(address) as cluster:
        futures = {number: cluster.submit(partial(trial.run, threads), "run") for number, trial in trials.items()}
        while futures and not cluster.is_lost():
            cluster.pause()
            for number in [number for number, future in futures.items() if future.done()]:
                try:
                    result = futures[number].result(timeout=_FETCH_SECONDS)
                except TimeoutError:  # Its worker was lost just now, so it is made again.
                    continue
                except CancelledError:
                    del futures[number]
                    continue
                except Exception as cause:
                    result = Result(note=f"on the cluster: {type(cause).__name__}: {cause}")
                del futures[number], remaining[number]
                yield number, result
    if remaining:
        notice("The cluster is lost, so this machine makes the remaining runs.")
        yield from run_here(remaining, cores)
