"""The map of regimes: the curves cut the box into cells, and a slice through each says what is stable there."""

from collections import defaultdict
from collections.abc import Callable
from itertools import groupby, pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from continuation.analysis.plane.slices import Slice
from continuation.common.arrays import Floats
from continuation.results.diagram import regimes
from continuation.results.regime_names import number_word
from continuation.results.regimes import Regime

# Lengths and areas are in fractions of the box.
TOUCHING = 2e-3  # a curve that ends this near another is taken to reach it
CLEAR = 1e-3  # a place this far from every curve is on the side of it that it seems to be
STRIPS = 48  # slices for a boundary that is no curve
OVERSHOOT = 1e-9  # by which the bridge to it passes the other, so that the two surely cross
LONGEST_SIDE = 0.01  # of a polygon, so that it can bend when an axis is R0
NEGLIGIBLE = 1e-7
GRID = 2.0**-36  # rounding to it keeps nearly tangent curves from confusing the geometry

_PROBES = (0.1, 0.5, 0.9)  # the places in each regime of a slice at which it is compared with the map


def regime_name(regime: Regime, epidemic: bool) -> str:
    """What is stable, in words. A model that is not `epidemic` has no infected states."""
    if regime.burns_out:
        return "outbreak that burns out"
    if not regime.stable:
        return "no stable equilibrium"
    if regime.stable_extinct:
        others = regime._replace(stable=regime.stable - 1, stable_extinct=0)
        if not others.stable:
            return "extinction only"
        return f"extinction, or {regime_name(others, epidemic).removesuffix(' only')}"
    count = regime.stable_endemic if epidemic else regime.stable
    number = number_word(count)
    if not epidemic:
        return "one stable equilibrium" if count == 1 else f"{number} stable equilibria"
    if count == regime.stable:
        return "one endemic state" if count == 1 else f"{number} endemic states"
    if count == 0:
        return "disease-free only"
    return "disease-free and endemic" if count == 1 else f"disease-free and {number} endemic"


class RegimeMap(NamedTuple):
    rings: dict[str, list[list[Floats]]]  # by regime: each polygon's outline, then its holes
    areas: dict[str, float]
    conflict: Floats | None  # a place where the regime changes across no curve


def draw_map(box: Floats, curves: list[Floats], slices: list[Slice], slice_at: Callable[[float], Slice]) -> RegimeMap:
    """`slice_at` makes a further slice along the first parameter, for a cell that none of the others crosses."""
    low, widths = box[:, 0], np.ptp(box, axis=1)
    epidemic = bool(slices[0].diagram.model.infected)
    places, names = [], []
    for one in slices:
        for regime in regimes(one.diagram):
            places += list(one.parameters_at(regime.low + (regime.high - regime.low) * np.array(_PROBES)))
            names += [regime_name(regime, epidemic)] * len(_PROBES)
    probes = shapely.points((np.array(places) - low) / widths)

    pieces: dict[str, list[Any]] = defaultdict(list)
    conflict = rough_map = None
    for cell in cells_between([(curve - low) / widths for curve in curves]):
        depths = np.where(shapely.contains(cell, probes), shapely.distance(cell.boundary, probes), 0.0)
        if depths.max() <= CLEAR:
            along, level = low + widths * shapely.get_coordinates(cell.representative_point())[0]
            here = min(regimes(slice_at(level).diagram), key=lambda one: max(one.low - along, along - one.high))
            pieces[regime_name(here, epidemic)].append(cell)
        elif disagreeing := [k for k in np.flatnonzero(depths > CLEAR) if names[k] != names[depths.argmax()]]:
            conflict = places[disagreeing[0]]
            rough_map = rough_map or _from_strips(box, slice_at, epidemic)
            for name, shape in rough_map.items():
                parts = shapely.get_parts(shapely.intersection(cell, shape, grid_size=GRID))
                pieces[name] += [part for part in parts if part.area > NEGLIGIBLE]
        else:
            pieces[names[depths.argmax()]].append(cell)
    return merged_map(box, pieces, conflict)


def merged_map(box: Floats, pieces: dict[str, list[Any]], conflict: Floats | None) -> RegimeMap:
    """From each regime's polygons in the unit square."""
    low, widths = box[:, 0], np.ptp(box, axis=1)

    def rings_of(shape: Any) -> list[list[Floats]]:
        polygons = shapely.get_parts(shapely.segmentize(shape, LONGEST_SIDE))
        return [[low + widths * shapely.get_coordinates(ring) for ring in shapely.get_rings(one)] for one in polygons]

    merged = {name: shapely.union_all(own, grid_size=GRID) for name, own in pieces.items() if own}
    areas = {name: shape.area for name, shape in merged.items()}
    return RegimeMap({name: rings_of(shape) for name, shape in merged.items()}, areas, conflict)


class _Strip(NamedTuple):
    height: float
    names: list[str]  # of its regimes, from left to right
    edges: list[float]  # where each begins, and where the last ends


def _from_strips(box: Floats, slice_at: Callable[[float], Slice], epidemic: bool) -> dict[str, Any]:
    """A rough map of the whole box. Neighbouring slices with the same regimes have their boundaries joined."""
    low, widths, strips = box[:, 0], np.ptp(box, axis=1), []
    for height in np.linspace(0, 1, STRIPS):
        found = regimes(slice_at(low[1] + widths[1] * np.clip(height, NEGLIGIBLE, 1 - NEGLIGIBLE)).diagram)
        runs = [(name, next(run).low) for name, run in groupby(found, lambda regime: regime_name(regime, epidemic))]
        inner_edges = [(start - low[0]) / widths[0] for _, start in runs[1:]]
        strips.append(_Strip(height, [name for name, _ in runs], [0.0, *inner_edges, 1.0]))

    pieces: dict[str, list[Any]] = defaultdict(list)
    for below, above in pairwise(strips):
        bands = [(below, above)]
        if below.names != above.names:  # each keeps its own edges, up to the middle
            middle = (below.height + above.height) / 2
            bands = [(below, below._replace(height=middle)), (above._replace(height=middle), above)]
        for bottom, top in bands:
            for k, name in enumerate(bottom.names):
                lower = [(bottom.edges[k], bottom.height), (bottom.edges[k + 1], bottom.height)]
                upper = [(top.edges[k + 1], top.height), (top.edges[k], top.height)]
                pieces[name].append(shapely.polygons(lower + upper))
    return {name: shapely.union_all(own, grid_size=GRID) for name, own in pieces.items()}


def cells_between(curves: list[Floats], rough_ends: float = 0.0) -> list[Any]:
    """The polygons into which some curves cut the unit square.

    An end is joined to the nearest curve, if it touches that; and to all that are within `rough_ends`.
    """
    frame = shapely.box(0, 0, 1, 1)
    lines = [shapely.linestrings(np.clip(curve, 0, 1)) for curve in curves if np.ptp(curve, axis=0).any()]
    lines.append(frame.boundary)
    bridges = []
    for k, line in enumerate(lines[:-1]):
        for end in shapely.get_coordinates(line)[[0, -1]]:
            goals = shapely.get_coordinates(shapely.shortest_line(shapely.points(end), lines[:k] + lines[k + 1 :]))[
                1::2
            ]
            gaps = np.linalg.norm(goals - end, axis=1)
            for goal, gap in zip(goals, gaps, strict=True):
                if 0 < gap < TOUCHING and gap <= max(gaps.min(), rough_ends):
                    bridges.append(shapely.linestrings([end, goal + (goal - end) * OVERSHOOT / gap]))
    cells = shapely.get_parts(shapely.polygonize([shapely.union_all(lines + bridges, grid_size=GRID)]))
    return [cell for cell in cells if cell.area > NEGLIGIBLE and frame.contains(cell.representative_point())]
