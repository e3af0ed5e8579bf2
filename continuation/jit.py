"""How numerical code is compiled with Numba, and where the result is kept.

Compiled code never allocates: Python hands it every array. That lets Numba drop reference counting,
which would cost more than the arithmetic of a small model.
"""

import hashlib
import inspect
import logging
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import event
from numba.extending import overload_method, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])
Contract = TypeVar("Contract", bound=type)

_PACKAGE = Path(__file__).parent
_OPTIONS = {"_nrt": False, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Let compiled code call this function. Called from Python, it stays plain Python."""
    return cast(Function, register_jitable(**_OPTIONS)(function))


def compiled(function: Function) -> Function:
    """Compile a function for Python to call, and keep the machine code on disk."""
    # Numba has no argument for the folder, and the user's own functions must keep theirs.
    users_folder = numba.config.CACHE_DIR
    root = users_folder or platformdirs.user_cache_dir("epi-continuation", appauthor=False)
    numba.config.CACHE_DIR = str(Path(root) / _fingerprint())
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable, so every process compiles for itself
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def contract(protocol: Contract) -> Contract:
    """Let compiled code call a protocol's methods on any named tuple that has them."""
    for name, method in vars(protocol).items():
        if inspect.isfunction(method) and not name.startswith("_"):
            overload_method(numba.types.BaseNamedTuple, name, jit_options=_OPTIONS)(_finder(method))
    return protocol


def _finder(method: Callable[..., Any]) -> Callable[..., Any]:
    def find(*types: Any) -> Any:
        return getattr(types[0].instance_class, method.__name__, None)

    find.__signature__ = inspect.signature(method)  # type: ignore[attr-defined]
    return find


@cache
def _fingerprint() -> str:
    """A digest of all compiled source: Numba's own check misses a change to a callee in another file."""
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for path in sorted(_PACKAGE.glob("*/*.py")):
        source = path.read_bytes()
        if b"continuation.jit import" in source:
            digest.update(source)
    return digest.hexdigest()[:16]


class _Notice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("continuation."):
            self.said = True
            logging.getLogger("continuation").warning(
                "Compiling the numerical core. This happens once, and takes under a minute."
            )

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Notice())
