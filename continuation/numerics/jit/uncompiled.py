"""Running a compiled function's source as plain Python, in a way that can be undone.

One call may take minutes like this, and milliseconds as machine code. So the arrays are copied first, and when
the machine code arrives they are put back and the call starts again.
"""

import functools
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numba.extending import overload

# Beyond this the copy takes noticeable memory, and the work is far too long for Python anyway.
_MOST_BYTES = 64 * 2**20
_CHECK_SECONDS = 0.2  # between two looks for the machine code


class Abandoned(Exception):
    """The call was given up, and its arrays are as they were."""


class _Attempt(threading.local):
    should_stop: Callable[[], bool] | None = None
    next_check = 0.0


_ATTEMPT = _Attempt()


def plain(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, made to behave like machine code: overflow is silent, and numbers come back as Python's."""

    @functools.wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            result = function(*arguments)
        return result.item() if isinstance(result, np.generic) else result

    run.py_func = function  # type: ignore[attr-defined]
    return run


def is_small(arguments: tuple[Any, ...]) -> bool:
    return sum(array.nbytes for array in _writable_arrays(arguments)) <= _MOST_BYTES


def attempt(function: Callable[..., Any], arguments: tuple[Any, ...], should_stop: Callable[[], bool]) -> Any:
    """The function's result. Raises Abandoned if `should_stop` says so at a checkpoint.

    It does so too where Python raises and machine code would go on with an infinity or NaN, as at 1.0 / 0.0.
    """
    copies = [(array, array.copy()) for array in _writable_arrays(arguments)]
    outer = _ATTEMPT.should_stop, _ATTEMPT.next_check  # a curve in Python may call compiled code, inside a call
    _ATTEMPT.should_stop, _ATTEMPT.next_check = should_stop, time.monotonic() + _CHECK_SECONDS
    try:
        return plain(function)(*arguments)
    except (Abandoned, ArithmeticError, ValueError) as error:
        for array, copy in copies:
            array[...] = copy
        raise Abandoned from error
    finally:
        _ATTEMPT.should_stop, _ATTEMPT.next_check = outer


def checkpoint() -> None:
    """A place at which an uncompiled call may be abandoned. Every long loop must pass one. It compiles to nothing."""
    if _ATTEMPT.should_stop is not None and time.monotonic() > _ATTEMPT.next_check:
        _ATTEMPT.next_check = time.monotonic() + _CHECK_SECONDS
        if _ATTEMPT.should_stop():
            raise Abandoned


@overload(checkpoint, jit_options={"_nrt": False})
def _compiled_checkpoint():  # type: ignore[no-untyped-def]  # Numba compares this signature with the next
    return lambda: None


def _writable_arrays(values: tuple[Any, ...]) -> Iterator[np.ndarray]:
    for value in values:
        if isinstance(value, tuple):
            yield from _writable_arrays(value)
        elif isinstance(value, np.ndarray) and value.flags.writeable:
            yield value
