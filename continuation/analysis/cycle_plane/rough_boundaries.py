"""Dividing a cell whose slices disagree: each part gets the regime of the nearest place that no curve hides."""

from typing import Any

import numpy as np
import shapely

from continuation.analysis.plane.regions import GRID
from continuation.common.arrays import Floats

_NEAREST = 30  # places that are looked at from each part
_SAME_PLACE = 9  # decimals


def shared_out(cell: Any, places: Floats, names: list[str], curves: list[Floats]) -> list[tuple[str, Any]]:
    """The parts, each with its regime. A curve that ends inside the cell still parts the regimes as far as it goes."""
    places, first = np.unique(places.round(_SAME_PLACE), axis=0, return_index=True)
    walls = shapely.intersection(shapely.union_all([shapely.linestrings(curve) for curve in curves]), cell)
    tiles = shapely.voronoi_polygons(shapely.multipoints(places), extend_to=cell, only_edges=True)
    parts = shapely.get_parts(shapely.polygonize([shapely.union_all([cell.boundary, tiles, walls], grid_size=GRID)]))
    shapely.prepare([cell, walls])
    found = []
    for part in parts:
        if cell.contains(middle := part.representative_point()):
            (centre,) = shapely.get_coordinates(middle)
            nearest = np.linalg.norm(places - centre, axis=1).argsort()[:_NEAREST]
            views = shapely.linestrings(np.stack(np.broadcast_arrays(centre, places[nearest]), axis=1))
            found.append((names[first[nearest[shapely.intersects(walls, views).argmin()]]], part))
    return found
