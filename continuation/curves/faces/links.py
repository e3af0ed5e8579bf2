"""Which absent states lead to which: the graph of the Jacobian among the states that are empty on a face.

SciPy has these searches too, but loading it would take longer than the whole diagram of a small model.
"""

from collections.abc import Iterable

import numpy as np

from continuation.common.arrays import Flags


class Links:
    """From pairs (i, j): absent state j, once seeded, makes absent state i grow."""

    def __init__(self, present: Flags, pairs: Iterable[tuple[int, int]]) -> None:
        absent = np.flatnonzero(~present).tolist()
        self._size = len(present)
        self._targets: dict[int, list[int]] = {state: [] for state in absent}
        self._sources: dict[int, list[int]] = {state: [] for state in absent}
        for target, source in pairs:
            self._targets[source].append(target)
            self._sources[target].append(source)

        # States that lead to each other form a block, and its first is their leader. A present state has -1.
        self.leaders = [-1] * len(present)
        for state in absent:
            if self.leaders[state] < 0:
                for member in _reached(state, self._targets) & _reached(state, self._sources):
                    self.leaders[member] = state

    def downstream(self, state: int) -> Flags:
        """An absent state, and all that it leads to."""
        return self._flags(_reached(state, self._targets))

    def upstream(self, state: int) -> Flags:
        """An absent state, and all that lead to it."""
        return self._flags(_reached(state, self._sources))

    def _flags(self, states: set[int]) -> Flags:
        flags = np.zeros(self._size, dtype=bool)
        flags[list(states)] = True
        return flags


def _reached(start: int, neighbours: dict[int, list[int]]) -> set[int]:
    reached, waiting = {start}, [start]
    while waiting:
        fresh = set(neighbours[waiting.pop()]) - reached
        reached |= fresh
        waiting += fresh
    return reached
