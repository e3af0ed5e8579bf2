"""Whether a course that is seen once in each period comes back to where it was. A row of samples is a position."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from continuation.common.arrays import Floats

_STILL = 0.02  # e-folds, or typical sizes: added to each coordinate's range, so one that hardly varies does not count
# Gaps, as shares of those ranges.
_CLOSED, _NEARLY_CLOSED, _ALIKE = 0.02, 0.3, 0.35
_LONGEST_CLOSED, _LONGEST_GUESSED = 32, 7  # periods
_WIDE = 1.0  # the range of some coordinate, for a guess: a smaller loop is only a spiral round the annual solution


def closed_loop(samples: Floats) -> Floats | None:
    """The last few samples, if they repeat twice over. Chaos often closes one loop by chance."""
    for periods in range(1, min(_LONGEST_CLOSED, len(samples) // 3) + 1):
        if _gaps(samples[-3 * periods :], periods).max() < _CLOSED:
            return samples[-periods:]
    return None


def nearly_closed_loops(samples: Floats) -> Iterator[tuple[float, Floats]]:
    """The best for each number of periods, with its gap. A dying outbreak passes many subharmonics on its way down."""
    is_taken = np.zeros((_LONGEST_GUESSED + 1, len(samples)), dtype=bool)
    for periods in range(2, min(_LONGEST_GUESSED, len(samples) - 1) + 1):
        gaps = _gaps(samples, periods)
        is_taken[periods, : len(gaps)] = gaps < 2 * _NEARLY_CLOSED
        ranges = np.ptp(sliding_window_view(samples, periods + 1, axis=0), axis=2)
        divisors = [shorter for shorter in range(2, periods) if periods % shorter == 0]
        gaps[is_taken[divisors, : len(gaps)].any(axis=0) | (ranges.max(axis=1) < _WIDE)] = np.inf
        if gaps[best := int(gaps.argmin())] < _NEARLY_CLOSED:
            yield float(gaps[best]), samples[best : best + periods]


def are_alike(loop: Floats, other: Floats) -> bool:
    """Whether two loops go through much the same positions, from whichever they start."""
    if len(loop) != len(other):
        return False
    scale = np.ptp(loop, axis=0) + _STILL
    return any((np.abs(np.roll(other, shift, axis=0) - loop) < _ALIKE * scale).all() for shift in range(len(loop)))


def _gaps(samples: Floats, periods: int) -> Floats:
    """From each sample to that so many periods later."""
    ranges = np.ptp(sliding_window_view(samples, periods + 1, axis=0), axis=2)
    return (np.abs(samples[periods:] - samples[:-periods]) / (ranges + _STILL)).max(axis=1)
