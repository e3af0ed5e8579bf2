"""Units, names, order and a wider range change no point."""

import re

import pytest
from helpers import MODELS
from hypothesis import given
from hypothesis import strategies as st

import continuation

JOBS = st.sampled_from(
    [
        ("extended_core_group", "psi1", (0.01, 0.2)),
        ("two_strain", "beta1", (0.5, 5)),
        ("treatment", "beta1", (0.5, 15)),
        ("two_group_fatal", "mu", (0.3, 0.8)),
        (MODELS / "core_group_closed.toml", "psi", (0.01, 0.6)),
        (MODELS / "isola.toml", "c", (0.1, 4)),
        (MODELS / "reactor.toml", "D", (0.01, 0.4)),
        (MODELS / "gene_switch.toml", "S", (0.1, 20)),
        (MODELS / "lorenz84.toml", "F", (1, 3)),
    ]
)
DECADES = st.floats(-9, 9).map(lambda exponent: 10.0**exponent)


def points(model, name, span, unit=1.0, within=None):
    diagram = continuation.trace(model, {name: span})
    assert diagram.warnings == []
    found = [
        (p.parameters[name] / unit, p.type, p.details.get("direction"), p.details.get("criticality"))
        for p in diagram.points
    ]
    return [point for point in found if not within or within[0] < point[0] < within[1]]


def same(found):
    return [(pytest.approx(value, rel=1e-9), *rest) for value, *rest in found]


def renamed(text, names):
    return re.sub(r"\b[A-Za-z]\w*", lambda word: names.get(word[0], word[0]), str(text))


@given(JOBS, st.lists(DECADES, min_size=6, max_size=6))
def test_units(job, units):
    """Time, the parameter and each state get units of their own. A flow needs one unit for both its ends."""
    model, name, (low, high) = continuation.load(job[0]), *job[1:]
    time, per_parameter, *rest = units
    new = model.definition
    per_state = dict(zip(model.states, rest[:1] * 4 if "flows" in new else rest, strict=False))
    back = {old: f"({old}/{unit!r})" for old, unit in (per_state | {name: per_parameter}).items()}
    new["states"] = {state: value * per_state[state] for state, value in model.states.items()}
    new["define"] = {key: renamed(text, back) for key, text in new.get("define", {}).items()}
    for table in {"flows", "equations"} & new.keys():
        new[table] = {
            key: f"{time * per_state.get(key, rest[0])!r}*({renamed(text, back)})" for key, text in new[table].items()
        }
    found = points(continuation.Model(**new), name, (low * per_parameter, high * per_parameter), per_parameter)
    assert found == same(points(model, name, (low, high)))


@given(JOBS, st.randoms(use_true_random=False))
def test_names_and_order(job, random):
    model, name, span = continuation.load(job[0]), *job[1:]
    fresh = random.sample(["I", "lambda", "E", "ζ", "pi", "x1"], len(model.states))
    names = dict(zip(model.states, fresh, strict=True))
    new = model.definition | {"infected": [names[state] for state in model.infected]}
    for table in {"states", "define", "flows", "equations", "bounds"} & new.keys():
        entries = random.sample(list(new[table].items()), len(new[table]))
        new[table] = {renamed(key, names): renamed(v, names) if isinstance(v, str) else v for key, v in entries}
    assert points(continuation.Model(**new), name, span) == same(points(model, name, span))


@given(JOBS, st.floats(0, 1), st.floats(0, 3))
def test_a_wider_range(job, lower, decades):
    model, name, (low, high) = job
    wider = low * lower**4, high * 10**decades
    assert points(model, name, wider, within=(low, high)) == same(points(model, name, (low, high)))
