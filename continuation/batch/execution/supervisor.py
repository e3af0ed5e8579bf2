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

from continuation.batch.tasks.task import CRASHED
from continuation.common.arrays import Floats
from continuation.common.errors import ComputationError
from continuation.common.machine import above_progress_bars
from continuation.common.processes import start_python

# How a worker's messages begin. All but the first, which it sends as it starts a job, are followed by a pickle.
BEGUN, COMPILING, ANSWER, REFUSAL = b".", b"c", b"a", b"r"

TRIES = 3  # a worker may be killed from outside, so a job is blamed only when it keeps happening
_REPORT_SECONDS = 8.0  # a little less than the time between one worker's reports
_LIMIT_SHARE, _CLOCK_SLACK = 0.9, 0.1  # a job's start is noticed late, so its time may seem short of its limit
_PAUSE_SECONDS, _MANY_JOBS = 0.03, 16  # waking for each of many quick jobs would take a core from a worker

# Otherwise glibc hands each job's arrays back to the system, and the next job pays to fetch them again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}


class Chunk(NamedTuple):
    """Consecutive jobs that go to a worker together. It may do only the first few of them."""

    version: str
    task: bytes  # pickled
    time_limit: float
    names: list[str]
    first: int  # the number of the first job
    values: Floats  # a row for each job, and a column for each name
    failures: dict[int, str]  # the jobs that are not to be tried again, and why


class Supervisor:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self.stopped = False
        self._lock = threading.Lock()
        self._job, self._began = -1, 0.0  # the latest to have begun, and when

    def run(self, chunk: Chunk) -> bytes:
        """Records of the journal. A worker that ends is replaced, and the chunk is begun again."""
        crashes = Counter[int]()
        while True:
            process = self._started()
            self._job = chunk.first - 1
            with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
                return self._ask(process, chunk)
            status, seconds = self._reap(process), time.monotonic() - self._began
            crashes[self._job] += 1
            if self._job < chunk.first or self._job in chunk.failures:
                if crashes[self._job] >= 2 * TRIES:
                    raise ComputationError(f"a worker process keeps ending outside any job, with status {status}")
            elif status == 1 and seconds >= _LIMIT_SHARE * chunk.time_limit - _CLOCK_SLACK:  # by its watchdog
                chunk.failures[self._job] = f"timed out: it took more than its limit of {chunk.time_limit:g} s"
            elif crashes[self._job] == TRIES:
                cause = f"signal {-status}" if status < 0 else f"status {status}"
                failure = f"{CRASHED} its process ended {TRIES} times with {cause}; memory may be short"
                chunk.failures[self._job] = failure

    def _ask(self, process: "subprocess.Popen[bytes]", chunk: Chunk) -> bytes:
        assert process.stdin is not None
        assert isinstance(process.stdout, io.BufferedReader)
        pickle.dump(chunk, process.stdin)
        process.stdin.flush()
        while True:
            waiting = process.stdout.peek()
            begun = len(waiting) - len(waiting.lstrip(BEGUN))
            if begun:
                process.stdout.read(begun)
                self._job, self._began = self._job + begun, time.monotonic()
                if begun == len(waiting) and self._job + _MANY_JOBS < chunk.first + len(chunk.values):
                    time.sleep(_PAUSE_SECONDS)
                continue
            kind = process.stdout.read(1)
            message = pickle.load(process.stdout)
            if kind == ANSWER:
                return message
            if kind == REFUSAL:
                raise ComputationError(message)
            _COMPILER_REPORTS.say(message)

    def _started(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            if self.stopped:
                raise ComputationError("the run was stopped")
            if self._process is None:
                environment = _KEEP_MEMORY | os.environ
                self._process = start_python("continuation.batch.execution.worker", environment, stdout=subprocess.PIPE)
            return self._process

    def _reap(self, process: "subprocess.Popen[bytes]") -> int:
        self._process = None
        with contextlib.suppress(OSError), process:  # closing its input is its signal to end
            pass
        return process.wait()

    def interrupt(self) -> None:
        """From another thread: make `run` give up at once."""
        with self._lock:
            self.stopped, process = True, self._process
        if process is not None:
            process.kill()

    def close(self) -> None:
        self.interrupt()
        if self._process is not None:
            self._reap(self._process)


class _CompilerReports:
    """All workers wait for one compiler, and each reports on it. One report at a time is enough."""

    def __init__(self) -> None:
        self._silent_until = 0.0

    def say(self, message: str) -> None:
        if time.monotonic() > self._silent_until:
            self._silent_until = time.monotonic() + _REPORT_SECONDS
            with above_progress_bars():
                logging.getLogger("continuation").warning(message)


_COMPILER_REPORTS = _CompilerReports()
