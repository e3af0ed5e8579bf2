"""A plan's work arrays serve one diagram after another, and leave no trace of the one in the next."""

import copy
import random
from typing import NamedTuple

import numpy as np
import pytest
from helpers import SIR, sir

import continuation
from continuation.curves.faces.problem import Problem
from continuation.model.model import configure
from continuation.numerics.jit import compiled, lasting

CLOSED = {"S -> I": "beta*S*I/N", "I -> R": "gamma*I", "R -> S": "mu*R"}
CAPACITY = SIR | {"I -> R": "gamma*I + min(2*I, 0.002*N)"}
BALANCED = {"-> S": "b*(S + I)", "S -> I": "beta*S*I/(S + I)", "I -> S": "I", "S ->": "0.1*S", "I ->": "0.1*I"}


def models():
    """Each with what is varied, and with some values for what is set."""
    yield continuation.load("extended_core_group"), "psi1", {"psi2": [0, 0.05, 0.17, 0.3], "mu": [0.01, 0.1]}
    yield sir(CLOSED, states={"S": "N - 1", "I": 1, "R": 0}), "beta", {"N": [10, 1e3, 1e8], "mu": [0, 0.01, 1]}
    yield sir(CAPACITY), "beta", {"N": [1e3, 1e6], "gamma": [0.01, 0.2]}
    more = {"states": {"S": 1, "I": 0}, "infected": ["I"], "parameters": {"b": 0.1, "beta": 2}}
    yield continuation.Model(flows=BALANCED, **more), "beta", {"b": [0.1, 0.2, 0.05]}  # a total only where b = 0.1


@pytest.mark.parametrize(("model", "varied", "choices"), list(models()))
def test_a_diagram_does_not_depend_on_those_before_it(model, varied, choices):
    draw = random.Random(1)
    requests = [
        {
            "vary": {varied: (draw.choice([0, 0.03]), draw.choice([0.2, 3]))},
            "set": {name: draw.choice(values) for name, values in choices.items()},
            "at": {varied: [0.1] * draw.randrange(2)},
        }
        for _ in range(30)
    ]
    in_turn = [continuation.trace(model, **request) for request in requests]
    # These are compared only now, so that a later diagram has had its chance to write into an earlier one.
    assert in_turn == [continuation.trace(copy.deepcopy(model), **request) for request in requests]


def test_work_arrays_are_lent_to_one_problem_at_a_time():
    model = sir()
    settings = [configure(model, {"gamma": gamma}, {"beta": (0, 1)}) for gamma in (0.1, 0.2, 0.3)]
    first, second = Problem(settings[0]), Problem(settings[1])
    registers = first.field.registers
    assert first.plan is second.plan
    assert second.field.registers is not registers
    first.release()
    assert Problem(settings[2]).field.registers is registers


def test_an_interrupted_diagram_does_not_spoil_the_next(monkeypatch):
    model, vary = continuation.load("extended_core_group"), {"psi1": (0, 0.2)}
    before = continuation.trace(model, vary)

    def interrupt(curve, *_):
        curve.spectrum.reduced.position[:] = 0  # as if it had stopped in the middle of its work
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("continuation.numerics.loop.tracks.follow", interrupt)
        continuation.trace(model, vary)
    assert continuation.trace(model, vary) == before


@lasting
class Holder(NamedTuple):
    values: np.ndarray


@compiled
def second_entry(holder):
    return holder.values[1]


def test_a_lasting_bundle_is_not_taken_for_one_of_other_types():
    numbers = np.arange(1.0, 5.0)
    holders = [Holder(numbers), Holder(numbers[::2]), Holder(numbers.astype(np.int32)), Holder(numbers * 1j)]
    assert [second_entry(holder) for holder in holders * 2] == [2, 3, 2, 2j] * 2
    assert second_entry(holders[0]._replace(values=numbers[::-1])) == 3
