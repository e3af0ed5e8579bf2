"""The compiled curve of an ODE's cycles, for callers in Python."""

import math

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles import blocks, variation
from continuation.curves.cycles.basis import DEGREE, GAUSS, NODES
from continuation.curves.cycles.collocation import CycleStart, phase_row
from continuation.curves.cycles.cycle_curve import CycleCurve
from continuation.curves.cycles.cycle_tests import cycle_track
from continuation.curves.cycles.forced.timetable import make_timetable
from continuation.curves.cycles.measures import CycleOptions, make_measures
from continuation.curves.cycles.transform import stacked_transform
from continuation.numerics.jit.stacks import STACKED, make_stack, stacks_for
from continuation.numerics.loop.compiled_curve import CompiledCurve


class OdeCollocation(CompiledCurve):
    """A `Collocation`, whose phase is that of the start."""

    curve: CycleCurve

    def __init__(self, start: CycleStart, options: CycleOptions) -> None:
        curve = _make_curve(start, options)
        self.measures, self._arcs = curve.measures, start.arcs
        self.multiplier_count = curve.present.product.factors.shape[1] + len(options.absent)
        super().__init__(curve, cycle_track(1, len(start.point), self.multiplier_count, options))
        self.move_to(start)

    def suits(self, start: CycleStart) -> bool:
        """Whether another start has the same coordinates and as many intervals; or, if it is forced, the same arcs."""
        curve = self.curve
        has_same_arcs = start.calendar is None or start.arcs is self._arcs
        return has_same_arcs and len(curve.mesh) == len(start.mesh) and curve.transform is start.transform

    def move_to(self, start: CycleStart) -> None:
        """Take the mesh and the phase of a start that it suits."""
        curve = self.curve
        curve.mesh[:], curve.anchor[:] = start.mesh, start.point
        if start.calendar is None:
            curve.phase[:-2] = phase_row(start.point, len(start.transform.free))
        else:
            curve.phase[-2], curve.anchor[-2] = 1.0, math.log(start.multiple)
        curve.factored[-1] = np.nan

    def set_saltations(self, switches: Integers, jumps: Floats, normals: Floats) -> None:
        """At some mesh points: see `CycleCurve.saltations`."""
        rows = self.measures.switches.searchsorted(switches)
        self.curve.saltations[rows, 0], self.curve.saltations[rows, 1] = jumps, normals


def _make_curve(start: CycleStart, options: CycleOptions) -> CycleCurve:
    transform, mesh, arcs = start.transform, start.mesh.copy(), start.arcs
    count, n = len(mesh) - 1, len(transform.free)
    unknowns, groups = count * DEGREE * n + 2, stacks_for(count)
    is_forced = start.calendar is not None
    held = start.sides_and_moments if is_forced or arcs.sides.size else arcs.sides
    sides, switches = make_stack(groups, held.shape[1]), np.append(0, arcs.ends) if is_forced else arcs.switches
    if held.size:
        in_lanes = np.minimum(np.arange(groups * STACKED), count - 1).reshape(groups, STACKED)
        sides.numbers[:] = held[in_lanes].transpose(0, 2, 1)
    return CycleCurve(
        transform=transform,
        stacked=stacked_transform(transform),
        options=options,
        measures=make_measures(mesh, switches, transform.logarithmic, options.doubled, is_forced),
        mesh=mesh,
        sides=sides,
        timetable=make_timetable(start),
        saltations=np.zeros((len(switches), 2, n)),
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
        status=np.zeros(4),
        velocities=np.empty((count, n)),
        drifts=np.empty(count),
        scratch=np.empty((2, n)),
        present=variation.make_variation(count, n, None, trivial=0 if is_forced else 1),
        absent=variation.make_variation(count, n, options.absent),
    )
