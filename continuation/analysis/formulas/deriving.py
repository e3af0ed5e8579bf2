"""From the endemic polynomial to a paper's formulas. It runs in a process of its own, under a time limit."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import sympy

from continuation.analysis.algebra.cases import OutOfReachError
from continuation.analysis.algebra.quotients import Quotient
from continuation.analysis.algebra.real_roots import sign_changes
from continuation.analysis.formulas.endemic_polynomial import EndemicPolynomial, endemic_polynomial, fits, value_of
from continuation.analysis.formulas.near_threshold import NearThreshold, r0_relation
from continuation.analysis.formulas.symbolic_model import SymbolicModel
from continuation.analysis.formulas.typesetting import Typesetter
from continuation.analysis.formulas.witnesses import FormulasTask
from continuation.common.errors import listing
from continuation.model.model import configure
from continuation.model.population.proportions import in_proportions
from continuation.results.endemic_formulas import FormulaNames, SignPattern

_READABLE = 150  # terms in all coefficients, multiplied out; a longer polynomial is given with abbreviations
_MOST_TERMS = 5_000  # and one that is longer than this even so is of no use to anybody
_MOST_OPEN_SIGNS = 6  # each doubles the table of Descartes' rule

Fields = dict[str, Any]  # of an `EndemicFormulas`


def derivations(task: FormulasTask) -> Iterator[Fields | str]:
    """Each replaces the last, and a text is a failure. The form with abbreviations is quicker, and comes first."""
    setting = in_proportions(configure(task.model, task.changes, task.vary))
    try:
        short = SymbolicModel(setting)
        short.abbreviate()
        found = endemic_polynomial(short, task)
        if found.terms > _MOST_TERMS:
            raise OutOfReachError(f"the polynomial is of degree {found.degree}, and has {found.terms:,} terms")
        yield from _stages(short, found, task)
        if short.abbreviations and found.terms <= _READABLE:
            plain = SymbolicModel(setting)
            written_out = endemic_polynomial(plain, task)
            if written_out.terms <= _READABLE or written_out.degree < found.degree:
                yield list(_stages(plain, written_out, task))[-1]
    except OutOfReachError as error:
        yield str(error)


def _stages(symbolic: SymbolicModel, found: EndemicPolynomial, task: FormulasTask) -> Iterator[Fields]:
    """First the polynomial and the state, and then also the direction and the fold, which may take far longer."""
    values, relation = symbolic.values(task.threshold or task.endemic[0]), r0_relation(symbolic, found, task)
    if value_of(relation.factor if relation else Quotient.of(found.coefficients[-1]), values) < 0:
        found = found._replace(coefficients=[-one for one in found.coefficients])
        relation = relation and relation._replace(factor=-relation.factor)

    states = list(symbolic.system.states)
    own = [
        name for name, state in zip(states, symbolic.model.states, strict=True) if found.unknown == Quotient.of(state)
    ]
    names = FormulaNames(
        unknown=own[0] if own else symbolic.free_name("lambda", "force"),
        coefficient=symbolic.free_prefix("a", "c", "A", "coefficient"),
        R0=symbolic.free_name("R0", "R0_basic"),
        second_eigenvalue=symbolic.free_name("R1", "R_second"),
    )
    unknown = symbolic.expressions[symbolic.unknown] = sympy.Symbol(names.unknown)
    typesetter = Typesetter(symbolic, values)
    formula, coefficients = typesetter.formula, list(map(typesetter.expression, found.coefficients))
    checks = [f"the polynomial and the state at {len(task.endemic)} points of the endemic branch"]
    notes = list(_conditions(symbolic, found, task))
    follows_r0 = relation is not None and relation.power is not None and symbolic.sign(relation.factor) > 0
    fields: Fields = {
        "names": names,
        "force": None if own else formula(found.unknown),
        "abbreviations": {str(symbolic.expressions[k]): formula(one) for k, one in symbolic.abbreviations.items()},
        "polynomial": formula(sympy.Add(*(one * unknown**power for power, one in enumerate(coefficients)))),
        "coefficients": list(map(formula, coefficients)),
        "state": dict(zip(states, map(formula, found.states), strict=True)),
        "descartes": _descartes(symbolic, found, follows_r0),
        "symbols": typesetter.identifiers,
        "checks": checks,
        "notes": notes,
    }
    if not fields["descartes"]:
        notes.append("Too many coefficients may have either sign for a table of Descartes' rule.")
    if relation is None:
        notes.append("The constant term was not found to be a multiple of 1 - R0, with R0 in closed form.")
        yield fields
        return
    near = NearThreshold(typesetter, found, relation, task, names)
    fields |= near.in_terms_of_r0()
    yield fields | {
        "checks": [*checks, "R0"],
        "notes": [*notes, "The time limit passed before the direction was derived."],
    }
    fields |= near.direction_and_fold()
    yield fields | {"checks": [*checks, "R0", *near.checks], "notes": [*notes, *near.notes]}


def _conditions(symbolic: SymbolicModel, found: EndemicPolynomial, task: FormulasTask) -> Iterator[str]:
    if symbolic.fixed:
        yield f"The formulas are for {', '.join(f'{name} = {value:g}' for name, value in symbolic.fixed.items())}."
    signed = [str(symbolic.expressions[k]) for k in sorted(symbolic.signs.symbols - symbolic.signs.positive)]
    sums = [" + ".join(str(symbolic.expressions[k]) for k in sorted(one)) + " < 1" for one in symbolic.shares]
    assumed = "every parameter" + (f" but {', '.join(signed)}" if signed else "") + " is positive"
    yield f"The signs assume that {' and '.join([assumed, *sums])}."
    names = list(symbolic.system.states)
    if unsure := [name for name, one in zip(names, found.states, strict=True) if one and symbolic.sign(one) <= 0]:
        yield f"A positive root is an equilibrium only if it makes {listing(unsure)} positive."
    if absent := [names[state] for state in symbolic.system.infected if not found.states[state]]:
        yield f"These are the equilibria without {listing(absent)}, and R0 is that of the other infected states."
    if not all(fits(symbolic, found, witness) for witness in task.others):
        yield "The diagram has another endemic branch, which obeys another polynomial."


def _descartes(symbolic: SymbolicModel, found: EndemicPolynomial, follows_r0: bool) -> list[SignPattern]:
    """A coefficient whose sign is not known to be fixed takes both. The last may have the sign of 1 - R0."""
    symbols = {1: "+", -1: "-", 0: "+-"}
    choices = ["0" if one.is_zero() else symbols[symbolic.sign(one)] for one in reversed(found.coefficients)]
    if sum(len(choice) > 1 for choice in choices) > _MOST_OPEN_SIGNS:
        return []
    rows = []
    for signs in product(*choices):
        changes = sign_changes(sign for sign in signs if sign != "0")
        side = {"+": "< 1", "-": "> 1"}[signs[-1]] if follows_r0 else None
        rows.append(SignPattern("".join(signs), side, tuple(range(changes % 2, changes + 1, 2))))
    return rows
