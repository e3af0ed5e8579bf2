"""What one diagram contributes to the summary of a run."""

from collections import Counter
from typing import Any

from continuation.results.branches import CYCLE_CURVES, stable_arcs
from continuation.results.diagram import Diagram, spirals_out
from continuation.results.regimes import is_like_equilibria

_OF_ONE_PARAMETER: dict[str, type] = {
    "direction": str,
    "critical_value": float,
    "R0_c": float,
    "R0_m": float,
    "persistence": bool,
    "oscillation": bool,
}
_OF_CYCLES = {1: ("LPC", "PD", "NS"), 2: ("LPC", "PD", "NS", "HOM", "CPC", "GPD", "CH")}
_CURVES = {"fold": "LP", "Hopf": "H"} | {kind: name for name, kind in CYCLE_CURVES.items()}
_COUNTED = {1: ("BP", "LP", "H"), 2: ("LP", "H", "DT", "CP", "BT", "GH", "ZH", "HH")}  # by how many parameters vary
_BELOW_ONE = 1 - 1e-12  # R0 is below one by more than rounding error


def summary_row_types(varied: int, cycles: bool) -> dict[str, type]:
    counted = _COUNTED[varied] + _OF_CYCLES[varied] if cycles else _COUNTED[varied]
    return (_OF_ONE_PARAMETER if varied == 1 else {"direction": str}) | {f"n_{kind}": int for kind in counted}


def summary_row(diagram: Diagram) -> dict[str, Any]:
    """A plane counts its curves as n_LP, n_H, n_LPC and so on. None means that the diagram does not decide."""
    diagram = diagram._foreground
    counts = Counter(point.type for point in diagram.points)
    counts.update(_CURVES.get(branch.kind, "") for branch in diagram._every_branch)
    varied = len(diagram.vary)
    row: dict[str, Any] = {f"n_{kind}": counts[kind] for kind in _COUNTED[varied] + _OF_CYCLES[varied]}
    if varied == 2:
        curves = [branch for branch in diagram._every_branch if branch.kind == "threshold"]
        a = [value for curve in curves for value in curve.details.get("a", curve.details.get("criticality", ()))]
        found = {"forward": any(value < 0 for value in a), "backward": any(value > 0 for value in a)}
        return row | {"direction": " and ".join(side for side in found if found[side])}
    return row | diagram.summary._asdict() | {"persistence": _persists(diagram), "oscillation": _oscillates(diagram)}


def _persists(diagram: Diagram) -> bool | None:
    """Whether an endemic state or cycle is stable somewhere below R0 = 1."""
    endemic = [branch for branch in diagram._every_branch if branch.kind == "endemic"]
    for branch in endemic:
        below = branch.R0 < _BELOW_ONE
        if (stable_arcs(branch) & (below[:-1] | below[1:])).any():
            return True
    reaches_below = any(
        (branch.R0 < _BELOW_ONE).any() for branch in diagram._every_branch if is_like_equilibria(branch)
    )
    return False if reaches_below and (diagram.summary.R0_c is not None or not endemic) else None


def _oscillates(diagram: Diagram) -> bool:
    """Whether there is a Hopf point, a cycle, or a place where nothing is stable and an equilibrium spirals out.

    A periodic model always oscillates. So there it is whether anything but the period of the forcing may be seen.
    """
    if diagram._is_periodic:
        return bool(diagram.summary.stable_cycles or diagram.summary.no_stable_equilibrium)
    hopf = any(point.type == "H" and "feasible" not in point.details for point in diagram.points)
    without_stable = diagram.summary.no_stable_equilibrium
    return hopf or bool(diagram.cycles) or any(spirals_out(diagram, interval) for interval in without_stable)
