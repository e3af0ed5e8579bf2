"""Models from SBML, XPPAUT and Python, against their rates written out by hand."""

import math
import re
from math import exp

import libsbml
import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import continuation
from continuation import InputError, from_function

FUZZ = settings(max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


def rates(model, state, **values):
    system = model._system
    return system.evaluate(system.rates, system.defaults | values, state).tolist()


@pytest.fixture
def load(tmp_path):
    def loaded(name, text, encoding="utf-8", **options):
        (tmp_path / name).write_text(text, encoding=encoding)
        return continuation.load(tmp_path / name, **options)

    return loaded


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def species(name, value, kind="Concentration", only="false", boundary="false"):
    return (
        f'<species id="{name}" compartment="V" initial{kind}="{value}" hasOnlySubstanceUnits="{only}" '
        f'boundaryCondition="{boundary}" constant="false"/>'
    )


def reaction(name, reactants, products, law, local=""):
    def side(tag, counts):
        each = "".join(
            f'<speciesReference species="{k}" stoichiometry="{n}" constant="true"/>' for k, n in counts.items()
        )
        return f"<listOf{tag}>{each}</listOf{tag}>" * bool(counts)

    return (
        f'<reaction id="{name}" reversible="false" fast="false">{side("Reactants", reactants)}'
        f"{side('Products', products)}<kineticLaw>{mathml(law)}{local}</kineticLaw></reaction>"
    )


def sbml(parameters=(), **lists):
    values = "".join(f'<parameter id="{k}" value="{v}" constant="false"/>' for k, v in dict(parameters).items())
    lists = {"Compartments": '<compartment id="V" size="2" constant="false"/>', "Parameters": values} | lists
    body = "\n".join(f"<listOf{tag}>{content}</listOf{tag}>" for tag, content in lists.items() if content)
    head = '<sbml xmlns="http://www.sbml.org/sbml/level3/version1/core" level="3" version="1">'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{head}<model id="m">\n{body}</model></sbml>'


def rule(kind, name, formula):
    return f'<{kind}Rule variable="{name}">{mathml(formula)}</{kind}Rule>'


SIS = {
    "Species": species("S", 2, "Amount") + species("I", 0) + species("C", 0),
    "Reactions": reaction("infection", {"S": 1, "I": 1}, {"I": 2}, "V*beta*S*I")
    + reaction("recovery", {"I": 1}, {"S": 1}, "gamma*I*V")
    + reaction("count", {}, {"C": 1}, "infection"),
}


def test_an_sbml_epidemic_from_its_file_to_its_threshold(cli, tmp_path):
    (tmp_path / "sis.xml").write_text(sbml({"beta": 1, "gamma": 0.5}, **SIS))
    result = cli("trace sis.xml --infected I --vary beta=0:2 --at beta=2 --json -o d.h5").json
    assert result["summary"]["critical_value"] == pytest.approx(0.5)
    assert pytest.approx({"S": 0.25, "I": 0.75}) in [point["state"] for point in result["points"]]
    assert ("only accumulates: C" in result["notes"][0], result["warnings"]) == (True, [])
    assert cli("show d.h5 --json").json == result
    assert "C only accumulates" in cli("plot d.h5 -y C").err
    assert "Wrote sis.toml" in cli("convert sis.xml --infected I --set gamma=1/4").err
    assert continuation.load("sis.toml").definition["flows"]["S -> I"] == "beta*S*I"
    assert cli("r0 sis.toml --time-limit 0 --json").json["R0"] == pytest.approx(4)
    assert "this file exists" in cli("convert sis.xml").err


def test_sbmls_sizes_rules_functions_and_local_parameters(load):
    local = '<listOfLocalParameters><localParameter id="k" value="7"/></listOfLocalParameters>'
    model = load(
        "m.xml",
        sbml(
            {"k": 3, "h": 0, "z": 0, "w": 0},
            FunctionDefinitions=f'<functionDefinition id="f">{mathml("lambda(k, b, k - b^2)")}</functionDefinition>',
            Species=species("A", 6, "Amount") + species("B", 5, only="true") + species("E", 4, boundary="true"),
            InitialAssignments=f'<initialAssignment symbol="z">{mathml("h + B")}</initialAssignment>',
            Rules=rule("assignment", "h", "piecewise(A, A > 1, root(3, A))")
            + rule("rate", "z", "log(2, z) - sec(h)")
            + rule("assignment", "w", "floor(time)"),
            Reactions=reaction("r", {"A": 2, "E": 1}, {"B": 3}, "f(k*E, A + B)", local)
            + reaction("s", {"B": 1}, {}, "k"),
        ),
    )
    assert model.states == {"A": 3, "B": 10, "z": 13}
    for a, h in ((2.0, 2.0), (0.125, 0.5)):
        speed = 7 * 4 - (a + 1) ** 2
        assert rates(model, [a, 1.0, 8.0]) == pytest.approx([-2 * speed / 2, 3 * speed - 3, 3 - 1 / math.cos(h)])
    assert "only outputs and cannot be computed here: w" in model.definition["notes"]


def test_a_growing_compartment_dilutes(load):
    text = sbml(Species=species("A", 3), Rules=rule("rate", "V", "V"), Reactions=reaction("r", {"A": 1}, {}, "V*A"))
    course = continuation.simulate(load("m.sbml", text), 1)
    assert course["A"] == pytest.approx(3 * np.exp(-2 * course.time), rel=1e-7)


def test_events_and_time_are_refused_unless_frozen(load):
    trigger = f'<trigger initialValue="true" persistent="true">{mathml("time > 3")}</trigger>'
    event = f'<event id="lockdown" useValuesFromTriggerTime="true">{trigger}</event>'
    timed = {"parameters": {"x": 1}, "Rules": rule("rate", "x", "sin(time) - x")}
    for name, text, cause in [
        ("e.xml", sbml(**timed, Events=event), r"e.xml, line \d+: the model has events \(lockdown\).*--freeze"),
        ("t.xml", sbml(**timed), r"t.xml, line \d+: the rates depend on time.*--freeze"),
        ("t.ode", "f=sin(t)\nx'=f-x", "t.ode, line 1: the rates depend on time"),
        ("e.ode", "x'=sin(t)-x\nglobal 1 x-1 {x=0}", "e.ode, line 2: the model has events"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(name, text)
        diagram = continuation.trace(load(name, text, freeze=True), {"time": (0, 1)})
        assert diagram.branches[0]["x"] == pytest.approx(np.sin(diagram.branches[0]["time"]))
        assert "frozen" in diagram.notes[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (sbml({"x": 1}, Rules=f"<algebraicRule>{mathml('x - 1')}</algebraicRule>"), "an algebraic rule"),
        (sbml({"beta": 1, "gamma": 1}, **SIS).replace('fast="false"', 'fast="true"'), "a fast reaction"),
        (sbml({"beta": 1}, **SIS), "unknown name 'gamma'"),
        (sbml({"x": 1}, Rules=rule("rate", "x", "floor(x)")), "the function floor"),
        (sbml({"x": 1, "a": 1}, Rules=rule("rate", "x", "a") + rule("assignment", "a", "a + x")), "circular"),
        (sbml({"x": 1}), "no differential equation"),
        (sbml({"x": 1})[:-9], "not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a/>', "DOCTYPE"),
        ("<a>" * 5000, "nested more than"),
        ("<html/>", "SBML"),
    ],
    ids=lambda value: value[:20],
)
def test_sbml_that_is_refused(load, text, cause):
    with pytest.raises(InputError, match=f"m.xml.*{cause}"):
        load("m.xml", text)


def test_all_that_an_ode_file_may_hold(load):
    text = """# a comment
        PAR Beta=2, gamma = .5  n=3
        number c=1e1
        !half=BETA/2
        sat(x, k)=x/(k+x)
        force=beta*I\\
            *heav(s-0.5)
        dS/dt=-force*S + if(i>1)then(c)else(half)
        i' = force*s-GAMMA*sat(I, n)
        u0'=-u0
        u[1..2]'=u[j-1]-[j]*u[j]
        %[1..2]
        v[j]'=sum(0,2)of(shift(u0,i'))-v[j]
        v[j](0)=[j*2]
        %
        aux total=s+i
        aux clock=t
        init s=1, u[1..2]=3
        I(0)=0.25
        b s-s'
        set other {beta=3}
        @ total=100, meth=cvode
        done
        anything at all"""
    model = load("m.ode", text)
    assert model.states == {"S": 1, "i": 0.25, "u0": 0, "u1": 3, "u2": 3, "v1": 2, "v2": 4}
    assert model.parameters == {"Beta": 2, "gamma": 0.5, "n": 3, "c": 10}
    assert rates(model, [0.5, 2.0, 1.0, 2.0, 4.0, 1.0, 0.0]) == pytest.approx([8, 1.8, -1, -1, -6, 6, 7])
    assert rates(model, [0.4, 1.0, 0, 0, 0, 0, 0], Beta=6)[:2] == pytest.approx([3, -0.125])


@pytest.mark.parametrize(
    ("formula", "value"),  # as xppaut 6.11 prints them
    [
        ("a^b^a", 64),
        ("-a^2", -4),
        ("a+b<c+c", 7),
        ("a*b>c", 0),
        ("a|0+b", 4),
        ("a+1&b", 3),
        ("-a<b", -1),
        ("not(0)+a", 3),
    ],
)
def test_xppauts_operators_bind_in_their_own_way(load, formula, value):
    assert rates(load("m.ode", f"p a=2,b=3,c=4\nx'={formula}"), [0.0]) == [value]


def test_a_delay_in_an_ode_file(load):
    model = load("m.ode", "par tau=1\nx'=-delay(x,tau)")
    (hopf,) = continuation.trace(model, {"tau": (0.5, 2)}).points
    assert hopf.parameters["tau"] == pytest.approx(math.pi / 2)


DOUBLING = "f0(x)=x*x\n" + "".join(f"f{k + 1}(x)=f{k}(x)+f{k}(x+1)\n" for k in range(50)) + "x'=f50(x)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wiener w\nx'=w", "line 1: a Wiener process"),
        ("x'=x\n@ meth=discrete", "line 2: a discrete map"),
        ("x(t+1)=x", "a discrete map"),
        ("x'=int{exp(-t)#x}", "Volterra"),
        ("x'=y\n0=x-y", "algebraic"),
        ("x'=ran(1)", "random"),
        ("#include other.ode\nx'=x", "included file"),
        ("par a=0,5\nx'=a", "decimal mark"),
        ("par beta=1\nx'=beta x", r"line 2: .* write beta\*x"),
        ("par beta=1\nx'=bta*x", "did you mean 'beta'"),
        ("par a=1\nA'=1", "declared twice"),
        ("x'=1\ninit y=1", "no equation"),
        ("f(x)=f(x)\nx'=f(x)", "circular"),
        ("a=b\nb=a*x\nx'=a", "circular"),
        ("x[0..999999999]'=1", "20,000"),
        ("x'=" + "(" * 999, "nested"),
        ("x'=9^(9^(9^9))", "not a finite number"),
        ("x'=sum(0,1e9)of(x)", "operations"),
        (DOUBLING, "operations"),
    ],
    ids=lambda value: value[:20],
)
def test_ode_files_that_are_refused(load, text, cause):
    with pytest.raises(InputError, match=f"m.ode.*{cause}"):
        load("m.ode", text)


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
        (lambda t, y, a: [a * float(y[0])], r"test_formats.py, line \d+\): a plain number is wanted"),
        (lambda t, y, a: [a * np.interp(y[0], [0, 1], [1, 0])], "NumPy's elementary functions"),
        (lambda t, y, a: [a * np.cos(t) - y[0]], "depend on time.*freeze"),
        (lambda t, y, a: [a, y[0]], "2 rates for 1 states"),
        (lambda t, y, a, b: [a * b], "argument 'b' has no value"),
        (lambda t, y: -y, "'a' is not one of its arguments"),
        (lambda t, y, a: a * y * np.random.default_rng().uniform(), "random"),
    ],
)
def test_python_functions_that_cannot_be_read(function, cause):
    with pytest.raises(InputError, match=cause):
        from_function(function, {"x": 1}, {"a": 2})


def test_converting_a_python_file(cli, tmp_path):
    (tmp_path / "m.py").write_text("def rhs(t, y, b):\n    return b*y*(1 - y) - y\nif __name__ == '__main__': 1/0")
    assert "Wrote m.toml" in cli("convert m.py:rhs --state I=0 --set b=3 --infected I").err
    assert cli("r0 m.toml --time-limit 0 --json").json["R0"] == pytest.approx(3)
    assert "continuation convert m.py:FUNCTION" in cli("r0 m.py").err


def test_counters_are_set_aside_at_rest_and_followed_in_time():
    flows = {"-> S": "0.1", "S ->": "0.1*S", "S -> I": "p*S*I", "I -> D": "I", "-> C[j]": "j*D"}
    states = {"D": 0, "S": 1, "C[k]": 0, "I": 0.01}
    model = continuation.Model(groups={"k": 2}, parameters={"p": 2}, states=states, flows=flows, infected=["I"])
    diagram = continuation.trace(model, {"p": (0, 3)}, at={"p": 2}, set={"D": 1})
    assert pytest.approx({"S": 0.5, "I": 0.05}) in [point.state for point in diagram.points]
    assert (diagram.notes[0].endswith("D, C[1], C[2]."), diagram.warnings) == (True, [])
    course = continuation.simulate(model, 10, set={"S": 0.5, "I": 0.05})
    assert course["D"] == pytest.approx(0.05 * course.time, abs=1e-8)
    theory = continuation.simulate(model, 10, stochastic=True, population=1000, runs=0, set={"I": 0}).outbreaks.theory
    assert theory.by_state == pytest.approx({"I": 0.5})
    closed = continuation.Model(
        states={"S": 1, "I": 0, "R": 0}, flows={"S -> I": "2*S*I", "I -> R": "I"}, infected=["I"]
    )
    assert not any("Set aside" in note for note in continuation.r0(closed, time_limit=0).notes)


TYPED = '[parameters]\nmu = {}\n[states]\nx = 1\n[flows]\n"x ->" = "mu*x"\n'


@pytest.mark.parametrize("typed", ["1/4", "0,25", '"0,25"', ".25", "2.5e−1", "“1/4”", "0.5 × 0.5 # a rate", "2,5E-1"])
def test_numbers_as_people_type_them(load, typed):
    assert load("m.toml", TYPED.format(typed)).parameters == {"mu": 0.25}


def test_windows_code_pages(load):
    assert load("m.toml", TYPED.format("0.5×0.5 # für Müller"), "cp1252").parameters == {"mu": 0.25}
    with pytest.warns(UnicodeWarning, match="line 2.*'Größe'"):
        assert load("m.toml", TYPED.format(1).replace("mu", "Größe"), "cp1252").parameters == {"Größe": 1}
    with pytest.raises(InputError, match=r"line 2.*save it as UTF-8"):
        load("m.toml", TYPED.format(1).replace("mu", "β"), "cp1253")


def test_pandas_and_notebooks():
    diagram = continuation.trace("sis", {"beta": (0, 3)}, set={"nu": 0})
    table = diagram.to_pandas().query("kind == 'endemic' and stable")
    assert (len(table) > 10, table["I"].tolist()) == (True, pytest.approx((1 - 1 / table["R0"]).tolist()))
    assert diagram.to_pandas("points")[["label", "direction"]].values.tolist() == [["BP1", "forward"]]
    assert re.search(r"<img src=.data:image/png.*<table>.*>BP1</td>", diagram._repr_html_(), re.DOTALL)
    course = continuation.simulate("sis", 1, every=0.5)
    assert (course.to_pandas()["time"].tolist(), "<img" in course._repr_html_()) == ([0, 0.5, 1], True)


def mangled(text, pieces):
    edits = st.lists(st.tuples(st.integers(0, len(text)), st.integers(0, 6), st.sampled_from(pieces)), max_size=4)

    def apply(changes):
        result = text
        for start, length, piece in changes:
            result = result[:start] + piece + result[start + length :]
        return result

    return edits.map(apply)


PIECES = [*"\n\\'\"[](){}=,.#%@!^*/-<&|0j t²٣\0β“", "", "..", "1e999", "sum(", "shift(", "if(", "delay(", "done", "i'"]
ODE = "par a=1,b=2\nf(u)=u^2\nq=if(a>b)then(x0)else(sum(0,1)of(shift(x0,i')))\nx[0..1]'=f(q)-[j]*x[j]\nx0(0)=1\naux z=q"
TOML = TYPED.format("1/4") + '[groups]\ng = 2\n[define]\n"v[g]" = [1, "x"]\n[bounds]\nx = [0, inf]\n'
XML = sbml({"beta": 1, "gamma": 0.5}, **SIS)


@FUZZ
@given(ode=mangled(ODE, PIECES), toml=mangled(TOML, PIECES), xml=mangled(XML, ["", "0", "x", " "]))
def test_any_text_gives_a_model_or_an_error_that_names_the_file(load, ode, toml, xml):
    for name, text in (("m.ode", ode), ("m.toml", toml), ("m.xml", xml)):
        try:
            assert load(name, text).states
        except InputError as error:
            assert name in str(error)
