"""Running a periodic model's time courses at one value of the parameter, until each has settled or time is up."""

import math
from collections.abc import Sequence

import numpy as np

from continuation.analysis.cycles.course_fates import Fates, Kind, Start, in_batches
from continuation.analysis.seasons.first_orbits import forcing_of
from continuation.analysis.seasons.known_orbits import KnownOrbit, known_at
from continuation.analysis.seasons.recurrences import (
    are_alike,
    closed_loop,
    is_drifting,
    nearly_closed_loops,
    steady_loop,
)
from continuation.analysis.seasons.seasonal_explorer import SeasonalExplorer
from continuation.common.arrays import Floats
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.courses.forced_courses import ForcedCourses
from continuation.curves.cycles.courses.spread_starts import CourseStart, is_in_bounds, position_of
from continuation.curves.cycles.ends import HUGE
from continuation.curves.cycles.transform import coordinates_of, states_of
from continuation.curves.cycles.transform_choice import make_transform
from continuation.curves.equilibria.search import is_linear
from continuation.curves.faces.face import Face
from continuation.numerics.jit.stacks import STACKED

_STRETCHES = (16, 16, 32, 64, 128)  # periods between the looks at the courses
_GUESSING = 2  # the first so many stretches give guesses at subharmonics
_MOST_GUESSES = 3  # of one length at one value; later ones seldom lead to anything new
_FOR_ALL = 3  # stretches; in the later ones only eight courses go on, taken evenly from those that have not settled
# Distances, as shares of each state's size.
_CAUGHT, _LAST_SAMPLES = 0.05, 6  # a course that stays this near a stable solution, for so many periods, has settled
_FEW, _ROUNDING = 1e-6, 1e-9  # what counts as none, where that solution lacks a state; and where a total gives it
_PAST_BOUNDS = 1e-3  # a course that is this far outside the bounds has left, beyond the error of its steps
_FADED, _FADED_PERIODS = math.log(1e-12), 64  # a state has died out once its logarithm is so low for so long
_CLOSING_IN = -4.0  # e-folds by which two courses close in on their way to a stable solution; on a torus they do not
_DIVERGENCE_PERIODS = 200

Loop = tuple[Floats, bool]  # samples, with whether they led to a solution


def run_to_fates(explorer: SeasonalExplorer, value: float, starts: Sequence[CourseStart], with_guesses: bool) -> Fates:
    """A new solution goes to the explorer at once. A course in which states die out goes on without them."""
    fates, tried = Fates(value, courses=len(starts)), dict[Kind, tuple[list[Loop], list[Loop]]]()
    in_batches(
        explorer.problem,
        starts,
        lambda kind, batch: _Batch(explorer, fates, batch, *tried.setdefault(kind, ([], []))).run(with_guesses),
        most=len(starts),
    )
    return fates


class _Batch:
    """Courses on one face. `closed` and `guessed` are the loops that have been tried at this value already."""

    def __init__(
        self, explorer: SeasonalExplorer, fates: Fates, starts: list[Start], closed: list[Loop], guessed: list[Loop]
    ) -> None:
        self.explorer, self.problem, self.fates, self.value = explorer, explorer.problem, fates, fates.value
        self._closed, self._guessed, self.face = closed, guessed, starts[0][0].face
        centre = np.append(starts[0][0].centre, self.value)
        self.transform = make_transform(self.problem, self.face, centre, self.problem.sizes)
        positions = [position_of(self.problem, self.transform, start, self.value) for start, _ in starts]
        self._going = [
            (position[None], is_whole)
            for position, (_, is_whole) in zip(positions, starts, strict=True)
            if position is not None
        ]
        self._sequels: list[Start] = []
        self._known: tuple[int, list[tuple[Face, Floats, bool]]] = -1, []

    def run(self, with_guesses: bool) -> list[Start]:
        """Returns the starts, on smaller faces, of the courses in which states have died out."""
        if not self._going:
            return []
        calendar = forcing_of(self.problem).calendar_at(self.value)
        self.courses = ForcedCourses(self.transform, calendar, self.value, self._going[0][0])
        for number, periods in enumerate(_STRETCHES):
            going = self._going[:: math.ceil(len(self._going) / STACKED) if number >= _FOR_ALL else 1]
            self._going = []
            for first in range(0, len(going), STACKED):
                self._advance(going[first : first + STACKED], periods, with_guesses and number < _GUESSING)
            if not self._going:
                break
        if self.fates.irregular is None:
            self._judge([samples[-_STRETCHES[-1] :] for samples, is_whole in self._going if is_whole])
        return self._sequels

    def _advance(self, courses: list[tuple[Floats, bool]], periods: int, with_guesses: bool) -> None:
        """Run up to eight on, and keep those that have not ended."""
        self.courses.restart(np.array([samples[-1] for samples, _ in courses]))
        pairs = zip(courses, self.courses.advance(periods), strict=False)
        courses = [(np.vstack([samples, further]), is_whole) for (samples, is_whole), further in pairs]
        if with_guesses:
            self._try_guesses([samples[np.isfinite(samples).all(axis=1)] for samples, _ in courses])
        self._going += [course for course in courses if not self._has_ended(*course)]

    @property
    def known(self) -> list[tuple[Face, Floats, bool]]:
        """The solutions at this value: each one's face, its samples of all states, and whether it attracts here."""
        if self._known[0] != len(self.explorer.curves):
            orbits = known_at(self.explorer.curves, self.value)
            self._known = len(self.explorer.curves), list(map(self._described, orbits))
        return self._known[1]

    def _described(self, orbit: KnownOrbit) -> tuple[Face, Floats, bool]:
        face = orbit.before.orbit.face
        return face, orbit.samples, orbit.is_stable_within_face if face is self.face else orbit.is_stable

    def _states(self, samples: Floats) -> Floats:
        return states_of(self.transform, samples, self.value)[:, : self.problem.size]

    def _has_ended(self, samples: Floats, is_whole: bool) -> bool:
        finite = samples[np.isfinite(samples).all(axis=1)]
        states = self._states(finite[-_LAST_SAMPLES:])
        if not (np.abs(states) < HUGE * self.problem.largest_sizes).all():
            return True
        if not is_in_bounds(self.problem, states, _PAST_BOUNDS) or self._is_caught(states):
            return True
        if self._has_faded(finite, is_whole, has_failed=len(finite) < len(samples)):
            return True
        if len(finite) < len(samples):
            self.fates.unsettled += 1
            return True
        loop = closed_loop(samples)
        return loop is not None and self._leads_to_a_stable_solution(loop)

    def _is_caught(self, states: Floats) -> bool:
        problem = self.problem
        for _, samples, attracts in self.known:
            if attracts:
                slack = np.where(samples == 0, _FEW, np.where(problem.keeps_sign, _ROUNDING, _CAUGHT**2))
                is_near = np.abs(states[:, None] - samples) <= _CAUGHT * np.abs(samples) + slack * problem.sizes
                if np.any(is_near.all(axis=2), axis=1).all():
                    return True
        return False

    def _has_faded(self, samples: Floats, is_whole: bool, has_failed: bool) -> bool:
        """If some states have died out, the course goes on without them. It fails once they underflow."""
        problem, transform = self.problem, self.transform
        is_own = transform.logarithmic & (transform.free < problem.size)
        logs = samples[-1 if has_failed else -_FADED_PERIODS :, is_own].max(axis=0)
        faded = transform.free[is_own][logs < _FADED + np.log(problem.sizes[transform.free[is_own]])]
        if not len(faded) or not (has_failed or len(samples) > _FADED_PERIODS):
            return False
        states = self._states(samples[-1:])[0]
        states[faded] = 0.0
        face = problem.face(states != 0)
        if face is not self.face and face.defined and not is_linear(problem, face):
            self._sequels.append((CourseStart(face, states, np.zeros(problem.size)), False))
        return face is not self.face or has_failed

    def _orbit(self, loop: Floats) -> CycleStart | None:
        return self.courses.closed_orbit(self.face, loop[0], len(loop))

    def _leads_to_a_stable_solution(self, loop: Floats) -> bool:
        for other, led in self._closed:
            if are_alike(loop, other):
                return led
        orbit = self._orbit(loop)
        self._closed.append((loop, orbit is not None and self.explorer.take_in(orbit)))
        return self._closed[-1][1]

    def _try_guesses(self, courses: list[Floats]) -> None:
        """The best loop of each length that is like no known solution, and like no guess that has been tried."""
        lengths = set()
        for _, loop in sorted((one for path in courses for one in nearly_closed_loops(path)), key=lambda one: one[0]):
            tried = sum(len(other) == len(loop) for other, _ in self._guessed)
            if len(loop) > self.explorer.longest:
                continue
            if len(loop) in lengths or tried >= _MOST_GUESSES or not self.explorer.takes_guesses:
                continue
            others = [other for other, _ in self._guessed] + [
                coordinates_of(self.transform, samples)
                for face, samples, _ in self.known
                if face is self.face and len(samples) == len(loop)
            ]
            if not any(are_alike(loop, other) for other in others):
                lengths.add(len(loop))
                orbit = self._orbit(loop)
                self._guessed.append((loop, orbit is not None and self.explorer.start_from(orbit)))

    def _judge(self, courses: list[Floats]) -> None:
        """Record what the last stretches of the courses that have not settled are like."""
        restless = []
        for samples in courses:
            if is_drifting(samples):
                self.fates.unsettled += 1
            elif (loop := steady_loop(samples)) is None:
                restless.append(samples)
            elif self.fates.lost_period is None:
                orbit = self._orbit(loop)
                if orbit is None or not self.explorer.take_in(orbit, is_steady=True):
                    self.fates.lost_period = len(loop) * forcing_of(self.problem).period(self.value)
        if restless:
            divergence = self.courses.divergence(restless[0][-1], _DIVERGENCE_PERIODS)
            if divergence.e_folds > _CLOSING_IN:
                self.fates.irregular = divergence
            else:
                self.fates.unsettled += len(restless)
