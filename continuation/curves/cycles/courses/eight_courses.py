"""Eight time courses at one value of the parameter, of either kind of model; and their largest Lyapunov exponent."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import EPSILON, Floats
from continuation.curves.cycles.courses.delay_steps import DelayCourses
from continuation.curves.cycles.courses.rosenbrock import OdeCourses, make_ode_courses
from continuation.curves.cycles.delays.ages import horizon_on_a_grid, weights_on_a_grid
from continuation.curves.cycles.delays.convolution import CONTENT, OUTPUT
from continuation.curves.cycles.delays.delay_equations import roles_of
from continuation.curves.cycles.transform import StateTransform, rates_along, stacked_at, states_of
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.channels import Memory
from continuation.model.evaluation.field import TURNOVER, compute
from continuation.numerics.jit.stacks import STACKED, make_stack
from continuation.numerics.linear.vectors import oblique

_FIRST_STEP = 1e-3  # in units of the fastest time scale
_FIRST_ROWS = 128  # steps before the first look at the courses
# The most steps in the last stretch: a few hundred turns of an oscillation. Each stretch is as long as all before it.
_ODE_ROWS, _DELAY_ROWS, _FEWEST_ROWS = 16_384, 65_536, 1024
_MOST_OPERATIONS = 5e7  # in that stretch, for one lane; so large models and long memories get fewer steps
_OVERHEAD = 40  # a step of an ODE takes about so many operations for each entry of the Jacobian, besides its factors
# With memory: the step as a share of the fastest time scale, and of the shortest stay or delay; the most that are kept.
_OF_FASTEST, _OF_SHORTEST, _LONGEST_MEMORY = 0.14, 0.04, 50_000

_SEPARATION = 1e-9  # between the two courses whose parting gives the Lyapunov exponent
_RESCALINGS, _SETTLING = 120, 10  # of that separation; and how many of those are not counted
_ROWS_PER_RESCALING = 1 / 40  # as a share of the last stretch


class Divergence(NamedTuple):
    exponent: float  # the largest Lyapunov exponent, per unit of time
    e_folds: float  # by which two courses parted while it was measured


class EightCourses:
    """`starts` are rows of coordinates, eight at most. With memory, the past is as if each had been at rest."""

    def __init__(self, problem: Problem, transform: StateTransform, parameter: float, starts: Floats) -> None:
        starts = starts[np.minimum(np.arange(STACKED), len(starts) - 1)]
        self._size = n = starts.shape[1]
        self._courses: OdeCourses | DelayCourses
        if problem.memory is None:
            fastest = np.nan_to_num(np.abs(rates_along(transform, starts, parameter)[1][:, :, :n]), posinf=0.0).max()
            self._courses = make_ode_courses(transform, parameter, starts, _FIRST_STEP / (fastest or 1.0))
            most = min(_ODE_ROWS, _MOST_OPERATIONS / (n**3 + _OVERHEAD * n**2))
        else:
            self._courses = _make_delay_courses(problem.memory, transform, parameter, starts)
            most = min(_DELAY_ROWS, _MOST_OPERATIONS / np.ptp(self._courses.spans, axis=1).sum().clip(min=1))
        self._most_rows = max(int(most), _FEWEST_ROWS)

    def stretches(self, share: float = 1.0) -> Iterator[tuple[Floats, bool]]:
        """Ever longer ones, each with whether it is the last. Their indices are lane, row, and coordinate or time.

        They take this share of the usual steps.
        """
        rows, most = _FIRST_ROWS, share * self._most_rows
        while rows <= most:
            yield self._advanced(self._courses, rows), 2 * rows > most
            rows *= 2

    def copy_lane(self, source: int, targets: list[int]) -> None:
        """A course that has failed would slow the others down, so it is replaced by one that has not."""
        for stack in self._courses.memory:
            stack.numbers[..., targets] = stack.numbers[..., [source]]

    def divergence(self, lane: int) -> Divergence:
        """Of one course, by the method of Benettin, Galgani and Strelcyn (1976). This overwrites all the courses."""
        self.copy_lane(lane, list(range(STACKED)))
        courses, growths, times = self._courses.together(), [], []
        courses.position.numbers[:-1, 1] += _SEPARATION * oblique(self._size)
        for _ in range(_RESCALINGS):
            path = self._advanced(courses, int(_ROWS_PER_RESCALING * self._most_rows))
            growths.append(max(math.sqrt(np.mean((path[1] - path[0]) ** 2)) / _SEPARATION, EPSILON))  # they may merge
            times.append(path[0, -1, -1])
            for stack in courses.memory:
                stack.numbers[..., 1] += (stack.numbers[..., 1] - stack.numbers[..., 0]) * (1 / growths[-1] - 1)
        e_folds = float(np.log(growths[_SETTLING:]).sum())
        return Divergence(e_folds / (times[-1] - times[_SETTLING - 1]), e_folds)

    def _advanced(self, courses: OdeCourses | DelayCourses, rows: int) -> Floats:
        path = make_stack(rows, self._size + 1)
        courses.advance(path)
        return path.numbers.transpose(2, 0, 1)


def _make_delay_courses(memory: Memory, transform: StateTransform, parameter: float, starts: Floats) -> DelayCourses:
    roles, field, n = roles_of(memory, transform), transform.field, starts.shape[1]
    kernels = [(memory.kernel(k, (parameter,)), memory.channels[k].is_stay) for k in roles.channels]
    states, turnovers = states_of(transform, starts, parameter), []
    for row in states:
        compute(field, np.append(row, parameter))
        turnovers.append(field.registers[field.outputs[: memory.size, TURNOVER]].max())
    shortest = min((kernel.typical for kernel, _ in kernels if kernel.horizon), default=math.inf)
    step = min(_OF_FASTEST / np.nanmedian(turnovers), _OF_SHORTEST * shortest)
    horizon = max((horizon_on_a_grid(kernel) for kernel, _ in kernels), default=0.0)
    step = max(step if math.isfinite(step) else 1.0, horizon / _LONGEST_MEMORY)
    count = math.ceil(horizon / step) + 2
    weights = np.array([weights_on_a_grid(*kernel, step, count) for kernel in kernels]).reshape(-1, 2, count)
    used = weights[:, :, 1:].sum(axis=1) > 0
    spans = np.column_stack([1 + used.argmax(axis=1), count - 1 - used[:, ::-1].argmax(axis=1)])
    position, inputs = make_stack(n + 1), make_stack(len(kernels), count)
    position.numbers[:n] = starts.T
    for channel, sums_in in enumerate(roles.sums_in):
        kind = CONTENT if sums_in[CONTENT] >= 0 else OUTPUT
        inputs.numbers[channel] = states[:, transform.free[sums_in[kind]]] / weights[channel, kind].sum()
    return DelayCourses(
        transform=stacked_at(transform, parameter),
        moving=roles.moving,
        sums_in=roles.sums_in,
        weights=weights,
        spans=spans,
        step=float(step),
        position=position,
        inputs=inputs,
        latest=np.zeros(1, dtype=np.int64),
        past=make_stack(len(kernels), 2),
        rates=make_stack(2, n),
    )
