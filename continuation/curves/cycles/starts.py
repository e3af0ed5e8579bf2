"""The first orbit of a branch: from a Hopf point's normal form, or from a period doubling's eigenfunction."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from continuation.common.arrays import Floats
from continuation.curves.cycles.basis import node_times
from continuation.curves.cycles.chart import Chart, coordinates_of, make_chart
from continuation.curves.cycles.cycle_curve import Setup, anchor_at, make_cycle, respond
from continuation.curves.cycles.mesh import FEWEST
from continuation.curves.equilibria.equilibrium import embed
from continuation.curves.equilibria.path import EquilibriumPath
from continuation.curves.faces.problem import Face, Problem
from continuation.curves.points.local import Linearisation
from continuation.curves.points.normal_form import NormalForm, modes

FIRST_AMPLITUDE = 0.01  # as a share of that at which the normal form's terms become as large as each other


class Start(NamedTuple):
    """An orbit that is nearly on a branch, and the way to go."""

    face: Face
    chart: Chart
    mesh: Floats
    point: Floats
    tangent: Floats
    doubled: bool = False


class Hopf:
    """Small cycles, to second order in their amplitude (Kuznetsov 2004, section 5.4)."""

    def __init__(self, problem: Problem, path: EquilibriumPath, row: int, frequency: float) -> None:
        local = Linearisation(problem, path.face, path.points[row], path.sides[row])
        self.problem, self.point, self.frequency = problem, local.point, frequency
        block = int(np.argmin([np.abs(own - 1j * frequency).min(initial=np.inf) for own in local.spectra()]))
        states = np.concatenate(path.face.blocks) if block else path.face.blocks[0]
        self.face = problem.face(path.face.present | np.isin(np.arange(problem.size), path.face.blocks[block]))
        critical = modes(local, states, [frequency])
        form, self.wave = NormalForm(local, states, critical), critical[0].right
        self.mean, self.overtone, cubic = form.shape((1, 1)).real, form.shape((2, 0)), form.coefficient(0, (2, 1))
        along = embed(path.curve, path.track.tangents[row])
        crossing = critical[0].left[states] @ local.form(self.wave, along)[states]
        # For each unit of the amplitude's square: how far the equilibrium moves, and the frequency changes.
        distance = np.nan_to_num(-cubic.real / crossing.real, posinf=0.0, neginf=0.0)
        self.shift, self.detuning = distance * along, cubic.imag + distance * crossing.imag
        swing = np.abs(self.wave / local.sizes).max()
        bend = max(np.abs(part / local.sizes).max() for part in (self.mean, self.overtone, self.shift[:-1])) / swing
        speed = max(abs(cubic), abs(self.detuning)) / frequency + abs(self.shift[-1]) / (problem.high - problem.low)
        self.reach = 1 / max(2 * swing, bend, math.sqrt(speed))
        self.sizes = np.maximum(2 * self.reach * np.abs(self.wave), 0.1 * self.reach * swing * local.sizes)

    def starts(self, chosen: Floats) -> Iterator[Start]:
        """Ever smaller cycles. They stop short of the range's end, and of any chosen value."""
        problem, value = self.problem, self.point[-1]
        ahead = (np.append(chosen, [problem.low, problem.high]) - value) / self.shift[-1]
        limit = math.sqrt(ahead[ahead > 1e-10 * self.reach**2].min(initial=np.inf)) / 2
        chart, mesh = make_chart(problem, self.face, self.point, self.sizes), np.linspace(0, 1, FEWEST + 5)
        turns = np.exp(2j * np.pi * node_times(mesh))[:, None]

        def orbit(amplitude: float) -> Floats:
            place = self.point + amplitude**2 * self.shift
            waves = amplitude * self.wave * turns + amplitude**2 * self.overtone * turns**2
            states = place[:-1] + amplitude**2 * self.mean + 2 * waves.real
            period = math.tau / (self.frequency + amplitude**2 * self.detuning)
            return np.append(coordinates_of(chart, states), [math.log(period), place[-1]])

        for share in (1, 0.1, 0.01):
            amplitude = share * min(FIRST_AMPLITUDE * self.reach, limit)
            yield Start(self.face, chart, mesh, orbit(amplitude), orbit(1.1 * amplitude) - orbit(0.9 * amplitude))

    @property
    def leaves_the_range(self) -> bool:
        return not self.problem.low <= self.point[-1] + 1e-10 * self.reach**2 * self.shift[-1] <= self.problem.high


def doubled_starts(single: Start, setup: Setup) -> Iterator[Start]:
    """Twice round the cycle, with a disturbance that changes sign after each turn."""
    face, chart, mesh, point, _, _ = single
    twice = np.concatenate([mesh[:-1], mesh + 1]) / 2
    base = np.concatenate([point[:-2], point[:-2], [point[-2] + math.log(2), point[-1]]])
    cycle = make_cycle(chart, setup, twice)
    anchor_at(cycle, base)
    half, hold = (
        np.cos(np.arange(len(point) - 2) * 0.01) + np.resize(np.arange(len(chart.free)), len(point) - 2),
        0 * base,
    )
    hold[-1] = 1.0
    for _ in range(2):  # inverse iteration
        vector = np.concatenate([half, -half, [0, 0]])
        respond(cycle, base, vector, hold, np.empty(len(base)))
        half = vector[: len(half)] - vector[len(half) : -2]
        half /= np.abs(half).max()
    direction = np.concatenate([half, -half, [0, 0]])
    swing = min(1.0, np.ptp(point[:-2].reshape(-1, len(chart.free)), axis=0).max())
    for amplitude in (1e-3, 1e-4, 1e-2, 1e-5, 1e-6):
        yield Start(face, chart, twice, base + amplitude * swing * direction, direction, True)
