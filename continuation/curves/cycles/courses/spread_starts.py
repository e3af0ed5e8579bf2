"""Starts for time courses: the initial values, beside each unstable equilibrium, and ever further from them all."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.transform import StateTransform, coordinates_of, states_of
from continuation.curves.cycles.transform_choice import with_outputs
from continuation.curves.equilibria.search import is_linear
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem

_FIRST_CASES = 1e-4  # what an absent state starts with, as a share of its typical size
_PUSH = 0.01  # off an unstable equilibrium
# Spreads are in e-folds; or for a state that may change its sign, in its sizes.
_SPREADS = (0.15, 0.4, 0.8, 1.5, 3.0)
_OUTBREAKS = (2.0, -4.0, 5.0, -10.0)  # of the infected alone, which is what sets a large epidemic cycle going
_MOST_HALVINGS = 10  # of a spread that leads out of bounds


class CourseStart(NamedTuple):
    """It is `centre` moved by `change`, or by as much of that as the bounds allow."""

    face: Face
    centre: Floats  # all states
    change: Floats


def spread_starts(
    problem: Problem, equilibria: Sequence[tuple[Floats, bool]], random: np.random.Generator
) -> Iterator[CourseStart]:
    """`equilibria` has the states of each that is known at one value of the parameter, and whether it is stable."""
    whole, size = problem.whole, problem.size
    if not whole.defined or is_linear(problem, whole):
        return
    few = _FIRST_CASES * problem.sizes * np.where(problem.signs < 0, -1, 1) * _multiplied(problem)

    def filled(states: Floats) -> Floats:
        return np.where(states != 0, states, few)

    yield CourseStart(whole, filled(problem.setting.initial), _PUSH * random.uniform(-1, 1, size))
    for states, is_stable in equilibria:
        if not is_stable:
            push, face = _PUSH * random.uniform(-1, 1, size), problem.face((states != 0) | ~_multiplied(problem))
            yield CourseStart(whole, filled(states), push)
            if face is whole or not is_linear(problem, face):
                yield CourseStart(face, states, -push)

    # The equilibria with the most states present are those that cycles go round.
    counts = [np.count_nonzero(filled(states) == states) for states, _ in equilibria]
    centres = [filled(states) for (states, _), count in zip(equilibria, counts, strict=True) if count == max(counts)]
    centres = centres or [filled(problem.setting.initial)]
    changes = [spread * random.uniform(-1, 1, size) for spread in _SPREADS]
    changes += [-change for change in changes[1:]]
    if problem.setting.infected:
        changes += [(spread + random.uniform(-1, 1, size)) * ~problem.uninfected for spread in _OUTBREAKS]
    for k, change in enumerate(changes, int(random.integers(len(centres)))):
        yield CourseStart(whole, centres[k % len(centres)], change)


def position_of(problem: Problem, transform: StateTransform, start: CourseStart, parameter: float) -> Floats | None:
    """A start's coordinates. The conserved totals keep their values. None if no part of the change is in bounds."""
    multiplied, change = _multiplied(problem), start.change
    for _ in range(_MOST_HALVINGS):
        added = start.centre + change * (np.abs(start.centre) + problem.sizes)
        states = np.where(multiplied, start.centre * np.exp(change), added)
        if problem.setting.system.flows and multiplied.all():  # a population's size may take ages to return
            states *= start.centre.sum() / states.sum()
        position = coordinates_of(transform, with_outputs(problem, np.append(states, parameter)))
        if np.isfinite(position).all() and is_in_bounds(problem, states_of(transform, position[None], parameter)):
            return position
        change = change / 2
    return None


def is_in_bounds(problem: Problem, states: Floats, slack: float = 0.0) -> bool:
    """For all rows of states, to within a share of their sizes. States that should not be negative must not be."""
    (low, high), own = problem.setting.bounds, states[:, : problem.size]
    if problem.setting.negatives_apart:
        low = np.maximum(low, 0.0)
    return bool(((own >= low - slack * problem.sizes) & (own <= high + slack * problem.sizes)).all())


def _multiplied(problem: Problem) -> np.ndarray:
    """The states that keep their sign, and so are changed by a factor."""
    return problem.keeps_sign | problem.setting.negatives_apart
