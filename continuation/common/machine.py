"""The cores that long work may use, and the bar that shows its progress."""

import os
import sys
from contextlib import AbstractContextManager
from functools import cache
from typing import Any

from continuation.common.errors import InputError


def checked_workers(workers: Any) -> int:
    """By default, all the cores that this process may use, which a batch system limits."""
    if workers is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    if isinstance(workers, bool) or not isinstance(workers, int) or not 1 <= workers <= 4096:
        raise InputError(f"workers: expected a whole number from 1 to 4096, not {workers!r}")
    return workers


def progress_bar(total: int, unit: str, shown: bool, **more: Any) -> Any:
    """With the time left, on standard error. A log file gets a line a minute."""
    interval = 0.2 if sys.stderr is not None and sys.stderr.isatty() else 60.0
    pace = {"smoothing": 0.05, "mininterval": interval, "maxinterval": 1e9, "miniters": 0}
    return _bar_class()(total=total, unit=unit, disable=not shown or total <= 1, **pace, **more)


def above_progress_bars() -> AbstractContextManager[None]:
    """What is written to standard error in here stands above the bars."""
    return _bar_class().external_write_mode(sys.stderr)


@cache
def _bar_class() -> Any:
    """tqdm with its lock for threads alone. That for processes starts a helper process, except where Python forks."""
    from tqdm.std import TqdmDefaultWriteLock, tqdm

    class Bar(tqdm):
        pass

    Bar.set_lock(TqdmDefaultWriteLock.th_lock)
    return Bar
