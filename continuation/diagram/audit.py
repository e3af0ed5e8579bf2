"""Checks on a finished exploration. Each doubt becomes a warning with a place and advice."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from continuation.arrays import Floats
from continuation.core.curve import Stop, blur
from continuation.curves.candidates import MAX_FACES
from continuation.curves.faces import Atlas
from continuation.curves.path import Path
from continuation.diagram.explorer import MAX_BRANCHES, Explorer
from continuation.diagram.points import Found
from continuation.diagram.results import Branch
from continuation.epidemic.assumptions import drained_while_empty, imported_infection, jump_at_zero, reversed_flow
from continuation.epidemic.disease_free import own_r0
from continuation.errors import listing
from continuation.model.setting import Setting

ACCURACY = 1e-9  # relative, in the parameter: a point that may be further off gets a warning
MAX_ALIKE = 3  # further warnings of one kind are only counted


class HasSetting(Protocol):
    setting: Setting


class Doubt(NamedTuple):
    text: str
    curable: bool = False  # shorter steps may remove it
    fatal: bool = False  # part of the diagram is known to be missing
    kind: str = ""  # the text before it was filled in

    def filled(self, **blanks: object) -> "Doubt":
        return self._replace(text=self.text.format(**blanks), kind=self.text)

    def is_one_of(self, *kinds: "Doubt") -> bool:
        return any((self.kind or self.text) == kind.text for kind in kinds)

    def at(self, atlas: HasSetting, point: Floats, **further: object) -> "Doubt":
        """With its place filled in. For example: beta = 0.5 (S = 0.6, I = 0.4)."""
        setting = atlas.setting
        states = [
            f"{name} = {value:.4g}"
            for name, value in zip(setting.system.states, point[: -len(setting.ranges)], strict=False)
        ]
        values = zip(setting.ranges, point[-len(setting.ranges) :], strict=True)
        place = ", ".join(f"{name} = {value:.9g}" for name, value in values) + f" ({listing(states, 6)})" * bool(states)
        return self.filled(place=place, **further)


_NARROW = "Trace a narrower range around this value."

# docs/warnings.md says more about each.
AT_AN_END = {
    Stop.STALLED: Doubt(
        "A branch could not be followed past {place}. A rate may be infinitely steep there, or a state too small "
        "for double precision. Check the rates, or fence the place off with [bounds].",
        curable=True,
        fatal=True,
    ),
    Stop.UNDEFINED: Doubt(
        "A branch ends at {place}, beyond which a rate has no value. If that is as it should be, say so in [bounds]."
    ),
    Stop.FULL: Doubt(
        "A branch was abandoned after too many steps, at {place}. Narrow the range, or add [bounds].", fatal=True
    ),
    Stop.TERMINAL: Doubt(
        "A rate jumps at {place}, and a branch ends there. States that slide along the jump are not found: "
        "replace the jump by a steep ramp to see them."
    ),
}
UNEXPLAINED = Doubt(
    "The eigenvalues and the shape of a branch disagree near {place}, so a point may be missing. " + _NARROW,
    curable=True,
)
NEUTRAL = Doubt(
    "An eigenvalue keeps a zero real part along the branch through {place}, so its stability is undecided. "
    "Expect a continuum of equilibria or of cycles there; a small change to the model will decide it."
)
UNREACHED = Doubt("A branch should leave the branch point at {place}, but none was found. " + _NARROW, curable=True)
LOOSE_END = Doubt("A branch meets another at {place}, where no branch point was located. " + _NARROW, curable=True)
MULTIPLE = Doubt(
    "Several eigenvalues vanish together at {place}, so more branches may leave than were found. "
    "Break the model's symmetry slightly to see them apart."
)
CONTINUUM = Doubt(
    "The equilibrium at {place} is not isolated: it lies in a continuum, which is not drawn. Identical strains do "
    "this, and so does a conserved total whose weights depend on the varied parameter. Break the tie, or "
    "eliminate one state by hand."
)
BLURRED = Doubt(
    "The equations are ill-conditioned at the {type} point at {place}, which may have only {digits} correct "
    "digits. If two fast flows nearly cancel, merge the states that they join."
)
NO_THRESHOLD = Doubt(
    "The disease-free state loses stability at {place}, but R0 is not 1 there. Run `continuation r0` to see which "
    "assumption fails, and check the new infections."
)
HIDDEN_FOLD = Doubt(
    "A fold lies too close to the threshold at {place} to be resolved: the threshold is {direction}, but its "
    "branch leaves the other way. Treat the model as on the border between the two directions."
)
TOO_MANY = Doubt("Only the first {count} branches were traced. Narrow the range, or add [bounds].", fatal=True)
NOTHING = Doubt("No equilibrium was found in this range. If there is one, give initial values near it.", fatal=True)
UNSEARCHED = Doubt(
    f"Too many combinations of states can be absent, and only {MAX_FACES} were searched. A branch that meets no "
    "other in this range may be missing: widen the range to take in its branch point."
)
NO_R0 = Doubt("This model has no R0 in this range: {cause}. The branches are right, but there is no threshold.")
JUMP_AT_ZERO = Doubt(
    "The disease-free state's stability and R0 are not to be trusted: {cause}, which no eigenvalue shows. "
    "Replace the jump by a steep ramp, such as min(r, 1000*I)."
)
REVERSED = Doubt("A flow runs backwards: {cause} is negative. The arrow gives the direction, so drop the minus sign.")
PER_HEAD = Doubt("A flow may be a rate per head: {cause}. Flows are total rates, such as gamma*I.")
CURVE_ABANDONED = Doubt(
    "A curve could not be followed past {place}, so the regimes beside it may be wrong. Trace one parameter "
    "across this place to see what happens there.",
    fatal=True,
)
NO_CURVE = Doubt(
    "No curve could be started from the special point at {place}. It may be degenerate, as a branch point that "
    "comes from a symmetry is. Trace one parameter across this place to see what happens there."
)
UNMAPPED = Doubt(
    "The map is rough around {place}: the regime changes there across no curve that can be traced, as it does at a "
    "corner, at a symmetry or where a state reaches its bound. That boundary is drawn from {count} slices."
)
UNRESOLVED = Doubt(
    "The roots of the characteristic equation could not all be resolved near {place}, so the stability there may be "
    "wrong and Hopf points missing. A delay is very long against the fastest rate. Narrow the range."
)
NO_START = Doubt(
    "No branch could be started from {place}. In a large model, a conserved total must be a plain sum over a patch, "
    "over states that flows join, or over everyone. Eliminate a state of any other by hand.",
    fatal=True,
)
NOT_FOLLOWED = Doubt(
    "Other branches may leave the branch point at {place}, and in a large model they are not followed. "
    "Trace the model with fewer patches to see them."
)
UNPAIRED = Doubt(
    "An endemic state seems to be missing at {place}, since they come in pairs. Widen the range to take in the "
    "threshold and the folds."
)
CROWDED = Doubt(
    "More eigenvalues are unstable than are watched, from {place} on. The branch is unstable there, but further "
    "Hopf points and branch points on it are not located."
)
UNSURE = Doubt(
    "Eigenvalues crowd so near the imaginary axis at {place} that the stability there is not certain. "
    "Simulate the model there."
)
SEVERAL_STRAINS = Doubt(
    "Several strains, or parts of the network, spread apart from each other. In a large model only the first to "
    "invade is followed from its threshold. Trace each alone."
)
NO_INVASION = Doubt(
    "R0 or the disease-free state could not be found in all of this range, so thresholds may be missing. "
    "Run `continuation r0` to see why."
)
AT_THE_END_OF_CYCLES = {
    "stalled": Doubt(
        "A branch of cycles could not be followed past {place}. A rate may jump along the cycle, or the cycle may "
        "need a finer mesh than is allowed. Simulate the model there.",
        fatal=True,
    ),
    "too many steps": Doubt(
        "A branch of cycles was abandoned after too many steps, at {place}. Narrow the range.", fatal=True
    ),
    "trough too deep": Doubt(
        "The cycles' troughs fall below 1e-260 at {place}, and they are not followed further. In a real population "
        "the disease would die out between outbreaks."
    ),
    "infinite period": Doubt(
        "The period grows without bound near {place}, but no single saddle was found on the orbit. It may pass "
        "several, or a rate may vanish there."
    ),
    "unknown Hopf point": Doubt("Cycles shrink to a point at {place}, where no Hopf point was located. " + _NARROW),
}
NO_CYCLE = Doubt("No cycle could be started from the special point at {place}. It may be degenerate.", fatal=True)
MULTIPLIERS_DRIFT = Doubt(
    "The Floquet multipliers are not to be trusted near {place}, so the cycles' stability there may be wrong, and "
    "a fold, doubling or torus point has no label. Simulate the model there."
)
UNLABELLED_TURN = Doubt("A branch of cycles turns at {place}, where no multiplier was seen to reach one. " + _NARROW)
NEUTRAL_CYCLES = Doubt(
    "A multiplier stays on the unit circle along the cycles through {place}, so their stability is undecided. "
    "A small change to the model will decide it."
)
CYCLES_CROSS = Doubt(
    "Another branch of cycles meets this one at {place}, by a symmetry or an invasion. It is drawn only if it "
    "also has a Hopf point in the range, or attracts where nothing else does."
)
CASCADE = Doubt(
    "The cycles double again at {place}, and that branch is not followed: the limit is {count} doublings in a row. "
    "A cascade of doublings usually ends in chaos."
)
NOTHING_STABLE = Doubt(
    "No stable equilibrium or cycle was found for {place}. Expect a torus, chaos, a longer cycle, or states that "
    "run away. Simulate the model there."
)


def audit(explorer: Explorer, special: list[Found]) -> list[Doubt]:
    doubts = [doubt for path in explorer.paths for doubt in _of_path(explorer, path)]
    doubts += _of_junctions(explorer)
    doubts += (doubt for found in special for doubt in _of_point(explorer, found))
    doubts += [CONTINUUM.at(explorer.atlas, point) for point in explorer.singular[:1]]
    doubts += [TOO_MANY.filled(count=MAX_BRANCHES)] if explorer.overflowed else [NOTHING] * (not explorer.paths)
    return doubts


def condensed(doubts: list[Doubt]) -> list[Doubt]:
    seen, kept = Counter[str](), []
    for doubt in dict.fromkeys(doubts):
        seen[doubt.kind or doubt.text] += 1
        kept += [doubt] * (seen[doubt.kind or doubt.text] <= MAX_ALIKE)
    more = sum(count - MAX_ALIKE for count in seen.values() if count > MAX_ALIKE)
    return kept + [Doubt(f"There are {more} more warnings like these. Narrow the range to see them.")] * bool(more)


def of_the_model(atlas: Atlas, all_faces: bool, branches: list[Branch]) -> list[Doubt]:
    doubts = [UNSEARCHED] * (not all_faces)
    doubts += [UNRESOLVED.at(atlas, point) for point in (atlas.memory.unconverged[:1] if atlas.memory else ())]
    setting = atlas.setting
    if not branches:
        cause = setting.system.flows and drained_while_empty(setting, atlas.sizes)
        return doubts + [PER_HEAD.filled(cause=cause)] * bool(cause)
    if setting.system.infected and all(np.isnan(branch.R0).all() for branch in branches):
        cause = imported_infection(setting, atlas.sizes) or "`continuation r0` gives the reason"
        doubts.append(NO_R0.filled(cause=cause))
    if atlas.disease_free is not None and len(atlas.field.kinks) and (cause := jump_at_zero(setting, atlas.sizes)):
        doubts.append(JUMP_AT_ZERO.filled(cause=cause))
    if cause := reversed_flow(
        setting, np.concatenate([np.concatenate([b.states, b.parameters], axis=1) for b in branches])
    ):
        doubts.append(REVERSED.filled(cause=cause))
    return doubts


def _of_path(explorer: Explorer, path: Path) -> Iterator[Doubt]:
    atlas, middle = explorer.atlas, path.points[len(path) // 2]
    for stop, row in zip(path.stops, (0, -1), strict=True):
        if stop in AT_AN_END:
            yield AT_AN_END[stop].at(atlas, path.points[row])
    for event in explorer.events[path]:
        if event.kind == "unexplained":
            yield UNEXPLAINED.at(atlas, path.points[event.row])
    if not path.joined_cleanly:
        yield UNEXPLAINED.at(atlas, middle)
    # A closed epidemic's disease-free states are known to form a continuum, and a note says which one is used.
    closed = atlas.is_disease_free(path.face) and atlas.closed is not None
    lost = np.abs(path.track.tests[:, path.spectrum]) <= path.track.noise[:, path.spectrum]
    spans = np.abs(path.points[1:, -1] - path.points[:-1, -1]) @ (lost[1:] & lost[:-1])
    undecided = path.neutral | (spans > 0.02 * (atlas.high - atlas.low))
    if undecided.any() and not closed:
        rows = np.flatnonzero(lost[:, undecided.argmax()])
        yield NEUTRAL.at(atlas, path.points[rows[len(rows) // 2]])


def _of_junctions(explorer: Explorer) -> Iterator[Doubt]:
    atlas = explorer.atlas
    for junction in explorer.junctions.known:
        if junction.unreached:
            yield UNREACHED.at(atlas, junction.point)
        if junction.multiplicity > 1:
            yield MULTIPLE.at(atlas, junction.point)
    for path, row in explorer.junctions.loose_ends:
        point = path.points[row]
        face = explorer.face_of(point)
        if face is not path.face and atlas.filling.is_defined(point) and atlas.low < point[-1] < atlas.high:
            yield LOOSE_END.at(atlas, point)


def _of_point(explorer: Explorer, found: Found) -> Iterator[Doubt]:
    atlas, (path, row) = explorer.atlas, found.places[0]
    error = explorer.errors.get((path, row), 0.0)
    if found.type in ("LP", "H"):
        weight = path.track.weights[row, -1]
        error += 0.1 * blur(path.track, row) * weight / (abs(found.point[-1]) + weight)
    if error > ACCURACY:
        yield BLURRED.at(atlas, found.point, type=found.type, digits=max(0, int(-np.log10(error))))
    if found.type != "BP":
        return
    (junction,) = (junction for junction in explorer.junctions.known if junction.places is found.places)
    by_infection = any(not atlas.uninfected[one.leader] for one in junction.invasions)
    around = slice(max(row - 1, 0), row + 2)
    if "b" not in found.details and by_infection and path.stable[around].any() and own_r0(atlas, path)[row]:
        yield NO_THRESHOLD.at(atlas, found.point)
    if junction.hides_a_fold:
        yield HIDDEN_FOLD.at(atlas, found.point, direction=found.details["direction"])
