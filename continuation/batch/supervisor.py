"""Keeping a worker process, and finding out which job it was that overran or brought it down."""

import contextlib
import io
import logging
import os
import pickle
import subprocess
import threading
import time
from collections import Counter
from typing import NamedTuple

from continuation.batch.journal import CRASHED
from continuation.common.arrays import Floats
from continuation.common.errors import ComputationError
from continuation.common.machine import above_progress_bars
from continuation.common.processes import start_python

BEGUN, COMPILING, ANSWER, REFUSAL = b".", b"c", b"a", b"r"  # all but the first are followed by a pickle

TRIES = 3  # a worker may be killed from outside, so a job is blamed only when it keeps happening
_NEWS_SECONDS = 8.0  # a little less than the time between one worker's reports

# Otherwise glibc hands each job's arrays back to the system, and the next job pays to fetch them again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


class Order(NamedTuple):
    """Some jobs in a row. The answer is records of the journal, for the first of them at least."""

    version: str
    task: bytes  # pickled
    time_limit: float
    names: list[str]
    first: int
    values: Floats
    failures: dict[int, str]  # the jobs that are not to be tried again, and why


class Supervisor:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self.dismissed = False
        self._lock = threading.Lock()
        self._job, self._began = -1, 0.0  # the latest to have begun, and when

    def fulfil(self, order: Order) -> bytes:
        deaths = Counter[int]()
        while True:
            process, self._job = self._started(), order.first - 1
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                return self._ask(process, order)
            status, seconds = self._bury(process), time.monotonic() - self._began
            deaths[self._job] += 1
            if self._job < order.first or self._job in order.failures:
                if deaths[self._job] >= 2 * TRIES:
                    raise ComputationError(f"a worker process keeps ending outside any job, with status {status}")
            elif status == 1 and seconds >= 0.9 * order.time_limit - 0.1:
                order.failures[self._job] = f"timed out: it took more than its limit of {order.time_limit:g} s"
            elif deaths[self._job] == TRIES:
                cause = f"signal {-status}" if status < 0 else f"status {status}"
                order.failures[self._job] = (
                    f"{CRASHED} its process ended {TRIES} times with {cause}; memory may be short"
                )

    def _ask(self, process: "subprocess.Popen[bytes]", order: Order) -> bytes:
        assert process.stdin is not None
        assert isinstance(process.stdout, io.BufferedReader)
        pickle.dump(order, process.stdin)
        process.stdin.flush()
        while True:
            waiting = process.stdout.peek()
            if begun := len(process.stdout.read(len(waiting) - len(waiting.lstrip(BEGUN)))):
                self._job, self._began = self._job + begun, time.monotonic()
                if begun == len(waiting) and self._job + 16 < order.first + len(order.values):
                    time.sleep(0.03)  # waking for each quick job would take a core from a worker
                continue
            kind = process.stdout.read(1)
            message = pickle.load(process.stdout)
            if kind == ANSWER:
                return message
            if kind == REFUSAL:
                raise ComputationError(message)
            _COMPILER_NEWS.say(message)

    def _started(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self.dismissed:
                raise ComputationError("the run was stopped")
            if self._process is None:
                environment = _KEEP_MEMORY | os.environ
                self._process = start_python("continuation.batch.worker", environment, stdout=subprocess.PIPE)
            return self._process

    def _bury(self, process: "subprocess.Popen[bytes]") -> int:
        self._process = None
        with contextlib.suppress(OSError), process:  # closing its input is its signal to end
            pass
        return process.wait()

    def interrupt(self) -> None:
        """From another thread: make `fulfil` give up at once."""
        with self._lock:
            self.dismissed, process = True, self._process
        if process is not None:
            process.kill()

    def close(self) -> None:
        self.interrupt()
        if self._process is not None:
            self._bury(self._process)


class _News:
    """All workers wait for one compiler, and each reports on it. One report at a time is enough."""

    def __init__(self) -> None:
        self._silent_until = 0.0

    def say(self, message: str) -> None:
        if time.monotonic() > self._silent_until:
            self._silent_until = time.monotonic() + _NEWS_SECONDS
            with above_progress_bars():
                logging.getLogger("continuation").warning(message)


_COMPILER_NEWS = _News()
