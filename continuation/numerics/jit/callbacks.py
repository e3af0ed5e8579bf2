"""Calling Python from compiled code, for work that needs SciPy: sparse factors, Arnoldi's method, delay equations.

An exception cannot pass through compiled code. So one is kept, every further call fails at once, and the caller of
the compiled code raises it with `raise_any_failure`.
"""

import ctypes
import math
import threading
from collections.abc import Callable, Generator
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.numerics.jit.bundles import bundle
from continuation.numerics.jit.calling import call
from continuation.numerics.jit.compiling import kernel


@bundle
class Callback(NamedTuple):
    """A Python function from a whole number, the question, to a number. All else passes through shared arrays."""

    address: int  # zero if there is no function
    answer: Floats  # one number


NO_CALLBACK = Callback(0, np.zeros(1))


class _Failure(threading.local):
    error: BaseException | None = None


_FAILURE = _Failure()


class Callbacks:
    """Makes callbacks, and keeps their addresses valid for as long as it exists."""

    def __init__(self) -> None:
        self._routines: list[Any] = []

    def add(self, respond: Callable[[int], float]) -> Callback:
        """The answer is NaN if `respond` raises. An error of arithmetic is no more than that: a failed step."""
        answer = np.zeros(1)
        server = _serve(respond, answer)
        next(server)
        routine = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(server.send)
        self._routines.append(routine)
        return Callback(ctypes.cast(routine, ctypes.c_void_p).value or 0, answer)


def _serve(respond: Callable[[int], float], answer: Floats) -> Generator[None, int | None, None]:
    """Answer each question that is sent. A question of zero arrives as None.

    A Ctrl-C that came during compiled code is raised as soon as Python runs again. In a function that would be before
    its `try`, and ctypes would drop it. A generator is inside its `try` already.
    """
    while True:
        try:
            while True:
                question = yield
                if _FAILURE.error is None:
                    answer[0] = respond(question or 0)
        except GeneratorExit:
            return
        except (ArithmeticError, np.linalg.LinAlgError):
            pass
        except BaseException as error:
            _FAILURE.error = error


@kernel
def ask(callback: Callback, question: int) -> float:
    callback.answer[0] = math.nan
    call(callback.address, (question,))
    return callback.answer[0]


def raise_any_failure() -> None:
    """Raise what a callback in this thread has raised, such as Ctrl-C. Call it after compiled code that may ask."""
    if _FAILURE.error is not None:
        error, _FAILURE.error = _FAILURE.error, None
        raise error
