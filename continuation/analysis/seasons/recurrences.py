"""Whether a course that is seen once in each period comes back to where it was. A row of samples is a position."""

from collections.abc import Iterator

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.courses.returns import trend

_STILL = 0.02  # e-folds, or typical sizes: added to each coordinate's range, so one that hardly varies does not count
# Gaps, as shares of those ranges.
_CLOSED, _NEARLY_CLOSED, _ALIKE = 0.02, 0.3, 0.35
_LONGEST_CLOSED, _LONGEST_GUESSED = 32, 7  # periods
_SHRINKING = 0.7  # a course whose range falls to this share, from its first third to its last, is spiralling in
_WIDE = 1.0  # the range of some coordinate, for a guess: a smaller loop is only a spiral round the annual solution


def closed_loop(samples: Floats) -> Floats | None:
    """The last few samples, if they repeat twice over. Chaos often closes one loop by chance."""
    latest = samples[::-1][: min(_LONGEST_CLOSED, len(samples) // 3) + 1]
    ranges = np.maximum.accumulate(latest) - np.minimum.accumulate(latest)
    for periods in np.flatnonzero((np.abs(latest - latest[0]) < _CLOSED * (ranges + _STILL)).all(axis=1))[1:].tolist():
        if _gaps(samples[-3 * periods :], periods)[0].max() < _CLOSED:
            return samples[-periods:]
    return None


def nearly_closed_loops(samples: Floats) -> Iterator[tuple[float, Floats]]:
    """The best for each number of periods, with its gap. A dying outbreak passes many subharmonics on its way down."""
    is_taken = np.zeros((_LONGEST_GUESSED + 1, len(samples)), dtype=bool)
    for periods in range(2, min(_LONGEST_GUESSED, len(samples) - 1) + 1):
        gaps, ranges = _gaps(samples, periods)
        is_taken[periods, : len(gaps)] = gaps < 2 * _NEARLY_CLOSED
        divisors = [shorter for shorter in range(2, periods) if periods % shorter == 0]
        gaps[is_taken[divisors, : len(gaps)].any(axis=0) | (ranges < _WIDE)] = np.inf
        if gaps[best := int(gaps.argmin())] < _NEARLY_CLOSED:
            yield float(gaps[best]), samples[best : best + periods]


def is_drifting(samples: Floats) -> bool:
    """Whether a course still spirals in, or drifts. One that is periodic or irregular does neither."""
    first, _, last = (np.ptp(part, axis=0).max() for part in np.array_split(samples, 3))
    return bool(last < _SHRINKING * first or trend(np.column_stack([samples, np.arange(len(samples))])))


def are_alike(loop: Floats, other: Floats) -> bool:
    """Whether two loops go through much the same positions, from whichever they start."""
    if len(loop) != len(other):
        return False
    scale, steps = np.ptp(loop, axis=0) + _STILL, np.arange(len(loop))
    return bool((np.abs(other[steps[:, None] - steps[::-1]] - loop) / scale).max(axis=(1, 2)).min() < _ALIKE)


def _gaps(samples: Floats, periods: int) -> tuple[Floats, Floats]:
    """From each sample to that so many periods later; and the widest range of any coordinate on the way."""
    loops = samples[np.arange(periods + 1)[:, None] + np.arange(len(samples) - periods)]
    ranges = loops.max(axis=0) - loops.min(axis=0)
    return (np.abs(loops[-1] - loops[0]) / (ranges + _STILL)).max(axis=1), ranges.max(axis=1)
