"""Normal forms on the centre manifold, to any order, by the homological equation (Kuznetsov 1999).

With the manifold x = sum of h[m] z^m and the flow z_k' = λ_k z_k + sum of g[k, m] z^m, matching the
monomial z^m gives (m·λ - A) h[m] + sum of g[k, m] q_k = R[m], where R[m] comes from lower orders. There
are no factorials in the coefficients.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import product
from math import factorial, prod
from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Integers
from continuation.curves.points.linearisation import Linearisation

Monomial = tuple[int, ...]


class Mode(NamedTuple):
    """A simple critical eigenvalue. Its harmonics, over the independent frequencies, decide what resonates."""

    eigenvalue: complex
    right: Any
    left: Any
    harmonics: tuple[int, ...]


def modes(local: Linearisation, states: Integers, frequencies: Sequence[float]) -> list[Mode]:
    """One mode for a frequency of zero, and a conjugate pair for any other."""
    found = []
    for k, frequency in enumerate(frequencies):
        right, left = local.eigenvectors(states, 1j * frequency if frequency else 0.0)
        own = tuple(int(k == j and frequency != 0) for j in range(len(frequencies)))
        found.append(Mode(1j * frequency, right, left, own))
        if frequency:
            found.append(Mode(-1j * frequency, right.conj(), left.conj(), tuple(-n for n in own)))
    return found


class NormalForm:
    """`shape(m)` is h[m]. Each term is worked out when it is first needed."""

    def __init__(self, local: Linearisation, states: Integers, critical: list[Mode]) -> None:
        self.local, self.states, self.modes = local, states, critical
        self._forcing, self.shape = cache(self._new_forcing), cache(self._new_shape)

    def coefficient(self, mode: int, monomial: Monomial) -> complex:
        """Of this monomial in this mode's equation; zero unless it resonates."""
        if mode not in self._resonant(monomial):
            return 0.0
        return complex(self.modes[mode].left[self.states] @ self._forcing(monomial)[self.states])

    def _resonant(self, monomial: Monomial) -> list[int]:
        harmonics = tuple(np.array(monomial) @ [mode.harmonics for mode in self.modes])
        return [k for k, mode in enumerate(self.modes) if mode.harmonics == harmonics]

    def _new_forcing(self, monomial: Monomial) -> Any:
        """R[m]."""
        total: Any = 0j
        for parts in _partitions(monomial, monomial):
            if len(parts) > 1:
                repeats = prod(map(factorial, Counter(parts).values()))
                total = total + self.local.form(*map(self.shape, parts)) / repeats
        # The manifold's own terms, moved by the nonlinear part of the flow.
        for lower in product(*(range(power + 2) for power in monomial)):
            if not 2 <= sum(lower) < sum(monomial):
                continue
            for k, power in enumerate(lower):
                flow = tuple(m - n + (j == k) for j, (m, n) in enumerate(zip(monomial, lower, strict=True)))
                speed = self.coefficient(k, flow) if power and min(flow) >= 0 else 0.0
                if speed:
                    total = total - power * speed * self.shape(lower)
        return total

    def _new_shape(self, monomial: Monomial) -> Any:
        if sum(monomial) == 1:
            return self.modes[monomial.index(1)].right
        shift = sum(power * mode.eigenvalue for power, mode in zip(monomial, self.modes, strict=True))
        resonant = [(self.modes[k].right, self.modes[k].left) for k in self._resonant(monomial)]
        return -self.local.solve_bordered(self.states, self._forcing(monomial), shift, resonant)


def _partitions(monomial: Monomial, largest: Monomial) -> Iterator[tuple[Monomial, ...]]:
    """Each way to write a monomial as a product of others, in decreasing order."""
    if not any(monomial):
        yield ()
        return
    for first in product(*(range(power + 1) for power in monomial)):
        if any(first) and first <= largest:
            rest = tuple(m - n for m, n in zip(monomial, first, strict=True))
            yield from ((first, *others) for others in _partitions(rest, first))
