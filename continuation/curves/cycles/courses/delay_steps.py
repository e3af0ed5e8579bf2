"""Time courses of a model with memory, eight at once, in a cycle's coordinates.

The steps are Heun's, and all of one length, so that a channel's content and output are weighted sums of its past
inputs. The error is some thousandths, which is enough to tell where a course settles.
"""

from typing import NamedTuple

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.delays.convolution import CONTENT, OUTPUT
from continuation.curves.cycles.transform import StateTransform, velocity
from continuation.model.evaluation.field import RATE, output
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.jit.lanes import Number, larger, log, smaller
from continuation.numerics.jit.stacks import Stack

# The most change in one step, so that a start far from any attractor does not make the method unstable. A logarithm
# may fall by the second, as it does after a large outbreak.
_MOST_CHANGE, _MOST_FALL = 1.0, 20.0


@lasting
class DelayCourses(NamedTuple):
    transform: StateTransform
    moving: Integers  # the coordinates that have a differential equation
    sums_in: Integers  # by channel, and CONTENT or OUTPUT: the coordinate that is this sum, or -1
    weights: Floats  # by channel, CONTENT or OUTPUT, and age in steps
    spans: Integers  # by channel: the first age after zero that has a weight, and the last
    step: float
    position: Stack  # the coordinates, and then the time
    inputs: Stack  # by channel, a ring of its past inputs
    latest: Integers  # one entry: the place of the present in those rings
    past: Stack  # by channel, and CONTENT or OUTPUT: the sum without the present input
    rates: Stack  # two rows: at the start of a step, and at its end

    @property
    def memory(self) -> list[Stack]:
        """All that the future depends on."""
        return [self.position, self.inputs]

    def together(self) -> "DelayCourses":
        """Itself, since all lanes take the same steps anyway."""
        return self

    def advance(self, path: Stack) -> None:
        """Take a step for each row of the path, and write the position there."""
        _take_steps(self, path)


@compiled
def _take_steps(courses: DelayCourses, path: Stack) -> None:
    position, before, after = courses.position, courses.rates[0], courses.rates[1]
    n, ring = len(before), courses.inputs.shape[1]
    for row in range(len(path)):
        velocity(courses.transform, position, before, False)
        last, now = courses.latest[0], (courses.latest[0] + 1) % ring
        courses.latest[0] = now
        for channel in range(len(courses.inputs)):
            courses.inputs[channel, now] = courses.inputs[channel, last] = _input(courses, channel)
            _sum_the_past(courses, channel, now)
        for k in courses.moving:
            position[k] += _change(courses, k, before)
        _set_sums(courses, now)
        velocity(courses.transform, position, after, False)
        for channel in range(len(courses.inputs)):
            courses.inputs[channel, now] = _input(courses, channel)
        for k in courses.moving:
            position[k] += (_change(courses, k, after) - _change(courses, k, before)) / 2
        _set_sums(courses, now)
        position[n] += courses.step
        for k in range(n + 1):
            path[row, k] = position[k]


@kernel
def _change(courses: DelayCourses, k: int, rates: Stack) -> Number:
    fall = _MOST_FALL if courses.transform.logarithmic[k] else _MOST_CHANGE
    return smaller(larger(courses.step * rates[k], -fall), _MOST_CHANGE)


@kernel
def _input(courses: DelayCourses, channel: int) -> Number:
    transform = courses.transform
    return output(transform.field, transform.free[courses.sums_in[channel, OUTPUT]], RATE)


@kernel
def _sum_the_past(courses: DelayCourses, channel: int, now: int) -> None:
    inputs, weights = courses.inputs[channel], courses.weights[channel]
    held, leaving = 0.0 * courses.position[0], 0.0 * courses.position[0]
    for age in range(courses.spans[channel, 0], courses.spans[channel, 1] + 1):
        entered = inputs[now - age if now >= age else now - age + len(inputs)]
        held += weights[CONTENT, age] * entered
        leaving += weights[OUTPUT, age] * entered
    courses.past[channel, CONTENT], courses.past[channel, OUTPUT] = held, leaving


@kernel
def _set_sums(courses: DelayCourses, now: int) -> None:
    transform = courses.transform
    for channel in range(len(courses.inputs)):
        for kind in range(2):
            k = courses.sums_in[channel, kind]
            if k >= 0:
                total = courses.past[channel, kind] + courses.weights[channel, kind, 0] * courses.inputs[channel, now]
                scaled = total / transform.units[k]
                courses.position[k] = log(scaled) if transform.logarithmic[k] else scaled
