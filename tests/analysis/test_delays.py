"""Models with memory, against the papers, closed forms and chains of stages."""

import math

import numpy as np
import pytest
from helpers import expect, from_equations
from scipy import integrate, optimize, special, stats

import continuation
from continuation.numerics.delays.characteristic import Characteristic
from continuation.numerics.delays.kernels import DelayKernel

# Each has the mean omega = 1.
STAYS = {
    "exponential": ({"distribution": "exponential", "mean": "omega"}, stats.expon().sf),
    "fixed": ({"distribution": "fixed", "duration": "omega"}, lambda t: t < 1),
    "gamma": ({"distribution": "gamma", "mean": "omega", "shape": 2.5}, stats.gamma(2.5, scale=0.4).sf),
    "weibull": ({"distribution": "weibull", "mean": "omega", "shape": 0.5}, stats.weibull_min(0.5, scale=0.5).sf),
    "lognormal": (
        {"distribution": "lognormal", "mean": "omega", "sigma": 1},
        stats.lognorm(1, scale=math.exp(-0.5)).sf,
    ),
    "uniform": ({"survival": "min(1, max(0, 1.5 - t/omega))"}, stats.uniform(0.5).sf),
}


def with_stay(name, stay):
    definition = continuation.load(name).definition
    return continuation.Model(**definition | {"stays": dict.fromkeys(definition["stays"], stay)})


def transform(survival, z):
    pieces = [(0, 0.5), (0.5, 1), (1, 1.5), (1.5, 50), (50, 2000)]
    return sum(
        integrate.quad(lambda t: survival(t) * np.exp(-z * t), *ends, epsabs=1e-13, limit=400, complex_func=True)[0]
        for ends in pieces
    )


def of_type(diagram, kind):
    return [point for point in diagram.points if point.type == kind]


@pytest.mark.parametrize("name", STAYS)
def test_theorems_2_to_4_of_the_sis_paper(name):
    stay, survival = STAYS[name]
    model, period = with_stay("sis_volterra", stay), transform(survival, 0.05).real
    assert pytest.approx(period, rel=1e-9) == continuation.r0(model, time_limit=0).R0

    # Theorems 2 and 4: the number of equilibria, and the direction, follow from f(I) = (1 + nu I^(p - 1))(1 - I).
    diagram = continuation.trace(model, {"beta": (0.2, 2)})
    expect(diagram, ("LP", 5 / 9 / period), ("BP", 1 / period))
    assert (diagram.summary.direction, diagram.summary.R0_c, diagram.summary.R0_m) == (
        "backward",
        pytest.approx(5 / 9),
        1,
    )
    diagram = continuation.trace(model, {"beta": (0.2, 2)}, set={"p": 5, "nu": 17})
    assert diagram.summary[2:4] == pytest.approx((0.6231026946, 1.2575731817), rel=1e-9)
    assert (diagram.summary.direction, diagram.warnings) == ("forward", [])

    # Theorem 3: an endemic state is stable exactly where f falls. Its root solves their equation 13.
    endemic = diagram.branches[1]
    I, plain = endemic["I"], endemic.special < 0
    f, slope = (1 + 17 * I**4) * (1 - I), 68 * I**3 - 85 * I**4 - 1
    assert endemic.R0 * f == pytest.approx(1, rel=1e-9)
    assert (endemic.stable == (slope < 0))[plain].all()
    row = int(np.argmax(slope))
    gain = endemic.R0[row] * (f + I * slope)[row]
    assert gain * transform(survival, endemic.eigenvalues[row, 0] + 0.05) / period == pytest.approx(1, rel=1e-8)


def test_equation_24_is_the_fixed_stay():
    period = -math.expm1(-0.05) / 0.05
    expect(continuation.trace("sis_fixed_period", {"beta": (0.2, 2)}), ("LP", 5 / 9 / period), ("BP", 1 / period))
    definition = continuation.load("sis_fixed_period").definition
    del definition["new_infections"]
    assert pytest.approx(period) == continuation.r0(continuation.Model(**definition), time_limit=0).R0


def sirs_by_stages(count):
    flows = {
        "S -> I": "beta*S*I",
        "I -> R[1]": "I",
        "R[j] -> R[j+1]": "k/omega*R[j]",
        "R[last] -> S": "k/omega*R[last]",
    }
    states, parameters = {"S": 0.99, "I": 0.01, "R[k]": 0}, {"beta": 2, "omega": 10}
    return continuation.Model(groups={"k": count}, parameters=parameters, states=states, flows=flows, infected=["I"])


@pytest.mark.parametrize(
    ("stay", "roots"),
    [
        ({"distribution": "gamma", "mean": "omega", "shape": 10}, 7),
        # These two take the general way, with quadrature and a discretised history.
        ({"distribution": "gamma", "mean": "omega", "shape": 10 + 1e-11}, 2),
        (
            {
                "survival": "exp(-10*t/omega)*("
                + " + ".join(f"(10*t/omega)^{k}/{math.factorial(k)}" for k in range(10))
                + ")"
            },
            2,
        ),
    ],
)
def test_a_gamma_stay_of_whole_shape_is_a_chain_of_stages(stay, roots):
    model, chain = with_stay("sirs_fixed_immunity", stay), sirs_by_stages(10)
    ours, theirs = (continuation.trace(m, {"omega": (5, 40)}, at={"omega": 20}).points for m in (model, chain))
    assert [point.type for point in ours] == [point.type for point in theirs] == ["H", "AT", "AT"]
    assert (ours[0].parameters["omega"], ours[0].frequency) == pytest.approx(
        (theirs[0].parameters["omega"], theirs[0].frequency), rel=1e-9
    )
    assert ours[0].criticality == theirs[0].criticality
    endemic = [next(point for point in points[1:] if point.state["I"]) for points in (ours, theirs)]
    assert endemic[0].eigenvalues[:roots] == pytest.approx(endemic[1].eigenvalues[:roots], rel=1e-8)
    courses = [continuation.simulate(m, 60, every=1)["I"] for m in (model, chain)]
    assert courses[0] == pytest.approx(courses[1], abs=2e-6)


def test_mackey_glass():
    model = from_equations({"x": "2*delay(x, p)/(1 + delay(x, p)^10) - x"}, states={"x": 0.9}, bounds={"x": [0.5, 2]})
    diagram, first = continuation.trace(model, {"p": (0, 20)}, at={"p": 1}), math.acos(-1 / 4)
    expect(diagram, *(("H", (first + k * math.tau) / math.sqrt(15)) for k in range(13)))
    assert [point.frequency for point in of_type(diagram, "H")] == pytest.approx([math.sqrt(15)] * 13, rel=1e-9)
    exact = [special.lambertw(-4 * math.e, k) - 1 for k in (0, -1, 1, -2)]
    assert diagram.points[-1].eigenvalues[:4] == pytest.approx(exact, rel=1e-10)


def test_the_discretisation_gives_the_root_and_its_unknowns():
    """x' = -x(t - 1) has the root W(-1), at which the delay gives out exp(-z) x."""
    slopes, no_laws = np.array([[0.0, -1.0], [1.0, 0.0]]), (np.zeros((0, 1)), np.zeros(0, dtype=int))
    matrix, unknowns, inlets = Characteristic(slopes, [DelayKernel(1.0)], np.array([-1]), *no_laws).as_ode(12, 0.0)
    (values, vectors), root = np.linalg.eig(matrix), special.lambertw(-1)
    nearest = np.abs(values - root).argmin()
    state, delayed = unknowns @ vectors[:, nearest]
    assert (values[nearest], delayed / state) == pytest.approx((root, np.exp(-root)), rel=1e-10)
    assert inlets[0] @ slopes @ [state, delayed] == pytest.approx(root * state)


def test_two_neurons():
    equations = {
        "x": "-0.5*x - tanh(delay(x, 1.5)) + tanh(delay(y, 0.2))",
        "y": "-0.5*y - tanh(delay(y, 1.5)) + p*tanh(delay(x, 0.2))",
    }
    (hopf,) = continuation.trace(from_equations(equations), {"p": (0.1, 2)}).points
    assert (hopf.parameters["p"], hopf.frequency) == pytest.approx((0.80712, 0.78197), abs=6e-6)


def test_the_lyapunov_coefficient_of_hutchinsons_equation():
    """The cycles have the amplitude sqrt(40 (p - pi/2)/(3 pi - 2)), by Wright's equation."""
    (hopf,) = continuation.trace(
        from_equations({"x": "p*x*(1 - delay(x, 1))"}, states={"x": 1}, bounds={"x": [0.5, 2]}), {"p": (1, 2)}
    ).points
    crossing = 2 * math.pi / (4 + math.pi**2)
    assert 4 * crossing / (-hopf.l1 * hopf.frequency) == pytest.approx(40 / (3 * math.pi - 2), rel=1e-7)


def test_a_fast_oscillator_that_weak_slow_feedback_destabilises():
    model = from_equations({"x": "y", "y": "-3600*x - 0.2*y + p*delay(y, 3)"})
    hopf = of_type(continuation.trace(model, {"p": (0, 1)}), "H")[0]
    z = 1j * hopf.frequency
    assert abs(z**2 + 3600 + 0.2 * z - hopf.parameters["p"] * z * np.exp(-3 * z)) < 1e-7
    assert 59 < hopf.frequency < 61


def test_fixed_immunity_oscillates_where_exponential_immunity_cannot():
    def characteristic(unknowns):
        omega, z = unknowns[0], 1j * unknowns[1]
        value = z + 2 * 0.5 / (1 + omega) * (1 + (1 - np.exp(-z * omega)) / z)
        return value.real, value.imag

    omega, frequency = optimize.fsolve(characteristic, (8, 0.46), xtol=1e-13)
    diagram = continuation.trace("sirs_fixed_immunity", {"omega": (1, 20)})
    expect(diagram, ("H", omega))
    assert (diagram.points[0].frequency, diagram.points[0].criticality) == (pytest.approx(frequency), "supercritical")
    expect(continuation.trace(with_stay("sirs_fixed_immunity", STAYS["exponential"][0]), {"omega": (1, 20)}))
    for period, swings in ((6, False), (10, True)):
        course = continuation.simulate("sirs_fixed_immunity", 1000, set={"omega": period})
        assert (np.ptp(course["I"][course.time > 900]) > 0.05) == swings
        assert course["S + I + R"] == pytest.approx(1, abs=1e-6)


def test_the_one_group_hiv_model():
    weibull = stats.weibull_min(2, scale=10 / math.gamma(1.5))
    period = integrate.quad(lambda t: weibull.sf(t) * math.exp(-t / 30), 0, 200, epsabs=1e-13)[0]
    diagram = continuation.trace("hiv_one_group", {"lambda": (0.005, 0.2)})
    expect(diagram, ("BP", 1 / (period * 10 * 30_000 / 35_000)))
    assert (diagram.summary.R0_m, diagram.branches[1].stable[1:].all()) == (1, True)


def test_a_distributions_own_number_and_the_death_rate_can_be_varied():
    def r0(b, k):
        return 1.1 * (1 - (1 + b / k) ** -k) / b

    for name, ends, fixed, solve in (
        ("k", (0.1, 9), 0.15, lambda k: r0(0.15, k)),
        ("b", (0, 1), 0.15, lambda b: r0(b, 2.5)),
    ):
        diagram = continuation.trace("sis_volterra", {name: ends}, set={"nu": 0, "beta": 1.1, "b": fixed})
        expect(diagram, ("BP", optimize.brentq(lambda value, solve=solve: solve(value) - 1, 0.1, ends[1], xtol=1e-14)))


def test_time_courses_by_the_method_of_steps():
    course = continuation.simulate(from_equations({"x": "-delay(x, 1)"}, states={"x": 1}), 3, every=0.25)
    exact = [sum((-1) ** k * max(t - k + 1, 0) ** k / math.factorial(k) for k in range(5)) for t in course.time]
    assert course["x"] == pytest.approx(exact, abs=1e-7)

    stays = {"a -> b": {"distribution": "fixed", "duration": 1}, "b -> c": STAYS["gamma"][0]}
    model = continuation.Model(parameters={"omega": 1}, states={"a": 1, "b": 0, "c": 0}, stays=stays)
    course, survival = continuation.simulate(model, 4, every=0.5), STAYS["gamma"][1]
    assert course["a"] == pytest.approx(np.maximum(1 - course.time, 0), abs=1e-6)
    assert course["b"] == pytest.approx([integrate.quad(survival, max(t - 1, 0), t)[0] for t in course.time], abs=1e-4)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stays": {"I -> S": {"distribution": "gama"}}}, "did you mean 'gamma'"),
        ({"stays": {"I -> S": {"distribution": "gamma", "mean": 1}}}, "needs mean or scale, shape"),
        ({"stays": {"I -> S": {"distribution": "fixed", "men": 1}}}, "did you mean 'mean'"),
        ({"stays": {"I -> S": {"distribution": "fixed", "mean": "I"}}}, "cannot depend on a state"),
        ({"stays": {"I -> S": {"distribution": "gamma", "mean": 1, "shape": "-p"}}}, "cannot be negative"),
        ({"stays": {"I -> S": {"distribution": "weibull", "mean": 1, "shape": 0.02}}}, "[stays]"),
        ({"stays": {"I -> S": {"survival": "2*exp(-t)"}}}, "must be 1 at t = 0"),
        ({"stays": {"I -> S": {"survival": "if(t^2 < 2, 1, 0)"}}}, "must be linear in t"),
        ({"stays": {"I -> S": {"survival": "1/(1 + t)"}}}, "does not fall fast enough"),
        ({"stays": {"S ->": {"distribution": "fixed", "mean": 1}}}, '"S -> I" competes with this stay'),
        ({"flows": {"S -> I": "p*S*I", "I -> S": "delay(I, S)"}}, "depends on a state is not supported"),
        ({"flows": {"S -> I": "p*S*I", "I -> S": "delay(I, p - 1)"}}, "cannot be negative (at p = 0.5)"),
        ({"flows": {"S -> I": "p*S*I", "I -> S": "delay(p*S*I, 1)"}}, "depends on their history"),
    ],
)
def test_what_is_refused(tables, message):
    tables = {"parameters": {"p": 1}, "states": {"S": 1, "I": 0.1}, "flows": {"S -> I": "p*S*I"}} | tables
    with pytest.raises(continuation.InputError) as refusal:
        continuation.trace(continuation.Model(**tables), {"p": (0.5, 2)})
    assert message in str(refusal.value)


def test_what_is_not_supported_is_refused_by_name(cli):
    refusal = cli("simulate sis_fixed_period --until 1 --stochastic").err
    assert "a stochastic simulation is not supported for a model with a delay" in refusal
    with pytest.raises(continuation.InputError, match="the past is not kept"):
        continuation.simulate("sis_fixed_period", 1)["delay(I, 0.5)"]
