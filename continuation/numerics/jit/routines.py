"""A compiled function for one set of argument types, on its way into the cache and out of it."""

import hashlib
import pickle
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numba
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import Dispatcher

from continuation.common.threads import cached_property
from continuation.numerics.jit import cache


class Routine:
    def __init__(self, dispatcher: Any, signature: tuple[Any, ...]) -> None:
        self.dispatcher, self.signature = dispatcher, signature

    @cached_property
    def name(self) -> str:
        """Of its files in the cache, without their endings."""
        function = self.dispatcher.py_func
        digest = hashlib.sha256(f"{function.__module__} {self.signature}".encode())
        return f"{function.__name__.strip('_')}-{digest.hexdigest()[:16]}"

    def loaded(self) -> Callable[..., Any] | None:
        """Its machine code, if this process or the cache has it. Numba then finds it by itself."""
        if self.signature not in self.dispatcher.overloads:
            contents = cache.find(self.name + cache.CODE)
            if contents is None:
                return None
            with global_compiler_lock:
                if self.signature not in self.dispatcher.overloads:
                    parts = pickle.loads(contents)
                    self.dispatcher.add_overload(CompileResult._rebuild(self.dispatcher.targetctx, *parts))
        return self.dispatcher.overloads[self.signature].entry_point

    def compile(self) -> Callable[..., Any]:
        """Loops are not vectorised. Most are so short that this is slower; the others use `lanes`."""
        with global_compiler_lock:
            users_setting, numba.config.LOOP_VECTORIZE = numba.config.LOOP_VECTORIZE, 0
            try:
                return self.dispatcher.compile(self.signature)
            finally:
                numba.config.LOOP_VECTORIZE = users_setting

    def save(self, folder: Path) -> None:
        """It must have been compiled in this process."""
        with global_compiler_lock:
            contents = serialize.dumps(self.dispatcher.overloads[self.signature]._reduce())
        cache.write(folder / (self.name + cache.CODE), contents)

    def as_order(self) -> bytes:
        function = self.dispatcher.py_func
        return pickle.dumps((function.__module__, function.__name__, self.signature))

    @classmethod
    def from_order(cls, order: bytes) -> "Routine":
        module, function, signature = pickle.loads(order)
        return cls(getattr(import_module(module), function), signature)


def is_foreign(value: Any) -> bool:
    """Whether it is, or holds, code from outside this package. The cache would not notice a change to that."""
    if isinstance(value, tuple):
        return _package(type(value)) not in ("builtins", "continuation") or any(map(is_foreign, value))
    if isinstance(value, Dispatcher):  # the compiler's process must be able to find it by its name
        function = value.py_func
        return _package(function) != "continuation" or function.__globals__.get(function.__name__) is not value
    return False


def _package(defined: Any) -> str:
    return defined.__module__.partition(".")[0]
