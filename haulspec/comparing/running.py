"""Makes the runs, each in a process of its own or on a cluster, so that one that crashes takes no other along."""

import multiprocessing
import signal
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

Results = Generator[tuple[int, Result], None, None]  # as they come, each with the number of its trial

_KILLED_EXIT_CODES = (-9, -15)  # These are SIGKILL, which Linux sends when memory runs out, and SIGTERM.


def _serve(pipe: Connection, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which ends this process
    try:
        while True:
            pipe.send(pipe.recv().run(threads))
    except (EOFError, OSError):
        return


def run_here(trials: Mapping[int, Trial], cores: int) -> Results:
    """With fewer runs than cores, each gets several."""
    waiting, slots = deque(trials), max(1, min(cores, len(trials)))
    processes: dict[Connection, BaseProcess] = {}
    running: dict[Connection, int] = {}
    try:
        while waiting or running:
            while len(processes) < min(slots, len(waiting) + len(running)):
                processes.update([_start(cores // slots)])
            for pipe in [pipe for pipe in processes if pipe not in running][: len(waiting)]:
                running[pipe] = waiting.popleft()
                with suppress(OSError):  # its end is then closed, which shows below
                    pipe.send(trials[running[pipe]])
            for pipe in cast(list[Connection], wait(running)):
                try:
                    result = pipe.recv()
                except (EOFError, OSError):
                    process = processes.pop(pipe)
                    process.join()
                    result = _result_of_crash(process.exitcode)
                yield running.pop(pipe), result
    finally:
        for process in processes.values():
            process.kill()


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
    """What is left when the last worker is lost runs here, on `cores`."""
    left = dict(trials)
    with connected(address) as cluster:
        futures = {number: cluster.submit(partial(trial.run, threads), "run") for number, trial in trials.items()}
        while futures and not cluster.is_lost():
            cluster.pause()
            for number in [number for number, future in futures.items() if future.done()]:
                try:
                    result = futures[number].result(timeout=5)
                except TimeoutError:  # its worker was lost just now, so it is made again
                    continue
                except CancelledError:
                    del futures[number]
                    continue
                except Exception as fault:
                    result = Result(note=f"on the cluster: {type(fault).__name__}: {fault}")
                del futures[number], left[number]
                yield number, result
    if left:
        notice("The cluster is lost, so this machine makes the remaining runs.")
        yield from run_here(left, cores)
