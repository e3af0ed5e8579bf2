"""Colours, lines and markers. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch

PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")

LINES: dict[str, dict[str, Any]] = {
    "stable": {"color": "#0072B2", "linestyle": "-", "linewidth": 1.8, "solid_capstyle": "butt", "zorder": 3},
    "unstable": {"color": "#D55E00", "linestyle": (0, (3.5, 1.8)), "linewidth": 1.4, "zorder": 2},
    "stable cycles": {"color": "#009E73", "linestyle": "-", "linewidth": 1.6, "zorder": 3},
    "unstable cycles": {"color": "#CC79A7", "linestyle": (0, (1.6, 1.2)), "linewidth": 1.4, "zorder": 2},
    "extinction, stable": {"color": "0.45", "linestyle": "-", "linewidth": 0.7, "zorder": 1},
    "negative states": {"color": "0.7", "linestyle": "-", "linewidth": 0.6, "zorder": 1},
}
SEASONAL_LINES: dict[str, dict[str, Any]] = {
    "stable": LINES["stable"] | {"linewidth": 1.4},
    "unstable": LINES["unstable"] | {"linewidth": 1.2},
    "unstable, longer": LINES["unstable"] | {"linestyle": (0, (2, 2)), "linewidth": 0.45, "alpha": 0.6, "zorder": 1},
}
# On the stable lines of a periodic model: for one period, for two and so on; the last is for all longer solutions.
PERIOD_MARKS: list[dict[str, Any]] = [
    {"linestyle": "none", "marker": shape, "markersize": size, "markeredgewidth": 0.7, "zorder": 3.5}
    | {"markeredgecolor": "#0072B2", "markerfacecolor": "white"}
    for shape, size in (("o", 3.2), ("d", 4), ("^", 4), ("s", 3.2), ("p", 4), ("h", 4), ("P", 4))
]
SIMULATED: dict[str, Any] = {
    "linestyle": "none",
    "marker": ".",
    "markersize": 1.5,
    "markeredgewidth": 0,
    "color": "0.1",
}
SIMULATED |= {"zorder": 2.5, "rasterized": True}
SIMULATED_IN_LEGEND: dict[str, Any] = SIMULATED | {"markersize": 3}
SWEPT_BY_CYCLES: dict[str, Any] = {"facecolor": "#009E73", "alpha": 0.12, "linewidth": 0, "zorder": 0.5}
BURNS_OUT: dict[str, Any] = {"facecolor": "#FBE0C4", "alpha": 0.6, "linewidth": 0, "zorder": 0}
BISTABLE: dict[str, Any] = {"facecolor": "#E4E4E4", "linewidth": 0, "zorder": 0}


def _marker(label: str, shape: str, size: float, fill: str | None) -> dict[str, Any]:
    look = {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.9, "zorder": 4}
    return look | {"label": label, "marker": shape, "markersize": size, "markerfacecolor": fill}


MARKERS = {
    "BP": _marker("branch point (BP)", "s", 5, "white"),
    "LP": _marker("fold (LP)", "o", 5, "black"),
    "H": _marker("Hopf (H)", "D", 4.6, "#F0E442"),
    "CORNER": _marker("corner", "^", 5.5, "#009E73"),
    "CP": _marker("cusp (CP)", "^", 6, "black"),
    "BT": _marker("Bogdanov-Takens (BT)", "D", 4.6, "white"),
    "DT": _marker("direction changes (DT)", "s", 5, "white"),
    "GH": _marker("Bautin (GH)", "o", 5, "white"),
    "ZH": _marker("zero-Hopf (ZH)", "v", 6, "white"),
    "HH": _marker("double Hopf (HH)", "*", 8, "white"),
    "LPC": _marker("fold of cycles (LPC)", "o", 4.6, "#009E73"),
    "PD": _marker("period doubling (PD)", "v", 5, "#56B4E9"),
    "NS": _marker("torus (NS)", "p", 5.5, "#E69F00"),
    "BPC": _marker("cycles cross (BPC)", "s", 4.6, "#009E73"),
    "HOM": _marker("homoclinic (HOM)", "*", 8, "#CC79A7"),
    "HET": _marker("heteroclinic (HET)", "*", 8, "#E69F00"),
    "SNIC": _marker("saddle-node on cycle (SNIC)", "*", 8, "#56B4E9"),
    "CPC": _marker("cusp of cycles (CPC)", "^", 6, "#009E73"),
    "GPD": _marker("generalised doubling (GPD)", "o", 5, "#56B4E9"),
    "CH": _marker("Chenciner (CH)", "o", 5, "#E69F00"),
    **dict.fromkeys(("R1", "R2", "R3", "R4"), _marker("resonance (R1 to R4)", "s", 4.2, "#E69F00")),
    **dict.fromkeys(("LPPD", "LPNS", "PDNS", "NSNS"), _marker("two bifurcations of one cycle", "P", 5.5, "white")),
    "NSS": _marker("neutral saddle (NSS)", "o", 5, "#CC79A7"),
    "NCH": _marker("saddle meets a fold (NCH)", "D", 4.6, "#CC79A7"),
    "AT": _marker("chosen value (AT)", "x", 4.5, None),
}

# In a plane: each kind of curve's colour, and its names where its coefficient is negative and positive.
CURVES = {
    "threshold": ("#000000", "$R_0 = 1$, forward", "$R_0 = 1$, backward"),
    "invasion": ("#009E73", "invasion, forward", "invasion, backward"),
    "fold": ("#0072B2", "fold", "fold"),
    "Hopf": ("#D55E00", "Hopf, supercritical", "Hopf, subcritical"),
    "invasion of cycles": ("#999933", "invasion of cycles", ""),
    "fold of cycles": ("#009E73", "fold of cycles", ""),
    "period doubling": ("#332288", "period doubling, supercritical", "period doubling, subcritical"),
    "torus": ("#E69F00", "torus, supercritical", "torus, subcritical"),
    "homoclinic": ("#AA3377", "homoclinic", ""),
    "heteroclinic": ("#882255", "heteroclinic", ""),
}
# Pale tints that differ in lightness too, so that they survive in grey.
REGIMES = {
    "disease-free only": "#F2F2F2",
    "one endemic state": "#D6EAF8",
    "one stable equilibrium": "#D6EAF8",
    "outbreak that burns out": "#FBE0C4",
    "disease-free and endemic": "#F7F0A8",
    "two endemic states": "#8FD3BE",
    "two stable equilibria": "#8FD3BE",
    "no stable equilibrium": "#E8BBD3",
    "no stable equilibrium or cycle": "#E8BBD3",
    "annual epidemics": "#D6EAF8",
    "period-T epidemics": "#D6EAF8",
    "period-T solutions": "#D6EAF8",
    "not examined": "#FFFFFF",
}
NOTHING_STABLE = REGIMES["no stable equilibrium"]
OTHER_REGIMES = ("#F2C777", "#BBBBBB", "#9DB8E0", "#C9B8A0", "#C5E3B0", "#F5B8A0", "#CFC2EE", "#A8DDE0", "#E6E08A")
SMALL_REGIMES = "#8C8C8C"  # those that are too many for the legend

FIGURE_SIZE = (6.3, 4.2)  # inches: the text width of an A4 page
FONT_SIZE = 9
LEGEND: dict[str, Any] = {"edgecolor": "none", "framealpha": 0.85, "fontsize": FONT_SIZE - 1, "handlelength": 2.4}


def swatch(colour: str) -> Patch:
    """For a legend. Its edge keeps it visible on shading of the same colour."""
    return Patch(facecolor=colour, edgecolor="0.5", linewidth=0.5)


def printable(text: str) -> str:
    """A user's words, with a space for each character that cannot be drawn."""
    return "".join(character if character.isprintable() else " " for character in text)


NO_MATH: dict[str, Any] = {"parse_math": False, "usetex": False}  # for a user's words, which may hold a $

_TYPESET = {"R0": "$R_0$", "R0_c": "$R_0^c$", "R0_m": "$R_0^m$"}


def label_axes(axes: Axes, names: tuple[str, str]) -> None:
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        if name in _TYPESET or name in _TYPESET.values():
            axis.set_label_text(_TYPESET.get(name, name), fontsize=FONT_SIZE + 1, parse_math=True)
        else:
            axis.set_label_text(printable(name), fontsize=FONT_SIZE + 1, **NO_MATH)
    if len(names[1]) <= 2:  # on its side, an I reads as a dash
        axes.yaxis.label.set(rotation=0, ha="right", va="center")
    axes.tick_params(labelsize=FONT_SIZE, direction="out", length=3)
    axes.spines[["top", "right"]].set_visible(False)
