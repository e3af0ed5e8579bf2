"""The compiler's process. It turns the orders in the cache into machine code, and ends when there are none.

If the process that started it ends in the ordinary way, it finishes the orders. If that one is killed or
interrupted, it ends at once; the orders stay for the next compiler.
"""

import gc
import os
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba.core.codegen import JITCodeLibrary, JITCPUCodegen
from numba.core.registry import cpu_target

from continuation.common.processes import pipe_from_parent
from continuation.numerics.jit import cache
from continuation.numerics.jit.orders import FINISH, FOLDER, NO_SHORTCUT
from continuation.numerics.jit.routines import Routine

_IDLE_SECONDS = 5.0  # it waits so long for a further order, which would reuse the kernels that it has translated
_LOCK_SECONDS = 1.0  # other processes take the lock for a moment, to see whether it is free
_STALE_SECONDS = 3600.0  # a draft of this age was left by a process that was killed
_POLL_SECONDS = 0.02  # between two looks for orders
_GC_THRESHOLD = 100_000  # new objects between two garbage collections; compiling makes very many


def main() -> None:
    folder = Path(os.environ[FOLDER])
    parent_ended = threading.Event()
    if folder.name != cache.fingerprint():
        sys.exit("the package has changed since the orders were given")
    threading.Thread(target=_watch_parent, args=(pipe_from_parent(), parent_ended), daemon=True).start()
    gc.set_threshold(_GC_THRESHOLD)
    with cache.right_to_compile(folder, _LOCK_SECONDS) as granted:
        if granted:
            if not os.environ.get(NO_SHORTCUT):
                _finish_only_entry_points()
            _remove_stale_drafts(folder)
            _serve(folder, parent_ended)
    os._exit(0)  # taking Numba's objects apart would last seconds


def _watch_parent(pipe: Any, parent_ended: threading.Event) -> None:
    if pipe.read(1) != FINISH:
        os._exit(0)
    parent_ended.set()


def _serve(folder: Path, parent_ended: threading.Event) -> None:
    last_work = time.monotonic()
    while True:
        if orders := cache.files(folder, cache.ORDER):
            _fulfil(max(orders, key=cache.last_change))
            last_work = time.monotonic()
        elif parent_ended.is_set() or time.monotonic() > last_work + _IDLE_SECONDS:
            return
        else:
            time.sleep(_POLL_SECONDS)


def _fulfil(order: Path) -> None:
    """The order goes even if it fails. Whoever still needs the code will order it again, and count the failure."""
    try:
        contents = cache.read(order)
        if contents is not None and cache.read(order.with_suffix(cache.CODE)) is None:
            routine = Routine.from_order(contents)
            routine.compile()
            routine.save(order.parent)
    finally:
        order.unlink(missing_ok=True)


def _remove_stale_drafts(folder: Path) -> None:
    for draft in folder.glob(".*.part*"):
        if time.time() > cache.last_change(draft) + _STALE_SECONDS:
            with suppress(OSError):
                draft.unlink()


def _finish_only_entry_points() -> None:
    """Halve the time to compile.

    Numba optimises each kernel and makes machine code of it, and then does both again inside every caller. Only
    the code of the functions that Python calls is kept, so the rest is left undone. Nothing compiled like this can
    run in this process. Since it reaches into Numba, a compiler that replaces a failed one does without.
    """

    class Library(JITCodeLibrary):
        def _is_entry_point(self) -> bool:
            return any(function.name.startswith("_ZN7cpython") for function in self._final_module.functions)

        def _optimize_final_module(self) -> None:
            if self._is_entry_point():
                super()._optimize_final_module()

        def _finalize_final_module(self) -> None:
            if self._is_entry_point():
                super()._finalize_final_module()
            self._finalized = True

    cpu_target.target_context.refresh()  # it compiles Numba's own run-time library, which must stay whole
    JITCPUCodegen._library_class = Library
    JITCPUCodegen.set_env = lambda *_: None
