"""Faces: sets of states that stay empty once they are empty, such as the infected ones.

Each branch is followed inside its own face, with the absent states left out of the unknowns. So they are
exactly zero, and the corrector cannot slide from an endemic branch onto the disease-free one.
"""

from dataclasses import dataclass
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.faces.filling import Filling
from continuation.model.evaluation.field import make_field
from continuation.model.evaluation.forms import Forms
from continuation.model.evaluation.laws import Laws, make_laws
from continuation.model.population.closed import closed_population
from continuation.model.population.face_totals import NO_TOTALS, FaceTotals, face_totals
from continuation.model.setting import Setting
from continuation.model.structure.patterns import stay_at_zero, uninfected

if TYPE_CHECKING:
    from continuation.curves.equilibria.equilibrium import Equilibria
    from continuation.curves.faces.delay_roots import Spectra

SPARE_ROOTS = 60


@dataclass(eq=False)
class Face:
    present: Flags
    uninfected: Flags  # the model's, present or not
    is_disease_free: bool  # the model has infected states, and all are absent
    totals: FaceTotals
    laws: Laws  # the same, for compiled code
    restless: bool  # whether some state or head count moves one way only, so that nothing is at rest
    sinks: Flags  # absent states that nobody would ever leave, as the recovered in a closed population
    defined: bool  # whether the rates are, unlike S*I/N where N = 0
    drives: Flags  # [i, j]: absent state j, once seeded, leads to absent state i
    remembered: frozenset[int]  # the states that are delayed, or have a stay

    @cached_property
    def active(self) -> Integers:
        return self.present.nonzero()[0]

    @cached_property
    def blocks(self) -> list[Integers]:
        """The diagonal blocks of the Jacobian: the free present states, then each set of absent ones that
        lead to each other. The first may be empty."""
        leaders, bound = (self.drives & self.drives.T).argmax(axis=1).tolist(), set(self.laws.pivots.tolist())
        members: dict[int, list[int]] = {-1: []}
        for state, (present, leader) in enumerate(zip(self.present.tolist(), leaders, strict=True)):
            if state not in bound:
                members.setdefault(-1 if present else leader, []).append(state)
        return [np.array(block, dtype=np.int64) for block in members.values()]

    @cached_property
    def order(self) -> tuple[Integers, Integers]:
        """The states of one block after another, and where each block ends."""
        blocks = (
            [np.resize(block, width) for block, width in zip(self.blocks, self.widths, strict=True)]
            if self.remembered
            else self.blocks
        )
        return np.concatenate(blocks), np.array([*accumulate(self.widths)])

    @cached_property
    def widths(self) -> list[int]:
        """How many eigenvalues each block has. One with memory has endless roots, and room for so many."""
        if not self.remembered:
            return [len(block) for block in self.blocks]
        has_memory = [bool(self.remembered & set(states.tolist())) for states in (self.active, *self.blocks[1:])]
        return [len(block) + SPARE_ROOTS * flag for block, flag in zip(self.blocks, has_memory, strict=True)]

    @cached_property
    def without_infection(self) -> Flags:
        """Which of the eigenvalues, block by block, belong to uninfected states."""
        flags = [all(self.uninfected[block].tolist()) for block in self.blocks]
        return np.array(flags, dtype=bool).repeat(self.widths)

    @cached_property
    def law_of(self) -> Integers:
        """The law that is solved for each state, or -1."""
        law = {pivot: k for k, pivot in enumerate(self.laws.pivots.tolist())}
        return np.array([law.get(state, -1) for state in range(len(self.present))])

    @property
    def inhabitable(self) -> bool:
        return self.totals.feasible and self.defined and not self.restless


class Problem:
    """The faces of a model at given parameter values, with a varied parameter anywhere in its range."""

    def __init__(self, setting: Setting) -> None:
        self.setting, self.closed = setting, closed_population(setting)
        self.field = make_field(setting)
        self.forms = Forms(setting)
        self.size = setting.system.size
        self.sizes = setting.sizes  # each state's typical magnitude; a search improves on this guess
        self.box = np.array(list(setting.ranges.values()) or [(-1.0, 1.0)])  # a row for each varied parameter
        self.low, self.high = self.box[0].tolist()
        self.limits = np.concatenate([setting.bounds, self.box.T], axis=1)  # two rows: all states, the parameters
        # The sign that each state must have, or zero if it may have either.
        self.signs = np.array(
            [1.0 if low >= 0 else -1.0 if high <= 0 else 0.0 for low, high in setting.bounds.T.tolist()]
        )
        self.signed, self.any_signed = self.signs == 0, 0 in self.signs.tolist()
        self.keeps_sign = ~self.signed | setting.system.derived(stay_at_zero)
        self.uninfected = setting.system.derived(uninfected)
        self._faces: dict[bytes, Face] = {}
        self._spectra: dict[Face, Spectra] = {}
        self.curves: dict[Face, Equilibria] = {}
        self.memory = None
        if setting.system.has_memory:
            from continuation.curves.faces.delay_roots import Memory

            self.memory = Memory(setting)
        self.filling = Filling(setting, self.field, self.signs, self.box)
        self.whole = self.face(np.ones(self.size, dtype=bool))

    def spectra(self, face: Face) -> "Spectra":
        """Of a model with memory."""
        from continuation.curves.faces.delay_roots import Spectra

        assert self.memory is not None
        if face not in self._spectra:
            self._spectra[face] = Spectra(self.memory, face.present, face.blocks, face.laws, face.widths)
            self._spectra[face].check_totals(self.filling.samples_on(face.present)[0])
        return self._spectra[face]

    def raise_any_failure(self) -> None:
        """One that arose, as Ctrl-C may, while compiled code was calling back for roots."""
        if self.memory is not None and self.memory.failure is not None:
            raise self.memory.failure

    def allows(self, points: Floats) -> Flags:
        """Whether points (all states, then the parameters) are within the bounds and the ranges."""
        slack = 1e-12 * np.abs(points)
        return ~((points + slack < self.limits[0]) | (points - slack > self.limits[1])).any(axis=1)

    def limits_on(self, face: Face) -> Floats:
        return self.limits.compress([*face.present.tolist(), *[True] * len(self.box)], axis=1)

    def face(self, present: Flags) -> Face:
        """The smallest face that holds these states."""
        key = present.tobytes()
        if key not in self._faces:
            closed = self.filling.closure(present)
            self._faces[key] = self._describe(closed) if closed.tobytes() == key else self.face(closed)
        return self._faces[key]

    @cached_property
    def disease_free(self) -> Face | None:
        """The face of all uninfected states, unless infection arrives even there."""
        face = self.face(self.uninfected)
        return face if face.is_disease_free else None

    def _describe(self, present: Flags) -> Face:
        totals = face_totals(self.setting, present, self._totals_around(present), self.closed)
        if totals is NO_TOTALS and self.closed is None:  # then no number enters, and all settings share the face
            return self.setting.structure.kept(("face", present.tobytes()), lambda: self._with_totals(present, totals))
        return self._with_totals(present, totals)

    def _with_totals(self, present: Flags, totals: FaceTotals) -> Face:
        restless, sinks = bool(self.setting.structure.trends(present).any()), np.zeros(self.size, dtype=bool)
        if self.closed is not None:
            restless = restless or bool(present[list(self.closed.draining)].any())
            for members in map(list, self.closed.totals):
                sinks[members] |= not present[members].any()
        return Face(
            present=present,
            uninfected=self.uninfected,
            is_disease_free=bool(self.setting.system.infected) and self._is_healthy(present),
            totals=totals,
            laws=make_laws(totals, self.size),
            restless=restless,
            sinks=sinks,
            defined=self.filling.is_defined_on(present),
            drives=self.filling.drives(present),
            remembered=frozenset(channel.state for channel in self.setting.system.channels),
        )

    def _is_healthy(self, present: Flags) -> bool:
        return not any(present[state] for state in self.setting.system.infected)

    def _totals_around(self, present: Flags) -> FaceTotals:
        """Those of the next larger face: the disease-free one, or the whole."""
        if all(present.tolist()):
            return NO_TOTALS
        within = self._is_healthy(present) and present.tobytes() != self.uninfected.tobytes()
        return ((self.disease_free if within else None) or self.whole).totals
