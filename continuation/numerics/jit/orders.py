"""Ordering machine code from the compiler's process, starting that process, and saying how far it is.

An order is a file in the cache, so all processes that share a cache share one compiler. If there can be no such
process, or it keeps failing, the code is compiled in this one.
"""

import atexit
import logging
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from continuation.common.errors import InputError
from continuation.common.processes import start_python
from continuation.numerics.jit import cache
from continuation.numerics.jit.routines import Routine

# What the compiler's process is told, through its environment and its input.
FOLDER = "CONTINUATION_COMPILER_FOLDER"
NO_SHORTCUT = "CONTINUATION_COMPILER_PLAINLY"  # if set, it leaves Numba's way of compiling as it is
FINISH = b"f"

_MOST_FAILURES = 3  # of the compiler's process, before this one takes over
_LONGEST_WAIT = 600.0  # seconds, far beyond the slowest routine's; a compiler that has been suspended holds its lock
_RENEWAL_SECONDS = 0.5  # the order that was renewed last is served first
# A routine that has run uncompiled for less than this is in no hurry. Its order is dated back, to go behind the others.
_COSTLY_SECONDS, _DATED_BACK_SECONDS = 0.3, 600.0
_PROGRESS_SECONDS = 10.0  # between two reports of progress
# With no other process to compile, work that takes longer than this uncompiled is worth half a minute's wait.
_UNCOMPILED_SECONDS = 10.0


class Compiler:
    """The compiler's process, as this one sees it."""

    def __init__(self) -> None:
        self.unsaved: str | None = None  # why some machine code could not be kept
        self._process: subprocess.Popen[bytes] | None = None
        self._failures = 0
        self._renewed: dict[str, float] = {}  # when each routine was last ordered
        self._began = self._latest = self._reported = 0.0  # this spell without machine code, its last call and report
        self._lock = threading.RLock()

    @property
    def is_behind(self) -> bool:
        """Whether a function was lately called that had no machine code."""
        return bool(self._latest) and time.monotonic() < self._latest + _PROGRESS_SECONDS

    def keep_running_uncompiled(self, routine: Routine, spent: float) -> bool:
        """Order a routine that has run uncompiled for so many seconds, and say whether to go on without it."""
        with self._lock:
            if self._order(routine, is_urgent=spent > _COSTLY_SECONDS):
                self._report(
                    "Compiling the numerical code in the background; work goes on meanwhile, more slowly. "
                    "The compiler ends by itself in a minute or so, and later runs will be faster."
                )
                return True
            self._report(None)
            return time.monotonic() < self._began + _UNCOMPILED_SECONDS

    def keep_waiting(self, routine: Routine, waited: float) -> bool:
        """Order a routine, and say whether it can be expected."""
        with self._lock:
            if waited > _LONGEST_WAIT:
                self._failures = _MOST_FAILURES
            self._report("Compiling the numerical code, for a minute or so. Later runs will reuse it.")
            return self._order(routine, is_urgent=True)

    def compile_here(self, routine: Routine) -> Callable[..., Any]:
        with self._lock:  # other threads need not compile it again
            if code := routine.loaded():
                return code
            _say(f"Compiling '{routine.dispatcher.py_func.__name__.strip('_')}' in this process.")
            code, folder = routine.compile(), cache.writable_folder()
            try:
                if folder is None:
                    raise InputError(f"neither {cache.usual_folder().parent} nor a temporary folder can be written")
                routine.save(folder)
            except InputError as error:
                if self.unsaved is None:
                    _say(f"The compiled code cannot be kept: {error}. NUMBA_CACHE_DIR can name another folder.")
                self.unsaved = str(error)
            self._latest = time.monotonic()
            return code

    def _order(self, routine: Routine, is_urgent: bool) -> bool:
        """Place or renew an order, and see that a compiler is running. Says whether that worked."""
        folder = cache.writable_folder()
        if folder is None or self._failures >= _MOST_FAILURES:
            return False
        if time.monotonic() < self._renewed.get(routine.name, 0.0) + _RENEWAL_SECONDS:
            return True
        order = folder / (routine.name + cache.ORDER)
        try:
            is_new = not order.exists()
            if is_new:
                folder.mkdir(parents=True, exist_ok=True)
                cache.write(order, routine.as_order())
            if is_new or is_urgent:
                date = time.time() - (0.0 if is_urgent else _DATED_BACK_SECONDS)
                with suppress(FileNotFoundError):  # it has just been fulfilled
                    os.utime(order, (date, date))
            self._ensure_process(folder)
        except (OSError, InputError):
            self._failures += 1
        self._renewed[routine.name] = time.monotonic()
        return self._failures < _MOST_FAILURES

    def _ensure_process(self, folder: Path) -> None:
        if self._process is not None:
            if self._process.poll() is None:
                return
            if self._process.returncode != 0:
                self._failures += 1
            self._release_process(b"")
        if self._failures < _MOST_FAILURES and not _has_compiler(folder):
            environment = {**os.environ, FOLDER: str(folder), NO_SHORTCUT: "1" if self._failures else ""}
            # It may outlast this process, so it must hold neither a pipe that someone reads nor the working folder.
            detached = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "cwd": folder.anchor}
            self._process = start_python("continuation.numerics.jit.compiler", environment, **detached)

    def _report(self, opening: str | None) -> None:
        now = time.monotonic()
        if not self.is_behind:
            self._began = self._reported = now
            if opening:
                _say(opening)
        elif now > self._reported + _PROGRESS_SECONDS and (folder := cache.writable_folder()):
            self._reported = now
            waited = now - self._began
            _say(f"Still compiling after {waited:.0f} s; routines made so far: {_made_lately(folder, waited)}.")
        self._latest = now

    def leave(self) -> None:
        """As this process ends. The compiler finishes its orders, unless the user has interrupted the work."""
        self._release_process(b"" if isinstance(getattr(sys, "last_value", None), KeyboardInterrupt) else FINISH)

    def stop(self) -> None:
        self._release_process(b"")

    def _release_process(self, message: bytes) -> None:
        process, self._process = self._process, None
        if process is not None and process.stdin is not None:
            with suppress(OSError), process.stdin as pipe:
                pipe.write(message)
            process.returncode = 0  # nobody will wait for it, and that is no oversight to warn of


def _made_lately(folder: Path, seconds: float) -> int:
    """How many routines have been compiled in the last so many seconds."""
    since = time.time() - seconds
    return sum(cache.last_change(file) > since for file in cache.files(folder, cache.CODE))


def _has_compiler(folder: Path) -> bool:
    with cache.right_to_compile(folder, 0.0) as granted:
        return not granted


def _say(message: str) -> None:
    logging.getLogger("continuation").warning(message)


COMPILER = Compiler()
atexit.register(COMPILER.leave)
