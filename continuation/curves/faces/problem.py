"""A continuation problem: a model with its parameter values and ranges, and the faces on which its curves lie."""

from collections.abc import Callable, Hashable
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.common.threads import cached_property
from continuation.curves.faces.face import Face
from continuation.curves.faces.filling import Filling
from continuation.curves.faces.plan import plan_of
from continuation.model.forcing.forcing import Forcing
from continuation.model.population.closed import closed_population
from continuation.model.population.face_totals import NO_TOTALS, FaceTotals, face_totals
from continuation.model.setting import Setting
from continuation.numerics.jit.callbacks import Callbacks
from continuation.numerics.linear.solver import Solver, make_solver
from continuation.numerics.loop.tracks import USUAL_ROWS, MakeTrack

if TYPE_CHECKING:
    from continuation.model.evaluation.channels import Memory

T = TypeVar("T")

ON_A_BOUND = 1e-12  # relative; a point that is outside by less is inside
_PAST_ZERO = 1e-9  # as a share of a state's typical size


class Problem:
    """A point of it lists all states, and then the varied parameters.

    It holds work arrays, so each computation has its own. A large model's matrices are sparse, unless it is `dense`.
    """

    def __init__(self, setting: Setting, dense: bool = False) -> None:
        self.setting, self.size = setting, setting.system.size
        self.plan = plan = plan_of(setting, dense)
        self.is_large, self.effort, self.uninfected = plan.is_large, plan.effort, plan.uninfected
        self.signs, self.signed, self.any_signed = plan.signs, plan.signed, plan.any_signed
        self.keeps_sign = plan.keeps_sign

        self._workspace = plan.lend(setting)
        self.field, self.forms = self._workspace.field, self._workspace.forms
        self.closed = closed_population(setting)
        self.memory = _memory_of(setting)
        self.forcing = Forcing(setting) if setting.system.depends_on_time else None
        self.callbacks = Callbacks()
        self.unresolved: list[Floats] = []  # points at which the eigenvalues that matter could not all be found

        self.box = np.array(list(setting.ranges.values()) or [(-1.0, 1.0)])  # a row for each varied parameter
        self.low, self.high = self.box[0].tolist()
        self.limits = np.concatenate([setting.bounds, self.box.T], axis=1)  # two rows: the lowest point, the highest

        self._faces: dict[bytes, Face] = {}
        self.filling = Filling(setting, self.field, self.signs, self.box, self.forcing)
        self.whole = self.face(plan.all_present)
        self.curves: dict[Face, Any] = {}  # of equilibria, with the present sizes
        self._sizes = self.guessed_sizes[0]

    def release(self) -> None:
        """Hand the work arrays on to a later problem. This one, and its curves, must not be used again."""
        self.plan.take_back(self._workspace)
        del self._workspace, self.field, self.forms

    def kept(self, key: Hashable, make: Callable[[], T]) -> T:
        """`make()`, made once for the workspace. Unless the model is large or has memory, later problems get it too.

        So a value may enter it only if it is part of the key, or is written anew before each use.
        """
        kept = self._workspace.kept
        if key not in kept:
            kept[key] = make()
        return kept[key]

    def track_room(self, key: Hashable, make_track: MakeTrack) -> MakeTrack:
        """A track of the usual length is kept, since fresh memory takes as long to write to as a short curve does."""
        return lambda rows: self.kept(key, lambda: make_track(rows)) if rows == USUAL_ROWS else make_track(rows)

    def solver(self, order: int, capacity: int, dtype: type = float) -> Solver:
        """A dense or a sparse one, as suits the model."""
        return make_solver(order, capacity, self.callbacks if self.is_large else None, dtype)

    # The sizes of the states

    @property
    def sizes(self) -> Floats:
        """Each state's typical magnitude. It is a guess, until a search has improved on that."""
        return self._sizes

    @sizes.setter
    def sizes(self, sizes: Floats) -> None:
        self._sizes = sizes
        self.curves.clear()

    @cached_property
    def families(self) -> Integers:
        """A number for each state. The states of one family are measured against each other.

        Far from an outbreak in a network a state may be 1e-200, and its own size is no scale for it. So in a large
        model, states of one name are a family, unless they can invade apart. In a small one each state is alone.
        """
        if not self.is_large:
            return np.arange(self.size)
        leaders = (self.disease_free or self.whole).links.leaders
        names = [name.partition("[")[0] for name in self.setting.system.states]
        numbers: dict[tuple[str, int], int] = {}
        return np.array([numbers.setdefault(key, len(numbers)) for key in zip(names, leaders, strict=True)])

    @cached_property
    def in_a_family(self) -> Flags:
        """The states that are not alone in theirs."""
        return np.bincount(self.families)[self.families] > 1

    def pooled(self, sizes: Floats) -> Floats:
        """The mean of each state's own size and its family's average."""
        if not self.is_large:
            return sizes
        averages = np.bincount(self.families, sizes) / np.bincount(self.families)
        return (sizes + averages[self.families]) / 2

    @cached_property
    def guessed_sizes(self) -> tuple[Floats, Floats]:
        """From the initial values; and from the balance of the rates' terms, which no choice of units moves.

        The balance needs a full matrix. A large model goes without, and its empty states get the median patch's size.
        """
        setting = self.setting
        if not self.is_large:
            return setting.sizes, setting.balanced_sizes
        occupied = setting.initial != 0
        median = np.median(setting.sizes[occupied]) if occupied.any() else 1.0
        sizes = self.pooled(np.where(occupied, setting.sizes, median))
        return sizes, sizes

    @cached_property
    def largest_sizes(self) -> Floats:
        return np.maximum(*self.guessed_sizes)

    # The limits

    def limits_on(self, face: Face) -> Floats:
        """Those of the present states and the parameters."""
        if face is self.whole:
            return self.limits
        return self.limits.take(face.active.tolist() + list(range(self.size, self.limits.shape[1])), axis=1)

    def limits_of_curves_on(self, face: Face) -> Floats:
        """The same, but rounding error may take a member of a family a little past zero."""
        limits = self.limits_on(face)
        if self.is_large:
            limits = limits.copy()
            slack = _PAST_ZERO * (self.sizes * self.in_a_family)[face.active]
            limits[:, : len(slack)] += np.where(limits[:, : len(slack)] == 0, [-slack, slack], 0.0)
        return limits

    # The faces

    def face(self, present: Flags) -> Face:
        """The smallest face that holds these states."""
        key = present.tobytes()
        if key not in self._faces:
            closure = self.filling.closure(present)
            self._faces[key] = self._describe(closure) if closure.tobytes() == key else self.face(closure)
        return self._faces[key]

    def face_of(self, point: Floats) -> Face:
        return self.face(point[: self.size] != 0)

    @cached_property
    def disease_free(self) -> Face | None:
        """The face of all uninfected states, unless infection arrives even there."""
        face = self.face(self.uninfected)
        return face if face.is_disease_free else None

    def _describe(self, present: Flags) -> Face:
        """Settings share a face, and so its work arrays, if they agree in all the numbers that enter it."""
        setting, closed, around = self.setting, self.closed, self._face_around(present)
        own, inherited = setting.totals(present), around.totals if around else NO_TOTALS

        def describe() -> Face:
            return self._with_totals(present, face_totals(setting, present, inherited, closed))

        if not (own or inherited.held or closed):
            return setting.structure.kept(("face", present.tobytes(), self.is_large), describe)
        numbers = setting.initial.tobytes(), _frozen(own)
        of_closed = closed and (_frozen(closed.totals), _frozen([closed.origins]), closed.draining)
        return self.kept((Face, present.tobytes(), around, numbers, of_closed), describe)

    def _with_totals(self, present: Flags, totals: FaceTotals) -> Face:
        is_transient = bool(self.setting.structure.trends(present).any())
        sinks = np.zeros(self.size, dtype=bool)
        if self.closed is not None:
            is_transient = is_transient or bool(present[list(self.closed.draining)].any())
            for members in map(list, self.closed.totals):
                sinks[members] |= not present[members].any()
        return Face(
            present=present,
            uninfected=self.uninfected,
            nonnegative=self.signs > 0,
            is_disease_free=bool(self.setting.system.infected) and self._is_healthy(present),
            totals=totals,
            is_transient=is_transient,
            sinks=sinks,
            defined=self.filling.is_defined_on(present),
            links=self.filling.links(present),
            with_memory=frozenset(channel.state for channel in self.setting.system.channels),
            is_large=self.is_large,
        )

    def _is_healthy(self, present: Flags) -> bool:
        return not any(present[state] for state in self.setting.system.infected)

    def _face_around(self, present: Flags) -> Face | None:
        """The next larger one, which is the disease-free face or the whole. A face keeps the values of its totals."""
        if all(present.tolist()):
            return None
        is_within_disease_free = self._is_healthy(present) and present.tobytes() != self.uninfected.tobytes()
        if is_within_disease_free and self.disease_free is not None:
            return self.disease_free
        return self.whole


def _frozen(tables: list[dict[int, Any]]) -> Hashable:
    return tuple([tuple(table.items()) for table in tables])


def _memory_of(setting: Setting) -> "Memory | None":
    if not setting.system.has_memory:
        return None
    from continuation.model.evaluation.channels import Memory  # it loads SciPy

    return Memory(setting)
