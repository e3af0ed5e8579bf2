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
SWEPT_BY_CYCLES: dict[str, Any] = {"facecolor": "#009E73", "alpha": 0.12, "linewidth": 0, "zorder": 0.5}
BURNS_OUT: dict[str, Any] = {"facecolor": "#FBE0C4", "alpha": 0.6, "linewidth": 0, "zorder": 0}
BISTABLE: dict[str, Any] = {"facecolor": "#E4E4E4", "linewidth": 0, "zorder": 0}

_MARKER = {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.9, "zorder": 4}
MARKERS: dict[str, dict[str, Any]] = {
    "BP": _MARKER | {"marker": "s", "markersize": 5, "markerfacecolor": "white", "label": "branch point (BP)"},
    "LP": _MARKER | {"marker": "o", "markersize": 5, "markerfacecolor": "black", "label": "fold (LP)"},
    "H": _MARKER | {"marker": "D", "markersize": 4.6, "markerfacecolor": "#F0E442", "label": "Hopf (H)"},
    "CORNER": _MARKER | {"marker": "^", "markersize": 5.5, "markerfacecolor": "#009E73", "label": "corner"},
    "CP": _MARKER | {"marker": "^", "markersize": 6, "markerfacecolor": "black", "label": "cusp (CP)"},
    "BT": _MARKER | {"marker": "D", "markersize": 4.6, "markerfacecolor": "white", "label": "Bogdanov-Takens (BT)"},
    "DT": _MARKER | {"marker": "s", "markersize": 5, "markerfacecolor": "white", "label": "direction changes (DT)"},
    "GH": _MARKER | {"marker": "o", "markersize": 5, "markerfacecolor": "white", "label": "Bautin (GH)"},
    "ZH": _MARKER | {"marker": "v", "markersize": 6, "markerfacecolor": "white", "label": "zero-Hopf (ZH)"},
    "HH": _MARKER | {"marker": "*", "markersize": 8, "markerfacecolor": "white", "label": "double Hopf (HH)"},
    "LPC": _MARKER | {"marker": "o", "markersize": 4.6, "markerfacecolor": "#009E73", "label": "fold of cycles (LPC)"},
    "PD": _MARKER | {"marker": "v", "markersize": 5, "markerfacecolor": "#56B4E9", "label": "period doubling (PD)"},
    "NS": _MARKER | {"marker": "p", "markersize": 5.5, "markerfacecolor": "#E69F00", "label": "torus (NS)"},
    "BPC": _MARKER | {"marker": "s", "markersize": 4.6, "markerfacecolor": "#009E73", "label": "cycles cross (BPC)"},
    "HOM": _MARKER | {"marker": "*", "markersize": 8, "markerfacecolor": "#CC79A7", "label": "homoclinic (HOM)"},
    "SNIC": _MARKER
    | {"marker": "*", "markersize": 8, "markerfacecolor": "#56B4E9", "label": "saddle-node on cycle (SNIC)"},
    "AT": _MARKER | {"marker": "x", "markersize": 4.5, "label": "chosen value (AT)"},
}

# In a plane: each kind of curve's colour, and its names where its coefficient is negative and positive.
CURVES = {
    "threshold": ("#000000", "$R_0 = 1$, forward", "$R_0 = 1$, backward"),
    "invasion": ("#009E73", "invasion, forward", "invasion, backward"),
    "fold": ("#0072B2", "fold", "fold"),
    "Hopf": ("#D55E00", "Hopf, supercritical", "Hopf, subcritical"),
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
}
FURTHER_REGIMES = ("#F2C777", "#BBBBBB", "#9DB8E0", "#C9B8A0")

FIGURE_SIZE = (6.3, 4.2)  # inches: the text width of an A4 page
FONT_SIZE = 9
LEGEND: dict[str, Any] = {"edgecolor": "none", "framealpha": 0.85, "fontsize": FONT_SIZE - 1, "handlelength": 2.4}


def swatch(colour: str) -> Patch:
    """For a legend. Its edge keeps it visible on shading of the same colour."""
    return Patch(facecolor=colour, edgecolor="0.5", linewidth=0.5)


def as_text(text: str) -> str:
    """A user's words, which Matplotlib must neither read as mathematics nor be unable to draw."""
    return "".join(character if character.isprintable() else " " for character in text)


PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}

_TYPESET = {"R0": "$R_0$", "R0_c": "$R_0^c$", "R0_m": "$R_0^m$"}


def name_axes(axes: Axes, names: tuple[str, str]) -> None:
    for axis, name in zip((axes.xaxis, axes.yaxis), names, strict=True):
        if name in _TYPESET or name in _TYPESET.values():
            axis.set_label_text(_TYPESET.get(name, name), fontsize=FONT_SIZE + 1, parse_math=True)
        else:
            axis.set_label_text(as_text(name), fontsize=FONT_SIZE + 1, **PLAIN)
    if len(names[1]) <= 2:  # on its side, an I reads as a dash
        axes.yaxis.label.set(rotation=0, ha="right", va="center")
    axes.tick_params(labelsize=FONT_SIZE, direction="out", length=3)
    axes.spines[["top", "right"]].set_visible(False)
