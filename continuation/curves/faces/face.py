"""A face: the states that are present, while the others stay empty, as the infected do without infection.

Each branch is followed inside its own face, with the absent states left out of the unknowns. So they are
exactly zero, and the corrector cannot slide from an endemic branch onto the disease-free one.
"""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate

import numpy as np

from continuation.common.arrays import Flags, Integers
from continuation.common.threads import cached_property
from continuation.curves.faces.links import Links
from continuation.model.evaluation.laws import Laws, SparseLaws, in_full, make_laws
from continuation.model.population.face_totals import FaceTotals

FULL_SPECTRUM_UP_TO = 60  # states in a block of a large model; for so few, QR is quicker than iteration
MOST_LEAST_DAMPED = 12  # eigenvalues of a larger block; each that crosses the axis costs some dozens of iterations
SPARE_ROOTS = 60  # of a characteristic equation, besides one for each state


class Method(Enum):
    """How a block's eigenvalues are found."""

    FULL_SPECTRUM = auto()  # all of them, by QR
    LEAST_DAMPED = auto()  # the unstable ones and the next few, by Arnoldi's method
    DOMINANT = auto()  # of absent states that cannot be negative: only the one along which they can invade
    CHARACTERISTIC_ROOTS = auto()  # the rightmost, of a block with delays or stays


@dataclass(eq=False)
class Face:
    present: Flags
    uninfected: Flags  # the model's, present or not
    nonnegative: Flags  # likewise
    is_disease_free: bool  # the model has infected states, and all are absent
    totals: FaceTotals
    is_transient: bool  # whether some state or head count moves one way only, so that nothing is at rest
    sinks: Flags  # absent states that nobody would ever leave, as the recovered in a closed population
    defined: bool  # whether the rates are, unlike S*I/N where N = 0
    links: Links
    with_memory: frozenset[int]  # the states that are delayed, or have a stay
    is_large: bool

    @property
    def inhabitable(self) -> bool:
        """Whether it may hold an equilibrium."""
        return self.totals.feasible and self.defined and not self.is_transient

    @cached_property
    def active(self) -> Integers:
        """The present states."""
        return self.present.nonzero()[0]

    @cached_property
    def sparse_laws(self) -> SparseLaws:
        return make_laws(self.totals, len(self.present))

    @cached_property
    def laws(self) -> Laws:
        return in_full(self.sparse_laws)

    @cached_property
    def blocks(self) -> list[Integers]:
        """The states of the Jacobian's diagonal blocks, without the laws' pivots.

        The first has the present states, and may be empty. Each other has absent states that lead to each other.
        """
        pivots = {total.pivot for total in self.totals.held}
        members: dict[int, list[int]] = {-1: []}
        for state, leader in enumerate(self.links.leaders):
            if state not in pivots:
                members.setdefault(leader, []).append(state)
        return [np.array(block, dtype=np.int64) for block in members.values()]

    @cached_property
    def methods(self) -> list[Method]:
        return [self._method(block) for block in range(len(self.blocks))]

    def _method(self, block: int) -> Method:
        states = self.blocks[block]
        if self.with_memory.intersection((states if block else self.active).tolist()):
            return Method.CHARACTERISTIC_ROOTS
        if not self.is_large or len(states) <= FULL_SPECTRUM_UP_TO:
            return Method.FULL_SPECTRUM
        return Method.DOMINANT if block and self.nonnegative[states].all() else Method.LEAST_DAMPED

    @cached_property
    def has_full_spectrum(self) -> bool:
        return all(method is Method.FULL_SPECTRUM for method in self.methods)

    @cached_property
    def widths(self) -> list[int]:
        """For how many eigenvalues each block has room."""
        fixed = {Method.LEAST_DAMPED: MOST_LEAST_DAMPED, Method.DOMINANT: 1}
        spare = {Method.CHARACTERISTIC_ROOTS: SPARE_ROOTS}
        pairs = zip(self.blocks, self.methods, strict=True)
        return [fixed.get(method, len(states) + spare.get(method, 0)) for states, method in pairs]

    @cached_property
    def spectrum_starts(self) -> Integers:
        """Where each block's eigenvalues begin among those of the face, and where the last one's end."""
        return np.array([*accumulate(self.widths, initial=0)])

    @cached_property
    def block_of_eigenvalue(self) -> list[int]:
        """For each of the face's eigenvalues; and last a number for the test after them, which is in no block."""
        return [*np.arange(len(self.widths)).repeat(self.widths).tolist(), len(self.widths)]

    @cached_property
    def without_infection(self) -> Flags:
        """Which of the eigenvalues, block by block, belong to uninfected states."""
        flags = [all(self.uninfected[block].tolist()) for block in self.blocks]
        return np.array(flags, dtype=bool).repeat(self.widths)
