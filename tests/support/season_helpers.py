from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

import continuation

SEASON = "(1 + d*cos(2*pi*t))"


def seasonal_sir(contact=f"b*{SEASON}", parameters=None, flows=None, **more):
    """With no seasons and no pulses, R0 = b/20.2."""
    own = {"-> S": "mu", "S -> I": f"{contact}*S*I", "S ->": "mu*S", "I ->": "(g + mu)*I"}
    parameters = {"b": 30, "d": 0.2, "g": 20, "mu": 0.2} | (parameters or {})
    more = {"states": {"S": 1, "I": 0}, "infected": ["I"]} | more
    return continuation.Model(parameters=parameters, flows=own | (flows or {}), **more)


def integrated(rates, start, times):
    """The states at each of some times, with the solver started again at each. `rates` also gets the arc's middle."""
    rows = [np.array(start, dtype=float)]
    for first, last in pairwise(times):
        options = {"method": "DOP853", "rtol": 1e-12, "atol": 1e-40, "args": ((first + last) / 2,)}
        rows.append(solve_ivp(rates, (first, last), rows[-1], **options).y[:, -1])
    return np.array(rows)


def multipliers(period_map, state):
    """By central differences, by decreasing size."""
    columns = [period_map(state + nudge) - period_map(state - nudge) for nudge in np.diag(1e-5 * state)]
    values = np.linalg.eigvals(np.array(columns) / (2e-5 * state))
    return values[np.argsort(-np.abs(values))]


def row_of(diagram, point):
    """A branch with a special point on it, and its row there."""
    index = diagram.points.index(point)
    return next((one, int(row)) for one in diagram.cycles for row in np.flatnonzero(one.special == index))


def first_state(diagram, point):
    branch, row = row_of(diagram, point)
    return branch.nodes[row][0, 1:]
