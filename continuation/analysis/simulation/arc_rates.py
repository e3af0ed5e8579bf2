"""The rates along an arc: a stretch of a time course on which no condition or floor switches.

Each such step is held at one value, so that the solver sees smooth rates up to the arc's end and beyond. The steps
that are linear in time alone switch at known times, and `model.forcing.steps` holds them. The others, and all that a
trigger needs, are *watched*: each is replaced by an input, and `watching` finds where it has to change.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from continuation.common.arrays import Flags, Floats, Integers
from continuation.model.expressions.calculus import along, gross, jacobian
from continuation.model.expressions.graph import ALMOST_ZERO, ONE, STEPWISE, ZERO, Node, Op
from continuation.model.expressions.program import Program, tabulate
from continuation.model.forcing.steps import HELD_TIME, steps_in, with_steps_held
from continuation.model.language.system import System, as_set
from continuation.model.setting import Setting
from continuation.model.size import is_large


class HeldModel(NamedTuple):
    """A system's expressions, with their steps held."""

    rates: list[Node]
    triggers: list[Node]
    inputs: list[Node]  # one for each watched step
    arguments: list[Node]  # what each compares with zero, or takes the floor of
    is_floor: Flags
    free: list[Node]  # the rates and the triggers, with nothing held


def held_model(system: System) -> HeldModel:
    """Use it through `system.derived`."""
    graph, states = system.graph, list(system.states.values())
    rates = graph.substitute_all(system.rates, {system.pulsing: ZERO}) if system.pulses else system.rates
    triggers = [event.trigger for event in system.events]
    roots = [*rates, *triggers]
    in_time = steps_in(system, roots)
    slopes = along(graph, with_steps_held(system, [graph.nodes[step][1] for step in in_time]), {system.time: ONE})
    curved = graph.dependents(slopes, [system.time])
    unforeseen = [step for step, slope in zip(in_time, slopes, strict=True) if slope in curved]
    moving = graph.dependents(roots, [*states, *unforeseen, *steps_in(system, triggers)])
    watched = [node for node in sorted(moving) if graph.nodes[node][0] in STEPWISE]
    inputs = [graph.input(f"the value of step {step}") for step in watched]
    arguments = [graph.nodes[step][1] for step in watched]
    held = with_steps_held(system, graph.substitute_all([*roots, *arguments], dict(zip(watched, inputs, strict=True))))
    is_floor = np.array([graph.nodes[step][0] is Op.FLOOR for step in watched], dtype=bool)
    return HeldModel(held[: len(rates)], held[len(rates) : len(roots)], inputs, held[len(roots) :], is_floor, roots)


class _Code(NamedTuple):
    """Its registers begin with the states, the time, the held time and the watched steps."""

    program: Program
    outputs: list[Integers]  # the registers of each stage


def _code(system: System, stages: Sequence[Sequence[Node]]) -> _Code:
    moving = [*system.states.values(), system.time, system.graph.input(HELD_TIME), *system.derived(held_model).inputs]
    program = Program(system.graph, moving, stages)
    return _Code(program, [program.registers_of(stage) for stage in stages])


def _rates_code(system: System) -> tuple[_Code, Integers, Integers]:
    """For the rates and then the Jacobian's entries; and the row and the column of each of those."""
    rates = system.derived(held_model).rates
    rows = jacobian(system.graph, rates, list(system.states.values()))
    places = np.array([(i, j) for i, row in enumerate(rows) for j in row], dtype=np.int64).reshape(-1, 2)
    return _code(system, [rates, [slope for row in rows for slope in row.values()]]), places[:, 0], places[:, 1]


def _arguments_code(system: System) -> _Code:
    """For the watched steps' arguments, then their errors if each state is off by its tolerance, then their gross."""
    graph, states, arguments = system.graph, list(system.states.values()), system.derived(held_model).arguments
    share = graph.input(_RTOL)
    tolerances = [
        graph.add(graph.input(_atol_of(k)), graph.mul(share, graph.apply(Op.SIZE, state)))
        for k, state in enumerate(states)
    ]
    errors = [
        graph.total([graph.mul(graph.apply(Op.SIZE, slope), tolerances[k]) for k, slope in row.items()])
        for row in jacobian(graph, arguments, states)
    ]
    return _code(system, [[*arguments, *errors, *gross(graph, arguments)]])


_RTOL = "the relative tolerance"  # the name of an input


def _atol_of(state: int) -> str:
    return f"the absolute tolerance of state {state}"


class ArcRates:
    """The rates, the Jacobian and the watched arguments, at the parameters' present values and with the steps held."""

    def __init__(self, setting: Setting, atol: Floats, rtol: float) -> None:
        system = self.system = setting.system
        self.model = system.derived(held_model)
        self.values = setting.values | {_RTOL: rtol}
        self._rates, self._rows, self._columns = system.derived(_rates_code)
        self._codes = [self._rates]
        if self.model.inputs:
            self._codes.append(system.derived(_arguments_code))
            self.values |= {_atol_of(k): tolerance for k, tolerance in enumerate(atol.tolist())}
        self._is_sparse = system.derived(is_large)
        self._registers = [code.program.load(self.values, hot=not self._is_sparse) for code in self._codes]
        self.held: Floats = np.zeros(len(self.model.inputs))  # the value of each watched step; change it with `hold`
        self._row, self._size = np.zeros((1, system.size + 1)), system.size

    def hold(self, steps: Floats) -> None:
        self.held = steps
        for registers in self._registers:
            registers[self._size + 2 : self._size + 2 + len(steps)] = steps

    def hold_time(self, time: float) -> None:
        """The steps that are not watched take their values from this time."""
        for registers in self._registers:
            registers[self._size + 1] = time

    def set_parameters(self, values: Mapping[str, float]) -> None:
        self.values |= as_set(values)
        held_time = self._registers[0][self._size + 1]
        for code, registers in zip(self._codes, self._registers, strict=True):
            code.program.load(self.values, into=registers)
        self.hold(self.held)
        self.hold_time(held_time)

    def rates(self, time: float, state: Floats) -> Floats:
        return self._stage(0, time, state)

    def jacobian(self, time: float, state: Floats) -> Any:
        """An array of NumPy's, or of SciPy's for a large model."""
        entries = np.nan_to_num(self._stage(1, time, state), posinf=0.0, neginf=0.0)
        if self._is_sparse:
            return sparse.csc_array((entries, (self._rows, self._columns)), (self._size, self._size))
        matrix = np.zeros((self._size, self._size))
        matrix[self._rows, self._columns] = entries
        return matrix

    def _stage(self, stage: int, time: float, state: Floats) -> Floats:
        self._row[0, :-1], self._row[0, -1] = state, time
        values = self._run(stage)
        if math.isfinite(values.sum()):
            return values
        self._row[self._row == 0] = ALMOST_ZERO
        # Past the end of its arc a held formula may have no value, as sqrt(x) has none in if(x > 0, sqrt(x), 0).
        held = self.held
        for _ in held:
            steps = self.steps_at(self.arguments(np.array([time]), self._row[:, :-1])[0][0])
            if np.array_equal(steps, self.held):
                break
            self.hold(steps)
        values = np.where(np.isfinite(values), values, self._run(stage))
        self.hold(held)
        return values

    def _run(self, stage: int) -> Floats:
        program, outputs = self._rates
        table = np.empty((1, len(outputs[stage])))
        tabulate(program.code[: program.stops[stage]], self._registers[0], self._row, self._size, outputs[stage], table)
        return table[0]

    def arguments(self, times: Floats, states: Floats) -> tuple[Floats, Floats, Floats]:
        """A row for each time: the watched steps' arguments, the errors in them, and their gross sizes."""
        program, (outputs,) = self._codes[1]
        rows, table = np.empty((len(times), self._size + 1)), np.empty((len(times), len(outputs)))
        rows[:, :-1], rows[:, -1] = states, times
        tabulate(program.code, self._registers[1], rows, self._size, outputs, table)
        count = len(self.held)
        errors = table[:, count : 2 * count]
        return table[:, :count], np.where(errors < math.inf, errors, 0.0), table[:, 2 * count :]

    def steps_at(self, arguments: Floats) -> Floats:
        """The values that the watched steps have at these arguments. Where one has none, its step stays as it is."""
        steps = np.where(self.model.is_floor, np.floor(arguments), arguments > 0)
        return np.where(np.isnan(arguments), self.held, steps)

    def evaluate(self, nodes: Sequence[Node], time: float, state: Floats) -> Floats:
        """Any of the model's expressions, for use now and then."""
        system = self.system
        given = {system.time: time} | dict(zip(self.model.inputs, self.held.tolist(), strict=True))
        values = np.array(system.graph.evaluate(nodes, system.inputs(self.values, state.tolist()) | given), dtype=float)
        if np.isnan(values).any():
            near = system.inputs(self.values, np.where(state == 0, ALMOST_ZERO, state).tolist())
            values = np.where(np.isnan(values), system.graph.evaluate(nodes, near | given), values)
        return values
