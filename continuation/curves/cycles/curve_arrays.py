"""The curve of cycles, for callers in Python: its arrays, its phase condition and its track."""

import math

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles import blocks, variation
from continuation.curves.cycles.basis import DEGREE, GAUSS, NODES
from continuation.curves.cycles.cycle_curve import MULTIPLIERS, SPECTRUM, CycleCurve, CycleOptions
from continuation.curves.cycles.transform import StateTransform, stacked_transform
from continuation.numerics.jit import compiled
from continuation.numerics.jit.stacks import make_stack, stacks_for
from continuation.numerics.loop.contract import Track, make_track


def make_cycle_curve(transform: StateTransform, options: CycleOptions, mesh: Floats) -> CycleCurve:
    """Call `anchor_at` before it is used."""
    count, n = len(mesh) - 1, len(transform.free)
    unknowns, groups = count * DEGREE * n + 2, stacks_for(count)
    return CycleCurve(
        transform=transform,
        stacked=stacked_transform(transform),
        options=options,
        mesh=mesh.copy(),
        gauss=GAUSS,
        at_nodes=NODES,
        anchor=np.empty(unknowns),
        phase=np.zeros(unknowns),
        nodes=make_stack(groups, DEGREE + 1, n),
        lengths=make_stack(groups),
        rates=make_stack(groups, DEGREE, n),
        slopes=make_stack(groups, DEGREE, n, n + 1),
        scales=make_stack(groups, DEGREE * n),
        position=make_stack(n),
        system=blocks.make_block_system(count, DEGREE, n),
        factored=np.full(unknowns, np.nan),
        weights=np.ones(unknowns),
        border=np.zeros(unknowns),
        status=np.zeros(5),
        sizes=np.empty(n),
        velocities=np.empty((count, n)),
        refinement=np.ones(count),
        drifts=np.empty(count),
        scratch=np.empty((2, n)),
        present=variation.make_variation(count, n, None),
        absent=variation.make_variation(count, n, options.absent),
    )


def anchor_at(curve: CycleCurve, point: Floats) -> None:
    """Set the integral phase condition: a change from this orbit must be perpendicular to its velocity, on average."""
    n = len(curve.sizes)
    around = np.concatenate([point[-2 - n : -2], point[:-2], point[:n]])
    chords = around[2 * n :] - around[: -2 * n]
    curve.anchor[:], curve.phase[:-2] = point, chords / math.sqrt(chords @ chords)
    curve.factored[-1] = np.nan  # no factors may be reused


def cycle_track(curve: CycleCurve, rows: int) -> Track:
    count = len(curve.sizes) - 1 + len(curve.options.absent)
    return make_track(
        rows, len(curve.anchor), MULTIPLIERS + count + len(curve.options.chosen) + 1, SPECTRUM + 2 * count
    )


@compiled
def solve_linearised(curve: CycleCurve, point: Floats, vector: Floats, border: Floats, residual: Floats) -> None:
    """Solve with the Jacobian at a point, with this last row and weights of one."""
    curve.evaluate(point, True)
    curve.factor(point, curve.weights, border, residual)
    curve.solve(vector)
