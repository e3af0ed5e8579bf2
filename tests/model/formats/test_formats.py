"""What all formats share: events and time, counters, text as people type it, and damaged files."""

import re

import numpy as np
import pytest
from format_helpers import SIS, event, loader, rule, sbml
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import continuation
from continuation import InputError

FUZZ = settings(max_examples=400, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))


@pytest.fixture
def load(tmp_path):
    return loader(tmp_path)


def test_a_frozen_model_has_no_events_and_its_time_is_a_parameter(load):
    timed = {"parameters": {"x": 1}, "Rules": rule("rate", "x", "sin(time) - x")}
    own = '[states]\nx = 1\n[equations]\nx = "sin(t) - x"\n'
    for name, text, refusal in [
        ("e.xml", sbml(**timed, Events=event("lockdown", "time > 3", {"x": "0"})), r"e.xml, line \d+, .*\(lockdown\)"),
        ("t.xml", sbml(**timed), None),
        ("t.ode", "f=sin(t)\nx'=f-x", None),
        ("e.ode", "x'=sin(t)-x\nglobal 1 x-1 {x=0}", "e.ode, line 2, global_1: the model has events"),
        ("t.toml", own + '[pulses]\nevery = 1\n"x ->" = "x/2"', None),
        ("e.toml", own + '[events.cull]\nwhen = "x > 1"\nset = { x = 0 }', "e.toml, .* cull: the model has events"),
    ]:
        if refusal:
            with pytest.raises(InputError, match=f"{refusal}.*`r0` cannot use.*--freeze"):
                continuation.r0(load(name, text), infected=["x"])
        diagram = continuation.trace(load(name, text, freeze=True), {"time": (0, 1)})
        assert diagram.branches[0]["x"] == pytest.approx(np.sin(diagram.branches[0]["time"]))
        assert "frozen" in diagram.notes[0]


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
ODE += "\nglobal 1 x0-mod(t,2) {x1=0;a=x1}"
TOML += '[pulses]\nevery = 2\n"x ->" = "x/2"\n[events.e]\nwhen = "t > 1"\ndelay = 1\nset = { mu = "2*mu" }\n'
XML = sbml({"beta": 1, "gamma": 0.5}, **SIS, Events=event("e", "time > 1", {"V": "1", "S": "I"}, delay="1"))


@FUZZ
@given(ode=mangled(ODE, PIECES), toml=mangled(TOML, PIECES), xml=mangled(XML, ["", "0", "x", " "]))
def test_any_text_gives_a_model_or_an_error_that_names_the_file(load, ode, toml, xml):
    for name, text in (("m.ode", ode), ("m.toml", toml), ("m.xml", xml)):
        try:
            assert load(name, text).states
        except InputError as error:
            assert name in str(error)
