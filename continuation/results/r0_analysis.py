"""What an R0 analysis returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from continuation.common.arrays import Floats, strict
from continuation.common.threads import cached_property
from continuation.model.model import Model
from continuation.results.doubts.doubt import Doubt

ByName = dict[str, float]


class DiseaseFree(NamedTuple):
    state: ByName
    stable: bool  # as long as there is no infection
    R0: float | None  # None if it is not stable


class Assumption(NamedTuple):
    """One of A1 to A5 of van den Driessche and Watmough (2002)."""

    name: str
    holds: bool
    explanation: str


class Strain(NamedTuple):
    """Infected states that spread among themselves, whatever the others do."""

    states: list[str]
    R0: float


class InvasionNumber(NamedTuple):
    invader: list[str]
    resident: list[str]
    state: ByName  # the resident's equilibrium, which is stable while it is alone
    number: float


class CriticalPoint(NamedTuple):
    """Where R0 = 1. The right null vector's infected entries add up to one, and left @ right = 1."""

    parameter: str
    value: float
    state: ByName
    direction: str | None  # forward, backward or vertical; None if no endemic branch leaves
    a: float | None  # None if it is infinite, or no endemic branch leaves; a periodic model has no a and no vectors
    b: float
    right_null_vector: ByName
    left_null_vector: ByName
    a_by_flow: ByName  # each of these three adds up to a
    a_by_state: ByName
    a_by_group: ByName  # empty unless the infected states have an index


class Seasons(NamedTuple):
    """What a periodic model adds. Its disease-free state, F and V are means over a period."""

    period: float
    averaged_R0: float | None  # of the model whose rates are their means, and whose pulses are steady flows
    disease_free_min: ByName
    disease_free_max: ByName


class Formula(NamedTuple):
    text: str
    latex: str


class ClosedForms(NamedTuple):
    """Formulas that reproduce the numbers. A state with a star stands for its disease-free value."""

    disease_free: dict[str, Formula]
    R0: Formula | None
    critical_value: Formula | None
    a: Formula | None  # it holds where R0 = 1
    notes: list[str]  # their conditions, and why any is missing


@dataclass(frozen=True, eq=False)
class R0Analysis:
    """R0 and all that leads to it. Printing it gives the report. Matrices are ordered as `infected`."""

    model: Model
    set: ByName
    R0: float | None  # None if the assumptions fail so that it has no meaning
    disease_free: ByName
    disease_free_states: list[DiseaseFree]
    infected: list[str]
    new_infections: dict[str, list[str]]
    new_infections_from: str  # "flows", "given" or "inferred"
    F: Floats
    V: Floats
    next_generation: Floats
    elasticities: dict[str, float | None]
    assumptions: list[Assumption]
    strains: list[Strain]
    invasion_numbers: list[InvasionNumber]
    thresholds: list[CriticalPoint]  # nearest to the parameter's own value first
    warnings: list[str]
    notes: list[str]
    _derive: Callable[[], ClosedForms] = field(repr=False)
    doubts: list[Doubt] = field(default_factory=list)  # the warnings, each with its code
    seasons: Seasons | None = None  # None unless the model has seasons or pulses

    @cached_property
    def closed_forms(self) -> ClosedForms:
        """Formulas for R0 and the threshold, derived on first use and within the time limit."""
        return self._derive()

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        data = {name: getattr(self, name) for name in self.__dataclass_fields__ if not name.startswith("_")}
        return strict(data | {"model": self.model.name, "closed_forms": self.closed_forms})

    def to_latex(self) -> str:
        """The closed forms, as a whole LaTeX document."""
        from continuation.output.reports.latex import document

        return document(self)

    def __str__(self) -> str:
        from continuation.output.reports.r0_report import report

        return "\n".join([report(self), *(f"Warning: {warning}" for warning in self.warnings)])

    def __repr__(self) -> str:
        return f"<R0Analysis of {self.model.name!r}: R0 = {self.R0}>"
