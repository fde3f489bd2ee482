"""Where tasks run: on local processes, or on a Dask cluster."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager

import loky
import numpy as np

from metapop.errors import InputError, RunInterruptedError, require_extra
from metapop.execution.code import code_in_use
from metapop.store.provenance import version

# Each worker holds its own chunk in memory, so more must be asked for.
DEFAULT_WORKERS = 4
MOST_WORKERS = 256


def default_workers() -> int:
    return int(min(loky.cpu_count(), DEFAULT_WORKERS))


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    # loky replaces a worker whose memory has grown, which loses no work and needs no word.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped while)")
    # A fork starts at once. Elsewhere loky's own start spares scripts a __main__ guard.
    context = multiprocessing.get_context("fork") if can_fork() else None
    pool = loky.ProcessPoolExecutor(workers, context=context, initializer=_follow_parent, initargs=(os.getpid(),))
    try:
        yield pool
    except BrokenExecutor:
        raise RunInterruptedError("a worker was killed, perhaps for want of memory. Try fewer --workers.") from None
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    """Tasks carry their study and inputs, so workers need no shared disk. Dask reruns those of a lost worker."""
    require_extra("distributed", "cluster")
    import distributed

    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address} ({error}). Check it, as tcp://HOST:8786.") from None
    with client:
        if not client.nthreads():
            print("Waiting for the scheduler to get a worker.", file=sys.stderr)
            client.wait_for_workers(1)
        ours = _versions()
        for worker, theirs in client.run(_versions, on_error="return").items():
            if theirs != ours:
                raise InputError(f"the worker {worker} has {theirs}, but this computer has {ours}. Install the same.")
        # It would report a lost scheduler in pages of tracebacks.
        (logger := logging.getLogger("distributed.client")).addFilter(silence := lambda _: False)
        try:
            yield client.get_executor(pure=False)
        except Exception as error:
            if client.status != "running" or "scheduler-connection-lost" in str(error):
                raise RunInterruptedError(
                    f"the scheduler at {address} was lost. Start it again, and give the same command to resume."
                ) from None
            if isinstance(error, distributed.KilledWorker | distributed.CancelledError):
                raise RunInterruptedError(
                    f"the cluster could not finish a task ({type(error).__name__}). See its logs."
                ) from None
            raise
        finally:
            client.close()
            logger.removeFilter(silence)


def _versions() -> str:
    return f"metapop {version('metapop-harvest')}, with {code_in_use()}"


def can_fork() -> bool:
    """A fork copies no threads, and JAX or a notebook's threads may hold locks that the copy needs."""
    others = [t for t in threading.enumerate() if t is not threading.main_thread() and t.name != "QueueFeederThread"]
    return sys.platform == "linux" and not others and "jax" not in sys.modules


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.freeze()  # else each collection would go through, and so copy, all that the parent imported
    # Once it has freed a large block, Linux's allocator stops handing back and asking again for smaller ones.
    np.empty(30 * 2**20, np.uint8)
    if os.getppid() == parent:  # on Windows a launcher may stand between
        threading.Thread(target=watch, daemon=True).start()
