"""A model's right-hand sides and Jacobian, in the form that compiled code uses."""

from typing import Any, NamedTuple

import numpy as np

from continuation.common.arrays import Floats, Integers
from continuation.model.expressions.calculus import along, gross, jacobian
from continuation.model.expressions.graph import ALMOST_ZERO, ONE, ZERO, Node, Op
from continuation.model.expressions.program import Program, run, run_to_limit, tabulate
from continuation.model.language.system import System
from continuation.model.setting import Setting
from continuation.numerics.jit import compiled, kernel, lasting
from continuation.numerics.jit.lanes import Number, Truth, in_any_lane, is_finite, is_not_finite
from continuation.numerics.jit.stacks import make_stack
from continuation.numerics.linear.entries import SparseRows, as_sparse_array

# The columns of `Field.outputs`.
RATE = 0
GROSS = 1  # the rate with all its terms counted as positive
TURNOVER = 2  # the same for the Jacobian's diagonal
INITIAL = 3  # the initial value; then its derivative by each varied parameter

# The columns of `Field.entries`.
ROW, COLUMN, SLOPE, GROSS_SLOPE = 0, 1, 2, 3


class Stages(NamedTuple):
    """How many instructions it takes to compute each of these, and all before it."""

    rates: int  # and gross rates
    jacobian: int  # and initial values
    margins: int  # turnovers and kinks
    gross_jacobian: int


@lasting
class Field(NamedTuple):
    """The registers begin with the states, then the varied parameters, then the side held at each kink."""

    code: np.ndarray
    registers: Floats
    stages: Stages
    outputs: Integers  # a row of registers for each state
    entries: np.ndarray  # a row for each entry of the Jacobian that is not always zero, by state
    row_starts: Integers  # where each state's entries begin, and where the last one's end
    kinks: Integers  # the register of the gap whose sign decides each kink, and that of its gross size
    jacobian: Floats  # in full: by states, then by varied parameters. A sparse field's has no rows.


def coordinates(system: System, varied: tuple[str, ...]) -> list[Node]:
    """The states and the varied parameters. If none is varied, an idle one keeps the shapes the same."""
    parameters = [system.parameters[name] for name in varied] or [system.graph.input("idle parameter")]
    return [*system.states.values(), *parameters]


def kinks_of(system: System, varied: tuple[str, ...]) -> list[tuple[Node, Node]]:
    """The conditions that can change along a branch: the gap compared with zero, and the side held."""
    graph = system.graph
    moving = graph.dependents(system.rates, coordinates(system, varied))
    return [graph.nodes[node][1:] for node in sorted(moving) if graph.nodes[node][0] is Op.SIDE]


def _assemble(system: System, varied: tuple[str, ...]) -> tuple[Program, Field]:
    graph, unknowns = system.graph, coordinates(system, varied)
    kinks = system.derived(kinks_of, varied)
    sizes = gross(graph, system.rates)
    rows, gross_rows = jacobian(graph, system.rates, unknowns), jacobian(graph, sizes, unknowns)
    places = [(i, j) for i in range(system.size) for j in rows[i] | gross_rows[i]]
    values, gross_values = ([table[i].get(j, ZERO) for i, j in places] for table in (rows, gross_rows))
    initial = [system.initial] + [along(graph, system.initial, {p: ONE}) for p in unknowns[system.size :]]
    turnovers = gross(graph, [row.get(i, ZERO) for i, row in enumerate(rows)])
    gaps = [gap for gap, _ in kinks]
    gap_sizes = gross(graph, gaps)
    stages = [
        system.rates + sizes,
        values + [node for column in initial for node in column],
        turnovers + gaps + gap_sizes,
        gross_values,
    ]
    program = Program(graph, unknowns + [side for _, side in kinks], stages, in_stacks=True)

    def registers(*columns: list[Node]) -> Integers:
        return np.column_stack([program.registers_of(column) for column in columns])

    entries = np.hstack([np.reshape(places, (-1, 2)), registers(values, gross_values)]).astype(np.uint32)
    field = Field(
        code=program.code,
        registers=np.zeros(0),
        stages=Stages(*program.stops),
        outputs=registers(system.rates, sizes, turnovers, *initial),
        entries=entries,
        row_starts=np.searchsorted(entries[:, ROW], np.arange(system.size + 1)).astype(np.uint32),
        kinks=registers(gaps, gap_sizes),
        jacobian=np.zeros((0, len(unknowns))),
    )
    return program, field


def make_field(setting: Setting, hot: bool = False, sparse: bool = False) -> Field:
    """One that is `hot` will be evaluated very many times. A `sparse` one has the Jacobian's entries only."""
    program, blank = setting.system.derived(_assemble, tuple(setting.ranges))
    in_full = np.zeros((0 if sparse else setting.system.size, blank.jacobian.shape[1]))
    return blank._replace(registers=program.load(setting.values, hot), jacobian=in_full)


def stacked(field: Field) -> Field:
    """One that is evaluated at several points at once. Copy the other's registers into it first."""
    return field._replace(registers=make_stack(len(field.registers)), jacobian=make_stack(*field.jacobian.shape))


def reload_field(field: Field, setting: Setting) -> None:
    """Give a field the values of another setting, of the same system and with the same parameters varied."""
    program_of(setting).load(setting.values, into=field.registers)


def program_of(setting: Setting) -> Program:
    """That of its fields."""
    return setting.system.derived(_assemble, tuple(setting.ranges))[0]


def slopes(field: Field) -> Floats:
    """The value of each of the Jacobian's entries."""
    return field.registers[field.entries[:, SLOPE]]


def jacobian_by_states(field: Field) -> Any:
    """A copy, as an array of NumPy's or, from a sparse field, of SciPy's."""
    size, width = len(field.outputs), field.jacobian.shape[1]
    if len(field.jacobian):
        return field.jacobian[:, :size].copy()
    return as_sparse_array(SparseRows(field.row_starts, field.entries[:, COLUMN], slopes(field)), width)[:, :size]


def sides(field: Field) -> Floats:
    """A view of the side held at each kink: 1, -1, or 0 to let the state decide."""
    first = field.jacobian.shape[1]
    return field.registers[first : first + len(field.kinks)]


def release_sides(field: Field) -> None:
    if len(field.kinks):
        sides(field)[:] = 0.0


def hold_sides(field: Field, point: Floats) -> None:
    """Hold each kink on the side where a point lies. A state of zero counts as just above zero."""
    if len(field.kinks):
        sides(field)[:] = 0.0
        compute(field, np.where(point == 0, ALMOST_ZERO, point))
        sides(field)[:] = np.where(field.registers[field.kinks[:, 0]] > 0, 1.0, -1.0)


def sample_rates(field: Field, points: Floats) -> tuple[Floats, Floats]:
    """The rates and the gross rates, a row for each point."""
    release_sides(field)
    states = len(field.outputs)
    table = np.empty((len(points), 2 * states))
    outputs = field.outputs.T[: GROSS + 1].ravel()
    tabulate(field.code[: field.stages.rates], field.registers, points, states, outputs, table)
    return table[:, :states], table[:, states:]


@compiled
def compute(field: Field, point: Floats) -> bool:
    """`compute_at`, for callers in Python."""
    return compute_at(field, point)


@kernel
def compute_at(field: Field, point: Floats) -> bool:
    """Evaluate at a point: all states, then the varied parameters, and then the kinks' sides if they are to change."""
    for k in range(len(point)):
        field.registers[k] = point[k]
    return evaluate(field, field.stages.margins)


@kernel
def evaluate(field: Field, stop: int) -> Truth:
    """Compute the outputs and the Jacobian at the point in the registers. Says if the rates are finite."""
    run(field.code, field.registers, stop)
    has_no_value = is_not_finite(_collect(field))
    if in_any_lane(has_no_value):
        run_to_limit(field.code, field.registers, stop, len(field.outputs), has_no_value)
        _collect(field)
    total = 0.0
    for state in range(len(field.outputs)):
        total += output(field, state, RATE)
    return is_finite(total)


@kernel
def _collect(field: Field) -> Number:
    """Fill in the Jacobian. The sum returned is finite only if every entry and rate is."""
    total = 0.0
    for entry in range(len(field.entries)):
        value = field.registers[field.entries[entry, SLOPE]]
        if len(field.jacobian):
            field.jacobian[field.entries[entry, ROW], field.entries[entry, COLUMN]] = value
        total += value
    for state in range(len(field.outputs)):
        total += output(field, state, RATE)
    return total


@kernel
def output(field: Field, state: int, column: int) -> Number:
    return field.registers[field.outputs[state, column]]


@kernel
def slope(field: Field, entry: int) -> Number:
    return field.registers[field.entries[entry, SLOPE]]
