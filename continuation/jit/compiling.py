"""Compiling functions, and keeping their machine code on disk."""

import hashlib
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Compile a function for Python to call, and keep the machine code on disk."""
    # Numba has no argument for the folder, and the user's own functions must keep theirs.
    users_folder = numba.config.CACHE_DIR
    root = users_folder or platformdirs.user_cache_dir("epi-continuation", appauthor=False)
    numba.config.CACHE_DIR = str(Path(root) / _fingerprint())
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **OPTIONS)(function))
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return cast(Function, numba.njit(nogil=True, **OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _fingerprint() -> str:
    """A digest of all compiled source: Numba's own check misses a change to a callee in another file."""
    digest = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if b"continuation.jit" in source or path.stem in ("arrays", "graph"):
            digest.update(source)
    return digest.hexdigest()[:16]


class _Watcher(event.Listener):
    """Says once why the first run is slow, and keeps LLVM from vectorising this package's loops.

    They are a few elements long, where vector code is slower to run and much slower to compile.
    """

    def __init__(self) -> None:
        self.said = False
        self.settings: list[int] = []

    def on_start(self, started: Any) -> None:
        self.settings.append(numba.config.LOOP_VECTORIZE)
        if started.data["dispatcher"].py_func.__module__.startswith("continuation."):
            numba.config.LOOP_VECTORIZE = 0
            if not self.said:
                self.said = True
                message = "Compiling numerical code: about a minute for each kind of diagram. Later runs will reuse it."
                logging.getLogger("continuation").warning(message)

    def on_end(self, ended: Any) -> None:
        numba.config.LOOP_VECTORIZE = self.settings.pop()


event.register("numba:compile", _Watcher())
