"""The process that does the jobs. `supervisor` starts it, and speaks to it through its standard streams."""

import faulthandler
import gc
import logging
import os
import pickle
import queue
import threading
import time
from dataclasses import replace
from functools import lru_cache
from typing import Any, BinaryIO

from numba.core import event

from continuation._version import __version__
from continuation.batch.journal import CRASHED, INTERNAL_ERROR, encode, is_final
from continuation.batch.signs import negative_rate
from continuation.batch.supervisor import ANSWER, BEGUN, COMPILING, REFUSAL, Order
from continuation.batch.task import Done, Task, Values, job_columns
from continuation.common.errors import ComputationError, InputError, memory_for
from continuation.common.processes import pipe_from_parent
from continuation.numerics.jit.compiling import WAIT, WAITING
from continuation.results.doubts.doubt import warnings_of
from continuation.results.doubts.kinds import NEGATIVE_RATE, REVERSED

PATIENCE = 1.0  # seconds after which the jobs that are done are handed back, so that a crash costs little


class _Channel(logging.Handler):
    """The way back to the supervisor. The only thing that a job logs is how the compiler is getting on."""

    def __init__(self, stream: BinaryIO) -> None:
        super().__init__()
        self.stream = stream

    def send(self, message: bytes) -> None:
        try:
            self.stream.write(message)
            self.stream.flush()
        except OSError:
            os._exit(0)

    def emit(self, record: logging.LogRecord) -> None:
        self.send(COMPILING + pickle.dumps(record.getMessage()))


class _Watchdog(event.Listener):
    """Ends the process when a job overruns, even inside compiled code. Compiling restarts the clock."""

    def __init__(self) -> None:
        self.limit, self.serves_until, self.depth = 0.0, 0.0, 0
        self.sink = os.open(os.devnull, os.O_WRONLY)

    def arm(self, limit: float) -> None:
        """Setting the timer starts a thread. So it is set a little long, and serves quick jobs for a while."""
        slack, now = min(0.01 * limit, 1.0), time.monotonic()
        if limit == self.limit and now < self.serves_until:
            return
        self.limit, self.serves_until = limit, now + slack
        if limit:
            faulthandler.dump_traceback_later(limit + slack, file=self.sink, exit=True)
        else:
            faulthandler.cancel_dump_traceback_later()

    def on_start(self, started: Any) -> None:
        self.depth, self.serves_until = self.depth + 1, 0.0
        faulthandler.cancel_dump_traceback_later()

    def on_end(self, ended: Any) -> None:
        self.depth -= 1
        if not self.depth:
            self.arm(self.limit)


@lru_cache(2)
def _task(pickled: bytes) -> Task:
    """So a model is built, and differentiated, once for each worker."""
    task: Task = pickle.loads(pickled)
    task.load()
    gc.freeze()  # the libraries' objects need not be searched for cycles again and again
    return task


def _attempt(task: Task, values: Values, failure: str | None) -> Done:
    if failure is None:
        try:
            with memory_for(lambda: "this job"):
                return _flagged(task.do(values), values)
        except (MemoryError, OSError) as error:
            failure = f"{CRASHED} {error}"
        except (InputError, ComputationError) as error:
            failure = f"failed: {error}"
        except Exception as error:  # a fault of this package's in one job must not cost the others
            failure = f"{INTERNAL_ERROR} {type(error).__name__}: {error}"
    return Done(" ".join(failure.split()), task.blank(values, failure), {})


def _flagged(done: Done, values: Values) -> Done:
    """A job whose values make a rate negative keeps its result, but does not count in the answers."""
    result = done.result
    if (cause := negative_rate(result._setting, values)) is None:
        return done
    doubt = NEGATIVE_RATE.over(result._setting.ranges, cause=cause)
    doubts = [doubt, *(other for other in result.doubts if other.code != REVERSED.code)]  # that one blames the model
    return Done(f"invalid: {cause}", replace(result, doubts=doubts, warnings=warnings_of(doubts)), done.row)


def _fulfil(order: Order, channel: _Channel, watchdog: _Watchdog) -> bytes:
    task, finished = _task(order.task), []
    deadline = time.monotonic() + PATIENCE
    for job, values in enumerate(order.values.tolist(), order.first):
        channel.send(BEGUN)
        watchdog.arm(order.time_limit * (job not in order.failures))
        finished.append(_attempt(task, dict(zip(order.names, values, strict=True)), order.failures.get(job)))
        if time.monotonic() > deadline or not is_final(finished[-1].status):
            break
    watchdog.arm(0.0)
    jobs = range(order.first, order.first + len(finished))
    if len(jobs) == 1 or is_final(finished[-1].status):
        return encode(jobs, job_columns(task, finished))
    # A job that will be tried again needs a record to itself.
    return encode(jobs[:-1], job_columns(task, finished[:-1])) + encode(jobs[-1:], job_columns(task, finished[-1:]))


def _listen(pipe: BinaryIO, orders: "queue.SimpleQueue[Order]") -> None:
    """The stream ends when the supervisor does, however it was killed, and this process must not outlive it."""
    try:
        while True:
            orders.put(pickle.load(pipe))
    finally:
        os._exit(0)


def main() -> None:
    channel, watchdog = _Channel(os.fdopen(os.dup(1), "wb")), _Watchdog()
    os.dup2(2, 1)  # what a library prints must not get into the channel
    logging.getLogger("continuation").addHandler(channel)
    os.environ[WAIT] = "1"  # a time limit is meant for compiled work
    event.register(WAITING, watchdog)
    event.register("numba:compiler_lock", watchdog)
    gc.set_threshold(20_000)
    orders: queue.SimpleQueue[Order] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(pipe_from_parent(), orders), daemon=True).start()
    while True:
        order = orders.get()
        try:
            if order.version != __version__:
                raise ComputationError(
                    f"a worker has version {__version__} of continuation, but this run has {order.version}"
                )
            with memory_for(lambda: "a worker process"):
                channel.send(ANSWER + pickle.dumps(_fulfil(order, channel, watchdog)))
        except ComputationError as error:
            channel.send(REFUSAL + pickle.dumps(str(error)))
