"""Faces: sets of states that stay empty once they are empty, such as the infected ones.

Each branch is followed inside its own face, with the absent states left out of the unknowns. So they are
exactly zero, and the corrector cannot slide from an endemic branch onto the disease-free one.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from continuation.arrays import Flags, Floats, Integers
from continuation.model.conserved import Laws, conserved, echelon
from continuation.model.field import RATE, compute, make_field, sample_rates
from continuation.model.forms import Forms
from continuation.model.program import ALMOST_ZERO, execute
from continuation.model.setting import Setting
from continuation.model.structure import signs_of_rates, stay_at_zero

MAX_FACES = 64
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

    @cached_property
    def active(self) -> Integers:
        return np.flatnonzero(self.present)

    @cached_property
    def blocks(self) -> list[Integers]:
        """The diagonal blocks of the Jacobian: the free present states, then each set of absent ones that
        lead to each other. The first may be empty."""
        free = self.present.copy()
        free[self.laws.pivots] = False
        leader = (self.drives & self.drives.T).argmax(axis=1)
        absent = ~self.present
        return [np.flatnonzero(free), *(np.flatnonzero(absent & (leader == k)) for k in np.unique(leader[absent]))]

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
        self.limits = np.hstack([setting.bounds, self.box.T])  # two rows, over all states and the parameters
        self.signed = (setting.bounds[0] < 0) & (setting.bounds[1] > 0)
        self.keeps_sign = ~self.signed | setting.system.derived(stay_at_zero)
        self.uninfected = np.ones(self.size, dtype=bool)
        self.uninfected[setting.system.infected] = False
        self._faces: dict[bytes, Face] = {}
        self._samples = self._sample_points()
        self.whole = self.face(np.ones(self.size, dtype=bool))

    def _sample_points(self) -> Floats:
        factors, signs, fractions = _random_samples(self.size)
        states = self.setting.sizes * factors * np.where(self.signed, signs, 1.0)
        states = np.where(self.setting.bounds[1] <= 0, -states, states)
        points = np.column_stack([states, self.box[:, 0] + np.ptp(self.box, axis=1) * fractions[:, : len(self.box)]])
        # A rate such as sqrt(1 - I) has a domain of its own. Shrinking the states usually finds it.
        for attempt in range(8):
            outside = ~np.isfinite(sample_rates(self.field, points)[1]).all(axis=1)
            if not outside.any():
                break
            points[outside, : self.size] = np.abs(points[outside, : self.size]) * 10.0**-attempt
        return points

    def _points_on(self, present: Flags, count: int | None = _SAMPLES) -> Floats:
        return self._samples[:count] * np.append(present, [True] * len(self.box))

    def allows(self, points: Floats) -> Flags:
        """Whether points (all states, then the parameters) are within the bounds and the ranges."""
        slack = 1e-12 * np.abs(points)
        return ((points + slack < self.limits[0]) | (points - slack > self.limits[1])).sum(axis=1) == 0

    def limits_on(self, face: Face) -> Floats:
        return self.limits[:, np.append(face.present, [True] * len(self.box))].copy()

    def closure(self, present: Flags) -> Flags:
        """These states, and all that they sooner or later fill."""
        while not present.all():
            rates, gross = sample_rates(self.field, self._points_on(present))
            filled = present | ((np.abs(rates) > 1e-13 * gross) & (gross > 1e-60)).any(axis=0)
            if (filled == present).all():
                break
            present = filled
        return present

    def face(self, present: Flags) -> Face:
        """The smallest face that holds these states."""
        key = present.tobytes()
        if key not in self._faces:
            closed = self.closure(present)
            self._faces[key] = self._describe(closed) if (closed == present).all() else self.face(closed)
        return self._faces[key]

    @cached_property
    def disease_free(self) -> Face | None:
        """The face of all uninfected states, unless infection arrives even there."""
        face = self.face(self.uninfected)
        return face if self.setting.system.infected and (face.present == self.uninfected).all() else None

    def is_disease_free(self, face: Face) -> bool:
        return bool(self.setting.system.infected) and not (face.present & ~self.uninfected).any()

    def without_infection(self, face: Face) -> Flags:
        """Which of a face's eigenvalues, block by block, belong to uninfected states."""
        return np.concatenate([np.full(len(block), self.uninfected[block].all()) for block in face.blocks])

    def candidates(self) -> tuple[list[Face], bool]:
        """The faces worth searching, smallest first, and whether those are all."""
        first = self.face(np.zeros(self.size, dtype=bool))
        found, seen = [first], {first}
        for face in found:
            for state in np.flatnonzero(~face.present):
                larger = self.closure(face.present | (np.arange(self.size) == state))
                if len(found) <= MAX_FACES and not len(self._one_way(larger)) and self.face(larger) not in seen:
                    seen.add(self.face(larger))
                    found.append(self.face(larger))
            if len(found) > MAX_FACES:
                break
        complete = len(found) <= MAX_FACES
        found += [face for face in {self.disease_free, self.whole} - seen if face is not None]
        return sorted((face for face in found if face.inhabitable), key=lambda face: len(face.active)), complete

    def _one_way(self, present: Flags) -> Integers:
        """States whose terms all have one sign, whatever the values of the states."""
        states = np.where(self.signed, np.nan, np.where(self.setting.bounds[1] > 0, 1.0, -1.0))
        parameter = np.where(self.box[:, 0] >= 0, 1.0, np.where(self.box[:, 1] <= 0, -1.0, np.nan))
        signs = signs_of_rates(self.field, np.append(np.where(present, states, 0.0), parameter))
        return np.flatnonzero(present & (np.abs(signs) == 1))

    def _describe(self, present: Flags) -> Face:
        rates, gross = sample_rates(self.field, self._points_on(present, None))
        own = np.zeros((0, self.size))
        if present.any():
            found = conserved(rates[:, present], gross[:, present])
            own = np.zeros((len(found), self.size))
            own[:, present] = found
        laws, extra, feasible = self._laws(present, own)
        return Face(
            present,
            laws,
            extra,
            feasible,
            self._one_way(present),
            self.is_defined(self._points_on(present)[0]),
            self._drives(present),
        )

    def is_defined(self, where: Floats) -> bool:
        """The field takes a limit where a rate is 0/0, so the rates are run here as they stand."""
        field, failures = self.field, []
        for point in (where, self._samples[0]):
            field.registers[: len(point)] = point
            execute(field.code, field.registers, field.stages.rates)
            failures.append(~np.isfinite(field.registers[field.outputs[:, RATE]]))
        return not (failures[0] & ~failures[1]).any()

    def _laws(self, present: Flags, own: Floats) -> tuple[Laws, int, bool]:
        """A face keeps the totals of the face around it. Any further ones come from the initial values."""
        setting, size = self.setting, self.size
        if present.all():
            inherited, extra = np.hstack([own, own]), 0
        else:
            within = not (present & ~self.uninfected).any() and (present != self.uninfected).any()
            around = (self.disease_free if within else None) or self.whole
            inherited, extra = np.hstack([around.laws.weights, around.laws.sources]), around.extra_laws
        if not len(inherited) and not len(own):
            return Laws(own, own, np.zeros(0, dtype=np.int64)), 0, True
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
        absent = np.ix_(~present, ~present)
        if (~present).sum() > 1:
            for point in self._points_on(present):
                compute(self.field, np.where(point == 0, ALMOST_ZERO, point) if len(self.field.kinks) else point)
                reach |= np.abs(self.field.jacobian[:, : self.size]) > 1e-60
            paths = reach[absent].astype(float)
            for _ in range(len(paths).bit_length()):
                paths = np.minimum(paths @ paths, 1.0)
            reach[:] = False
            reach[absent] = paths > 0
        return reach


@cache
def _random_samples(states: int) -> tuple[Floats, Floats, Floats]:
    """Factors on the states' sizes, signs, and fractions of the range. They are the same on every run."""
    random, count = np.random.default_rng(1), 2 * states + 2 * _SAMPLES
    common = np.resize([0, -1, 1, -3, 3, -6, 6, -0.5, 0.5, -2, 2, -9], count)[:, None]
    factors = 10.0 ** (common + random.uniform(-1.5, 0, (count, states)))
    return factors, random.choice([1.0, 1.0, -1.0], (count, states)), random.uniform(0.02, 0.98, (count, 2))
