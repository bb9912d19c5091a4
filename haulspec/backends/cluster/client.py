"""A dask.distributed cluster. Each task carries all that it needs, so its workers share no files with us."""

import logging
import pickle
import secrets
import time
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from importlib.metadata import version
from typing import Any

from haulspec.support.diagnostics import Code, error

_CONNECT_SECONDS = 10
_NO_WORKER_SECONDS = 10.0  # A worker may start or be restarted in this time.
_POLL_SECONDS = 0.05

Future = Any


def _call(packed: bytes, wanted: str) -> object:
    if (installed := version("haulspec")) != wanted:
        raise RuntimeError(f"the worker has haulspec {installed}, and this is {wanted}")
    return pickle.loads(zlib.decompress(packed))()


class Cluster:
    """A connection to a scheduler, which tolerates the loss of workers and of the scheduler itself."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._last_seen = time.monotonic()

    def threads(self) -> dict[str, int]:
        """Return the number of threads of each worker that is there now, by its address."""
        try:
            found = dict(self._client.nthreads()) if self._client.status == "running" else {}
        except (OSError, RuntimeError, AttributeError):  # A client fails so while it loses its scheduler.
            found = {}
        if found:
            self._last_seen = time.monotonic()
        return dict(sorted(found.items()))

    def is_lost(self) -> bool:
        """Return whether no worker has been seen for too long."""
        return not self.threads() and time.monotonic() - self._last_seen > _NO_WORKER_SECONDS

    def submit(self, task: Callable[[], object], name: str, worker: str | None = None) -> Future:
        """Start a task and return its future. With no `worker` named, a lost worker's task goes to another."""
        packed = zlib.compress(pickle.dumps(task), 1)
        key = f"haulspec_{name}-{secrets.token_hex(8)}"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Dask warns about the size of a large problem.
            return self._client.submit(_call, packed, version("haulspec"), key=key, workers=worker and [worker])

    def pause(self) -> None:
        """Wait briefly between two looks at the cluster."""
        time.sleep(_POLL_SECONDS)


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    """Yield the cluster at an address once it has a worker, or raise `SpecError`."""
    try:
        from distributed import Client
    except ImportError:
        fix = "install haulspec with its extra, as in: pip install '.[cluster]'"
        raise error(Code.CLUSTER, "a cluster needs dask.distributed", fix) from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False) if address.strip() else None
    except (OSError, ValueError, RuntimeError, AssertionError):
        client = None
    if client is None:
        fix = "start one with 'dask scheduler', and give the address that it prints"
        raise error(Code.CLUSTER, f"no dask scheduler answers at '{address}'", fix)
    try:
        cluster = Cluster(client)
        while not cluster.threads():
            if cluster.is_lost():
                raise error(Code.CLUSTER, f"the cluster at {address} has no workers", f"run 'dask worker {address}'")
            cluster.pause()
        yield cluster
    finally:
        with suppress(OSError, RuntimeError):
            client.close(timeout=2)
