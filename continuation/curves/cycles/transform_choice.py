"""Choosing a cycle's coordinates: which states they are, and which of them are logarithms."""

import numpy as np

from continuation.common.arrays import Flags, Floats, Integers
from continuation.curves.cycles.transform import StateTransform
from continuation.curves.faces.face import Face
from continuation.curves.faces.problem import Problem
from continuation.model.evaluation.field import make_field, sample_rates
from continuation.model.evaluation.laws import Laws, echelon
from continuation.model.expressions.graph import ZERO, Node
from continuation.model.forcing.clock import IDLE, IN_A_PULSE, PHASE, START, Clock
from continuation.model.forcing.forcing import Forcing
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.model.structure.patterns import stay_at_zero

_DRY = 1e-6  # of its greatest: an inflow that falls below this has stopped
_OTHER_PIVOT = 1e-3  # the preference for a state that is no pivot at rest, against one that is


def setting_in_time(problem: Problem) -> Setting:
    """That whose rates hold away from rest too. It has further states: its channels' outputs, or its clock's hands."""
    extension = problem.memory or problem.forcing
    return extension.setting if extension else problem.setting


def with_outputs(problem: Problem, point: Floats) -> Floats:
    """A point (all states, then the parameter) with those further states as they are at rest, unless it has them."""
    extension = problem.memory or problem.forcing
    return extension.extended(point) if extension and len(point) == problem.size + 1 else point


def make_transform(problem: Problem, face: Face, point: Floats, sizes: Floats) -> StateTransform:
    """`point` is a typical one. `sizes` are the units of the model's states that have no logarithm."""
    setting, point = setting_in_time(problem), with_outputs(problem, point)
    field, laws = make_field(setting, hot=True), _laws(problem, face)
    free = _and_outputs(problem, face.active[~np.isin(face.active, laws.pivots)], face.active)
    if problem.forcing and not len(free):
        free = np.array([problem.size + IDLE])
    emptied = np.where(np.arange(len(point)) == np.arange(problem.size)[:, None], 0.0, point)  # state k in row k
    is_not_drained = sample_rates(field, emptied)[0].diagonal() * point[: problem.size] >= 0
    bounded = setting.system.derived(stay_at_zero).copy()
    bounded[: problem.size] |= is_not_drained & ~problem.signed
    for output, channel in enumerate(setting.system.channels, problem.size):
        if channel.is_stay:
            bounded[channel.state] = not problem.signed[channel.state]
        bounded[output] = bounded[channel.state] and channel.state in free
    for state, jump in enumerate(problem.setting.system.jumps):  # a pulse may empty a state, or be all that fills it
        if jump != ZERO and problem.uninfected[state]:
            bounded[state] = setting.system.derived(stay_at_zero)[state]
    if problem.forcing:
        bounded[: problem.size] &= ~(problem.uninfected & _runs_dry(problem.forcing, point[: problem.size], point[-1]))
    bounded[problem.size + len(setting.system.channels) :] = False
    logarithmic = bounded[free] & (point[free] != 0)
    units = np.where(logarithmic, np.sign(point[free]), with_outputs(problem, np.append(sizes, point[-1]))[free])
    totals, gradient = np.zeros((2, len(laws.pivots))), np.zeros(len(free))
    clock = problem.size + PHASE if problem.forcing else -1
    return StateTransform(field, problem.size, laws, free, logarithmic, units, totals, gradient, clock)


def _runs_dry(forcing: Forcing, states: Floats, parameter: float) -> Flags:
    """The states whose inflow stops for part of the period, as that of mosquitoes does in a dry season.

    When it starts again, the logarithm of what is left rises too steeply for any mesh.
    """
    system, calendar = forcing.system, forcing.calendar_at(parameter)
    moments = calendar.moments(calendar.cells, parameter)
    inputs = forcing.inputs(moments[moments[:, IN_A_PULSE - START] == 0], np.array([0.5]), parameter)
    inputs |= dict(zip(system.states.values(), states.tolist(), strict=True))
    inflows = system.graph.evaluate(system.derived(_inflows, forcing.clock), inputs)
    return np.array([np.min(inflow) < _DRY * np.max(inflow) for inflow in inflows])


def _inflows(system: System, clock: Clock) -> list[Node]:
    """The rate of each state while it is empty, where that may depend on time."""
    graph, timed = system.graph, system.graph.dependents(system.rates, [system.time])
    pairs = zip(system.rates, system.states.values(), strict=True)
    return clock.timed([graph.substitute(rate, {state: ZERO}) if rate in timed else ZERO for rate, state in pairs])


def with_absent(problem: Problem, transform: StateTransform, absent: Integers, parameter: float) -> StateTransform:
    """The transform with further coordinates, last and no logarithms, for some absent states and their outputs."""
    added = _and_outputs(problem, absent, absent)
    return transform._replace(
        free=np.append(transform.free, added),
        logarithmic=np.append(transform.logarithmic, np.zeros(len(added), dtype=bool)),
        units=np.append(transform.units, with_outputs(problem, np.append(problem.sizes, parameter))[added]),
        gradient=np.zeros(len(transform.free) + len(added)),
    )


def padded(vector: Floats, narrow: StateTransform, wide: StateTransform) -> Floats:
    """A point or a tangent, with zeros for the coordinates that `with_absent` has added."""
    nodes = vector[:-2].reshape(-1, len(narrow.free))
    return np.append(np.pad(nodes, [(0, 0), (0, len(wide.free) - len(narrow.free))]), vector[-2:])


def _and_outputs(problem: Problem, states: Integers, sources: Integers) -> Integers:
    """Some states, and then the outputs of the channels of the `sources`."""
    channels = enumerate(problem.setting.system.channels, problem.size)
    return np.array([*states, *(output for output, channel in channels if channel.state in sources)], dtype=np.int64)


def _laws(problem: Problem, face: Face) -> Laws:
    """A state with a stay is tied to its integral, so no total may stand in for it."""
    laws, channels = face.laws, problem.setting.system.channels
    if problem.forcing:
        hands = [(0, 0), (0, len(problem.forcing.clock.hands))]
        return Laws(np.pad(laws.weights, hands), np.pad(laws.sources, hands), laws.pivots)
    if not channels:
        return laws
    preference = np.where(np.isin(np.arange(problem.size), laws.pivots), 1.0, _OTHER_PIVOT) * face.present
    preference[[channel.state for channel in channels if channel.is_stay]] = 0.0
    rows, pivots = echelon(np.hstack([laws.weights, laws.sources]), preference)
    weights, sources = (np.pad(part, [(0, 0), (0, len(channels))]) for part in np.hsplit(rows, 2))
    return Laws(weights, sources, pivots)
