"""Time courses of ODEs, eight at once, in a cycle's coordinates.

The method is ROS4, of order four and L-stable (Hairer and Wanner 1996, section IV.7), so that stiffness costs nothing.
SciPy's solvers take a hundred times as long for a step, and a diagram's audit takes some hundred thousand steps.
"""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.transform import StateTransform, linearise, move_to, stacked_at, velocity
from continuation.model.expressions.program import run
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.jit.lanes import Number, Truth, larger, smaller, sqrt, where
from continuation.numerics.jit.stacks import Stack, make_stack
from continuation.numerics.linear.stacked_lu import eliminate, substitute_back, substitute_forward

_GAMMA = 0.57282
_STAGES = 4
# A row for each stage: the multiples of the earlier ones that give its position, and that are added to its rates.
_POSITIONS = np.array([[0, 0, 0], [2, 0, 0], *[[1.867943637803922, 0.2344449711399156, 0]] * 2])
_COUPLINGS = np.array(
    [
        [0, 0, 0],
        [-7.137615036412310, 0, 0],
        [2.580708087951457, 0.6515950076447975, 0],
        [-2.137148994382534, -0.3214669691237626, -0.6949742501781779],
    ]
)
_SOLUTION = np.array([2.255570073418735, 0.2870493262186792, 0.4353179431840180, 1.093502252409163])
_ERROR = np.array([-0.2815431932141155, -0.07276199124938920, -0.1082196201495311, -1.093502252409163])

# A step's error is held to a share of the distance that it covers, so that small oscillations are not damped.
_TOLERANCE, _LEAST_ERROR, _MOST_ERROR = 1e-4, 1e-10, 2e-5
_MOST_CHANGE = 3.0  # in one step, so that a long trough has rows too
# The error estimate does not see a kink. So a step across one is short; any longer one counts as so far in excess.
_ACROSS_A_KINK, _HALVING = 2e-4, 8.0
_SAFETY, _MIN_FACTOR, _MAX_FACTOR = 0.85, 0.2, 4.0  # of the step that would just meet the tolerance; of the last step
_LONGEST_STEP = 1e100  # at rest, steps would otherwise grow until they overflow


@lasting
class OdeCourses(NamedTuple):
    transform: StateTransform
    position: Stack  # the coordinates, and then the time
    step: Stack  # one entry
    in_step: bool  # all lanes take the first one's steps
    trial: Stack
    rates: Stack
    slopes: Stack
    matrix: Stack
    pivots: Stack
    stages: Stack
    sides: Stack  # of each kink

    @property
    def memory(self) -> list[Stack]:
        """All that the future depends on."""
        return [self.position, self.step]

    def together(self) -> "OdeCourses":
        """The same courses, with steps of one length in all lanes."""
        return self._replace(in_step=True)

    def advance(self, path: Stack) -> None:
        """Try a step for each row of the path, and write the position there. A failed step repeats the last row."""
        _try_steps(self, path)


def make_ode_courses(transform: StateTransform, parameter: float, starts: Floats, first_step: float) -> OdeCourses:
    """`starts` has a row of coordinates for each lane."""
    n = starts.shape[1]
    courses = OdeCourses(
        transform=stacked_at(transform, parameter),
        position=make_stack(n + 1),
        step=make_stack(1),
        in_step=False,
        trial=make_stack(n),
        rates=make_stack(n),
        slopes=make_stack(n, n + 1),
        matrix=make_stack(n, n),
        pivots=make_stack(n),
        stages=make_stack(_STAGES, n),
        sides=make_stack(len(transform.field.kinks)),
    )
    courses.position.numbers[:n], courses.step.numbers[:] = starts.T, first_step
    return courses


@compiled
def _try_steps(courses: OdeCourses, path: Stack) -> None:
    position, trial, n = courses.position, courses.trial, len(courses.trial)
    for row in range(len(path)):
        step = courses.step[0]
        excess = try_step(courses, step)
        if courses.in_step:
            excess = excess[0] + 0.0 * step
        for k in range(n):
            path[row, k] = position[k] = where(excess <= 1, trial[k], position[k])
        path[row, n] = position[n] = where(excess <= 1, position[n] + step, position[n])
        courses.step[0] = next_step(step, excess)


@kernel
def next_step(step: Number, excess: Number) -> Number:
    factor = smaller(larger(_MIN_FACTOR, _SAFETY / sqrt(sqrt(excess))), _MAX_FACTOR)  # the least, if it is NaN
    return smaller(step * factor, _LONGEST_STEP)


@kernel
def try_step(courses: OdeCourses, step: Number) -> Number:
    """Put the next position in `trial`. Returns its error over the error that is allowed."""
    position, trial, rates, stages = courses.position, courses.trial, courses.rates, courses.stages
    n = len(rates)
    velocity(courses.transform, position, rates, True)
    linearise(courses.transform, rates, courses.slopes)
    _changes_sides(courses)
    for i in range(n):
        for j in range(n):
            courses.matrix[i, j] = -step * courses.slopes[i, j]
        courses.matrix[i, i] += 1 / _GAMMA
    eliminate(courses.matrix, courses.pivots, n)
    for stage in range(_STAGES):
        if 0 < stage < _STAGES - 1:  # the last is at the position of the one before
            for k in range(n):
                trial[k] = position[k]
                for earlier in range(stage):
                    trial[k] += _POSITIONS[stage, earlier] * stages[earlier, k]
            velocity(courses.transform, trial, rates, False)
        for k in range(n):
            stages[stage, k] = step * rates[k]
            for earlier in range(stage):
                stages[stage, k] += _COUPLINGS[stage, earlier] * stages[earlier, k]
        substitute_forward(courses.matrix, courses.pivots, stages[stage])
        substitute_back(courses.matrix, n, stages[stage])
    error = distance = poison = 0.0 * step
    for k in range(n):
        change, estimate = 0.0 * step, 0.0 * step
        for stage in range(_STAGES):
            change += _SOLUTION[stage] * stages[stage, k]
            estimate += _ERROR[stage] * stages[stage, k]
        trial[k] = position[k] + change
        size = 1.0 if courses.transform.logarithmic[k] else 1 + abs(position[k])
        error, distance = larger(error, abs(estimate) / size), larger(distance, abs(change) / size)
        poison = poison + 0.0 * change
    allowed = smaller(_TOLERANCE * distance + _LEAST_ERROR, _MOST_ERROR)
    excess = larger(error / allowed, distance / _MOST_CHANGE)
    if len(courses.sides):
        move_to(courses.transform, trial)
        excess = where(_changes_sides(courses) & (distance > _ACROSS_A_KINK), larger(excess, _HALVING), excess)
    return excess + poison


@kernel
def _changes_sides(courses: OdeCourses) -> Truth:
    """Whether the states in the field's registers are on another side of any kink than when this was last asked."""
    field, changed = courses.transform.field, courses.step[0] < 0
    if len(courses.sides):
        run(field.code, field.registers, field.stages.margins)
    for kink in range(len(courses.sides)):
        side = where(field.registers[field.kinks[kink, 0]] > 0, 1.0, -1.0)
        changed, courses.sides[kink] = changed | (side != courses.sides[kink]), side
    return changed
