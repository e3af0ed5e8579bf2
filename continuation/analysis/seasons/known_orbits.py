"""The solutions that the traced branches have at one value of the parameter."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.analysis.cycles.cycle_events import CyclePath
from continuation.common.arrays import Floats
from continuation.curves.cycles.cycle import Cycle


class KnownOrbit(NamedTuple):
    """It lies between two cycles of a branch, at a share of the way."""

    before: Cycle
    after: Cycle
    share: float

    @property
    def nearest(self) -> Cycle:
        return self.before if self.share < 0.5 else self.after

    @property
    def is_stable(self) -> bool:
        return not (self.before.unstable or self.after.unstable)

    @property
    def is_stable_within_face(self) -> bool:
        return any(cycle.is_stable_within_face and not cycle.critical for cycle in (self.before, self.after))

    @property
    def samples(self) -> Floats:
        """All states at the start of each period, roughly."""
        before, after = self.before.samples, self.after.samples
        is_positive = (before > 0) & (after > 0)
        in_logarithms = before * np.divide(after, before, out=np.ones_like(before), where=is_positive) ** self.share
        return np.where(is_positive, in_logarithms, before + self.share * (after - before))


def known_at(paths: Sequence[CyclePath], value: float) -> Iterator[KnownOrbit]:
    for path in paths:
        offsets = np.array([cycle.parameter for cycle in path.cycles]) - value
        passes = (offsets[:-1] * offsets[1:] <= 0) & (offsets[:-1] != offsets[1:])
        passes[1:] &= offsets[1:-1] != 0  # a cycle at that very value counts once
        for k in np.flatnonzero(passes).tolist():
            yield KnownOrbit(path.cycles[k], path.cycles[k + 1], float(offsets[k] / (offsets[k] - offsets[k + 1])))
