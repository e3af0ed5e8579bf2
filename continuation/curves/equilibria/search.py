"""The search of one face for equilibria, without those that are made by rounding error."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags, Floats
from continuation.curves.equilibria.coordinates import Layout, embed, restrict
from continuation.curves.equilibria.equilibrium import Equilibria, make_equilibria, with_scales
from continuation.curves.equilibria.newton_steps import NOTHING
from continuation.curves.equilibria.path import first_row
from continuation.curves.equilibria.roots import Starts, solve_starts
from continuation.curves.equilibria.starts import (
    SLICES,
    SearchRoom,
    StartCounts,
    make_search_room,
    place_between,
    place_starts,
    spread,
)
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import sample_rates
from continuation.model.structure.patterns import linear_among
from continuation.numerics.jit import compiled
from continuation.numerics.loop.contract import SINGULAR

_MOST_STARTS = 120
_STARTS_TIMES_STATES = 4000  # a face of many states gets fewer starts
_STARTS_IF_LINEAR = 2  # for each slice; one would do, if it were sure to converge
_OTHER_SCALE = 1e3  # starts reach this far from the typical sizes; balanced sizes beyond it get starts of their own

_ROUNDS_BETWEEN = 2  # of starts between the equilibria that coexist

# Where huge terms cancel, the small ones that decide are lost in rounding, and a point that is no equilibrium
# satisfies the equations. Such a point is both ill-conditioned and far beyond every guess at the states' sizes.
_FAR = 1e5
_ILL_CONDITIONED = 1e-6  # the smallest pivot, in equations scaled by their terms; squares cancel from 1e-8 on
_SWAMPING = 1e14  # terms that are this much larger leave no digit of the others


class FoundEquilibria(NamedTuple):
    """Rows of all states, and then the parameter."""

    on_slices: Floats
    elsewhere: Floats


def find_equilibria(problem: Problem, face: Face, values: Floats, elsewhere: bool) -> FoundEquilibria:
    """At given values of the parameter; and, if `elsewhere`, at any others to which Newton's method leads."""
    curve = make_equilibria(problem, face)
    if not len(face.active):
        return FoundEquilibria(embed(curve.layout, values[:, None]), np.zeros((0, problem.size + 1)))
    room = problem.kept(
        (SearchRoom, face, len(values), elsewhere),
        lambda: make_search_room(problem, face, len(values), _start_counts(problem, face, len(values), elsewhere)),
    )
    starts, levels = room.starts, np.concatenate([values, spread(problem.low, problem.high, room.free)])
    starts.limits[:] = problem.limits_on(face)

    stop = 0
    for scaled in _at_each_scale(problem, face, curve):
        first, stop = stop, place_starts(room, stop, scaled, problem.setting.initial, levels)
        solve_starts(problem, scaled, starts, range(first, stop))
    first, logarithmic = 0, all(curve.scales.keeps_sign.tolist())
    for _ in range(0 if is_linear(problem, face) else _ROUNDS_BETWEEN):
        first, stop = stop, place_between(starts, first, stop, values, logarithmic)
        if first == stop:
            break
        solve_starts(problem, curve, starts, range(first, stop))
    # At the very end of its range a rate may be zero, which can make every state an equilibrium.
    return _roots_among(problem, curve, starts, stop, within=(min(values.tolist()), max(values.tolist())))


def _start_counts(problem: Problem, face: Face, levels: int, elsewhere: bool) -> StartCounts:
    per_slice = problem.effort.starts_per_slice
    if is_linear(problem, face):
        count = max(min(_STARTS_IF_LINEAR, per_slice) * levels, SLICES)
    else:
        count = max(per_slice * levels, min(_MOST_STARTS, _STARTS_TIMES_STATES // len(face.active)), SLICES)
    return StartCounts(count, count // 2 if elsewhere else 0)


def _at_each_scale(problem: Problem, face: Face, curve: Equilibria) -> list[Equilibria]:
    """The curve with its typical sizes; and with the balanced ones, if those are far off."""
    balanced = problem.guessed_sizes[1][face.active]
    ratios = (balanced / curve.scales.sizes).tolist()
    if max(ratios) <= _OTHER_SCALE and min(ratios) >= 1 / _OTHER_SCALE:
        return [curve]
    return [curve, with_scales(curve, sizes=balanced)]


def is_linear(problem: Problem, face: Face) -> bool:
    """If so, it has one isolated equilibrium at most, for each value of the parameter."""
    return problem.setting.system.derived(linear_among, face.present.tobytes())


def roots_near(problem: Problem, face: Face, curve: Equilibria, points: Floats) -> Floats:
    """The equilibria, with all states, that Newton's method finds from some points, plainly or in logarithms."""
    starts = Starts.alike(points.repeat(2, axis=0), len(face.active), False, problem.limits_on(face))
    starts.logarithmic[1::2] = True
    solve_starts(problem, curve, starts, range(2 * len(points)))
    return _roots_among(problem, curve, starts, 2 * len(points), within=(problem.low, problem.high)).on_slices


def _roots_among(
    problem: Problem, curve: Equilibria, starts: Starts, stop: int, within: tuple[float, float]
) -> FoundEquilibria:
    """Those before the row `stop` that rounding error has not made. A free start's must lie `within` two values."""
    table, is_far = np.zeros((stop, problem.size + 1)), np.zeros(stop, dtype=bool)
    held, count = _gather(starts, curve.layout, within, problem.largest_sizes, (table, is_far))
    if not np.count_nonzero(is_far):
        return FoundEquilibria(table[:held], table[held:count])
    kept = np.ones(count, dtype=bool)
    for row in np.flatnonzero(is_far).tolist():
        kept[row] = _is_well_conditioned(curve, restrict(curve.layout, table[row]))
    return FoundEquilibria(table[:held][kept[:held]], table[held:count][kept[held:]])


@compiled
def _gather(
    starts: Starts, layout: Layout, within: tuple[float, float], sizes: Floats, found: tuple[Floats, Flags]
) -> tuple[int, int]:
    """Write the roots of the held starts, and then the others; and flag those that are far beyond the `sizes`.

    Returns how many there are of the first kind, and in all.
    """
    (table, is_far), held, count = found, 0, 0
    for free in (False, True):
        held = count
        for row in range(len(table)):
            point = starts.points[row]
            is_wanted = within[0] < point[-1] < within[1] or not free
            if starts.solved[row] and (starts.held[row] == NOTHING) == free and is_wanted:
                for k, state in enumerate(layout.active):
                    table[count, state] = point[k]
                    is_far[count] |= abs(point[k]) > _FAR * sizes[state]
                table[count, -1] = point[-1]
                count += 1
    return held, count


def _is_well_conditioned(curve: Equilibria, point: Floats) -> bool:
    """Each state is weighed by its own value, so that no guess at the sizes has a say."""
    start = first_row(with_scales(curve, keeps_sign=point[:-1] != 0), point)
    return bool(abs(start.track.tests[0, SINGULAR]) > _ILL_CONDITIONED)


def is_swamped(problem: Problem, point: Floats) -> bool:
    """Whether some rate's terms have grown so huge, as exp(T) can, that those of a typical size are lost in them.

    The point has all states, then the parameter. If it is a singular root, it is one of rounding error.
    """
    typical = np.append(np.copysign(problem.setting.sizes, point[:-1]), point[-1])
    here, usual = sample_rates(problem.field, np.array([point, typical]))[1]
    return bool((here > _SWAMPING * usual).any())
