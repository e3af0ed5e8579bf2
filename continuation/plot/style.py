"""Colours, lines and markers. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from typing import Any

STABLE: dict[str, Any] = {"color": "#0072B2", "linestyle": "-", "linewidth": 1.8, "solid_capstyle": "butt"}
UNSTABLE: dict[str, Any] = {"color": "#D55E00", "linestyle": (0, (3.5, 1.8)), "linewidth": 1.4}
BISTABLE: dict[str, Any] = {"facecolor": "#E4E4E4", "linewidth": 0, "zorder": 0}

_MARKER = {"linestyle": "none", "markeredgecolor": "black", "markeredgewidth": 0.9, "zorder": 4}
MARKERS: dict[str, dict[str, Any]] = {
    "BP": _MARKER | {"marker": "s", "markersize": 5, "markerfacecolor": "white", "label": "branch point (BP)"},
    "LP": _MARKER | {"marker": "o", "markersize": 5, "markerfacecolor": "black", "label": "fold (LP)"},
    "H": _MARKER | {"marker": "D", "markersize": 4.6, "markerfacecolor": "#F0E442", "label": "Hopf (H)"},
    "CORNER": _MARKER | {"marker": "^", "markersize": 5.5, "markerfacecolor": "#009E73", "label": "corner"},
    "AT": _MARKER | {"marker": "x", "markersize": 4.5, "label": "chosen value (AT)"},
}

FIGURE_SIZE = (6.3, 4.2)  # inches: the text width of an A4 page
FONT_SIZE = 9


def as_text(text: str) -> str:
    """A user's words, which Matplotlib must neither read as mathematics nor be unable to draw."""
    return "".join(character if character.isprintable() else " " for character in text)


PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
