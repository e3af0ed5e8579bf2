"""The faces that may hold an equilibrium, found by adding one state at a time to the smallest."""

from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Flags
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem

_MOST_COMBINED = 5  # cohorts that nobody enters; six have 64 combinations, as many as all the faces searched


class _Demands(NamedTuple):
    """What the conserved totals ask of a face."""

    occupied: tuple[tuple[int, ...], ...]  # sets of states, each of which holds somebody
    empty: frozenset[int]  # states that start empty, and that only infection could fill
    draining: frozenset[int]  # infected states that are empty at every equilibrium


def candidates(problem: Problem) -> tuple[list[Face], bool]:
    """The faces worth searching, smallest first, and whether those are all."""
    demands = _demands(problem)
    found, complete = problem.setting.structure.kept((demands, problem.effort), lambda: _enumerate(problem, demands))
    faces = dict.fromkeys([*map(problem.face, found), *lasting_faces(problem)])
    return sorted((face for face in faces if face.inhabitable), key=lambda face: len(face.active)), complete


def searched_singly(problem: Problem) -> list[int]:
    """The cohorts that nobody enters, if they are too many to combine. They are tried singly and all together."""
    remnants = problem.setting.structure.remnants
    return remnants if len(remnants) > _MOST_COMBINED else []


def lasting_faces(problem: Problem) -> list[Face]:
    """Those on which a closed population keeps the infection in some groups, after it has burnt out in the others."""
    setting, closed = problem.setting, problem.closed
    if closed is None or not closed.draining:
        return []
    lasting = tuple(pair for pair in closed.origins.items() if pair[0] not in closed.draining)
    started = (setting.initial != 0) | ~problem.uninfected
    started[list(closed.origins.values())] = True
    used_up = frozenset(closed.origins[case] for case in closed.draining if case in closed.origins)
    demands = _Demands(occupied=(), empty=used_up, draining=closed.draining)

    def find() -> list[Flags]:
        found: list[Flags] = []
        for case, origin in lasting:
            if not any(present[case] for present in found):
                found += _largest_with(problem, [case, origin], started, demands)
        return found

    return list(map(problem.face, setting.structure.kept((demands, lasting, started.tobytes()), find)))


def _largest_with(problem: Problem, states: list[int], started: Flags, demands: _Demands) -> list[Flags]:
    """The largest face, if any, that holds these states and no draining one, of all that the `started` lead to."""
    fill, draining = problem.filling.seen_to_fill, list(demands.draining)
    present = fill(np.isin(np.arange(problem.size), states))
    if present[draining].any():
        return []
    barred = draining + [state for state in demands.empty if not present[state]]
    for state in np.flatnonzero(fill(started)).tolist():
        if not present[state]:
            larger = fill(_with(present, state))
            if not larger[barred].any():
                present = larger
    resting = _at_rest(problem, present, demands)
    return [] if resting is None else [resting]


def _demands(problem: Problem) -> _Demands:
    setting, closed = problem.setting, problem.closed
    totals = closed.totals if closed else setting.totals(problem.whole.present)
    initial = closed.without_cases(setting.initial) if closed else setting.initial
    counts = [sorted(total) for total in totals if min(total.values()) > 0 and (problem.signs[list(total)] > 0).all()]
    return _Demands(
        occupied=tuple(tuple(members) for members in counts if initial[members].any()),
        empty=frozenset(state for members in counts if not initial[members].any() for state in members),
        draining=closed.draining if closed else frozenset(),
    )


def _enumerate(problem: Problem, demands: _Demands) -> tuple[list[Flags], bool]:
    """The present states of each face, and whether the limit on their number left none out."""
    smallest, most = _smallest(problem, demands), problem.effort.most_faces
    found, seen = [smallest], {smallest.tobytes()}
    for present in found:
        for state in _additions(problem, present, demands):
            if len(found) > most:
                break
            larger = _at_rest(problem, _with(present, state), demands)
            if larger is not None and larger.tobytes() not in seen:
                found.append(larger)
                seen.add(larger.tobytes())
    # Whatever else is left out, the largest faces are searched.
    usable = ~np.isin(np.arange(problem.size), list(demands.empty))
    largest = [_at_rest(problem, present, demands) for present in (usable & problem.uninfected, usable)]
    return found + [present for present in largest if present is not None], len(found) <= most


def _additions(problem: Problem, present: Flags, demands: _Demands) -> list[int]:
    """The absent states to add in turn. A large model has too many, so one stands for all that lead to each other."""
    barred = demands.empty | demands.draining
    singly = searched_singly(problem)
    if present[singly].any():
        barred = barred.union(singly)
    states = [state for state in np.flatnonzero(~present).tolist() if state not in barred]
    if problem.is_large:
        leaders = problem.filling.links(present).leaders
        states = list({leaders[state]: state for state in states}.values())
    return states


def _smallest(problem: Problem, demands: _Demands) -> Flags:
    """The states that fill whichever members of the occupied sets are the ones that hold somebody."""
    present = problem.filling.closure(np.zeros(problem.size, dtype=bool))
    for members in demands.occupied:
        if not present[list(members)].any():
            present = np.logical_and.reduce([problem.filling.seen_to_fill(_with(present, state)) for state in members])
    return problem.filling.closure(present)


def _at_rest(problem: Problem, seeded: Flags, demands: _Demands) -> Flags | None:
    """The face that these states fill, less those that then only fall. None if nothing can rest there."""
    present = problem.filling.closure(seeded)
    infectious = (present & ~problem.uninfected).any()
    if present[list(demands.draining)].any():
        return None
    while (trends := problem.setting.structure.trends(present)).any():
        smaller = problem.filling.closure(present & (trends * problem.signs >= 0))
        if smaller.sum() == present.sum():
            return None
        present = smaller
    burnt_out = infectious and not (present & ~problem.uninfected).any()
    return None if burnt_out else present


def _with(present: Flags, state: int) -> Flags:
    larger = present.copy()
    larger[state] = True
    return larger
