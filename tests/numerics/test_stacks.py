"""Stacks of small matrices, and the functions of lanes, against NumPy and exact arithmetic."""

import mpmath
import numpy as np
import pytest

from continuation.numerics.jit import compiled
from continuation.numerics.jit.exponential import exp
from continuation.numerics.jit.stacks import STACKED, make_stack
from continuation.numerics.linear.solver import make_solver
from continuation.numerics.linear.stacked_lu import factor_and_solve, make_stacked_solver


def solve_lanes(system, vectors, wanted, pivots):
    pivots[0] = factor_and_solve(system, vectors, wanted)


def exponentials(stack):
    for k in range(len(stack)):
        stack[k] = exp(stack[k])


COMPILED = {function: compiled(function) for function in (solve_lanes, exponentials)}


def solved(work, matrices, vectors):
    """The solutions and the signed pivots, with the lane first."""
    order = matrices.shape[1]
    system = make_stacked_solver(make_solver(order, order * order, None))
    system.entries.rows[:], system.entries.columns[:] = np.divmod(np.arange(order * order), order)
    system.entries.values[:], system.entries.used[0] = matrices.reshape(STACKED, -1).T, order * order
    stack, pivots = make_stack(2, order), make_stack(1)
    stack[:] = vectors.transpose(2, 1, 0)
    with np.errstate(all="ignore"):
        work(system, stack, np.full(STACKED, 2), pivots)
    return stack.numbers.transpose(2, 1, 0), pivots[0]


@pytest.mark.parametrize("order", [1, 2, 3, 5, 12, 49, 50])  # from 50 on, LAPACK takes them one by one
def test_each_lane_is_solved_with_its_own_pivots(order):
    random = np.random.default_rng(order)
    matrices, vectors = random.normal(size=(STACKED, order, order)), random.normal(size=(STACKED, order, 2))
    matrices[3] = np.eye(order)[random.permutation(order)]
    answers, pivots = solved(COMPILED[solve_lanes], matrices, vectors)
    assert answers == pytest.approx(np.linalg.solve(matrices, vectors), rel=1e-8)
    assert (np.sign(pivots) == np.linalg.slogdet(matrices).sign).all()
    if order < 49:
        uncompiled = solved(solve_lanes, matrices, vectors)
        assert (answers.tolist(), pivots.tolist()) == tuple(part.tolist() for part in uncompiled)


@pytest.mark.parametrize("order", [4, 50])
def test_a_lane_that_is_singular_or_not_finite_harms_no_other(order):
    random = np.random.default_rng(0)
    matrices, vectors = random.normal(size=(STACKED, order, order)), random.normal(size=(STACKED, order, 2))
    matrices[0, :, 1], matrices[1, 2, 2], matrices[2, 0, 0] = 0.0, np.nan, np.inf
    answers, pivots = solved(COMPILED[solve_lanes], matrices, vectors)
    assert abs(pivots[0]) < 1e-100 and np.isnan(pivots[1:3]).all()
    assert answers[3:] == pytest.approx(np.linalg.solve(matrices[3:], vectors[3:]), rel=1e-8)


def test_the_exponential_is_right_to_the_last_place():
    random = np.random.default_rng(0)
    numbers = np.concatenate(
        [random.uniform(-745, 709.7, 600), random.normal(size=600) * 10 ** random.uniform(-9, 1, 600)]
    )
    numbers = np.append(numbers, [0, 709.78, 709.79, 1e300, np.inf, -746, -np.inf, np.nan])
    stacks = make_stack(len(numbers) // STACKED), make_stack(len(numbers) // STACKED)
    for stack, work in zip(stacks, (COMPILED[exponentials], exponentials), strict=True):
        stack[:] = numbers.reshape(-1, STACKED)
        with np.errstate(all="ignore"):
            work(stack)
    found = stacks[0].numbers.ravel()
    assert np.array_equal(found, stacks[1].numbers.ravel(), equal_nan=True)
    assert np.array_equal(found[-6:], [np.inf, np.inf, np.inf, 0, 0, np.nan], equal_nan=True) and found[-8] == 1
    with mpmath.workdps(40):
        for number, value in zip(numbers[:-6], found, strict=False):
            assert abs(mpmath.exp(number) - value) <= np.spacing(value)


def first_entry(array):
    return array[0, 0, 0, 0, 0]


def test_a_plain_array_is_not_taken_for_a_stack():
    """Numba remembers one type for all arrays with so many axes, and no other test has five."""
    compiled(length)(make_stack(1, 1, 1, 1))
    read = compiled(first_entry)
    read(np.ones((1, 1, 1, 1, STACKED)))
    read._compile_for_args = None  # which is called only if the argument's type is not recognised
    assert read(np.ones((1, 1, 1, 1, STACKED))) == 1


def length(array):
    return len(array)
