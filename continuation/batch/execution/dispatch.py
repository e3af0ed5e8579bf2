"""Handing pending the jobs that a journal lacks, a few chunks at a time, so that memory does not grow with the run."""

import pickle
import queue
import time
from collections import deque
from typing import Any

from continuation._version import __version__
from continuation.batch.execution.journal import Journal, jobs_in
from continuation.batch.execution.pools import Pool
from continuation.batch.execution.supervisor import Chunk
from continuation.batch.run_file.plan import RunPlan
from continuation.common.errors import ComputationError
from continuation.common.machine import progress_bar

CHUNK_SECONDS = 0.4  # the work that one chunk aims to hold
MOST_IN_A_CHUNK = 128
_PENDING = 2  # chunks for each worker, so that it never waits for the next
_MOST_GROWTH = 4  # of a chunk, over the largest of the recent ones
_LEAST_CHUNKS = 4  # for each worker, into which the jobs that are left are cut, so that the workers finish together
_RECENT = 4  # chunks for each worker, over which the rate is measured
_SHORTEST_SPAN = 1e-3  # seconds; chunks may arrive at the same moment
_REDRAW_SECONDS, _RECOUNT_SECONDS = 1.0, 5.0  # for the progress bar, and for the workers: a cluster grows and shrinks


def dispatch(plan: RunPlan, journal: Journal, pool: Pool, progress: bool) -> None:
    task = pickle.dumps(plan.task)
    waiting = deque(journal.missing(plan.jobs.count))
    left = sum(map(len, waiting))
    pending: dict[Any, range] = {}
    arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
    sizer = _ChunkSizer(pool)
    with progress_bar(plan.jobs.count, "job", progress, desc=plan.name, initial=plan.jobs.count - left) as bar:
        try:
            while left:
                while waiting and len(pending) < _PENDING * sizer.slots():
                    stretch, size = waiting.popleft(), sizer.size(left)
                    jobs = stretch[:size]
                    if size < len(stretch):
                        waiting.appendleft(stretch[size:])
                    values = plan.jobs.values(jobs)
                    chunk = Chunk(__version__, task, plan.time_limit, plan.jobs.names, jobs.start, values, failures={})
                    future = pool.submit(chunk)
                    pending[future] = jobs
                    future.add_done_callback(arrived.put)
                try:
                    future = arrived.get(timeout=_REDRAW_SECONDS)
                except queue.Empty:
                    bar.update(0)
                    continue
                records = _records_of(future)
                journal.append(records)
                count = len(jobs_in(records))
                if undone := pending.pop(future)[count:]:
                    waiting.appendleft(undone)
                left -= count
                sizer.note(count)
                bar.update(count)
        finally:
            for future in pending:
                future.cancel()


def _records_of(future: Any) -> bytes:
    try:
        return future.result()
    except (ComputationError, KeyboardInterrupt):
        raise
    except BaseException as error:  # whatever a cluster makes of a lost node, a lost scheduler or a missing package
        raise ComputationError(f"the workers could not go on ({type(error).__name__}: {error})") from None


class _ChunkSizer:
    """Sizes the chunks from the rate so far."""

    def __init__(self, pool: Pool) -> None:
        self.pool = pool
        self._slots, self._asked = pool.slots(), time.monotonic()
        self._recent: deque[tuple[float, int]] = deque(maxlen=_RECENT * self._slots)

    def slots(self) -> int:
        if time.monotonic() > self._asked + _RECOUNT_SECONDS:
            self._slots, self._asked = self.pool.slots(), time.monotonic()
        return self._slots

    def note(self, count: int) -> None:
        self._recent.append((time.monotonic(), count))

    def size(self, left: int) -> int:
        if len(self._recent) < 2:
            return 1
        counts = [count for _, count in self._recent]
        rate = sum(counts[1:]) / max(self._recent[-1][0] - self._recent[0][0], _SHORTEST_SPAN) / self._slots
        most = min(_MOST_GROWTH * max(counts), MOST_IN_A_CHUNK, left // (_LEAST_CHUNKS * self._slots))
        return max(1, min(int(rate * CHUNK_SECONDS), most))
