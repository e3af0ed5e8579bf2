"""Faces: sets of states that stay empty once they are empty, such as the infected ones.

Each branch is followed inside its own face, with the absent states left out of the unknowns. So they are
exactly zero, and the corrector cannot slide from an endemic branch onto the disease-free one.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import accumulate
from typing import TYPE_CHECKING

import numpy as np

from continuation.arrays import Flags, Floats, Integers
from continuation.jit import compiled
from continuation.model.conserved import Laws, conserved, echelon
from continuation.model.field import GROSS, RATE, Field, compute, make_field, output, release_sides, sample_rates
from continuation.model.forms import Forms
from continuation.model.program import ALMOST_ZERO, execute, run_for
from continuation.model.setting import Setting
from continuation.model.structure import signs_of_rates, stay_at_zero
from continuation.model.system import System

if TYPE_CHECKING:
    from continuation.delays.spectra import Spectra

MAX_FACES = 64
SPARE_ROOTS = 60
_SAMPLES = 12


@dataclass(eq=False)
class Face:
    present: Flags
    laws: Laws
    extra_laws: int  # beyond the model's own: the face has a continuum of equilibria, and these pick one
    feasible: bool  # whether the conserved totals can be met here
    one_way: Integers  # states that only grow or only fall here, so that nothing is at rest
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
        remembers = [bool(self.remembered & set(states.tolist())) for states in (self.active, *self.blocks[1:])]
        return [len(block) + SPARE_ROOTS * flag for block, flag in zip(self.blocks, remembers, strict=True)]

    @cached_property
    def law_of(self) -> Integers:
        """The law that is solved for each state, or -1."""
        law = {pivot: k for k, pivot in enumerate(self.laws.pivots.tolist())}
        return np.array([law.get(state, -1) for state in range(len(self.present))])

    @property
    def inhabitable(self) -> bool:
        return self.feasible and self.defined and not len(self.one_way)


class Atlas:
    """The faces of a model at given parameter values, with a varied parameter anywhere in its range.

    `origins[i]` is the state that the initial value of i is moved to on a face without i.
    """

    def __init__(self, setting: Setting, origins: dict[int, int] | None = None) -> None:
        self.setting, self.origins = setting, origins or {}
        self.field = make_field(setting)
        self.forms = Forms(setting)
        self.size = setting.system.size
        self.sizes = setting.sizes  # each state's typical magnitude; a search improves on this guess
        self.box = np.array(list(setting.ranges.values()) or [(-1.0, 1.0)])  # a row for each varied parameter
        self.low, self.high = self.box[0].tolist()
        self.limits = np.concatenate([setting.bounds, self.box.T], axis=1)  # two rows: all states, the parameters
        # The sign that each state and parameter must have, or zero if it may have either.
        self._signs = np.array(
            [1.0 if low >= 0 else -1.0 if high <= 0 else 0.0 for low, high in self.limits.T.tolist()]
        )
        self.signs = self._signs[: self.size]
        self.signed, self.any_signed = self.signs == 0, 0 in self.signs.tolist()
        self.keeps_sign = ~self.signed | setting.system.derived(stay_at_zero)
        self.uninfected = setting.system.derived(_uninfected)
        self._faces: dict[bytes, Face] = {}
        self._spectra: dict[Face, Spectra] = {}
        self.memory = None
        if setting.system.remembers:
            from continuation.delays.spectra import Memory

            self.memory = Memory(setting)
        self._samples = self._sample_points()
        self.whole = self.face(np.ones(self.size, dtype=bool))

    def _sample_points(self) -> Floats:
        factors, signs, fractions = _random_samples(self.size)
        states = self.setting.sizes * factors * np.where(self.signed, signs, self.signs)
        low, high = self.box.T
        points = np.concatenate([states, low + (high - low) * fractions[:, : len(self.box)]], axis=1)
        # A rate such as sqrt(1 - I) has a domain of its own. Shrinking the states usually finds it.
        for attempt in range(8):
            gross = sample_rates(self.field, points)[1]
            if math.isfinite(gross.sum()):
                break
            outside = ~np.isfinite(gross).all(axis=1)
            points[outside, : self.size] = np.abs(points[outside, : self.size]) * 10.0**-attempt
        return points

    def _points_on(self, present: Flags, count: int | None = _SAMPLES) -> Floats:
        points = self._samples[:count].copy()
        points[:, : self.size] *= present
        return points

    def spectra(self, face: Face) -> "Spectra":
        """Of a model with memory."""
        from continuation.delays.spectra import Spectra

        assert self.memory is not None
        if face not in self._spectra:
            self._spectra[face] = Spectra(self.memory, face.present, face.blocks, face.laws, face.widths)
            self._spectra[face].check_totals(self._points_on(face.present)[0])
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
        return self.limits.take([*face.active.tolist(), *range(self.size, self.size + len(self.box))], axis=1)

    def closure(self, present: Flags) -> Flags:
        """These states, and all that they sooner or later fill."""
        release_sides(self.field)
        _fill(self.field, self._samples[:_SAMPLES], present := present.copy())
        return present

    def face(self, present: Flags) -> Face:
        """The smallest face that holds these states."""
        key = present.tobytes()
        if key not in self._faces:
            closed = self.closure(present)
            self._faces[key] = self._describe(closed) if closed.tobytes() == key else self.face(closed)
        return self._faces[key]

    @cached_property
    def disease_free(self) -> Face | None:
        """The face of all uninfected states, unless infection arrives even there."""
        face = self.face(self.uninfected)
        return face if self.is_disease_free(face) else None

    def is_disease_free(self, face: Face) -> bool:
        infected = self.setting.system.infected
        return bool(infected) and not any(face.present[state] for state in infected)

    def without_infection(self, face: Face) -> Flags:
        """Which of a face's eigenvalues, block by block, belong to uninfected states."""
        return np.array(
            [
                flag
                for block, width in zip(face.blocks, face.widths, strict=True)
                for flag in [all(self.uninfected[block].tolist())] * width
            ],
            bool,
        )

    def candidates(self) -> tuple[list[Face], bool]:
        """The faces worth searching, smallest first, and whether those are all."""
        first = self.face(np.zeros(self.size, dtype=bool))
        found, seen = [first], {first}
        for face in found:
            for state in (~face.present).nonzero()[0].tolist():
                seeded = face.present.copy()
                seeded[state] = True
                larger = self.closure(seeded)
                known = self._faces.get(larger.tobytes())
                if len(found) <= MAX_FACES and not len(known.one_way if known else self._one_way(larger)):
                    found += {self.face(larger)} - seen
                    seen.add(self.face(larger))
            if len(found) > MAX_FACES:
                break
        complete = len(found) <= MAX_FACES
        found += [face for face in {self.disease_free, self.whole} - seen if face is not None]
        return sorted((face for face in found if face.inhabitable), key=lambda face: len(face.active)), complete

    def _one_way(self, present: Flags) -> Integers:
        """States whose terms all have one sign, whatever the values of the states."""
        signs = [sign or math.nan for sign in self._signs.tolist()]
        signs[: self.size] = (
            sign if here else 0.0 for sign, here in zip(signs[: self.size], present.tolist(), strict=True)
        )
        return (present & (np.abs(signs_of_rates(self.field, signs)) == 1)).nonzero()[0]

    def _describe(self, present: Flags) -> Face:
        points = self._points_on(present, None)
        laws, extra, feasible = self._laws(present, conserved(*sample_rates(self.field, points), present))
        return Face(
            present,
            laws,
            extra,
            feasible,
            self._one_way(present),
            self.is_defined(points[0]),
            self._drives(present),
            frozenset(channel.state for channel in self.setting.system.channels),
        )

    def is_defined(self, where: Floats) -> bool:
        """The field takes a limit where a rate is 0/0, so the rates are run here as they stand."""

        def finite(point: Floats) -> Flags:
            field.registers[: len(point)] = point
            execute(field.code, field.registers, field.stages.rates)
            return np.isfinite(field.registers.take(field.outputs[:, RATE]))

        field = self.field
        here = finite(where)
        return all(here.tolist()) or not (~here & finite(self._samples[0])).any()

    def _laws(self, present: Flags, own: Floats) -> tuple[Laws, int, bool]:
        """A face keeps the totals of the face around it. Any further ones come from the initial values."""
        setting, size = self.setting, self.size
        weights, sources, extra = own, own, 0
        if not all(present.tolist()):
            within = (
                not any(present[k] for k in setting.system.infected) and present.tobytes() != self.uninfected.tobytes()
            )
            around = (self.disease_free if within else None) or self.whole
            weights, sources, extra = around.laws.weights, around.laws.sources, around.extra_laws
        if not len(weights) and not len(own):
            return Laws(own, own, np.zeros(0, dtype=np.int64)), 0, True
        inherited = np.hstack([weights, sources])
        moved = own.copy()
        for state, origin in self.origins.items():
            if not present[state]:
                moved[:, state] = own[:, origin]
        further = np.hstack([own, moved])[np.argsort(np.abs(own) @ np.abs(setting.initial))]
        # A law replaces its pivot's equation, which must not be that of a state that can become tiny.
        sturdy = self.uninfected & ~setting.system.derived(stay_at_zero)
        preference = present * np.where(sturdy, 1.0, 1e-6) * (np.abs(setting.initial) + 1e-3 * setting.sizes)
        rows, pivots = echelon(np.vstack([inherited, further]), preference)
        kept = pivots >= 0
        unmet = rows[: len(inherited), size:][~kept[: len(inherited)]]
        feasible = (np.abs(unmet @ setting.initial) <= 1e-12 * (np.abs(unmet) @ np.abs(setting.initial))).all()
        laws = Laws(rows[kept, :size].copy(), rows[kept, size:].copy(), pivots[kept])
        return laws, extra + int(kept[len(inherited) :].sum()), bool(feasible)

    def _drives(self, present: Flags) -> Flags:
        reach = np.eye(self.size, dtype=bool)
        if present.tolist().count(False) > 1:
            absent = np.ix_(~present, ~present)
            for point in self._points_on(present):
                compute(self.field, np.where(point == 0, ALMOST_ZERO, point) if len(self.field.kinks) else point)
                reach |= np.abs(self.field.jacobian[:, : self.size]) > 1e-60
            paths = reach[absent].astype(float)
            for _ in range(len(paths).bit_length()):
                paths = np.minimum(paths @ paths, 1.0)
            reach[:] = False
            reach[absent] = paths > 0
        return reach


def _uninfected(system: System) -> Flags:
    return ~np.isin(np.arange(system.size), system.infected)


@compiled
def _fill(field: Field, samples: Floats, present: Flags) -> None:
    """Add each state whose rate is not zero at some sample, with the absent states left empty, until none is."""
    sample = quiet = 0
    while quiet < len(samples):
        quiet, absent = quiet + 1, 0
        for k in range(samples.shape[1]):
            field.registers[k] = samples[sample, k] if k >= len(present) or present[k] else 0.0
        run_for(field.code[: field.stages.rates], field.registers, field.outputs[:, RATE], len(present))
        for state in range(len(present)):
            gross = output(field, state, GROSS)
            if not present[state] and abs(output(field, state, RATE)) > 1e-13 * gross and gross > 1e-60:
                present[state], quiet = True, 0
            absent += not present[state]
        sample, quiet = (sample + 1) % len(samples), quiet if absent else len(samples)


@cache
def _random_samples(states: int) -> tuple[Floats, Floats, Floats]:
    """Factors on the states' sizes, signs, and fractions of the range. They are the same on every run."""
    random, count = np.random.default_rng(1), 2 * states + 2 * _SAMPLES
    common = np.resize([0, -1, 1, -3, 3, -6, 6, -0.5, 0.5, -2, 2, -9], count)[:, None]
    factors = 10.0 ** (common + random.uniform(-1.5, 0, (count, states)))
    return factors, random.choice([1.0, 1.0, -1.0], (count, states)), random.uniform(0.02, 0.98, (count, 2))
