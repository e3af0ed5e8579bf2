"""Closed forms as LaTeX that needs only amsmath and graphicx."""

from continuation.common.latex_text import prose_latex, symbol_latex
from continuation.results.r0_analysis import R0Analysis


def document(analysis: R0Analysis) -> str:
    forms = analysis.closed_forms
    lines = [_equation(symbol_latex(f"{name}*"), formula.latex) for name, formula in forms.disease_free.items()]
    if forms.R0:
        lines.append(_equation(r"\mathcal{R}_0", forms.R0.latex))
    elif analysis.R0 is not None:
        lines.append(_equation(r"\mathcal{R}_0", f"\\mbox{{{analysis.R0:.9g}}}"))
    if forms.critical_value or forms.a:
        lines.append(r"At $\mathcal{R}_0 = 1$,")
    if forms.critical_value:
        lines.append(_equation(symbol_latex(analysis.thresholds[0].parameter), forms.critical_value.latex))
    if forms.a:
        lines.append(_equation("a", forms.a.latex))
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage{amsmath,graphicx}",
            r"\newcommand{\fit}[1]{\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{$\displaystyle #1$}}",
            r"\begin{document}",
            f"\\section*{{{prose_latex(analysis.model.name)}}}",
            *lines,
            *map(prose_latex, forms.notes),
            r"\end{document}",
        ]
    )


def _equation(left: str, right: str) -> str:
    return f"\\[ \\fit{{{left} = {right}}} \\]"
