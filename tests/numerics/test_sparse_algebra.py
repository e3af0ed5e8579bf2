"""Sparse solves and iterations, against LAPACK and against matrices whose eigenvalues are known."""

import math
import signal

import numpy as np
import pytest
from scipy import linalg, sparse

from continuation.numerics.jit import compiled
from continuation.numerics.jit.callbacks import Callbacks, ask, raise_any_failure
from continuation.numerics.linear import solver
from continuation.numerics.linear.arnoldi import least_damped
from continuation.numerics.linear.entries import add, clear
from continuation.numerics.linear.perron import perron


@pytest.mark.parametrize("dtype", [float, complex])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_both_solvers_agree_with_numpy(is_sparse, dtype):
    """A band with a full border, whose entries are each given in two parts. Some diagonal entries are zero."""
    order, random, callbacks = 60, np.random.default_rng(1), Callbacks()
    system = solver.make_solver(order, 2 * order**2, callbacks if is_sparse else None, dtype)
    for _ in range(6):
        matrix = np.triu(np.tril(random.normal(size=(order, order)), 2), -2).astype(dtype)
        matrix[-1], matrix[:, -1] = random.normal(size=(2, order))
        matrix[np.diag_indices(order)] *= (random.random(order) > 0.2) * (1j if dtype is complex else 1)
        clear(system.entries)
        for i, j in zip(*matrix.nonzero(), strict=True):
            add(system.entries, i, j, 0.25 * matrix[i, j])
            add(system.entries, i, j, 0.75 * matrix[i, j])
        pivot = solver.factor(system)
        assert dtype is complex or np.sign(pivot) == np.linalg.slogdet(matrix).sign
        for solve, own in ((solver.solve, matrix), (solver.solve_transposed, matrix.T)):
            given = random.normal(size=order).astype(dtype)
            found = given.copy()
            solve(system, found)
            assert found == pytest.approx(np.linalg.solve(own, given), rel=1e-8)


def test_an_error_in_a_callback_is_raised_after_it():
    callbacks = Callbacks()
    callback = callbacks.add(lambda question: [1 / question][question - 1])
    assert ask(callback, 1) == 1
    assert np.isnan(ask(callback, 0))  # an error of arithmetic is only a failed step
    raise_any_failure()
    assert np.isnan([ask(callback, 2), ask(callback, 1)]).all()
    with pytest.raises(IndexError):
        raise_any_failure()
    assert ask(callback, 1) == 1


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="it needs a timer's signal")
def test_a_signal_that_comes_during_compiled_code_is_not_lost():
    @compiled
    def work_and_ask(callback, rounds):
        total = 0.0
        for k in range(rounds):
            total += math.sin(k)
        return total + ask(callback, 1)

    callbacks = Callbacks()
    callback = callbacks.add(float)
    work_and_ask(callback, 1)
    before = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        assert math.isnan(work_and_ask(callback, 30_000_000))
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    with pytest.raises(KeyboardInterrupt):
        raise_any_failure()


@pytest.mark.parametrize("frequency", [1e-2, 1, 3e3])
@pytest.mark.parametrize("growth", [1e-5, -1e-5])
def test_a_pair_near_the_axis_is_found_however_far_from_the_origin(frequency, growth):
    random = np.random.default_rng(0)
    speeds = 10 ** random.uniform(-2, 2, 600)
    pairs = [(-0.05 * speed, speed) for speed in speeds[:300]] + [(growth * frequency, frequency)]
    blocks = [*([[a, b], [-b, a]] for a, b in pairs), *([[-speed]] for speed in speeds[300:])]
    matrix = sparse.block_diag([*map(sparse.coo_array, blocks)], format="csr")
    matrix += sparse.diags_array(0.01 * random.normal(size=900), offsets=2, shape=matrix.shape)  # not normal
    spectrum = least_damped(matrix, 12, [])
    leading = spectrum.values[np.nanargmin(np.abs(spectrum.values - 1j * frequency))]
    assert spectrum.converged
    assert (spectrum.values.real > 0).sum() == 2 * (growth > 0)
    assert (leading.real, leading.imag) == (pytest.approx(growth * frequency, rel=1e-2), pytest.approx(frequency))


@pytest.mark.parametrize("spread", [0, 1e-4, 0.5])
def test_r0_by_iteration_on_a_long_road(spread):
    gains = sparse.diags_array(1 + spread * np.random.default_rng(0).uniform(size=400))
    losses = sparse.diags_array([-0.3, 1.6, -0.3], offsets=[-1, 0, 1], shape=(400, 400))
    exact = linalg.eigvalsh(gains.toarray(), losses.toarray())[-1]
    assert perron(gains.tocsc(), losses.tocsc(), np.ones(400))[0] == pytest.approx(exact, rel=1e-12)
