"""Models from Python functions, against their rates written out by hand."""

import math
import sys
from concurrent.futures import ThreadPoolExecutor
from math import exp

import numpy as np
import pytest
import right_hand_sides
from format_helpers import rates

import continuation
from continuation import InputError, from_function


def for_solve_ivp(t, y, beta, gamma):
    S, I = y
    return [-beta * S * I * np.exp(-I) + min(gamma * I, 0.3), beta * S * I * np.exp(-I) - min(gamma * I, 0.3)]


def treatment(cases):
    return cases if cases < 0.3 else 0.3


def for_odeint(y, t, p):
    dy = np.zeros(2)
    dy[1] = p["beta"] * y[0] * y[1] * math.exp(-y[1]) - treatment(p["gamma"] * y[1])
    dy[0] = -dy[1]
    return dy


def with_a_tuple(_, y, p):
    beta, gamma = p
    change = beta * y.prod() * exp(-y[1]) - np.where(gamma * y[1] > 0.3, 0.3, p[1] * y[1])
    return np.array([-1, 1], dtype=float) * change


@pytest.mark.parametrize("function", [for_solve_ivp, for_odeint, with_a_tuple])
def test_python_functions(function, tmp_path):
    model = from_function(function, {"S": 1, "I": 0}, {"beta": 2, "gamma": 0.5}, infected=["I"])
    for state in ([0.9, 0.1], [0.2, 0.8]):
        assert rates(model, state, beta=3) == pytest.approx(for_solve_ivp(0, state, 3, 0.5))
    assert continuation.trace(model, {"beta": (0, 1)}).summary.critical_value == pytest.approx(0.5)
    model.save(tmp_path / "m.toml")
    assert continuation.load(tmp_path / "m.toml") == model


CAPACITY = 0.3


def test_a_method_with_a_global_parameter():
    class Clinic:
        def rates(self, y, tt):
            dy = np.zeros(1)
            dy[0] = -CAPACITY * np.heaviside(y[0] - 1, 0.5)
            return dy

    model = from_function(Clinic().rates, {"x": 1}, {"CAPACITY": 2})
    assert ([rates(model, [x])[0] for x in (0.0, 1.0, 2.0)], CAPACITY) == ([0, -1, -2], 0.3)


def test_names_in_another_order_are_not_swapped():
    with pytest.raises(InputError, match="unpacks beta, gamma, but the parameters are given as gamma, beta"):
        from_function(with_a_tuple, {"S": 1, "I": 0}, {"gamma": 1, "beta": 2})
    with pytest.raises(InputError, match="unpacks S, I, but the states are given as I, S"):
        from_function(for_solve_ivp, {"I": 0, "S": 1}, {"gamma": 1, "beta": 2})


def test_a_python_function_of_arrays():
    def ages(t, y, beta, contacts):
        S, I = y.reshape(2, -1)
        change = beta * S * (contacts @ np.maximum(I, 0)) - I
        return np.concatenate([-change, change])

    contacts = np.random.default_rng(0).uniform(size=(12, 12))
    model = from_function(ages, {"S": np.ones(12), "I": np.zeros(12)}, {"beta": 2, "contacts": contacts})
    state = np.linspace(-0.1, 1, 24)[::-1]
    assert rates(model, state) == pytest.approx(ages(0, state, 2, contacts))
    assert model.parameters["contacts_1_3"] == contacts[0, 2]


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (lambda t, y, a: [a * int(y[0])], r"test_functions.py, line \d+\): a plain number is wanted"),
        (lambda t, y, a: [a * np.interp(y[0], [0, 1], [1, 0])], "NumPy's elementary functions"),
        (lambda t, y, a: [a, y[0]], "2 rates for 1 states"),
        (lambda t, y, a, b: [a * b], "argument 'b' has no value"),
        (lambda t, y: -y, "'a' is not one of its arguments"),
        (lambda t, y, a: a * y * np.random.default_rng().uniform(), "random"),
    ],
)
def test_python_functions_that_cannot_be_read(function, cause):
    with pytest.raises(InputError, match=cause):
        from_function(function, {"x": 1}, {"a": 2})


def in_term(t, y, a):
    day = t % 365
    return -a * y if 7 <= day < 100 or 116 <= day < 200 else y


@pytest.mark.parametrize(
    "function",
    [
        lambda t, y, a: a * np.cos(2 * np.pi * t / 365) - y,
        lambda t, y, a: y * (t % a < 1) - t // a,
        lambda t, y, a: y * math.floor(t / a) + np.ceil(t) + np.mod(-t, 7),
        lambda t, y, a: y * math.fmod(30 - t, a) + np.fmod(t, -3) + divmod(t, 7)[1],
        lambda t, y, a: np.where(t < 30, a, 0.5) * y + np.heaviside(t - 100, 1),
        in_term,
    ],
)
def test_a_python_function_of_time(function):
    model, frozen = (from_function(function, {"x": 1}, {"a": 2}, freeze=freeze) for freeze in (False, True))
    assert (model.parameters, frozen.parameters) == ({"a": 2}, {"a": 2, "time": 0})
    for time in (0.0, 7.0, 29.3, 100.0, 150.6, 465.5):
        expected = pytest.approx(function(time, np.array([3.0]), 2.5))
        assert (rates(model, [3.0], time=time, a=2.5), rates(frozen, [3.0], time=time, a=2.5)) == (expected, expected)


def test_a_python_function_with_a_state_named_t():
    model = from_function(lambda time, y: np.sin(time) - y, {"t": 1})
    assert rates(model, [3.0], time=2.0) == pytest.approx([math.sin(2) - 3])


def test_converting_a_python_file(cli, tmp_path):
    (tmp_path / "m.py").write_text("def rhs(t, y, b):\n    return b*y*(1 - y) - y\nif __name__ == '__main__': 1/0")
    assert "Wrote m.toml" in cli("convert m.py:rhs --state I=0 --set b=3 --infected I").err
    assert cli("r0 m.toml --time-limit 0 --json").json["R0"] == pytest.approx(3)
    assert "continuation convert m.py:FUNCTION" in cli("r0 m.py").err


@pytest.mark.parametrize("name", right_hand_sides.WAYS)
@pytest.mark.parametrize("order", [("beta", "gamma"), ("gamma", "beta")])
def test_each_way_of_writing_a_function(name, order):
    values = {key: {"beta": 2, "gamma": 0.25}[key] for key in order}
    model = from_function(right_hand_sides.WAYS[name], {"S": 1, "I": 0}, values, infected=["I"])
    assert model.parameters == values
    assert rates(model, [3.0, 1.0], beta=4, gamma=0.5) == pytest.approx([-2.5, 2.5])
    result = continuation.r0(model, time_limit=0)
    assert (result.R0, result.warnings, model.definition.get("notes")) == (pytest.approx(8), [], None)


def test_many_threads_read_one_function_and_leave_it_as_it_was():
    def read(k):
        function = right_hand_sides.WAYS[["global_variables", "closure", "method", "by_position"][k % 4]]
        model = from_function(function, {"S": 1, "I": 0}, {"gamma": 1, "beta": k + 1})
        if k % 4 < 3:
            assert function(0, [1, 1]) == pytest.approx([-0.15, 0.15])
        return rates(model, [1.0, 1.0])[1]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(read, range(48))) == pytest.approx([(k + 1) / 2 - 1 for k in range(48)])
    finally:
        sys.setswitchinterval(interval)


def test_a_guard_round_all_rates_leaves_their_terms_apart():
    def seir(t, y, beta, sigma, gamma, mu):
        S, E, I = y
        if S + E + I == 0:
            return [mu, 0, 0]
        new = beta * S * I / (S + E + I)
        return [mu - new - mu * S, new - (sigma + mu) * E, sigma * E - (gamma + mu) * I]

    model = from_function(seir, {"S": 1, "E": 0, "I": 0}, {"beta": 9, "sigma": 2, "gamma": 0.5, "mu": 1})
    assert rates(model, [0.0, 0.0, 0.0]) == [1, 0, 0]
    assert pytest.approx(9 * 2 / 3 / 1.5) == continuation.r0(model, infected=["E", "I"], time_limit=0).R0


def test_guards_on_many_groups_do_not_branch():
    def ages(t, y, beta):
        y[y < 0] = 0
        S, I = y.reshape(2, -1)
        new = beta * S * np.sum(np.where(S + I > 0, I / (S + I), 0.0))
        return np.append([max(cases, 0.5) for cases in I] - new, new - I)

    model = from_function(ages, {"S": np.ones(16), "I": np.zeros(16)}, {"beta": 2})
    state = np.linspace(-0.2, 1, 32)[::-1].copy()
    assert rates(model, state) == pytest.approx(ages(0, state.copy(), 2))


def stages(t, y, beta, gamma, n):
    new = beta * y[0] * sum(y[1:])
    return [n * gamma * y[n] - new, new - n * gamma * y[1], *(n * gamma * (y[k - 1] - y[k]) for k in range(2, n + 1))]


def stages_in_an_array(t, y, p):
    n, beta, gamma = p
    leaving, change = n * gamma * y[1 : int(n) + 1], np.zeros(n + 1)
    change[1:] = np.append(beta * y[0] * y[1:].sum(), leaving[:-1]) - leaving
    change[0] = -change.sum()
    return change


def stages_in_a_loop(t, y, beta, gamma, n):
    flows, k = [beta * y[0] * (y[1] + y[2])], 1
    while k <= n:
        flows.append(n * gamma * y[k])
        k += 1
    return [flows[k - 1] - flows[k] for k in range(len(flows))]


@pytest.mark.parametrize("function", [stages, stages_in_an_array, stages_in_a_loop])
def test_a_number_of_stages_is_written_in(function):
    model = from_function(function, {"S": 1, "I1": 0, "I2": 0}, {"gamma": 0.1, "beta": 0.5, "n": "2"})
    assert rates(model, [1.0, 2.0, 3.0]) == pytest.approx([0.6 - 2.5, 2.5 - 0.4, 0.4 - 0.6])
    assert (list(model.parameters), "n = 2" in model.definition["notes"]) == (["gamma", "beta"], True)


def test_a_switch_and_a_place_holder():
    def treated(t, y, p, treat):
        _, gamma = p
        return -gamma * y * (2 if treat is True else 1)

    model = from_function(treated, {"x": 1}, {"N": 5, "gamma": 3, "treat": "True"})
    assert (rates(model, [1.0]), model.parameters) == ([-6], {"gamma": 3})
    assert "do not use them: N." in model.definition["notes"]


def test_positions_that_have_no_names_are_stated():
    model = from_function(lambda t, y, p: p[0] - p[1] * y, {"x": 1}, {"b": 3, "a": 2})
    assert (rates(model, [1.0]), "in this order: b, a." in model.definition["notes"]) == ([1], True)


def scaled(beta, size):
    per_head = beta / size
    return lambda t, y: per_head * y * (size - y) - 0.1 * beta * y


def test_a_number_computed_outside_cannot_follow_its_parameter():
    with pytest.raises(InputError, match=r"'per_head' is computed from 'beta' in line \d+"):
        from_function(scaled(0.5, 10), {"I": 0}, {"beta": 2})
    assert "does not follow" in from_function(scaled(0.5, 10), {"I": 0}, {"beta": 0.5}).definition["notes"]
    assert rates(from_function(scaled(0.5, 10), {"I": 0}, {"beta": 2, "per_head": 1}), [1.0]) == pytest.approx([8.8])


class Town:
    def __init__(self, beta, size):
        self.beta, self.size = beta, size
        self.per_head = self.beta / size

    def follows(self, t, y):
        return self.beta * y / self.size

    def does_not(self, t, y):
        return self.per_head * y - self.beta


def test_an_attribute_computed_outside_cannot_follow_its_parameter():
    assert rates(from_function(Town(1, 4).follows, {"I": 0}, {"beta": 2}), [1.0]) == [0.5]
    with pytest.raises(InputError, match="'per_head' is computed from 'beta'"):
        from_function(Town(1, 4).does_not, {"I": 0}, {"beta": 2})


VALUES = "import numpy as np\nb, g, m = 3, 1, 2\n"


def converted(cli, tmp_path, above, leaving, m):
    """The command's outcome for I' = (b + g + m - leaving)*I, where `leaving` is read from what stands above."""
    (tmp_path / f"values_{tmp_path.name}.py").write_text(VALUES + "out = g + m")
    above = above.replace("NEIGHBOUR", f"values_{tmp_path.name}")
    function = "" if "def f(" in above else f"\ndef f(t, y):\n  return (b + g + m - {leaving})*y"
    (tmp_path / "m.py").write_text(VALUES + above + function)
    return cli(f"convert m.py:f --state I=0 --set b=3 --set g=1 --set m={m}")


@pytest.mark.parametrize(
    ("above", "leaving"),
    [
        ("out = g + m", "out"),
        ("other, out = b, g + m", "out"),
        ("out = g\nout += m", "out"),
        ("total = g + m\nout: float = total", "out"),
        ("def total():\n  rate = g + m\n  return rate\nout = total()", "out"),
        ("def prepare():\n  global out\n  out = g + m\nprepare()", "out"),
        ("p = {'g': 1, 'm': 2}\np['out'] = p['g'] + p['m']", "p['out']"),
        ("p = {'out': g + m}", "p['out']"),
        ("p = dict(out=g + m)", "p['out']"),
        ("out = np.zeros(2)\nout[1] = g + m", "out[1]"),
        ("K = m*np.eye(2)\nout = K.T.sum(axis=0) + 1", "out[0]"),
        ("class P:\n  out = g + m", "P.out"),
        ("class P:\n  def __init__(self, g, m):\n    self.out = g + m\np = P(g, m)", "p.out"),
        ("from NEIGHBOUR import *", "out"),
        ("import NEIGHBOUR as P", "P.out"),
        ("def f(t, y, out=g + m):\n  return (b + g + m - out)*y", ""),
        ("import functools\ndef f(t, y, out):\n  return (b + g + m - out)*y\nf = functools.partial(f, out=g + m)", ""),
    ],
)
def test_each_way_of_computing_a_number_outside_is_found(cli, tmp_path, above, leaving):
    assert "'out' is computed from 'm' in line" in converted(cli, tmp_path, above, leaving, m=5).err
    assert not (tmp_path / "m.toml").exists()


@pytest.mark.parametrize(
    ("above", "leaving"),
    [
        ("out = eval('g + m')", "out"),
        ("out = 3\ndef plot():\n  out = g + m\n  print(end=out*m, out=m)", "out"),
        ("p = {'m': m, 'N': 3}\nout = p['N']", "out"),
        ("other, out = m, 3", "out"),
    ],
)
def test_every_other_number_from_outside_is_named_in_a_note(cli, tmp_path, above, leaving):
    converted(cli, tmp_path, above, leaving, m=5)
    model = continuation.load("m.toml")
    assert rates(model, [1.0]) == [6]
    assert model.definition["notes"] == "These are written in as numbers, and follow no parameter: out."


def test_a_parameter_that_only_fills_a_matrix_outside(cli, tmp_path):
    script = "def f(t, y):\n  return (b + g)*y - A @ y\nA = np.zeros((1, 1))\nA[0, 0] = m"
    assert "'A' is computed from 'm' in line 6 of m.py" in converted(cli, tmp_path, script, "", m=2).err


def test_a_script_does_not_see_the_commands_arguments(cli, tmp_path):
    script = "import argparse\nargparse.ArgumentParser().parse_args()"
    assert "Wrote m.toml" in converted(cli, tmp_path, script, "1", m=2).err


def states_by_position(t, y, a, b):
    I = y[0]
    S = y[1]
    return [a * S * I - b * I, b * I - a * S * I]


def floored_states(t, y, a, b):
    I, S = max(y[0], 0), max(y[1], 0)
    return [a * S * I - b * I, b * I - a * S * I]


def logarithms(t, y, p):
    b, a = np.exp(p[0]), np.exp(p[1])
    return a - b * y


def in_words(t, y, a, b):
    infected, susceptible = y
    return [a * susceptible * infected, -b * infected]


def scaled_by_position(t, y, p):
    b = p[0] / 2
    return p[1] - b * y


def shadowed(t, y, a, b):
    b = 0.5
    return a - b * y


def only_away_from_the_given_values(t, y, a, b):
    return a - y * (b if not hasattr(b, "real") else 3)


def in_a_small_rate(t, y, a, b):
    return [1e9 * a * y[0], b * y[1] * (1.5 if hasattr(b, "real") else 1)]


def two_hosts():
    people, birds = {"a": 1, "b": 2}, {"a": 3}
    return lambda t, y: [people["a"] - people["b"] * y[0], birds["a"] - y[1]]


def in_a_new_object(a, b):
    class Rate:
        def __init__(self):
            self.value = a

    return lambda t, y: a * Rate().value - b * y


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        (states_by_position, "unpacks I, S, but the states are given as S, I"),
        (floored_states, "unpacks I, S, but the states are given as S, I"),
        (logarithms, "unpacks b, a, but the parameters are given as a, b"),
        (in_words, "unpacks infected, susceptible, but the states are given as S, I"),
        (scaled_by_position, "unpacks b, but the parameters are given as a, b"),
        (shadowed, "do not use the parameter 'b'"),
        (lambda t, y, p: p["a"] * y, "do not use the parameter 'b'"),
        (lambda t, y, p: p["a"] * p["bb"] * y, "no parameter 'bb'; did you mean 'b'"),
        (lambda t, y, p: p[0] * p[2] * y, "position 2 of its parameters, but only 2"),
        (lambda t, y, a, c: a * c * y, "argument 'c' has no value.*'b' is not one of its arguments"),
        (lambda t, y, a, b: a * b * y[2], "IndexError.*all its states"),
        (lambda t, y, a, b: a[0] * b * y, "a single number for an array"),
        (lambda t, y, a, b: a * b * y * (int(t) % 7), "t has to stay a formula.*np.floor in place of int"),
        (only_away_from_the_given_values, "other rates for numbers than for symbols"),
        (in_a_small_rate, "other rates for numbers than for symbols.* for I"),
        (two_hosts(), "several variables named 'a'"),
        (in_a_new_object(2, 3), "'a' cannot be set inside"),
    ],
)
def test_no_wrong_model_is_made(function, cause):
    with pytest.raises(InputError, match=cause):
        from_function(function, {"S": 1, "I": 0}, {"a": 2, "b": 3})


def test_converting_a_script_with_a_neighbour(cli, tmp_path):
    (tmp_path / "sis_values.py").write_text("import math\ng = 1\ndef leaving(y): return g*math.sqrt(y[0]**2)")
    script = "import sis_values\nclass M:\n  def f(self, t, y):\n    print(t)\n    return b*y - sis_values.leaving(y)\n"
    (tmp_path / "m.py").write_text(script + "m = M()\nif __name__ == '__main__': b = 1")
    assert "it uses 'b', which has no value" in cli("convert m.py:m.f --state I=0").err
    assert "needs an object" in cli("convert m.py:M.f --state I=0").err
    assert cli("convert m.py:m.f --state I=0 --set b=3 --set g=2").out == ""
    assert rates(continuation.load("m.toml"), [5.0]) == [5]
