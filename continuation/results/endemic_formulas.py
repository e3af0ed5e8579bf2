"""The formulas of a model's endemic equilibria, as a paper derives them."""

from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

from continuation.model.model import Model


class SymbolicFormula(NamedTuple):
    text: str  # as a model file would have it
    latex: str
    python: str  # for SymPy, in the names of `EndemicFormulas.to_sympy`
    sympy: Any  # the expression itself


class SignPattern(NamedTuple):
    """A row of the table of Descartes' rule."""

    signs: str  # of the coefficients, from the highest power down, as "+-+"
    R0: str | None  # "< 1" or "> 1", if that decides the last sign
    positive_roots: tuple[int, ...]  # how many there may be


class FormulaNames(NamedTuple):
    """The symbols that the formulas bring in. None is a name of the model."""

    unknown: str = "lambda"  # the force of infection; or else an infected state
    coefficient: str = "a"  # followed by the power
    R0: str = "R0"
    second_eigenvalue: str = "R1"


@dataclass(frozen=True, eq=False)
class EndemicFormulas:
    """Printing them gives the report. Each that is not None has been checked against the traced branch."""

    model: Model
    set: dict[str, float]
    vary: dict[str, tuple[float, float]]  # the parameter along which they were checked
    names: FormulaNames = field(default_factory=FormulaNames)
    force: SymbolicFormula | None = None  # the unknown in terms of the states, unless it is one
    abbreviations: dict[str, SymbolicFormula] = field(default_factory=dict)
    polynomial: SymbolicFormula | None = None  # in the unknown; it is zero at the endemic equilibria
    coefficients: list[SymbolicFormula] = field(default_factory=list)  # from the constant term up
    state: dict[str, SymbolicFormula] = field(default_factory=dict)  # in terms of the unknown
    R0: SymbolicFormula | None = None
    second_eigenvalue: SymbolicFormula | None = None  # of the next-generation matrix, if the constant term needs it
    constant_term: SymbolicFormula | None = None  # in terms of R0
    descartes: list[SignPattern] = field(default_factory=list)
    backward: SymbolicFormula | None = None  # an inequality, or true or false, that holds where R0 = 1
    fold_relation: SymbolicFormula | None = None  # R0^c of a quadratic, by its coefficients at the fold
    fold: SymbolicFormula | None = None  # the value of the varied parameter there
    R0_c: SymbolicFormula | None = None  # in closed form, without the varied parameter
    symbols: dict[str, str] = field(default_factory=dict)  # what `python` calls each symbol
    checks: list[str] = field(default_factory=list)  # what they were compared with
    notes: list[str] = field(default_factory=list)  # their conditions, and why any is missing

    def to_dict(self) -> dict[str, Any]:
        """Plain data, as `--json` prints it."""
        return {one.name: _plain(getattr(self, one.name)) for one in fields(self)} | {"model": self.model.name}

    def to_latex(self) -> str:
        """A whole LaTeX document."""
        from continuation.output.reports.formulas_report import as_latex

        return as_latex(self)

    def to_sympy(self) -> str:
        """A Python program that defines each formula as a SymPy expression."""
        from continuation.output.reports.formulas_report import as_python

        return as_python(self)

    def __str__(self) -> str:
        from continuation.output.reports.formulas_report import as_text

        return as_text(self)

    def __repr__(self) -> str:
        found = f"degree {len(self.coefficients) - 1}" if self.coefficients else "none found"
        return f"<EndemicFormulas of {self.model.name!r}: {found}>"


def _plain(value: Any) -> Any:
    if isinstance(value, SymbolicFormula):
        return {"text": value.text, "latex": value.latex, "sympy": value.python}
    if isinstance(value, SignPattern | FormulaNames):
        value = value._asdict()
    if isinstance(value, dict):
        return {key: _plain(entry) for key, entry in value.items()}
    return list(map(_plain, value)) if isinstance(value, list | tuple) else value
