"""What makes the package safe to call from several threads.

Each computation has work arrays of its own. What threads do share is a model, which grows as its derivatives and
its structure are worked out, and the global settings of some libraries. There is a lock for each of the two.
Code that holds DERIVING never takes LIBRARY_SETTINGS, so they cannot block each other.
"""

import threading
import warnings
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from continuation.common.errors import memory_for

T = TypeVar("T")

# Held to add to a model's graph, or to what is kept with it. That is plain Python, which runs in turn anyway.
DERIVING = threading.RLock()

# Held to change the filters of `warnings`, to draw with Matplotlib, to parse Python, and from making an LSODA solver
# to its last step, since older releases of SciPy have one state for them all.
LIBRARY_SETTINGS = threading.RLock()


def made_once(kept: dict[Any, Any], key: Hashable, make: Callable[..., T], *arguments: Any) -> T:
    """The value kept under a key. The first thread to ask for it makes it, and the others wait."""
    if key not in kept:
        with DERIVING:
            if key not in kept:
                kept[key] = make(*arguments)
    return kept[key]


@contextmanager
def drawing() -> Iterator[None]:
    """Matplotlib is not safe from threads, so figures are made in turn."""
    with LIBRARY_SETTINGS, memory_for(lambda: "the figure"):
        yield


@contextmanager
def scipy_silenced() -> Iterator[None]:
    """Drop SciPy's warnings, where the caller judges the outcome for itself."""
    with LIBRARY_SETTINGS, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"scipy\.")
        yield


if TYPE_CHECKING:
    from functools import cached_property as cached_property  # noqa: TID251
else:

    class cached_property:
        """As that of `functools`. In Python 3.11 that one has a lock of its own, which could deadlock with these."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self.compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: type) -> Any:
            if instance is None:
                return self
            return instance.__dict__.setdefault(self.compute.__name__, self.compute(instance))
