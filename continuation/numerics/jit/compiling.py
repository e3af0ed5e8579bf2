"""The decorators for compiled functions, and what happens when one is called before it has machine code.

Machine code comes from the cache. What is missing there is ordered from the compiler's process. Until it
arrives, the same source runs as plain Python; work that is too large for that waits.
"""

import functools
import os
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

from continuation.numerics.jit import uncompiled
from continuation.numerics.jit.orders import COMPILER
from continuation.numerics.jit.routines import Routine, is_foreign

Function = TypeVar("Function", bound=Callable[..., Any])

OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

WAIT = "CONTINUATION_WAIT"  # the environment variable which, set to 1, says never to run uncompiled
WAITING = "continuation:waiting"  # the event, in Numba's system of events, that spans a wait for the compiler

_POLL_SECONDS = 0.05  # between two looks in the cache, during such a wait


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def inlined(function: Function) -> Function:
    """A kernel whose code is copied into its callers, for a loop that is so short that a call would slow it."""
    return cast(Function, register_jitable(forceinline=True, **OPTIONS)(function))


def compiled_as(function: Callable[..., Any], instructions: Any) -> None:
    """Where compiled code calls this plain function, let it run one of Numba's intrinsics in its place."""
    overload(function, jit_options=OPTIONS)(lambda *arguments: lambda *arguments: instructions(*arguments))


def compiled(function: Function) -> Function:
    """Give a function machine code, for Python to call. It may change nothing but the arrays that it is given."""
    if numba.config.DISABLE_JIT:
        return cast(Function, uncompiled.plain(function))
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    # Numba asks this method what to call when it has no code for the arguments' types. Other calls never pass here.
    dispatcher._compile_for_args = functools.partial(_find_code, dispatcher)
    return cast(Function, dispatcher)


def _find_code(dispatcher: Any, *arguments: Any) -> Callable[..., Any]:
    routine = Routine(dispatcher, tuple(map(dispatcher.typeof_pyval, arguments)))
    if is_foreign((dispatcher, *arguments)):
        return routine.compile()
    return routine.loaded() or functools.partial(_call_before_compiled, routine)


_uncompiled_seconds: defaultdict[str, float] = defaultdict(float)  # by routine; the costly ones are compiled first


def _call_before_compiled(routine: Routine, *arguments: Any) -> Any:
    began = time.monotonic()

    def should_stop() -> bool:
        spent = _uncompiled_seconds[routine.name] + time.monotonic() - began
        return routine.loaded() is not None or not COMPILER.keep_running_uncompiled(routine, spent)

    if not _always_wait() and uncompiled.is_small(arguments) and not should_stop():
        began = time.monotonic()
        with suppress(uncompiled.Abandoned):
            result = uncompiled.attempt(routine.dispatcher.py_func, arguments, should_stop)
            _uncompiled_seconds[routine.name] += time.monotonic() - began
            return result
    with event.trigger_event(WAITING):
        code = _awaited(routine)
    return code(*arguments)


def _awaited(routine: Routine) -> Callable[..., Any]:
    began = time.monotonic()
    while (code := routine.loaded()) is None:
        if not COMPILER.keep_waiting(routine, time.monotonic() - began):
            return COMPILER.compile_here(routine)
        time.sleep(_POLL_SECONDS)
    return code


_reasons_to_wait: list[None] = []  # an entry for each `waiting_for_machine_code` that is under way


@contextmanager
def waiting_for_machine_code() -> Iterator[None]:
    """Meanwhile nothing in this process runs uncompiled."""
    _reasons_to_wait.append(None)
    try:
        yield
    finally:
        _reasons_to_wait.pop()


def _always_wait() -> bool:
    return bool(_reasons_to_wait) or os.environ.get(WAIT, "0") not in ("", "0")
