"""The first orbit of a branch that is born at a Hopf point."""

import math
from collections.abc import Iterator

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.curves.cycles.basis import node_times
from continuation.curves.cycles.collocation import CycleStart
from continuation.curves.cycles.transform import coordinates_of
from continuation.curves.cycles.transform_choice import make_transform, with_outputs
from continuation.curves.equilibria.coordinates import embed
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Problem
from continuation.curves.points.linearisation import Linearisation
from continuation.curves.points.normal_form import NormalForm, modes
from continuation.curves.stability.delay_roots import delay_roots

# Amplitudes at a Hopf point are shares of its radius, at which the normal form's terms become as large as each other.
FIRST_AMPLITUDE = 0.01
_NO_AMPLITUDE_SQUARED = 1e-10  # a value of the parameter that the cycles reach sooner is the Hopf point's own
_RETRIES = (1, 0.1, 0.01, 1e-3)  # shares of the first amplitude, tried in turn
_MIN_UNIT = 0.1  # of the largest relative amplitude: the unit of a state that hardly oscillates
_FIRST_INTERVALS = 24  # three full stacks


class HopfCycles:
    """The small cycles at a Hopf point, to second order in their amplitude (Kuznetsov 2004, section 5.4).

    With memory they are known to first order, and their vectors list the channels' outputs too.
    """

    def __init__(self, problem: Problem, path: EquilibriumPath, row: int, frequency: float) -> None:
        linearisation = Linearisation(problem, path.face, path.points[row], path.sides[row])
        self.problem, self.point, self.frequency = problem, linearisation.point, frequency
        block = linearisation.block_with(1j * frequency)
        states = np.concatenate(path.face.blocks) if block else path.face.blocks[0]
        self.face = problem.face(path.face.present | np.isin(np.arange(problem.size), path.face.blocks[block]))
        if problem.memory is None:
            cubic = self._to_second_order(
                linearisation, states, embed(path.equilibria.layout, path.track.tangents[row])
            )
        else:
            self.eigenvector, cubic = delay_roots(problem, path.face).eigenvector(self.point, states, frequency), 0j
            self.mean = self.harmonic = np.zeros(len(self.eigenvector))
            self.shift, self.detuning = np.zeros(len(self.eigenvector) + 1), 0.0
        sizes, own = linearisation.sizes, slice(problem.size)
        linear = np.abs(self.eigenvector[own] / sizes).max()
        quadratic = max(np.abs(part[own] / sizes).max() for part in (self.mean, self.harmonic, self.shift))
        change = max(abs(cubic), abs(self.detuning)) / frequency + abs(self.shift[-1]) / (problem.high - problem.low)
        self.radius = 1 / max(2 * linear, quadratic / linear, math.sqrt(change))
        self.sizes = self.radius * np.maximum(2 * np.abs(self.eigenvector[own]), _MIN_UNIT * linear * sizes)

    def _to_second_order(self, linearisation: Linearisation, states: Integers, along: Floats) -> complex:
        """Set the cycles' terms, given the direction of the equilibria's branch. Returns the cubic coefficient."""
        critical = modes(linearisation, states, [self.frequency])
        form = NormalForm(linearisation, states, critical)
        self.eigenvector, self.mean, self.harmonic = critical[0].right, form.shape((1, 1)).real, form.shape((2, 0))
        cubic = form.coefficient(0, (2, 1))
        crossing = critical[0].left[states] @ linearisation.form(self.eigenvector, along)[states]
        # For each unit of the amplitude's square: how far the equilibrium moves, and the frequency changes.
        distance = np.nan_to_num(-cubic.real / crossing.real, posinf=0.0, neginf=0.0)
        self.shift, self.detuning = distance * along, cubic.imag + distance * crossing.imag
        return cubic

    def starts(self, chosen: Floats) -> Iterator[CycleStart]:
        """Ever smaller cycles. They stop short of the range's end, and of any chosen value."""
        ahead = (np.append(chosen, [self.problem.low, self.problem.high]) - self.point[-1]) / self.shift[-1]
        limit = math.sqrt(ahead[ahead > _NO_AMPLITUDE_SQUARED * self.radius**2].min(initial=np.inf)) / 2
        transform = make_transform(self.problem, self.face, self.point, self.sizes)
        mesh = np.linspace(0, 1, _FIRST_INTERVALS + 1)
        turns = np.exp(2j * np.pi * node_times(mesh))[:, None]

        def orbit(amplitude: float) -> Floats:
            centre = with_outputs(self.problem, self.point) + amplitude**2 * self.shift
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
