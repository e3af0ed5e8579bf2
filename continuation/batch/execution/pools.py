"""Where chunks go: to this machine's cores, or to a Dask cluster. Either way a thread supervises one worker."""

import logging
import queue
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any, Protocol

from continuation.batch.execution.supervisor import Chunk, Supervisor
from continuation.common.errors import ComputationError, InputError
from continuation.common.machine import checked_workers

_WATCH_SECONDS = 0.2  # the longest that a node goes on with the job of a run that has ended


class Pool(Protocol):
    def slots(self) -> int:
        """How many chunks can be worked on at once."""

    def submit(self, chunk: Chunk) -> Any:
        """A future for the chunk's records."""


class _Supervisors:
    """They are made as they are needed, and used again."""

    def __init__(self) -> None:
        self.all: list[Supervisor] = []
        self.idle: queue.LifoQueue[Supervisor] = queue.LifoQueue()

    @contextmanager
    def borrow(self) -> Iterator[Supervisor]:
        try:
            supervisor = self.idle.get_nowait()
        except queue.Empty:
            supervisor = Supervisor()
            self.all.append(supervisor)
        try:
            yield supervisor
        finally:
            if supervisor.stopped:
                supervisor.close()
            else:
                self.idle.put(supervisor)

    def run(self, chunk: Chunk) -> bytes:
        with self.borrow() as supervisor:
            return supervisor.run(chunk)


class _LocalPool:
    def __init__(self, workers: int) -> None:
        self.workers, self.supervisors = workers, _Supervisors()
        self.threads = ThreadPoolExecutor(workers)

    def slots(self) -> int:
        return self.workers

    def submit(self, chunk: Chunk) -> Any:
        return self.threads.submit(self.supervisors.run, chunk)

    def close(self) -> None:
        self.threads.shutdown(wait=False, cancel_futures=True)
        for supervisor in self.supervisors.all:
            supervisor.interrupt()
        self.threads.shutdown()
        for supervisor in self.supervisors.all:
            supervisor.close()


_ON_THIS_NODE = _Supervisors()  # a Dask worker keeps its processes from one chunk to the next; they end when it does


def run_on_node(chunk: Chunk) -> bytes:
    """Dask cannot stop a task that is running, and only marks it as cancelled. So a thread watches for that mark."""
    from distributed import get_worker

    worker, done = get_worker(), threading.Event()
    task = worker.state.tasks[worker.get_current_task()]

    def watch(supervisor: Supervisor) -> None:
        while not done.wait(_WATCH_SECONDS):
            if task.state == "cancelled":
                supervisor.interrupt()

    with _ON_THIS_NODE.borrow() as supervisor:
        watcher = threading.Thread(target=watch, args=(supervisor,), daemon=True)
        watcher.start()
        try:
            return supervisor.run(chunk)
        finally:
            done.set()
            watcher.join()


class _ClusterPool:
    def __init__(self, client: Any) -> None:
        self.client, self.warned = client, False

    def slots(self) -> int:
        try:
            count = sum(self.client.nthreads().values())
        except (OSError, RuntimeError) as error:
            raise ComputationError(f"the scheduler no longer answers ({error})") from None
        if not count and not self.warned:
            self.warned = True
            logging.getLogger("continuation").warning("The cluster has no workers yet. Waiting for one.")
        return max(count, 1)

    def submit(self, chunk: Chunk) -> Any:
        return self.client.submit(run_on_node, chunk, pure=False)


@contextmanager
def open_pool(workers: int | None, scheduler: Any) -> Iterator[Pool]:
    if workers is not None and scheduler is not None:
        raise InputError("workers: a cluster brings its own, so give either workers or a scheduler")
    with ExitStack() as stack:
        if scheduler is None:
            pool = _LocalPool(checked_workers(workers))
            stack.callback(pool.close)
            yield pool
        elif isinstance(scheduler, str):
            yield _ClusterPool(stack.enter_context(_connected(scheduler)))
        elif hasattr(scheduler, "nthreads"):
            yield _ClusterPool(scheduler)
        else:
            raise InputError(f"scheduler: expected an address or a Dask Client, not {scheduler!r}")


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install "epi-continuation[cluster]"') from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"scheduler {address}: cannot connect: {error}") from None
