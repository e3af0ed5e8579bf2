"""Models from XPPAUT, against their rates written out by hand."""

import math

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
