"""Which empty states stay empty, and which lead to which.

A sample at which a rate is not zero proves that its state fills, and does so quickly. No sample can prove that a
state stays empty, so the algebra of `continuation.model.structure` has the last word on all that seem to.
"""

import math
from functools import cache
from itertools import compress, product

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.common.threads import cached_property
from continuation.curves.faces.links import Links
from continuation.model.evaluation.field import (
    COLUMN,
    GROSS,
    RATE,
    ROW,
    Field,
    compute,
    make_field,
    output,
    release_sides,
    sample_rates,
    slopes,
)
from continuation.model.expressions.calculus import Gradient, jacobian
from continuation.model.expressions.graph import ALMOST_ZERO, LIMIT_OF_ZERO, ZERO
from continuation.model.expressions.program import execute, run
from continuation.model.forcing.forcing import Forcing
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.model.structure.patterns import uninfected
from continuation.numerics.jit import compiled

# Each sample's states are about so many decades from their initial values.
_DECADES = (0, -1, 1, -3, 3, -6, 6, -0.5, 0.5, -2, 2, -9)
_ROUNDING = 1e-13  # a rate below this share of its terms may be zero
_MOST_SHRINKINGS = 8  # of a sample that lies outside the rates' domain


class Filling:
    """`signs` are those that the states must have, or zero. `box` has a row for each varied parameter."""

    def __init__(self, setting: Setting, field: Field, signs: Floats, box: Floats, forcing: Forcing | None) -> None:
        self._forcing = forcing
        self._setting, self._field, self._signs, self._box = setting, field, signs, box
        self._structure = setting.structure
        self._size = setting.system.size

    @cached_property
    def _fields(self) -> list[Field]:
        """The field; or, if it depends on time, one for each of several times."""
        return [self._field] if self._forcing is None else list(map(make_field, self._forcing.sample_settings()))

    @cached_property
    def _samples(self) -> Floats:
        factors, signs, fractions = _random_samples(self._size)
        states = self._setting.sizes * factors * np.where(self._signs == 0, signs, self._signs)
        low, high = self._box.T
        points = np.concatenate([states, low + (high - low) * fractions[:, : len(self._box)]], axis=1)
        # A rate such as sqrt(1 - I) has a domain of its own. Shrinking the states usually finds it.
        for attempt in range(_MOST_SHRINKINGS):
            gross = sample_rates(self._field, points)[1]
            if math.isfinite(gross.sum()):
                break
            outside = ~np.isfinite(gross).all(axis=1)
            points[outside, : self._size] = np.abs(points[outside, : self._size]) * 10.0**-attempt
        return points

    def samples_on(self, present: Flags) -> Floats:
        """Rows of all states and the parameters."""
        points = self._samples.copy()
        points[:, : self._size] *= present
        return points

    def closure(self, present: Flags) -> Flags:
        """These states, and all that they sooner or later fill."""

        def find() -> Flags:
            seen = self.seen_to_fill(present)
            if seen.tobytes() != present.tobytes():
                return self.closure(seen)
            unseen = self._structure.filled(seen)
            seen[unseen] = True
            return self.closure(seen) if unseen else seen

        return self._structure.kept(("closure", present.tobytes()), find)

    def seen_to_fill(self, present: Flags) -> Flags:
        """A part of the closure, and nearly always all of it."""
        # Where a whole group is empty, its I/N is taken as zero: its infected are empty to a higher order.
        nearly_empty = np.where(self._setting.system.derived(uninfected), ALMOST_ZERO, ALMOST_ZERO**2)
        filled = present.copy()
        while True:
            before = filled.tobytes()
            for field in self._fields:
                release_sides(field)
                _fill(field, self._samples, nearly_empty, filled)
            if self._forcing is None or filled.tobytes() == before:
                return filled

    def links(self, present: Flags) -> Links:
        return self._structure.kept(("links", present.tobytes()), lambda: Links(present, self._linked_pairs(present)))

    def _linked_pairs(self, present: Flags) -> list[tuple[int, int]]:
        """The places off the diagonal, among the absent states, where the Jacobian is not zero all over the face."""
        field = self._field
        rows, columns = field.entries[:, ROW], field.entries[:, COLUMN]
        absent = np.append(~present, np.zeros(len(self._box), dtype=bool))
        possible = absent[rows] & absent[columns] & (rows != columns)
        if not possible.any():
            return []
        seen = np.zeros(len(rows), dtype=bool)
        for own, point in product(self._fields, self.samples_on(present)):
            release_sides(own)
            compute(own, np.where(point == 0, ALMOST_ZERO, point) if len(own.kinks) else point)
            seen |= np.abs(slopes(own)) > LIMIT_OF_ZERO

        def places(chosen: Flags) -> list[tuple[int, int]]:
            return list(zip(rows[chosen].tolist(), columns[chosen].tolist(), strict=True))

        unseen = places(possible & ~seen)
        if unseen:
            derivatives = self._setting.system.derived(_derivatives)
            proved = self._structure.not_zero(present, [derivatives[i].get(j, ZERO) for i, j in unseen])
            unseen = list(compress(unseen, proved))
        return places(possible & seen) + unseen

    def is_defined_on(self, present: Flags) -> bool:
        return self._structure.kept(
            ("defined", present.tobytes()), lambda: self.is_defined(self.samples_on(present)[0])
        )

    def is_defined(self, where: Floats) -> bool:
        """Whether no rate is 0/0 for want of a population. The field takes limits, so they are run as they stand.

        One that is 0/0 in any population that lacks these infections, as I/(I + A) is, has its limit for a value.
        """

        def finite(point: Floats) -> Flags:
            field.registers[: len(point)] = point
            execute(field.code, field.registers, field.stages.rates)
            return np.isfinite(field.registers.take(field.outputs[:, RATE]))

        field = self._field
        here = finite(where)
        if all(here.tolist()):
            return True
        populated, healthy = self._samples[0].copy(), self._setting.system.derived(uninfected)
        if healthy.any():
            populated[: self._size] *= healthy | (where[: self._size] != 0)
        return not (~here & finite(populated)).any()


def _derivatives(system: System) -> list[Gradient]:
    return jacobian(system.graph, system.rates, list(system.states.values()))


@compiled
def _fill(field: Field, samples: Floats, nearly_empty: Floats, present: Flags) -> None:
    """Add each state whose rate is not zero at some sample, with the absent states left empty, until none is."""
    sample = fruitless = 0
    while fruitless < len(samples):
        for k in range(samples.shape[1]):
            field.registers[k] = samples[sample, k] if k >= len(present) or present[k] else 0.0
        run(field.code, field.registers, field.stages.rates)
        total = 0.0
        for state in range(len(present)):
            total += output(field, state, RATE)
            field.registers[state] = samples[sample, state] if present[state] else nearly_empty[state]
        if math.isnan(total):  # a rate is 0/0, so take its limit
            run(field.code, field.registers, field.stages.rates)

        fruitless += 1
        absent = 0
        for state in range(len(present)):
            gross = output(field, state, GROSS)
            if not present[state] and abs(output(field, state, RATE)) > _ROUNDING * gross and gross > LIMIT_OF_ZERO:
                present[state], fruitless = True, 0
            absent += not present[state]
        if not absent:
            return
        sample = (sample + 1) % len(samples)


@cache
def _random_samples(states: int) -> tuple[Floats, Floats, Floats]:
    """Factors on the states' sizes, signs, and fractions of the range. They are the same on every run."""
    random, count = np.random.default_rng(1), len(_DECADES)
    factors = 10.0 ** (np.array(_DECADES)[:, None] + random.uniform(-1.5, 0, (count, states)))
    return factors, random.choice([1.0, 1.0, -1.0], (count, states)), random.uniform(0.02, 0.98, (count, 2))
