"""Handing out the jobs that a journal lacks, a few orders at a time, so that memory does not grow with the run."""

import pickle
import queue
import time
from collections import deque
from typing import Any

from continuation._version import __version__
from continuation.batch.journal import Journal, jobs_in
from continuation.batch.plan import Plan
from continuation.batch.pools import Pool
from continuation.batch.supervisor import Order
from continuation.common.errors import ComputationError
from continuation.common.machine import progress_bar

ORDER_SECONDS = 0.4  # the work that one order aims to hold
MOST_IN_AN_ORDER = 128


def dispatch(plan: Plan, journal: Journal, pool: Pool, progress: bool) -> None:
    waiting, task = deque(journal.missing(plan.jobs.count)), pickle.dumps(plan.task)
    left = sum(map(len, waiting))
    out: dict[Any, range] = {}
    arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pace = _Pace(pool)
    with progress_bar(plan.jobs.count, "job", progress, desc=plan.name, initial=plan.jobs.count - left) as bar:
        try:
            while left:
                while waiting and len(out) < 2 * pace.slots():
                    stretch, size = waiting.popleft(), pace.size(left)
                    jobs = stretch[:size]
                    waiting.extendleft(filter(None, [stretch[size:]]))
                    values = plan.jobs.values(jobs)
                    future = pool.submit(
                        Order(__version__, task, plan.time_limit, plan.jobs.names, jobs.start, values, {})
                    )
                    out[future] = jobs
                    future.add_done_callback(arrived.put)
                try:
                    future = arrived.get(timeout=1.0)
                except queue.Empty:
                    bar.update(0)
                    continue
                journal.append(record := _record(future))
                count = len(jobs_in(record))
                waiting.extendleft(filter(None, [out.pop(future)[count:]]))
                left -= count
                pace.note(count)
                bar.update(count)
        finally:
            for future in out:
                future.cancel()


def _record(future: Any) -> bytes:
    try:
        return future.result()
    except ComputationError:
        raise
    except BaseException as error:  # whatever a cluster makes of a lost node, a lost scheduler or a missing package
        if isinstance(error, KeyboardInterrupt):
            raise
        raise ComputationError(f"the workers could not go on ({type(error).__name__}: {error})") from None


class _Pace:
    """Sizes the orders from the rate so far."""

    def __init__(self, pool: Pool) -> None:
        self.pool, self._slots, self._asked = pool, pool.slots(), time.monotonic()
        self._recent: deque[tuple[float, int]] = deque(maxlen=4 * self._slots)

    def slots(self) -> int:
        if time.monotonic() > self._asked + 5:  # a cluster grows and shrinks
            self._slots, self._asked = self.pool.slots(), time.monotonic()
        return self._slots

    def note(self, count: int) -> None:
        self._recent.append((time.monotonic(), count))

    def size(self, left: int) -> int:
        if len(self._recent) < 2:
            return 1
        counts = [count for _, count in self._recent]
        rate = sum(counts[1:]) / max(self._recent[-1][0] - self._recent[0][0], 1e-3) / self._slots
        return max(1, min(int(rate * ORDER_SECONDS), 4 * max(counts), MOST_IN_AN_ORDER, left // (4 * self._slots)))
