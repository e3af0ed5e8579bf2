import gc
import math
import weakref

import mpmath
import numpy as np
import pytest
from helpers import from_equations
from hypothesis import given
from hypothesis import strategies as st

from continuation import InputError, Model
from continuation.model.evaluation.field import RATE, compute, evaluate, make_field, stacked
from continuation.model.evaluation.forms import Forms
from continuation.model.expressions.graph import Graph
from continuation.model.expressions.program import Program, execute
from continuation.model.language.printing import written
from continuation.model.model import configure, number
from continuation.numerics.jit import compiled
from continuation.numerics.jit.orders import COMPILER
from continuation.numerics.jit.stacks import STACKED


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 - 2 - 3", -4),
        ("12/2/3", 2),
        ("1/2*3", 1.5),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2**-1", 0.5),
        ("2*-3", -6),
        (".5e1 + 1.", 6),
        ("3 − 2 × 4", -5),
        ("min(3, 1, 2) + max(4, 5)", 6),
        ("abs(-2)*sign(-3)", -2),
        ("if(1 < 2 and not 2 <= 1, 7, 8)", 7),
        ("7 if 1 > 2 or 2 != 2 else 8", 8),
        ("1 < 2 < 2", 0),
        ("(2 >= 2) + (2 == 2)", 2),
        ("log10(1000) + log2(8) + ln(exp(2))", 8),
        ("cos(pi)", -1),
    ],
)
def test_arithmetic(text, value):
    assert number(text, "") == pytest.approx(value)


FUNCTIONS = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh atanh".split()  # noqa: SIM905
FORMULAS = [(f"{name}(x*y)", lambda x, y, name=name: getattr(mpmath, name)(x * y)) for name in FUNCTIONS] + [
    ("acosh(1 + x*y)", lambda x, y: mpmath.acosh(1 + x * y)),
    ("x^y/(1 + x^3) - y", lambda x, y: x**y / (1 + x**3) - y),
    ("abs(x - y)*x^2", lambda x, y: (y - x) * x**2),
    ("min(x^3, y)*max(x, y^2)", lambda x, y: x**3 * y**2),
    ("if(x > y, sqrt(x - y), x^2*y^2)", lambda x, y: x**2 * y**2),
]


@pytest.mark.parametrize(("text", "function"), FORMULAS, ids=[text for text, _ in FORMULAS])
def test_derivatives_agree_with_high_precision_differences(text, function):
    setting = configure(from_equations({"x": text, "y": "p - y"}), vary={"p": (0, 1)})
    point, x, y = np.array([0.3, 0.7, 0.5]), *np.eye(2)
    field, forms = make_field(setting), Forms(setting).at(point)
    assert compute(field, point)
    found = [field.registers[field.outputs[0, RATE]], *field.jacobian[0, :2], forms(x, y)[0], forms(x, x, y)[0]]
    with mpmath.workdps(40):
        orders = [(0, 0), (1, 0), (0, 1), (1, 1), (2, 1)]
        expected = [float(mpmath.diff(function, (0.3, 0.7), order)) for order in orders]
    assert found == pytest.approx(expected, rel=1e-12, abs=1e-14)
    assert setting.system.evaluate(setting.system.rates, setting.values, point)[0] == pytest.approx(expected[0])
    shown = written(setting.system, setting.system.rates[0], 10_000)
    again = configure(from_equations({"x": shown, "y": "p - y"})).system
    assert again.evaluate(again.rates, setting.values, point)[0] == pytest.approx(expected[0])


@pytest.mark.parametrize(("text", "slope"), [("I^p", 0), ("I^(p - 1)", 1), ("I*sqrt(I)", 0), ("I^2/(I + I^2)", 1)])
def test_slopes_at_zero(text, slope):
    field = make_field(configure(from_equations({"I": text}, {"p": 2})))
    assert compute(field, np.zeros(2))
    assert field.jacobian[0, 0] == pytest.approx(slope, abs=1e-40)


def test_instructions_keep_their_machine_code_alive():
    graph = Graph()
    x = graph.input("x")
    program = Program(graph, [x], [[square := graph.mul(x, x)]])
    code, output, registers = program.code, program.register[square], program.load({}, hot=True)
    if not registers[-1]:
        pytest.skip("there is no machine code here")
    engine = weakref.ref(program._machine_code[0].engine)
    del program
    code = code[:]  # as a stage's are
    gc.collect()
    assert engine() is not None
    registers[0] = 3.0
    execute(code, registers, len(code))
    assert registers[output] == 9
    del code
    gc.collect()
    assert engine() is None


def test_any_identifier_is_a_plain_name():
    names = ["I", "E", "S", "N", "beta", "gamma", "lambda", "β", "exp", "pi", "in", "if", "e", "inf", "__import__"]
    model = Model(
        parameters={name: k for k, name in enumerate(names, 1)}, states={"x": "+".join(names)}, equations={"x": 0}
    )
    assert model.states["x"] == sum(range(len(names) + 1))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("p x", "write p*x"),
        ("p*(x", "expected ')'"),
        ("p*", "found the end"),
        ("p*xx", "did you mean 'x'"),
        ("exq(x)", "did you mean 'exp'"),
        ("p(1 - x)", "write p*("),
        ("exp(x, 2)", "takes 1 argument"),
        ("x/0", "division by zero"),
        ("9^9^9^9", "not a finite number"),
        ("0,5*x", "decimal mark"),
        ("delay(x, x)", "depends on a state"),
        ("__import__('os').system('true')", "unexpected character"),
        ("x.real", "unexpected character"),
        ("(" * 500 + "x" + ")" * 500, "nested more than"),
        ("-" * 5000 + "x", "nested more than"),
    ],
    ids=lambda text: text[:20],
)
def test_faults_are_named(text, message):
    with pytest.raises(InputError) as caught:
        from_equations({"x": text})
    assert message in str(caught.value)
    assert "[equations] x" in str(caught.value)


def test_long_sums_and_doubling_definitions_stay_small():
    define = {"d0": "x"} | {f"d{k}": f"(d{k - 1} + d{k - 1})/2" for k in range(1, 300)}
    model = from_equations({"x": " + ".join(["d299"] * 3000)}, define=define)
    field = make_field(configure(model))
    compute(field, np.array([1.0, 0.0]))
    assert field.jacobian[0, 0] == 3000


PIECES = ["x", "p", "1", "0", "2.5e3", "(", ")", "[", "]", ",", "+", "-", "*", "/", "^", "<", " if ", " else ", " not "]
PIECES += [" for ", " in ", "sum(", "min(", "if(", "log(", " and ", "'", "é"]


@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=9).map("".join), min_size=50, max_size=50))
def test_any_text_gives_a_model_or_a_clear_error(texts):
    for text in texts:
        try:
            assert math.isfinite(from_equations({"x": text}).states["x"])
        except InputError as error:
            assert "[equations] x" in str(error)


def test_machine_code_and_stacks_give_the_interpreters_bits(monkeypatch):
    monkeypatch.setattr(type(COMPILER), "is_behind", False)
    terms = "exp(x) + log(y) + sqrt(y) + sin(x)*cos(y) + tan(x) + asin(x) + acos(x) + atan(y) + sinh(x)/cosh(y)"
    model = from_equations({"x": terms, "y": "tanh(x) - y^p*abs(x) + max(x, y)^2"})
    setting = configure(model, vary={"p": (1, 3)})
    fields = [make_field(setting) for _ in range(30)]
    assert [bool(field.registers[-1]) for field in (fields[0], fields[-1])] == [False, True]
    for point in np.random.default_rng(0).uniform([-1, 0, 1], [1, 2, 3], (50, 3)):
        assert all(compute(field, point) for field in (fields[0], fields[-1]))
        for read in (lambda field: field.jacobian, lambda field: field.registers[field.outputs]):
            assert read(fields[0]).tobytes() == read(fields[-1]).tobytes()

    points = np.random.default_rng(1).uniform([-1, 0, 1], [1, 2, 3], (STACKED, 3))
    points[2, 0], points[5, 1] = 0.0, 0.0  # only the second needs a limit, which must leave the first alone
    for field in (fields[0], fields[-1]):
        stack = stacked(field)
        stack.registers[:], stack.registers[:3] = field.registers[:, None], points.T
        compiled(in_every_lane)(stack)
        for lane, point in enumerate(points):
            compute(field, point)
            assert stack.jacobian.numbers[..., lane].tobytes() == field.jacobian.tobytes()
            assert stack.registers.numbers[field.outputs, lane].tobytes() == field.registers[field.outputs].tobytes()


def in_every_lane(field):
    evaluate(field, field.stages.margins)
