"""The endemic formulas as a report, as a LaTeX document, and as a Python program."""

from collections.abc import Iterator
from typing import NamedTuple

from continuation.common.latex_text import prose_latex, symbol_latex
from continuation.common.text import paragraph, table, with_changes
from continuation.output.reports.latex import equation, whole_document
from continuation.results.endemic_formulas import EndemicFormulas, SymbolicFormula

LONGEST = 3000  # characters; a longer formula is left to the JSON and to SymPy


class _Line(NamedTuple):
    name: str | None  # the left side, if it has one
    formula: SymbolicFormula


class _Section(NamedTuple):
    words: str
    lines: list[_Line]
    rows: list[list[str]] | None = None  # of a table


def _sections(found: EndemicFormulas) -> Iterator[_Section]:
    names, (varied,), degree = found.names, found.vary, len(found.coefficients) - 1
    a = [f"{names.coefficient}{power}" for power in range(degree + 1)]

    def lines(*pairs: tuple[str | None, SymbolicFormula | None]) -> list[_Line]:
        return [_Line(name, formula) for name, formula in pairs if formula]

    yield _Section("The force of infection is", lines((names.unknown, found.force)))
    yield _Section("For short,", lines(*found.abbreviations.items()))
    yield _Section(
        "At an endemic equilibrium," if found.force else f"At an endemic equilibrium, {names.unknown} solves",
        lines((None, _outline(a, names.unknown))),
    )
    yield _Section("with", lines(*reversed(list(zip(a, found.coefficients, strict=True)))))
    of_r0 = (a[0], found.constant_term), (names.R0, found.R0), (names.second_eigenvalue, found.second_eigenvalue)
    yield _Section("In terms of R0, the constant term is", lines(*of_r0))
    yield _Section("The endemic state is", lines(*(pair for pair in found.state.items() if pair[0] != names.unknown)))
    if found.descartes:
        rows = [[*a[::-1], "R0", "positive roots"]]
        for signs, side, roots in found.descartes:
            rows.append([*signs, side or "", " or ".join(map(str, roots))])
        if found.descartes[0].R0 is None:  # the constant term's sign says nothing of R0
            rows = [[*row[:-2], row[-1]] for row in rows]
        yield _Section("By Descartes' rule of signs, if the coefficients have these signs:", [], rows)
    if found.backward and found.backward.text in ("always", "never"):
        yield _Section(f"The bifurcation at R0 = 1 is {found.backward.text} backward.", [], [])
    else:
        yield _Section("The bifurcation at R0 = 1 is backward if, there,", lines((None, found.backward)))
    yield _Section(
        f"The discriminant is zero at the fold. With {a[1]} and the rest taken there,",
        lines(("R0^c", found.fold_relation)),
    )
    yield _Section("In closed form, the fold is at", lines((varied, found.fold), ("R0^c", found.R0_c)))


def _outline(coefficients: list[str], unknown: str) -> SymbolicFormula:
    def joined(names: list[str], x: str, times: str, power: str) -> str:
        powers = ["", times + x, *(times + x + power.format(k) for k in range(2, len(names)))]
        return " + ".join(reversed([name + own for name, own in zip(names, powers, strict=False)])) + " = 0"

    latex = joined(list(map(symbol_latex, coefficients)), f"{{{symbol_latex(unknown)}}}", " ", "^{{{}}}")
    return SymbolicFormula(joined(coefficients, unknown, "*", "^{}"), latex, "", None)


def _shown(found: EndemicFormulas) -> list[_Section]:
    return [one for one in _sections(found) if one.lines or one.rows is not None] if found.coefficients else []


def _closing(found: EndemicFormulas) -> list[str]:
    ((name, (low, high)),) = found.vary.items()
    checked = f"Checked against the branch traced for {name} from {low:.6g} to {high:.6g}: {'; '.join(found.checks)}."
    notes = [f"Note: {note}" for note in found.notes]
    return [checked, *notes] if found.checks else notes


def _too_long(formula: SymbolicFormula) -> str | None:
    length = len(formula.text)
    return f"({length:,} characters: see the JSON, or the program for SymPy)" if length > LONGEST else None


def as_text(found: EndemicFormulas) -> str:
    parts = [with_changes(found.model.name, found.set)]
    for words, lines, rows in _shown(found):
        body = [f"  {f'{name} = ' if name else ''}{_too_long(formula) or formula.text}" for name, formula in lines]
        parts.append("\n".join([paragraph(words), *body, *([table(rows, "  ")] if rows else [])]))
    return "\n\n".join([*parts, "\n".join(map(paragraph, _closing(found)))])


def as_latex(found: EndemicFormulas) -> str:
    body = []
    for words, lines, rows in _shown(found):
        body.append(f"\\noindent {prose_latex(words)}")
        for name, formula in lines:
            left = None if name is None else "R_0^c" if name == "R0^c" else symbol_latex(name)
            body.append(equation(left, f"\\mbox{{{text}}}" if (text := _too_long(formula)) else formula.latex))
        if rows:
            heading = " & ".join([*(f"${symbol_latex(cell)}$" for cell in rows[0][:-1]), rows[0][-1]])
            cells = [" & ".join([*(f"${cell}$" for cell in row[:-1]), row[-1]]) + r" \\" for row in rows[1:]]
            body += [f"\\begin{{center}}\\begin{{tabular}}{{{'c' * len(rows[0])}}}", heading + r" \\ \hline", *cells]
            body.append(r"\end{tabular}\end{center}")
    return whole_document(found.model.name, body + [f"\n\\noindent {prose_latex(line)}" for line in _closing(found)])


def as_python(found: EndemicFormulas) -> str:
    """The formulas are entries of one dictionary, so that none can hide a symbol."""
    lines = [f"# {line}" for text in (found.model.name, *_closing(found)) for line in paragraph(text).splitlines()]
    lines += ["import sympy", ""]
    lines += [f"{identifier} = sympy.Symbol({name!r})" for name, identifier in found.symbols.items()]
    lines += ["", "formulas = {"]
    for key, value in vars(found).items():
        if isinstance(value, SymbolicFormula):
            lines.append(f"    {key!r}: {value.python},")
        elif key == "coefficients":
            lines += [f"    {key!r}: [", *(f"        {one.python}," for one in value), "    ],"]
        elif key in ("abbreviations", "state"):
            lines += [
                f"    {key!r}: {{",
                *(f"        {name!r}: {one.python}," for name, one in value.items()),
                "    },",
            ]
    return "\n".join([*lines, "}"])
