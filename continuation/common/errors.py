"""The errors that users see, and the wording they share."""

import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A model, an argument or a file is at fault. The message names the place and the cause."""


class ComputationError(RuntimeError):
    """The input is sound, but the answer could not be computed."""


class OutOfMemoryError(ComputationError, MemoryError):
    """The fault is the machine's: one with more memory may well give the answer."""


@contextmanager
def memory_for(work: Callable[[], str]) -> Iterator[None]:
    """If memory runs out in here, say for what. `work` gives the words, as in "the diagram of ..."."""
    try:
        yield
    except OutOfMemoryError:
        raise
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # their arrays would leave no room to report the fault
        asked = f" ({str(error)[0].lower()}{str(error)[1:].strip()})" if str(error) else ""
        raise OutOfMemoryError(f"there is not enough memory for {work()}{asked}") from None


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a sentence, cut short where there are many."""
    names = list(names)
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The rest of a sentence about an unknown name: the nearest match, or else the choices."""
    folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), folded, n=1):
        return f"; did you mean '{folded[nearest[0]]}'?"
    return f"; the choices are {listing(folded.values())}" if folded else ""
