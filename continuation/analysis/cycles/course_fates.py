"""Running time courses at one value of the parameter, until each has settled or the steps are used up."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from continuation.analysis.cycles.cycle_explorer import CycleExplorer
from continuation.common.arrays import Floats
from continuation.curves.cycles.courses.eight_courses import Divergence, EightCourses
from continuation.curves.cycles.courses.returns import Turn, closed_orbit, last_turn, section_rows, trend
from continuation.curves.cycles.courses.spread_starts import CourseStart, is_in_bounds, position_of
from continuation.curves.cycles.ends import HUGE
from continuation.curves.cycles.transform import states_of
from continuation.curves.cycles.transform_choice import make_transform
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.numerics.jit.stacks import STACKED

# Distances, as shares of each state's size.
_CAUGHT = 2e-3  # a course that stays this near a stable equilibrium has settled on it
_AT_REST = 1e-7  # one that moves by less than this has stopped
_PAST_BOUNDS = 1e-3  # one that is this far outside the bounds has left, beyond the error of its steps
# A state has died out once its logarithm is below the first of these, or below the second for so many rows.
_UNDERFLOW, _FADED, _FADED_ROWS = -500.0, math.log(1e-12), 1000
_FEWEST_ROWS = 12  # a stretch with fewer steps that succeeded is stuck
_SAMPLES, _LAST_SAMPLES = 32, 8  # rows of a stretch that must be in bounds; the last of those, near an equilibrium
_CLOSED, _NEARLY_CLOSED = 2e-3, 0.05  # of a turn's size: its gap, for it to count as closed; for it to serve as a guess
_STEADY = 2e-4  # that gap over a whole stretch, for a course that is no slow spiral
_LIKE = 0.02  # two turns whose periods and extremes agree to this share lead to the same cycle
_SLOW_TREND = 0.03  # a course whose extremes still change by more is left to go on
_MOST_SEARCHES = 8  # for a cycle, from the courses of one batch
_WHERE_IRREGULAR = 0.25  # of the usual steps, for further courses at a value that is in doubt already
CHAOS_E_FOLDS = 15.0  # by which two courses must part or close in; on a torus they part by a few at most
_MANY_TURNS = 25  # a course that has not settled in its last stretch is irregular only if that has so many

Start = tuple[CourseStart, bool]  # with whether it began with all states present, as only those show attractors
Kind = tuple[Face, bytes]  # starts with one face and the same signs can share their coordinates


@dataclass
class Fates:
    """What the courses at one value came to, besides the attractors that are in the diagram by now."""

    value: float
    courses: int = 0
    unsettled: int = 0  # they still drifted or spiralled when the steps were used up
    irregular: Divergence | None = None
    lost_period: float | None = None  # of a cycle that a course settled on, and that could not be followed
    resting: list[tuple[Face, Floats]] = field(default_factory=list)  # all states, where one stopped far from any known


def run_to_fates(
    explorer: CycleExplorer, value: float, equilibria: Sequence[tuple[Floats, bool]], starts: Sequence[CourseStart]
) -> Fates:
    """A new stable cycle goes to the explorer at once. A course in which states die out goes on without them."""
    problem, fates = explorer.problem, Fates(value, courses=len(starts))
    known_turns: dict[Kind, list[tuple[Turn, bool]]] = {}

    def run(kind: Kind, batch: list[Start]) -> list[Start]:
        if len(kind[0].blocks[0]) < (1 if problem.memory else 2):  # a single ODE cannot oscillate
            return []
        return _Batch(explorer, fates, equilibria, batch, known_turns.setdefault(kind, [])).run()

    in_batches(problem, starts, run)
    return fates


def in_batches(
    problem: Problem,
    starts: Sequence[CourseStart],
    run: Callable[[Kind, list[Start]], list[Start]],
    most: int = STACKED,
) -> None:
    """`run` gets up to `most` starts of one kind at a time, and returns any further ones."""
    waiting = [(start, start.face is problem.whole) for start in starts]

    def kind(start: CourseStart) -> Kind:
        return start.face, (np.signbit(start.centre) & problem.keeps_sign).tobytes()

    while waiting:
        first = kind(waiting[0][0])
        alike = [k for k, (start, _) in enumerate(waiting) if kind(start) == first][:most]
        batch, waiting = [waiting[k] for k in alike], [one for k, one in enumerate(waiting) if k not in alike]
        waiting += run(first, batch)


class _Batch:
    """Courses on one face."""

    def __init__(
        self,
        explorer: CycleExplorer,
        fates: Fates,
        equilibria: Sequence[tuple[Floats, bool]],
        starts: list[Start],
        known_turns: list[tuple[Turn, bool]],
    ) -> None:
        self.explorer, self.problem, self.fates, self.equilibria = explorer, explorer.problem, fates, equilibria
        self.starts, self.face = starts, starts[0][0].face
        centre = starts[0][0].centre
        self.transform = make_transform(self.problem, self.face, np.append(centre, fates.value), self.problem.sizes)
        self._known_turns = known_turns  # each with whether it led to a stable cycle
        self._searches = 0
        self._sequels: list[Start] = []

    def run(self) -> list[Start]:
        """Returns the starts, on smaller faces, of the courses in which states have died out."""
        positions = [position_of(self.problem, self.transform, start, self.fates.value) for start, _ in self.starts]
        self.starts = [start for start, position in zip(self.starts, positions, strict=True) if position is not None]
        if not self.starts:
            return []
        usable = np.array([position for position in positions if position is not None])
        courses = EightCourses(self.problem, self.transform, self.fates.value, usable)
        going, irregular = list(range(len(usable))), []
        for paths, is_last in courses.stretches(_WHERE_IRREGULAR if self.fates.irregular else 1.0):
            own = {lane: _without_repeats(paths[lane]) for lane in going}
            going = [lane for lane in going if not self._has_ended(lane, own[lane], len(paths[lane]))]
            if not going:
                break
            if is_last and self.fates.irregular is None:
                irregular = [lane for lane in going if self._is_irregular(own[lane]) and self.starts[lane][1]]
            courses.copy_lane(going[0], [lane for lane in range(STACKED) if lane not in going])
        if irregular:
            divergence = courses.divergence(irregular[0])
            if divergence.e_folds > -CHAOS_E_FOLDS:
                self.fates.irregular = divergence
            else:  # it was on its way to an attractor after all
                self.fates.unsettled += len(irregular)
        return self._sequels

    def _has_ended(self, lane: int, path: Floats, rows: int) -> bool:
        problem, transform = self.problem, self.transform
        samples = path[:: max(len(path) // _SAMPLES, 1)][-_SAMPLES:, :-1]
        states = states_of(transform, samples, self.fates.value)[:, : problem.size]
        if not (np.abs(states) < HUGE * problem.largest_sizes).all() or not is_in_bounds(problem, states, _PAST_BOUNDS):
            return True
        for rest, is_stable in self.equilibria:
            if is_stable and (np.abs(states[-_LAST_SAMPLES:] - rest) < _CAUGHT * self._scale(rest)).all():
                return True
        if self._has_faded(lane, path, rows):
            return True
        if np.ptp(path[len(path) // 2 :, :-1], axis=0).max() < _AT_REST:
            if not any((np.abs(states[-1] - rest) < _CAUGHT * self._scale(rest)).all() for rest, _ in self.equilibria):
                self.fates.resting.append((self.face, states[-1]))
            return True
        if len(path) < _FEWEST_ROWS:
            self.fates.unsettled += 1
            return True
        if trend(path) > _SLOW_TREND or (closed := last_turn(path, _CLOSED)) is None:
            return False
        if any(led and closed.is_like(other, _LIKE) for other, led in self._known_turns):
            return True
        if not _follows_its_like(path, closed):
            return False
        # A course that spirals in on a cycle may close better after several turns than after one.
        return any(turn and self._leads_to_a_cycle(path, turn) for turn in (last_turn(path, _NEARLY_CLOSED), closed))

    def _scale(self, rest: Floats) -> Floats:
        return np.where(self.problem.keeps_sign & (rest != 0), np.abs(rest), np.abs(rest) + self.problem.sizes)

    def _has_faded(self, lane: int, path: Floats, rows: int) -> bool:
        """If some states have died out, the course goes on without them."""
        problem, transform = self.problem, self.transform
        own = np.flatnonzero(transform.logarithmic & (transform.free < problem.size))
        logs = path[:, own] - np.log(problem.sizes[transform.free[own]])
        gone = (logs[-1] < _UNDERFLOW) | (rows > _FADED_ROWS) & (logs.max(axis=0) < _FADED) & (logs[-1] < logs[0])
        if not gone.any():
            return False
        states = states_of(transform, path[-1:, :-1], self.fates.value)[0, : problem.size]
        present = self.face.present.copy()
        present[transform.free[own[logs[-1] < _FADED]]] = False
        face = problem.face(present)
        if face is not self.face and face.defined:
            self._sequels.append(
                (CourseStart(face, states * face.present, np.zeros(problem.size)), self.starts[lane][1])
            )
        return face is not self.face or bool((logs[-1] < _UNDERFLOW).any())

    def _leads_to_a_cycle(self, path: Floats, turn: Turn) -> bool:
        """Whether a stable cycle is near a turn. If that is new, its branch is followed."""
        for other, led in self._known_turns:
            if turn.is_like(other, _LIKE):
                return led
        if self._searches >= _MOST_SEARCHES:
            return False
        self._searches += 1
        led = self.explorer.take_in(closed_orbit(self.face, self.transform, self.fates.value, path, turn))
        self._known_turns.append((turn, led))
        return led

    def _is_irregular(self, path: Floats) -> bool:
        """For the last stretch of a course that has not settled. Any other outcome is recorded."""
        if trend(path) or len(section_rows(path)[1]) < _MANY_TURNS:
            self.fates.unsettled += 1
            return False
        turn = last_turn(path, _NEARLY_CLOSED)
        if turn is not None and self._leads_to_a_cycle(path, turn):
            return False
        if (closed := _repeated_turn(path)) is None:
            return True
        if last_turn(path, _STEADY, longest=True) is not None:
            rough = closed_orbit(self.face, self.transform, self.fates.value, path, closed)
            if self.fates.lost_period is None and not self.explorer.take_in(rough, is_steady=True):
                self.fates.lost_period = closed.period
        elif _repeated_turn(path[: len(path) // 2]) is None:  # chaos may linger near a cycle for a while
            return True
        else:
            self.fates.unsettled += 1
        return False


def _repeated_turn(path: Floats) -> Turn | None:
    """The last turn, if it is closed and so was the one before. Chaos often closes one turn by chance."""
    last = last_turn(path, _CLOSED)
    return last if last is not None and _follows_its_like(path, last) else None


def _follows_its_like(path: Floats, last: Turn) -> bool:
    earlier = path[: path[:, -1].searchsorted(last.began) + 1]
    before = last_turn(earlier, _CLOSED) if len(earlier) > _FEWEST_ROWS else None
    return before is not None and last.is_like(before, _LIKE)


def _without_repeats(path: Floats) -> Floats:
    """A step that failed leaves the time as it was."""
    return path.T.compress(np.append(path[1:, -1] != path[:-1, -1], True), axis=1).T  # with its columns contiguous
