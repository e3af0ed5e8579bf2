"""One model in the many ways that people write it: I' = -S' = beta*S*I/(S + I) - gamma*I.

Where the functions hold values themselves, those are beta = 0.5 and gamma = 0.1.
"""

import copy
import functools
import math
from collections import namedtuple
from dataclasses import dataclass
from types import SimpleNamespace

import numba
import numpy as np

WAYS = {}

beta, gamma = 0.5, 0.1


def way(function, name=None):
    WAYS[name or function.__name__] = function
    return function


def sis(y, b, g):
    change = b * y[0] * y[1] / (y[0] + y[1]) - g * y[1]
    return [-change, change]


# How the parameters arrive.


@way
def by_position(y, t, p):
    beta = p[0]
    gamma = p[1]
    return sis(y, beta, gamma)


@way
def by_position_in_one_line(t, y, p):
    gamma, beta = p[-1], p[0]
    return sis(y, beta, gamma)


@way
def by_slice(t, y, p):
    beta, gamma = p[:2]
    return sis(y, beta, gamma)


@way
def by_position_in_capitals(t, y, p):
    Beta, gamma_ = np.asarray(p)
    return sis(y, Beta, gamma_)


@way
def by_position_and_changed(t, y, p):
    beta, gamma = p
    beta = beta / sum(y)
    return [gamma * y[1] - beta * y[0] * y[1], beta * y[0] * y[1] - gamma * y[1]]


def unpack(p):
    beta, gamma = p
    return beta, gamma


@way
def unpacked_by_a_helper(t, y, p):
    return sis(y, *unpack(p))


@way
def spread_by_position(t, y, p):
    return positional_only(t, y, *p)


@way
def made_a_record(t, y, p):
    record = Frozen(*p)
    return sis(y, record.beta, record.gamma)


@way
def copied(t, y, p):
    return defaults(y, t, **vars(copy.deepcopy(p)))


@way
def starred(t, y, *args):
    beta, gamma = args
    return sis(y, beta, gamma)


@way
def named_and_starred(t, y, beta, *rest):
    return sis(y, beta, rest[0])


@way
def values_of_a_dictionary(t, y, p):
    beta, gamma = p.values()
    return sis(y, beta, gamma)


@way
def optional_tuple(t, y, p=(0.5, 0.1)):
    beta, gamma = p
    return sis(y, beta, gamma)


@way
def keywords(t, y, **p):
    return sis(y, p["beta"], p.get("gamma", 7))


@way
def named_and_bundled(t, y, p, gamma):
    return sis(y, p.beta, gamma)


@way
def defaults(y, t, gamma=0.1, *, beta=0.5, scale=1):
    return sis(y, beta * scale, gamma)


@way
def positional_only(t, y, beta, gamma, /):
    return sis(y, beta, gamma)


@way
def unused_argument(y, t, N, beta, gamma):
    return sis(y, beta, gamma)


@way
def unnamed_time(state, x, beta, gamma):
    return sis(state, beta, gamma)


@way
def lmfit_values(y, t, p):
    return sis(y, p["beta"].value, p["gamma"].value)


@way
def lmfit_or_tuple(y, t, p):
    try:
        beta, gamma = p["beta"].value, p["gamma"].value
    except (KeyError, TypeError):
        beta, gamma = p
    return sis(y, beta, gamma)


@way
def lmfit_dictionary(y, t, p):
    values = p.valuesdict()
    return sis(y, float(values["beta"]), values["gamma"])


@way
def spread_to_a_helper(t, y, p):
    return defaults(y, t, **p)


# Parameters that are no arguments.


@way
def global_variables(t, y):
    return sis(y, beta, gamma)


@functools.cache
def recovery():
    return gamma


@way
def global_in_a_helper(t, y, beta):
    change = beta * y[0] * y[1] / y.sum() - recovery() * y[1]
    return -change, change


def closure(beta, gamma):
    def force(y):
        return beta * math.exp(-math.log(y[0] + y[1]))

    return lambda t, y: [gamma * y[1] - force(y) * y[0] * y[1], force(y) * y[0] * y[1] - gamma * y[1]]


def over(p):
    return lambda t, y: sis(y, p["beta"], p["gamma"])


def over_record(p):
    return lambda t, y: sis(y, p.beta, p.gamma)


@dataclass(frozen=True, slots=True)
class Frozen:
    beta: float = 0.3
    gamma: float = 0.1


class Constants:
    beta, gamma = 0.5, 0.1


class Base:
    gamma = 0.1

    def leaving(self, y):
        return self.gamma * math.log(math.exp(y[1]))


class Epidemic(Base):
    def __init__(self):
        self.values = {"beta": 0.5}

    @property
    def contact(self):
        return self.values["beta"]

    def leaving(self, y):
        return 2 * super().leaving(y) / 2

    def __call__(self, t, y):
        change = self.contact * y[0] * y[1] / sum(y) - self.leaving(y)
        return np.array([-change, change])


@dataclass
class Clinic:
    beta: float = 0.5
    gamma: float = 0.1

    def rates(self, t, y):
        return sis(y, self.beta, self.gamma)


TABLE = {"beta": 0.5, "gamma": 0.1, "label": "base"}


@way
def default_dictionary(t, y, p=TABLE):
    return sis(y, p["beta"], p["gamma"])


way(closure(0.5, 0.1), "closure")
way(over(TABLE), "closure_over_a_dictionary")
way(over_record(Frozen(0.5)), "frozen_dataclass")
way(over_record(SimpleNamespace(beta=0.5, gamma=0.1)), "namespace")
way(over_record(namedtuple("Values", "beta gamma")(0.5, 0.1)), "named_tuple")
way(over_record(Constants), "class_of_constants")
way(Clinic().rates, "method")
way(Epidemic(), "callable_object")
way(functools.partial(defaults, beta=0.3), "partial")
way(functools.partial(default_dictionary, p=dict(TABLE)), "partial_with_a_dictionary")


def logged(function):
    @functools.wraps(function)
    def wrapper(*args, **kwargs):
        return function(*args, **kwargs)

    return wrapper


@way
@logged
def decorated(t, y, beta, gamma):
    return sis(y, math.exp(math.log(beta)), gamma)


@way
@numba.njit
def compiled(t, y, beta, gamma):
    change = beta * y[0] * y[1] / np.sum(y) - gamma * y[1]
    return np.array([-change, change])


# Guards, none of which acts while the states are positive.


@way
def guarded(t, y, beta, gamma):
    S, I = y
    N = S + I
    if N <= 0:
        return [0, 0]
    return [gamma * I - beta * S * I / N, beta * S * I / N - gamma * I]


@way
def guarded_term(t, y, beta, gamma):
    S, I = y
    new = beta * S * I / (S + I) if S + I > 0 else 0.0
    return [-new + gamma * I, new - gamma * I]


@way
def guarded_by_truth(t, y, beta, gamma):
    return sis(y, beta, gamma) if y.sum() else np.zeros_like(y)


@way
def guarded_twice(t, y, beta, gamma):
    if np.any(y < 0) or np.isclose(np.sum(y), 0):
        return np.zeros(2)
    return sis(y, beta, gamma)


@way
def floored(t, y, beta, gamma):
    S, I = (max(0.0, float(value)) for value in y)
    change = beta * S * I / max(S + I, 1e-12) - gamma * I
    return -change, change


@way
def floored_by_if(t, y, beta, gamma):
    S, I = y
    if S < 0:
        S = 0
    if I < 0:
        I = 0
    change = beta * S * I / (S + I + 1e-300) - gamma * I
    return -change, change


@way
def masked(t, y, beta, gamma):
    y = np.array(y, dtype=float)
    y[y < 0] = 0
    return sis(y, beta, gamma)


@way
def clipped(t, y, beta, gamma):
    return sis(np.clip(y.astype(float), 0, np.inf).clip(min=0), beta, gamma)


@way
def divided_where(t, y, beta, gamma):
    N = y[:1] + y[1:]
    share = np.divide(y[1:], N, out=np.zeros_like(N, dtype=float), where=N > 0)
    return np.hstack([-1, 1]) * (beta * y[0] * np.nan_to_num(share) - gamma * y[1])


@way
def validated(t, y, beta, gamma):
    assert np.all(np.isfinite(y)) and all(y >= 0), "a negative state"
    if beta < 0:
        raise ValueError(f"beta is {beta:.2f}")
    return sis(y, beta, gamma)


@way
def as_a_matrix(t, y, beta, gamma):
    import numpy as xp

    matrix = xp.zeros((2, 2), dtype=float)
    matrix[1, 0], matrix[0, 1] = beta * y[1] / math.fsum(y), gamma
    return (matrix - np.diag(matrix.sum(axis=0))) @ y


@way
def with_a_library_routine(t, y, beta, gamma):
    return np.linalg.inv(np.eye(2)) @ sis(y, beta, gamma)
