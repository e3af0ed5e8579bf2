"""The first orbit of a branch: from a Hopf point's normal form, or on either side of a period doubling."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import node_times, sampled
from continuation.curves.cycles.curve_arrays import anchor_at, make_cycle_curve, solve_linearised
from continuation.curves.cycles.cycle import Cycle
from continuation.curves.cycles.cycle_curve import CycleOptions
from continuation.curves.cycles.mesh import twice_round
from continuation.curves.cycles.transform import StateTransform, coordinates_of, make_transform
from continuation.curves.equilibria.coordinates import embed
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.curves.points.normal_form import NormalForm, modes

# Amplitudes at a Hopf point are shares of its radius, at which the normal form's terms become as large as each other.
FIRST_AMPLITUDE = 0.01
_NO_AMPLITUDE_SQUARED = 1e-10  # a value of the parameter that the cycles reach sooner is the Hopf point's own
_RETRIES = (1, 0.1, 0.01)  # shares of the first amplitude, tried in turn
_MIN_UNIT = 0.1  # of the largest relative amplitude: the unit of a state that hardly oscillates
_FIRST_INTERVALS = 20
_DOUBLING_AMPLITUDES = (1e-3, 1e-4, 1e-2, 1e-5, 1e-6)  # shares of the parent's range, tried in turn
_OFF_DOUBLING = 1e-5  # the relative change in the parameter that leaves a period doubling
_FIRST_HALF = 0.49  # mesh points between this and one half are dropped, so that no tiny interval is left


class CycleStart(NamedTuple):
    """An orbit that is nearly on a branch, and the way to go."""

    face: Face
    transform: StateTransform
    mesh: Floats
    point: Floats
    tangent: Floats
    doubled: bool = False


class HopfCycles:
    """The small cycles at a Hopf point, to second order in their amplitude (Kuznetsov 2004, section 5.4)."""

    def __init__(self, problem: Problem, path: EquilibriumPath, row: int, frequency: float) -> None:
        linearisation = Linearisation(problem, path.face, path.points[row], path.sides[row])
        self.problem, self.point, self.frequency = problem, linearisation.point, frequency
        block = linearisation.block_with(1j * frequency)
        states = np.concatenate(path.face.blocks) if block else path.face.blocks[0]
        self.face = problem.face(path.face.present | np.isin(np.arange(problem.size), path.face.blocks[block]))
        critical = modes(linearisation, states, [frequency])
        form = NormalForm(linearisation, states, critical)
        self.eigenvector, self.mean, self.harmonic = critical[0].right, form.shape((1, 1)).real, form.shape((2, 0))
        cubic = form.coefficient(0, (2, 1))
        along = embed(path.equilibria.layout, path.track.tangents[row])
        crossing = critical[0].left[states] @ linearisation.form(self.eigenvector, along)[states]
        # For each unit of the amplitude's square: how far the equilibrium moves, and the frequency changes.
        distance = np.nan_to_num(-cubic.real / crossing.real, posinf=0.0, neginf=0.0)
        self.shift, self.detuning = distance * along, cubic.imag + distance * crossing.imag
        sizes = linearisation.sizes
        linear = np.abs(self.eigenvector / sizes).max()
        quadratic = max(np.abs(part / sizes).max() for part in (self.mean, self.harmonic, self.shift[:-1]))
        change = max(abs(cubic), abs(self.detuning)) / frequency + abs(self.shift[-1]) / (problem.high - problem.low)
        self.radius = 1 / max(2 * linear, quadratic / linear, math.sqrt(change))
        self.sizes = np.maximum(2 * self.radius * np.abs(self.eigenvector), _MIN_UNIT * self.radius * linear * sizes)

    def starts(self, chosen: Floats) -> Iterator[CycleStart]:
        """Ever smaller cycles. They stop short of the range's end, and of any chosen value."""
        ahead = (np.append(chosen, [self.problem.low, self.problem.high]) - self.point[-1]) / self.shift[-1]
        limit = math.sqrt(ahead[ahead > _NO_AMPLITUDE_SQUARED * self.radius**2].min(initial=np.inf)) / 2
        transform = make_transform(self.problem, self.face, self.point, self.sizes)
        mesh = np.linspace(0, 1, _FIRST_INTERVALS + 1)
        turns = np.exp(2j * np.pi * node_times(mesh))[:, None]

        def orbit(amplitude: float) -> Floats:
            centre = self.point + amplitude**2 * self.shift
            waves = amplitude * self.eigenvector * turns + amplitude**2 * self.harmonic * turns**2
            states = centre[:-1] + amplitude**2 * self.mean + 2 * waves.real
            period = math.tau / (self.frequency + amplitude**2 * self.detuning)
            return np.append(coordinates_of(transform, states), [math.log(period), centre[-1]])

        for share in _RETRIES:
            amplitude = share * min(FIRST_AMPLITUDE * self.radius, limit)
            tangent = orbit(1.1 * amplitude) - orbit(0.9 * amplitude)
            yield CycleStart(self.face, transform, mesh, orbit(amplitude), tangent)

    @property
    def leaves_the_range(self) -> bool:
        first = self.point[-1] + _NO_AMPLITUDE_SQUARED * self.radius**2 * self.shift[-1]
        return not self.problem.low <= first <= self.problem.high


def doubled_starts(face: Face, parent: Cycle, options: CycleOptions) -> Iterator[CycleStart]:
    """Twice round a cycle at a period doubling, plus the eigenfunction that changes sign after each turn."""
    mesh, nodes = twice_round(parent.mesh), parent.point[:-2]
    base = np.concatenate([nodes, nodes, [parent.point[-2] + math.log(2), parent.parameter]])
    curve = make_cycle_curve(parent.transform, options, mesh)
    anchor_at(curve, base)
    half = np.cos(np.arange(len(nodes)) * 0.01) + np.resize(np.arange(parent.nodes.shape[1]), len(nodes))  # arbitrary
    for _ in range(2):  # inverse iteration
        vector = np.concatenate([half, -half, [0, 0]])
        solve_linearised(curve, base, vector, _along_parameter(base), np.empty(len(base)))
        half = vector[: len(half)] - vector[len(half) : -2]
        half /= np.abs(half).max()
    direction = np.concatenate([half, -half, [0, 0]])
    extent = min(1.0, np.ptp(parent.nodes, axis=0).max())
    for amplitude in _DOUBLING_AMPLITUDES:
        yield CycleStart(face, parent.transform, mesh, base + amplitude * extent * direction, direction, doubled=True)


def halved_start(face: Face, doubled: Cycle) -> CycleStart:
    """The parent cycle, a little way off a period doubling, from the cycle that goes round twice there."""
    mesh = np.append(2 * doubled.mesh[doubled.mesh < _FIRST_HALF], 1.0)
    nodes = sampled(doubled.mesh, doubled.point, node_times(mesh) / 2)
    point = np.append(nodes, [math.log(doubled.period / 2), doubled.parameter * (1 + _OFF_DOUBLING)])
    return start_at_parameter(face, doubled.transform, mesh, point)


def start_at_parameter(face: Face, transform: StateTransform, mesh: Floats, point: Floats) -> CycleStart:
    """A start that is corrected with the parameter held fixed."""
    return CycleStart(face, transform, mesh, point, _along_parameter(point))


def _along_parameter(point: Floats) -> Floats:
    return np.append(np.zeros(len(point) - 1), 1.0)
