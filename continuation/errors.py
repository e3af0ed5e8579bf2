"""The errors that users see, and the wording they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A model, an argument or a file is at fault. The message names the place and the cause."""


class ComputationError(RuntimeError):
    """The input is sound, but the answer could not be computed."""


def listing(names: Iterable[str], most: int = 12) -> str:
    """Names for a sentence, cut short where there are many."""
    names = list(names)
    shown = ", ".join(names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def suggestion(name: str, known: Iterable[str]) -> str:
    """The rest of a sentence about an unknown name: the nearest match, or else the choices."""
    folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), folded, n=1, cutoff=0.6):
        return f"; did you mean '{folded[nearest[0]]}'?"
    return f"; the choices are {listing(folded.values())}" if folded else ""
