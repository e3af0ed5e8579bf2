"""An R0 analysis in words and tables."""

from collections.abc import Iterator, Mapping

from continuation.common.arrays import Floats
from continuation.common.errors import listing
from continuation.common.text import paragraph, table, with_changes
from continuation.results.r0_analysis import CriticalPoint, R0Analysis, Seasons

INDENT = "  "
MAX_ROWS = 24  # longer tables are cut; --json has everything
MAX_MATRIX = 8  # infected states for which F and V are printed
_SAME_R0 = 1e-8  # relative: the accuracy of a periodic R0

_SOURCES = {
    "flows": "the flows from uninfected to infected states",
    "given": "as [new_infections] gives them",
    "inferred": "inferred from the equations; a [new_infections] table overrides this",
}
_DIRECTIONS = {
    "forward": "The bifurcation is forward: small, stable endemic states appear as R0 rises above 1. This is "
    "local: `trace` shows whether large endemic states persist below 1.",
    "backward": "The bifurcation is backward: unstable endemic states branch off towards R0 < 1, so pushing R0 "
    "just below 1 may not end the disease.",
    "vertical": "The bifurcation is vertical: endemic states of every small size exist at R0 = 1 exactly.",
    None: "No endemic branch starts here.",
}


def report(analysis: R0Analysis) -> str:
    return "\n\n".join(_sections(analysis))


def _sections(analysis: R0Analysis) -> Iterator[str]:
    forms = analysis.closed_forms
    heading = with_changes(analysis.model.name, analysis.set)
    number = "R0 is not defined" if analysis.R0 is None else f"R0 = {analysis.R0:.9g}"
    yield f"{heading}\n{number}" + (f"\n   = {forms.R0.text}" if forms.R0 else "")
    yield from _disease_free(analysis) if analysis.seasons is None else _seasons(analysis, analysis.seasons)
    if len(analysis.disease_free_states) > 1:
        rows = [
            [_state(one.state), f"stable, R0 = {one.R0:.6g}" if one.stable else "unstable even without infection"]
            for one in analysis.disease_free_states
        ]
        yield _titled("All disease-free states", rows)

    rows = [[f"into {name}", " + ".join(terms)] for name, terms in analysis.new_infections.items()]
    yield _titled(f"New infections ({_SOURCES[analysis.new_infections_from]})", rows or [["none"]])
    if analysis.seasons is None:  # a periodic R0 does not follow from the means of F and V
        yield from _matrices(analysis)

    if len(analysis.strains) > 1:
        rows = [[listing(strain.states, 6), f"{strain.R0:.9g}"] for strain in analysis.strains]
        yield _titled("Reproduction number of each strain (R0 is the largest)", rows)
    if analysis.invasion_numbers:
        rows = []
        for one in analysis.invasion_numbers:
            pair = f"{listing(one.invader, 3)} invading {listing(one.resident, 3)}"
            rows.append([pair, f"{one.number:.9g}", f"at {_state(one.state)}"])
        yield _titled("Invasion numbers, where another strain is endemic", rows)
    if analysis.elasticities:
        title = "Elasticities (the per cent by which R0 changes when a parameter rises by 1%)"
        yield _titled(title, _ranked(analysis.elasticities))

    rows = [[one.name, "holds" if one.holds else "FAILS", one.explanation] for one in analysis.assumptions]
    authors = "van den Driessche and Watmough (2002)"
    yield _titled(f"Assumptions of {authors}" + (", over the whole period" if analysis.seasons else ""), rows)
    for point in analysis.thresholds:
        yield from _threshold(analysis, point)
    notes = analysis.notes + forms.notes
    if any("*)" in formula.text for formula in (forms.R0, forms.a) if formula):
        notes.append("(S*) stands for the disease-free value of S.")
    if notes:
        yield "\n".join(paragraph(f"Note: {note}") for note in notes)


def _matrices(analysis: R0Analysis) -> Iterator[str]:
    if len(analysis.infected) <= MAX_MATRIX:
        yield _matrix(
            "F: new infections in each row's state, per unit time and case in each column's", analysis.F, analysis
        )
        yield _matrix("V: all other changes", analysis.V, analysis)
        yield _matrix("Next-generation matrix F V^-1", analysis.next_generation, analysis)
    elif analysis.F.size:
        yield f"F, V and F V^-1 have {len(analysis.infected)} rows each: --json prints them."


def _disease_free(analysis: R0Analysis) -> Iterator[str]:
    forms = analysis.closed_forms
    rows = [[name, f"{value:.9g}"] for name, value in analysis.disease_free.items()]
    if forms.disease_free:
        for row in rows:
            text = forms.disease_free[row[0]].text
            row.append("" if text == row[1] else f"= {text}")
    yield _titled("Disease-free state", rows)


def _seasons(analysis: R0Analysis, seasons: Seasons) -> Iterator[str]:
    text = f"This is R0 in a periodic environment (Wang and Zhao 2008), with the period {seasons.period:.9g}."
    averaged, number = seasons.averaged_R0, analysis.R0
    if averaged is None:
        text += " The averaged model has no R0."
    elif number and abs(averaged / number - 1) < _SAME_R0:
        text += " The averaged model has the same R0."
    else:
        text += f" The averaged model has R0 = {averaged:.9g}"
        if number:
            text += f", which {'overstates' if averaged > number else 'understates'} it"
            text += f" by {100 * abs(averaged / number - 1):.3g}%"
            text += ", and lies on the wrong side of 1" if (averaged > 1) != (number > 1) else ""
        text += "."
    yield paragraph(text)
    columns = analysis.disease_free, seasons.disease_free_min, seasons.disease_free_max
    rows = [[name, *(f"{column[name]:.6g}" for column in columns)] for name in analysis.disease_free]
    yield _titled("Disease-free solution", [["", "mean", "least", "greatest"], *rows])


def _threshold(analysis: R0Analysis, point: CriticalPoint) -> Iterator[str]:
    forms = analysis.closed_forms
    first = point is analysis.thresholds[0]  # the closed forms are of this one
    lines = [f"Threshold: R0 = 1 at {point.parameter} = {point.value:.9g}"]
    if first and forms.critical_value:
        lines.append(f"{INDENT}{point.parameter} = {forms.critical_value.text}")
    if point.direction and analysis.seasons is None:
        a = "a is infinite, as the incidence has no second derivative" if point.a is None else f"a = {point.a:.9g}"
        lines.append(INDENT + a)
    if first and forms.a:
        lines.append(f"{INDENT}  = {forms.a.text}")
    lines.append(f"{INDENT}b = {point.b:.9g}")
    degenerate = " As a = 0, higher orders decide." if point.a == 0 else ""
    lines.append(paragraph(_DIRECTIONS[point.direction] + degenerate, INDENT))
    yield "\n".join(lines)
    if analysis.seasons is not None:
        return

    rows = [["state", "right (w)", "left (v)", "adds to a"]]
    for name, right in point.right_null_vector.items():
        share = f"{point.a_by_state[name]:.6g}" if name in point.a_by_state else ""
        rows.append([name, f"{right:.6g}".replace("nan", "-"), f"{point.left_null_vector[name]:.6g}", share])
    yield _titled("Null vectors: w is the mix of an invasion, v each state's weight in spreading it", rows)
    if point.a_by_flow:
        yield _titled("What each flow adds to a (positive pushes towards backward)", _ranked(point.a_by_flow))
    if len(analysis.new_infections) > 1:
        if 1 < len(point.a_by_group) < len(point.a_by_state):
            yield _titled("What each group adds to a", _ranked(point.a_by_group))
        core = max(analysis.new_infections, key=lambda name: point.left_null_vector[name])
        victim = max(analysis.new_infections, key=lambda name: point.right_null_vector[name])
        if core != victim:
            yield paragraph(
                f"A case in {core} does most to spread the disease, while {victim} has the most cases: "
                'the "core" and "victim" groups of Dushoff, Huang and Castillo-Chavez (1998).'
            )


def _titled(title: str, rows: list[list[str]]) -> str:
    more = f"\n{INDENT}and {len(rows) - MAX_ROWS} more: --json prints them" if len(rows) > MAX_ROWS else ""
    return f"{title}\n{table(rows[:MAX_ROWS], INDENT)}{more}"


def _ranked(values: Mapping[str, float | None]) -> list[list[str]]:
    """Rows by decreasing size. Values that differ by rounding alone keep their order."""
    ordered = sorted(values.items(), key=lambda item: -round(abs(item[1] or 0), 12))
    return [[name, "not defined" if value is None else f"{value: .6g}"] for name, value in ordered]


def _matrix(title: str, matrix: Floats, analysis: R0Analysis) -> str:
    rows = [
        [name, *(f"{value + 0.0: .6g}" for value in row)] for name, row in zip(analysis.infected, matrix, strict=True)
    ]
    return _titled(title, [["", *(f" {name}" for name in analysis.infected)], *rows])


def _state(state: Mapping[str, float]) -> str:
    return listing((f"{name} = {value:.6g}" for name, value in state.items() if value), 6) or "all states empty"
