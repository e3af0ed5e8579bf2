"""What is in a stay at time zero, when the history gives the arrivals before that."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import solve_ivp

from continuation.analysis.simulation.history import Past
from continuation.common.arrays import Floats
from continuation.common.threads import scipy_silenced
from continuation.numerics.delays.kernels import DelayKernel, StateSpace

# The horizon has so many pieces. No step or rule of quadrature is longer than one, so no pulse of arrivals is missed.
_PIECES = 200
_FIXED_RTOL, _LINE_RTOL = 1e-11, 1e-7
_ATOL = 1e-3  # of the relative tolerance, times the greatest content that the arrivals could give


def survivors(kernel: DelayKernel, arrivals: Past) -> Past:
    """For a fixed stay: at each time up to zero, those who have arrived within one stay of time zero and not died."""
    if not kernel.horizon:
        return lambda _: 0.0
    solution = _from_the_horizon(
        kernel, arrivals, lambda time, held: arrivals(time) - kernel.deaths * held, np.zeros(1), "DOP853", _FIXED_RTOL
    )
    return lambda time: float(solution(time)[0])


def content(kernel: DelayKernel, arrivals: Past) -> float:
    if kernel.sharp:
        return survivors(kernel, arrivals)(0.0)
    stay, (places, weights) = kernel.by_age, legendre.leggauss(8)
    cuts = np.union1d(stay.cuts, np.linspace(0, min(stay.horizon, 10 * stay.typical), _PIECES))
    halves = np.diff(cuts)[:, None] / 2
    ages = (cuts[:-1, None] + halves * (places + 1)).ravel()
    return float((halves * weights).ravel() @ (stay.weight(ages) * [arrivals(-age) for age in ages.tolist()]))


def filled_line(kernel: DelayKernel, line: StateSpace, arrivals: Past) -> Floats:
    """The variables, at time zero, of the ODEs that stand for a stay."""
    start = arrivals(-kernel.by_age.horizon) * kernel.at_rest(line)
    solution = _from_the_horizon(
        kernel, arrivals, lambda time, own: line.flow @ own + line.inlet * arrivals(time), start, "Radau", _LINE_RTOL
    )
    return solution(0.0)


def _from_the_horizon(
    kernel: DelayKernel,
    arrivals: Past,
    rates: Callable[[float, Floats], Floats],
    start: Floats,
    method: str,
    rtol: float,
) -> Any:
    """The solution up to time zero, as a function of time."""
    horizon = kernel.by_age.horizon
    peak = max(abs(arrivals(time)) for time in np.linspace(-min(horizon, kernel.typical), 0, _PIECES).tolist()) or 1.0
    atol = _ATOL * rtol * peak * min(kernel.typical, 1.0)
    with scipy_silenced():
        return solve_ivp(
            rates, (-horizon, 0), start, method, dense_output=True, rtol=rtol, atol=atol, max_step=horizon / _PIECES
        ).sol
