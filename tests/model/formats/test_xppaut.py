"""Models from XPPAUT, against their rates written out by hand."""

import math

import numpy as np
import pytest
from format_helpers import loader, rates

import continuation
from continuation import InputError


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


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
        ("mod(-c,b)", 2),
        ("mod(c,-b)", 1),
        ("mod(-c,-b)", -4),
    ],
)
def test_xppauts_operators_bind_in_their_own_way(load, formula, value):
    assert rates(load("m.ode", f"p a=2,b=3,c=4\nx'={formula}"), [0.0]) == [value]


def test_a_weekly_rate(load):
    text = "par beta=0.5, gamma=0.1, period=7\nb=beta*(1+0.2*heav(2-mod(t,period)))\nI'=b*I-gamma*I+0*flr(t)\ninit I=1"
    course = continuation.simulate(load("m.ode", text), 20, every=5, set={"period": 5})
    assert course["I"] == pytest.approx(np.exp(0.4 * course.time + 0.1 * 2 * course.time / 5), rel=1e-8)


@pytest.mark.parametrize(
    ("text", "final"),  # as xppaut 6.11 integrates them
    [
        ("y'=0\nglobal 1 x-1 {x=0;y=y+1}\nglobal 1 {x - 1} {y=2*y}", [0.5, 6]),
        ("y'=0\nglobal -1 2-x {x=0.25; y=x}", [0.75, 0.25]),
        ("par a=1\nf=3*x\ng(u)=u*x\ny'=0\nglobal 1 x-2 {x=1;a=5;y=a+f+g(10)}", [1.5, 17]),
        ("par a=1\n!b=2*a\ny'=b\nglobal 1 t-2 {a=3;out_put=1}", [2.5, 7]),
        ("y'=0\nglobal 1 x {y=1}\nglobal -1 -x {y=1}", [2.5, 0]),
        ("y'=0\nglobal 0 t {x=1;y=2}", [3.5, 2]),
    ],
)
def test_globals(load, text, final):
    course = continuation.simulate(load("m.ode", f"x'=1\n{text}"), 2.5)
    assert (course.states[-1], course.warnings, course.notes) == (pytest.approx(final), [], [])


def test_where_a_global_differs_from_xppauts_it_is_noted(load):
    course = continuation.simulate(load("m.ode", "x'=1\nglobal 0 x-1 {x=0}\nglobal 1 t-2 {arret=1}"), 2.5)
    assert [event.time for event in course.events] == pytest.approx([1, 2])
    assert ("stop it (arret): at global_2" in course.notes[0], "sign 0 (global_1)" in course.notes[1]) == (True, True)


def test_a_delay_in_an_ode_file(load):
    model = load("m.ode", "par tau=1\nx'=-delay(x,tau)")
    (hopf,) = continuation.trace(model, {"tau": (0.5, 2)}).points
    assert hopf.parameters["tau"] == pytest.approx(math.pi / 2)


DOUBLING = "f0(x)=x*x\n" + "".join(f"f{k + 1}(x)=f{k}(x)+f{k}(x+1)\n" for k in range(50)) + "x'=f50(x)"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("wiener w\nx'=w", "line 1: a Wiener process"),
        ("par s=1,z=0\nwiener w\nx'=(z+s)*w", "line 2: a Wiener process"),
        ("x'=erf(x)", "line 1: the function erf"),
        ("markov z 2\n{0} {1}\n{1} {0}\nx'=z", "line 1: a Markov variable"),
        ("par a=1\nglobal 2 x-1 {a=0}\nx'=a", "line 2: expected 1, -1 or 0"),
        ("x'=1\nglobal 1 x-1 x=0", "line 2: .*assignments in braces"),
        ("f=2\nx'=f\nglobal 1 x-1 {f=0}", "line 3: 'f' is no state or parameter"),
        ("x'=1\nglobal 1 x-1 {x=ran(1)}", "line 2, global_1: random numbers"),
        ("x'=x\n + 1", "line 2: .*to continue a line"),
        ("const c=1\nx'=c", "line 1: unknown keyword 'const'"),
        ("x'=1\nDerived from a paper\ny'=1", "line 3: XPPAUT stops before this, at line 2"),
        ("par a=1,b=a\nx'=b", "write !b=a"),
        ("par a=1,a=2\nx'=a", "declared twice"),
        ("#include m.ode", "include itself"),
        ("table f f.tab\nx'=f(x)", "f.tab, which is not there"),
        ("x[1..2]'=x[j", "not closed"),
        ("2\nv x,y\no x", "old format; it has 1 lines of `o` for 2"),
        ("1\nx'=x", "line 2: .*old format"),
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


SIS = "par beta=0.5, gamma=0.1\nI'=beta*I*(1-I)-gamma*I\ninit I=0.01\n"
OLD = "2\nv I=0.01\nf new\na total\np beta=0.5,gamma=0.1\nu f 2 arg1*arg2\no new-f(gamma,I)\no beta*I*(1-I)\no I\nd"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("par ", f"{word} ") for word in ("pars", "parm", "Parms", "parameter:", "par,", "nums", "p")),
        ("init ", "inits "),
        ("init ", "ic "),
        ("0.5, gamma=0.1", "0.5; gamma=0.1;"),
        ("0.5, gamma=0.1", "0.5 (per day), gamma=0.1 % recovery"),
        ("0.1\n", "0.1\npar gamma=.1\npar\n"),
        ("I'", "dI/dtau"),
        ("I'", "I'(t)"),
        ("init I=", "init I(0)="),
        ("-gamma*I", "\\ # recovery:\n-gamma*I;"),
        ("-gamma*I", "-g.out\ng.out=gamma*I"),
        ("par ", "An SIS model\n--------\npar "),
        ("0.01\n", "0.01\nend\n"),
        ("0.01\n", "0.01\ndone.\nx'=1"),
        ("0.01\n", "0.01\nauxs R=beta/gama\naux w=mod(t,7)\naux z=1/0\naux y=delay(I,I)\naux v=int{exp(-t)#I}\n"),
        ("0.01\n", "0.01\nwiener w\naux seen=I+w+ran(1)\ntable data cases.tab\nspecial k=gill(0,I)\n"),
        ("0.01\n", "0.01\nmarkov z 2\n{0} {beta}\n{gamma} {0}\ninit z=1\n"),
        ("0.01\n", "0.01\nglobal 1 I-0.5 {out_put=1}\n@ meth=discrete, meth=euler"),
        ("-gamma*I", "-gamma*I+off*sqrt(I)*w+sqrt(2*off)*normal(0,1)\nwiener w\npar off=0"),
        ("init I=0.01", "I(0)=ran(0.02)"),
        ("-gamma*I", "-gamma*I*flr(mod(-5,3)+erf(1))"),
        (SIS, OLD),
    ],
    ids=lambda text: text[:25],
)
def test_spellings_that_leave_the_equations_alone(load, old, new):
    model = load("m.ode", SIS.replace(old, new, 1))
    assert (model.states, model.parameters["beta"], model.parameters["gamma"]) == ({"I": 0.01}, 0.5, 0.1)
    assert rates(model, [0.25], beta=4) == pytest.approx([0.75 - 0.025])


def test_noise_that_is_switched_off_is_noted(load):
    model = load("m.ode", SIS.replace("-gamma*I", "-gamma*I+noise*w") + "par noise=0\nwiener w")
    result = continuation.r0(model, infected=["I"], time_limit=0)
    assert (result.R0, result.warnings) == (pytest.approx(5), [])
    assert "The noise (w) has no strength" in result.notes[0]


def test_a_parameter_that_counts_is_written_in(load):
    model = load("m.ode", "par n=3,a=2\n!last=n-1\nx[2..0]'=a*sum(0,last)of(shift(x2,i'))/n-[j]\naux b=flr(a)")
    assert (list(model.states), model.parameters) == (["x2", "x1", "x0"], {"a": 2})
    assert rates(model, [1.0, 2.0, 6.0]) == pytest.approx([4, 5, 6])
    assert "cannot be set: last, n." in model.definition["notes"]


def test_tables_and_included_files(load, tmp_path):
    (tmp_path / "contacts.tab").write_text("4\n0\n3\n1\n2\n3\n4\n")
    (tmp_path / "values.inc").write_text("par a=1\ntable c contacts.tab\n#done\nnonsense")
    text = "#include values.inc\ntable f % 3 0 2 a*t^2\nspecial m=mmult(2,2,c,x0)\nx[0..1]'=m([j])+c([j]+.5)\ny'=f(y)"
    model = load("m.ode", text)
    for y, on_the_line in ((-1.0, -1), (0.5, 0.5), (1.5, 2.5), (3.0, 7)):
        assert rates(model, [1.0, 10.0, y], a=2) == pytest.approx([21 + 1.5, 43 + 2.5, 2 * on_the_line])
    (tmp_path / "values.inc").write_text("\npar a=0,5")
    with pytest.raises(InputError, match=r"m.ode, line 2 of values.inc: .*decimal mark"):
        load("m.ode", text)


@pytest.mark.parametrize(
    ("special", "values"),  # the weights are 1, 2, 3, and the states 1, 10, 100
    [
        ("conv(0,3,1,w,x0)", [32, 321, 210]),
        ("conv(even,3,1,w,x0)", [42, 321, 240]),
        ("conv(periodic,3,1,w,x0)", [132, 321, 213]),
        ("sparse(3,1,w,back,x0)", [100, 20, 3]),
    ],
)
def test_special_sums(load, special, values):
    text = f"table w % 3 1 3 t\ntable back % 3 0 2 2-t\nspecial k={special}\nx[0..2]'=k([j])"
    assert rates(load("m.ode", text), [1.0, 10.0, 100.0]) == pytest.approx(values)
