"""Checks on a finished exploration. Each doubt becomes a warning with a place and advice."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.arrays import Floats
from continuation.core.curve import SINGULAR, Stop
from continuation.curves.faces import Atlas
from continuation.curves.path import Path
from continuation.diagram.explorer import MAX_BRANCHES, Explorer
from continuation.diagram.points import Found
from continuation.epidemic.disease_free import has_own_r0
from continuation.epidemic.threshold import RESOLVED
from continuation.errors import listing

NARROW = "Trace a narrower range around this value"


class Doubt(NamedTuple):
    text: str
    curable: bool = False  # shorter steps may remove it
    fatal: bool = False  # part of the diagram is known to be missing


def audit(explorer: Explorer, special: list[Found]) -> list[Doubt]:
    doubts = [doubt for path in explorer.paths for doubt in _of_path(explorer, path)]
    doubts += _of_junctions(explorer)
    doubts += (doubt for found in special for doubt in _of_point(explorer, found))
    if explorer.singular:
        text = (
            f"The equilibrium at {place(explorer.atlas, explorer.singular[0])} is not isolated: it lies in a "
            "continuum, which is not drawn. Identical strains do this, and so does a conserved total whose "
            "weights depend on the varied parameter. Break the tie, or eliminate one state by hand."
        )
        doubts.append(Doubt(text))
    if explorer.overflowed:
        doubts.append(
            Doubt(f"Only the first {MAX_BRANCHES} branches were traced. Narrow the range, or add [bounds].", fatal=True)
        )
    if not explorer.paths:
        text = "No equilibrium was found in this range. If there should be one, give initial values near it."
        doubts.append(Doubt(text, fatal=True))
    return list(dict.fromkeys(doubts))


def place(atlas: Atlas, point: Floats) -> str:
    """For example: beta = 0.5 (S = 0.6, I = 0.4)."""
    states = (f"{name} = {value:.4g}" for name, value in zip(atlas.setting.system.states, point, strict=False))
    return f"{next(iter(atlas.setting.ranges))} = {point[-1]:.9g} ({listing(states, 6)})"


def _of_path(explorer: Explorer, path: Path) -> Iterator[Doubt]:
    atlas = explorer.atlas
    for stop, row in zip(path.stops, (0, -1), strict=True):
        if stop is Stop.STALLED:
            yield Doubt(
                f"A branch could not be followed past {place(atlas, path.points[row])}. A rate may be undefined "
                "or infinitely steep beyond it: check the rates there, or fence it off with [bounds].",
                curable=True,
                fatal=True,
            )
        elif stop is Stop.FULL:
            text = "A branch was abandoned at {}, after too many steps. Narrow the range, or add [bounds]."
            yield Doubt(text.format(place(atlas, path.points[row])), fatal=True)
        elif stop is Stop.TERMINAL:
            yield Doubt(
                f"A rate jumps at {place(atlas, path.points[row])}, and a branch ends there. States that slide "
                "along the jump are not found: replace the jump by a steep ramp to see them."
            )
    for event in explorer.events[path]:
        if event.kind == "unexplained":
            text = "The eigenvalues and the shape of a branch disagree at {}, so a point may be missing. {}."
            yield Doubt(text.format(place(atlas, path.points[event.row]), NARROW), curable=True)
    if not path.joined_cleanly:
        text = "The stability of the branch through {} changes at no located point. Shift the range a little."
        yield Doubt(text.format(place(atlas, path.points[len(path) // 2])), curable=True)
    neutral = (path.track.signs[:, path.spectrum] == 0).all(axis=0).any()
    if neutral and len(path) > 1:
        yield Doubt(
            f"An eigenvalue has zero real part all along the branch through {place(atlas, path.points[len(path) // 2])}"
            ", so its stability is undecided. Expect a continuum of equilibria or of cycles there."
        )


def _of_junctions(explorer: Explorer) -> Iterator[Doubt]:
    atlas = explorer.atlas
    for junction in explorer.junctions:
        if junction.unreached:
            text = "A branch should leave the branch point at {}, but none was found. {}."
            yield Doubt(text.format(place(atlas, junction.point), NARROW), curable=True)
        if junction.multiplicity > 1:
            yield Doubt(
                f"{junction.multiplicity} eigenvalues vanish together at {place(atlas, junction.point)}, so more "
                "branches may leave than were found. Break the model's symmetry slightly to see them apart."
            )
    for path, row in explorer.loose_ends:
        point = path.points[row]
        face = explorer.face_of(point)
        if face is not path.face and face.defined and atlas.low < point[-1] < atlas.high:
            text = "A branch meets another at {}, where no branch point was located. {}."
            yield Doubt(text.format(place(atlas, point), NARROW), curable=True)


def _of_point(explorer: Explorer, found: Found) -> Iterator[Doubt]:
    atlas, (path, row) = explorer.atlas, found.places[0]
    if found.type in ("LP", "H") and abs(path.track.tests[row, SINGULAR]) < 1e-7:
        digits = max(0, int(15.5 + np.log10(abs(path.track.tests[row, SINGULAR]))))
        yield Doubt(
            f"The equations are ill-conditioned at the {found.type} point at {place(atlas, found.point)}, which may "
            f"have only {digits} correct digits. If two fast flows nearly cancel, merge the states that they join."
        )
    if found.type != "BP":
        return
    direction = found.details.get("direction")
    changes_stability = path.stable[max(row - 1, 0) : row + 2].any()
    invaders = [j.invasions for j in explorer.junctions if j.places is found.places]
    by_infection = any(not atlas.uninfected[one.leader] for one in invaders[0])
    if "b" not in found.details and by_infection and changes_stability and has_own_r0(atlas, path, row):
        yield Doubt(
            f"The disease-free state loses stability at {place(atlas, found.point)}, but R0 is not 1 there, so R0 "
            "is no threshold. Run `continuation r0` to see which assumption fails, and check the new infections."
        )
    ways = {_way(other, end, found.details.get("b", 0.0)) for other, end in found.places[1:]}
    if direction in ("forward", "backward") and ways - {None} and direction not in ways:
        yield Doubt(
            f"The threshold at {place(atlas, found.point)} is {direction}, but its branch leaves the other way: a "
            "fold lies too close to it to be resolved. The model is at the border between the two directions."
        )


def _way(path: Path, end: int, b: float) -> str | None:
    """The direction in which a path first moves away from a threshold at one of its ends."""
    shifts = (path.points[:, -1] - path.points[end, -1])[:: -1 if end else 1]
    moving = (path.track.tangents[:, -1] * (-1 if end else 1))[:: -1 if end else 1]
    clear = np.flatnonzero(np.abs(moving) > 1e-3 * RESOLVED * (abs(path.points[end, -1]) + path.track.weights[end, -1]))
    if not len(clear) or not shifts.any():
        return None
    return "forward" if moving[clear[0]] * b > 0 else "backward"
