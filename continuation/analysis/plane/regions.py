"""The map of regimes: the curves cut the box into cells, and a slice through each says what is stable there."""

from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from continuation.analysis.plane.slices import Slice
from continuation.common.arrays import Floats
from continuation.results.diagram import regimes
from continuation.results.regimes import Regime

# Lengths and areas are in fractions of the box.
TOUCHING = 2e-3  # a curve that ends this near another is taken to reach it
CLEAR = 1e-3  # a place this far from every curve is on the side of it that it seems to be
STRIPS = 48  # slices for a boundary that is no curve
NEGLIGIBLE = 1e-7
GRID = 2.0**-36  # rounding to it keeps nearly tangent curves from confusing the geometry


def regime_name(regime: Regime, epidemic: bool) -> str:
    if regime.burns_out:
        return "outbreak that burns out"
    if not regime.stable:
        return "no stable equilibrium"
    if regime.stable_extinct:
        rest = regime._replace(stable=regime.stable - 1, stable_extinct=0)
        return (
            f"extinction, or {regime_name(rest, epidemic).removesuffix(' only')}" if rest.stable else "extinction only"
        )
    count = regime.stable_endemic if epidemic else regime.stable
    number = ["no", "one", "two", "three"][count] if count < 4 else str(count)
    if not epidemic:
        return f"{number} stable equilibri{'um' if count == 1 else 'a'}"
    if count == regime.stable:
        return f"{number} endemic state{'s' * (count > 1)}"
    return "disease-free only" if not count else f"disease-free and {f'{number} ' * (count > 1)}endemic"


class Map(NamedTuple):
    rings: dict[str, list[list[Floats]]]  # by regime: each polygon's outline, then its holes
    areas: dict[str, float]
    conflict: Floats | None  # a place where the regime changes across no curve


def draw_map(box: Floats, curves: list[Floats], slices: list[Slice], cut: Callable[[float], Slice]) -> Map:
    """`cut` makes a further slice along the first parameter, for a cell that none of the others crosses."""
    low, widths = box[:, 0], np.ptp(box, axis=1)
    cells = _cells([(curve - low) / widths for curve in curves])
    epidemic = bool(slices[0].diagram.model.infected)
    places, names = [], []
    for one in slices:
        for regime in regimes(one.diagram):
            places += list(one.place(regime.low + (regime.high - regime.low) * np.array([0.1, 0.5, 0.9])))
            names += [regime_name(regime, epidemic)] * 3
    probes = shapely.points((np.array(places) - low) / widths)

    by_name: dict[str, list[Any]] = {}
    conflict = rough = None
    for cell in cells:
        depths = np.where(shapely.contains(cell, probes), shapely.distance(cell.boundary, probes), 0.0)
        if depths.max() > CLEAR:
            name = names[depths.argmax()]
            odd = [k for k in np.flatnonzero(depths > CLEAR) if names[k] != name]
            if odd:
                conflict, rough = places[odd[0]], rough or _from_strips(box, cut, epidemic)
                for name, shape in rough.items():
                    parts = shapely.get_parts(shapely.intersection(cell, shape, grid_size=GRID))
                    by_name.setdefault(name, []).extend(part for part in parts if part.area > NEGLIGIBLE)
                continue
        else:
            along, level = low + widths * shapely.get_coordinates(cell.representative_point())[0]
            here = min(regimes(cut(level).diagram), key=lambda regime: max(regime.low - along, along - regime.high))
            name = regime_name(here, epidemic)
        by_name.setdefault(name, []).append(cell)

    merged = {name: shapely.union_all(own, grid_size=GRID) for name, own in by_name.items() if own}
    rings = {
        name: [
            [low + widths * shapely.get_coordinates(ring) for ring in shapely.get_rings(polygon)]
            for polygon in shapely.get_parts(shapely.segmentize(shape, 0.01))
        ]
        for name, shape in merged.items()
    }
    return Map(rings, {name: shape.area for name, shape in merged.items()}, conflict)


def _from_strips(box: Floats, cut: Callable[[float], Slice], epidemic: bool) -> dict[str, Any]:
    """A rough map of the whole box. Neighbouring slices with the same regimes have their boundaries joined."""
    low, widths = box[:, 0], np.ptp(box, axis=1)
    lines = []
    for height in np.linspace(0, 1, STRIPS):
        found = regimes(cut(low[1] + widths[1] * np.clip(height, 1e-7, 1 - 1e-7)).diagram)
        runs = [(name, next(run).low) for name, run in groupby(found, lambda regime: regime_name(regime, epidemic))]
        lines.append(
            (height, [name for name, _ in runs], [0.0, *((start - low[0]) / widths[0] for _, start in runs[1:]), 1.0])
        )
    pieces: dict[str, list[Any]] = {}
    for below, above in pairwise(lines):
        middle = (below[0] + above[0]) / 2
        pairs = (
            [(below, above)] if below[1] == above[1] else [(below, (middle, *below[1:])), ((middle, *above[1:]), above)]
        )
        for (bottom, names, lower), (top, _, upper) in pairs:
            for k, name in enumerate(names):
                corners = [(lower[k], bottom), (lower[k + 1], bottom), (upper[k + 1], top), (upper[k], top)]
                pieces.setdefault(name, []).append(shapely.polygons(corners))
    return {name: shapely.union_all(own, grid_size=GRID) for name, own in pieces.items()}


def _cells(curves: list[Floats]) -> list[Any]:
    frame = shapely.box(0, 0, 1, 1)
    lines = [shapely.linestrings(np.clip(curve, 0, 1)) for curve in curves if np.ptp(curve, axis=0).any()]
    lines.append(frame.boundary)
    bridges = []
    for k, line in enumerate(lines[:-1]):
        others = shapely.multilinestrings(lines[:k] + lines[k + 1 :])
        for end in shapely.get_coordinates(line)[[0, -1]]:
            goal = shapely.get_coordinates(shapely.shortest_line(shapely.points(end), others))[1]
            if 0 < (gap := np.linalg.norm(goal - end)) < TOUCHING:
                bridges.append(shapely.linestrings([end, goal + (goal - end) * 1e-9 / gap]))
    cells = shapely.get_parts(shapely.polygonize([shapely.union_all(lines + bridges, grid_size=GRID)]))
    return [cell for cell in cells if cell.area > NEGLIGIBLE and frame.contains(cell.representative_point())]
