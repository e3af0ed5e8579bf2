"""The faces that may hold an equilibrium, found by adding one state at a time to the smallest."""

from typing import NamedTuple

import numpy as np

from continuation.arrays import Flags
from continuation.curves.faces import Atlas, Face

MAX_FACES = 64
_MOST_COMBINED = 5  # cohorts that nobody enters; six have 64 combinations, which would use up MAX_FACES


class _Demands(NamedTuple):
    """What the conserved totals ask of a face."""

    occupied: tuple[tuple[int, ...], ...]  # sets of states, each of which holds somebody
    empty: frozenset[int]  # states that start empty, and that only infection could fill
    draining: frozenset[int]  # infected states that are empty at every equilibrium


def candidates(atlas: Atlas) -> tuple[list[Face], bool]:
    """The faces worth searching, smallest first, and whether those are all."""
    demands = _demands(atlas)
    found, complete = atlas.setting.structure.kept(demands, lambda: _enumerate(atlas, demands))
    faces = dict.fromkeys([*map(atlas.face, found), *lasting_faces(atlas)])
    return sorted((face for face in faces if face.inhabitable), key=lambda face: len(face.active)), complete


def searched_singly(atlas: Atlas) -> list[int]:
    """The cohorts that nobody enters, if they are too many to combine. They are tried singly and all together."""
    remnants = atlas.setting.structure.remnants
    return remnants if len(remnants) > _MOST_COMBINED else []


def lasting_faces(atlas: Atlas) -> list[Face]:
    """Those on which a closed population keeps the infection in some groups, after it has burnt out in the others."""
    setting, closed = atlas.setting, atlas.closed
    if closed is None or not closed.draining:
        return []
    lasting = tuple(pair for pair in closed.origins.items() if pair[0] not in closed.draining)
    started = (setting.initial != 0) | ~atlas.uninfected
    started[list(closed.origins.values())] = True
    used_up = frozenset(closed.origins[case] for case in closed.draining if case in closed.origins)
    demands = _Demands(occupied=(), empty=used_up, draining=closed.draining)

    def find() -> list[Flags]:
        found: list[Flags] = []
        for case, origin in lasting:
            if not any(present[case] for present in found):
                found += _largest_with(atlas, [case, origin], started, demands)
        return found

    return list(map(atlas.face, setting.structure.kept((demands, lasting, started.tobytes()), find)))


def _largest_with(atlas: Atlas, states: list[int], started: Flags, demands: _Demands) -> list[Flags]:
    """The largest face, if any, that holds these states and no draining one, of all that the `started` lead to."""
    fill, draining = atlas.filling.seen_to_fill, list(demands.draining)
    present = fill(np.isin(np.arange(atlas.size), states))
    if present[draining].any():
        return []
    barred = draining + [state for state in demands.empty if not present[state]]
    for state in np.flatnonzero(fill(started)).tolist():
        if not (larger := fill(_with(present, state)))[barred].any():
            present = larger
    resting = _at_rest(atlas, present, demands)
    return [] if resting is None else [resting]


def _demands(atlas: Atlas) -> _Demands:
    setting, closed = atlas.setting, atlas.closed
    totals = closed.totals if closed else setting.totals(atlas.whole.present)
    initial = closed.without_cases(setting.initial) if closed else setting.initial
    counts = [sorted(total) for total in totals if min(total.values()) > 0 and (atlas.signs[list(total)] > 0).all()]
    return _Demands(
        occupied=tuple(tuple(members) for members in counts if initial[members].any()),
        empty=frozenset(state for members in counts if not initial[members].any() for state in members),
        draining=closed.draining if closed else frozenset(),
    )


def _enumerate(atlas: Atlas, demands: _Demands) -> tuple[list[Flags], bool]:
    smallest, singly = _smallest(atlas, demands), searched_singly(atlas)
    found, seen = [smallest], {smallest.tobytes()}
    for present in found:
        barred = [*demands.empty, *demands.draining, *(singly if present[singly].any() else ())]
        for state in set(np.flatnonzero(~present).tolist()).difference(barred):
            larger = _at_rest(atlas, _with(present, state), demands)
            if larger is not None and larger.tobytes() not in seen and len(found) <= MAX_FACES:
                found.append(larger)
                seen.add(larger.tobytes())
    # Whatever else is left out, the largest faces are searched.
    usable = ~np.isin(np.arange(atlas.size), list(demands.empty))
    largest = [_at_rest(atlas, present, demands) for present in (usable & atlas.uninfected, usable)]
    return found + [present for present in largest if present is not None], len(found) <= MAX_FACES


def _smallest(atlas: Atlas, demands: _Demands) -> Flags:
    """The states that fill whichever members of the occupied sets are the ones that hold somebody."""
    present = atlas.filling.closure(np.zeros(atlas.size, dtype=bool))
    for members in demands.occupied:
        if not present[list(members)].any():
            present = np.logical_and.reduce([atlas.filling.seen_to_fill(_with(present, state)) for state in members])
    return atlas.filling.closure(present)


def _at_rest(atlas: Atlas, seeded: Flags, demands: _Demands) -> Flags | None:
    """The face that these states fill, less those that then only fall. None if nothing can rest there."""
    present = atlas.filling.closure(seeded)
    infectious = (present & ~atlas.uninfected).any()
    if present[list(demands.draining)].any():
        return None
    while (trends := atlas.setting.structure.trends(present)).any():
        smaller = atlas.filling.closure(present & (trends * atlas.signs >= 0))
        if smaller.sum() == present.sum():
            return None
        present = smaller
    burnt_out = infectious and not (present & ~atlas.uninfected).any()
    return None if burnt_out else present


def _with(present: Flags, state: int) -> Flags:
    larger = present.copy()
    larger[state] = True
    return larger
