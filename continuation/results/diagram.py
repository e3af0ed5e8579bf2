"""What a computation returns. These types need NumPy only, so a stored diagram opens without the compiler."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from continuation.common.arrays import Complexes, Flags, Floats, Integers, strict
from continuation.common.errors import InputError
from continuation.common.threads import cached_property, drawing
from continuation.model.model import Model
from continuation.model.setting import Setting
from continuation.results.doubts.doubt import Doubt, warnings_of
from continuation.results.doubts.lists import condensed, is_finished

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from continuation.results.summary import Summary


@dataclass(frozen=True)
class Point:
    """A special point. What else its type carries is in `details`, and reads as attributes: `point.frequency`."""

    type: str
    label: str
    parameters: dict[str, float]
    state: dict[str, float]
    R0: float | None
    eigenvalues: tuple[complex, ...] = field(repr=False)
    details: dict[str, Any]

    def __getattr__(self, name: str) -> Any:
        details = self.__dict__.get("details", {})
        if name not in details:
            raise AttributeError(f"this point has no {name!r}; its details are {list(details)}")
        return details[name]

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        head = {"type": self.type, "label": self.label, "parameters": self.parameters, "state": self.state}
        number = {} if self.R0 is None else {"R0": self.R0}
        name, values = (
            ("multipliers", self.multipliers) if "multipliers" in self.details else ("eigenvalues", self.eigenvalues)
        )
        return head | number | self.details | {name: [[z.real, z.imag] for z in values]}


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria, as arrays with an entry for each point along it.

    `branch["I"]` is a state, and so for the varied parameter, "R0", a named expression or any formula.
    """

    kind: str  # "disease-free", "endemic" or "equilibrium"; in a plane "threshold", "invasion", "fold" or "Hopf"
    ends: tuple[str, str]  # why each end stopped
    parameters: Floats  # a column for each varied parameter
    states: Floats
    R0: Floats  # NaN where there is none
    eigenvalues: Complexes  # a row a point, by decreasing real part
    unstable: Integers  # how many have a positive real part
    stable: Flags  # false at a bifurcation; in a plane, whether the eigenvalues that are not critical are stable
    special: Integers  # the index in `diagram.points` of the point at each row, or -1
    _setting: Setting
    details: dict[str, Floats] = field(default_factory=dict)  # growth rates; in a plane a, or the frequency and l1

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, expression: str) -> Floats:
        return evaluate(self._setting, expression, self.parameters, self.states, {"R0": self.R0})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Branch) and same_fields(self, other)

    def __repr__(self) -> str:
        return f"<Branch: {self.kind}, {len(self)} points, from {self.ends[0]} to {self.ends[1]}>"


@dataclass(frozen=True, eq=False)
class CycleBranch:
    """A branch of limit cycles, as arrays with an entry for each cycle.

    `branch["I"]` has two columns: the least and the greatest value round each cycle. So has any formula.
    """

    kind: str  # "endemic" or "disease-free"; or "cycle", if no state is infected
    ends: tuple[str, str]
    doublings: int  # between the first cycles and these
    parameters: Floats  # one column
    period: Floats  # infinite at a homoclinic orbit or a saddle-node
    minimum: Floats  # a column for each state
    maximum: Floats
    R0: Floats
    multipliers: Complexes  # the trivial one, and then the others by decreasing size
    unstable: Integers
    stable: Flags
    special: Integers
    nodes: list[Floats]  # for each cycle, rows of the time as a share of the period, and the states
    _setting: Setting

    def __len__(self) -> int:
        return len(self.period)

    def __getitem__(self, expression: str) -> Floats:
        states = list(self._setting.system.states)
        if expression in states:
            return np.column_stack([bound[:, states.index(expression)] for bound in (self.minimum, self.maximum)])
        starts = np.cumsum([0, *map(len, self.nodes)])
        values = self._along(np.arange(len(self)).repeat(np.diff(starts)), np.vstack(self.nodes), expression)
        return np.column_stack([bound.reduceat(values, starts[:-1]) for bound in (np.minimum, np.maximum)])

    def orbit(self, row: int, expression: str) -> Floats:
        """A state, "time" or any formula, once round one of the cycles."""
        return self._along(np.full(len(self.nodes[row]), row), self.nodes[row], expression)

    def _along(self, rows: Integers, nodes: Floats, expression: str) -> Floats:
        with np.errstate(invalid="ignore"):
            further = {"R0": self.R0[rows], "period": self.period[rows], "time": self.period[rows] * nodes[:, 0]}
        return evaluate(self._setting, expression, self.parameters[rows], nodes[:, 1:], further)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CycleBranch) and same_fields(self, other)

    def __repr__(self) -> str:
        return f"<CycleBranch: {self.kind}, {len(self)} cycles, from {self.ends[0]} to {self.ends[1]}>"


@dataclass(frozen=True, eq=False)
class Region:
    """The part of a plane in which the same kinds of equilibrium are stable."""

    regime: str
    area: float  # as a fraction of the box
    polygons: list[list[Floats]]  # each is its outline and then its holes, with columns for both parameters and R0

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and same_fields(self, other)


def same_fields(one: Any, other: Any) -> bool:
    names = [column.name for column in fields(one) if not column.name.startswith("_")]
    return all(strict(getattr(one, name)) == strict(getattr(other, name)) for name in names)


def evaluate(setting: Setting, expression: str, parameters: Floats, states: Floats, further: dict[str, Any]) -> Floats:
    """An expression at some points. It may use the `further` names, such as R0, unless the model has its own."""
    if not isinstance(expression, str):
        raise InputError(f'expected a name or a formula, such as "I", not {expression!r}')
    system = setting.system
    computed = {name: system.graph.input(f"the computed {name}") for name in further}
    node = system.expression(expression, computed | (system.proportions.growth if system.proportions else {}))
    inputs = system.inputs(setting.values | dict(zip(setting.ranges, parameters.T, strict=True)), states.T)
    (values,) = system.graph.evaluate([node], dict(zip(computed.values(), further.values(), strict=True)) | inputs)
    return np.array(np.broadcast_to(values, len(states)), dtype=float)


class Evidence(NamedTuple):
    """What the conclusions rest on, besides the branches."""

    closed: bool = False  # the disease-free state is one of a continuum
    burns_out: bool = False  # the equations leave no room for an endemic state
    negatives_apart: bool = False  # the initial values can never lead to a negative state
    # Where no equilibrium is stable, time courses are run. Each has its value of the parameter, and its fate.
    courses: tuple[tuple[float, str], ...] = ()


# The fates of a time course. They are stored, so they never change.
STAYS_BOUNDED, RUNS_AWAY, DIES_OUT, UNDECIDED = "stays bounded", "runs away", "dies out", "is undecided"


@dataclass(frozen=True)
class Diagram:
    """A bifurcation diagram. Printing it gives the report."""

    model: Model
    vary: dict[str, tuple[float, float]]
    set: dict[str, float]
    branches: list[Branch]
    points: list[Point]
    warnings: list[str]  # reasons to doubt that the diagram is right and complete
    notes: list[str]  # facts about the model that the reader should know
    finished: bool  # false if a branch had to be abandoned, or none was found
    _setting: Setting = field(compare=False)
    regions: list[Region] = field(default_factory=list)  # of a plane, largest first
    R0_stands_for: list[str] = field(default_factory=list)  # the parameters of a plane that R0 is one-to-one in
    cycles: list[CycleBranch] | None = None  # None if they were not asked for
    _kept_summary: "Summary | None" = None  # where only the special points were kept
    doubts: list[Doubt] = field(default_factory=list)  # the warnings, each with its code and its stretch
    _evidence: Evidence = field(default_factory=Evidence)

    @property
    def _every_branch(self) -> list[Branch | CycleBranch]:
        return [*self.branches, *(self.cycles or ())]

    @cached_property
    def _foreground(self) -> "Diagram":
        from continuation.results.foreground import foreground

        return foreground(self)

    @cached_property
    def summary(self) -> "Summary":
        """The direction, R0^c and R0^m, and the ranges that are bistable or have no stable equilibrium."""
        from continuation.results.summary import summarise

        if len(self.vary) == 2:
            raise AttributeError("a diagram in two parameters has `regions` in place of a summary")
        return self._kept_summary or summarise(self._foreground)

    def _with_doubts(self, doubts: Iterable[Doubt]) -> "Diagram":
        kept = condensed(doubts)
        return replace(self, doubts=kept, warnings=warnings_of(kept), finished=is_finished(kept))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an HDF5 file. An older file of that name is replaced only once the new one is whole."""
        from continuation.output.store.diagrams import diagram_columns
        from continuation.output.store.writing import write

        write(path, lambda: [diagram_columns([self])])

    @drawing()
    def plot(
        self,
        x: str | None = None,
        y: str | None = None,
        *,
        ax: "Axes | None" = None,
        logx: bool = False,
        logy: bool = False,
    ) -> "Axes":
        """Draw the diagram. By default x is the varied parameter and y the infected total, or the first state."""
        from continuation.output.plot.figures import draw

        return draw(self, x, y, ax, (logx, logy))

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it. The branches' own points are left to the arrays and to CSV."""

        def outline(branch: Branch | CycleBranch) -> dict[str, Any]:
            labels = [self.points[k].label for k in branch.special[branch.special >= 0]]
            return {"kind": branch.kind, "length": len(branch), "ends": list(branch.ends), "points": labels}

        cycles = [outline(branch) | {"doublings": branch.doublings} for branch in self.cycles or ()]
        regions = [{"regime": region.regime, "area": region.area} for region in self.regions]
        data = {
            "model": self.model.name,
            "vary": self.vary,
            "set": self.set,
            "points": [point.to_dict() for point in self.points],
            "branches": [outline(branch) for branch in self.branches],
            **({} if self.cycles is None else {"cycles": cycles}),
            **({"summary": self.summary} if len(self.vary) == 1 else {"regions": regions}),
            "warnings": self.warnings,
            "doubts": self.doubts,
            "notes": self.notes,
            "finished": self.finished,
        }
        return strict(data)

    def to_pandas(self, table: str = "branches") -> Any:
        """A DataFrame of every point of the "branches", or of the special "points"."""
        from continuation.output.store.data_frames import branch_rows, frame, point_rows

        if table not in ("branches", "points"):
            raise InputError(f'expected "branches" or "points", not {table!r}')
        return frame(branch_rows(self) if table == "branches" else point_rows(self))

    def _repr_html_(self) -> str:
        from continuation.output.plot.notebook import as_html

        return as_html(self, bool(self.branches))

    def __str__(self) -> str:
        from continuation.output.reports.diagram_report import report

        return "\n".join([report(self), *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        counts = f"{len(self.branches)} branches, {len(self.points)} points, {len(self.warnings)} warnings"
        return f"<Diagram of {self.model.name!r}: {counts}>"
