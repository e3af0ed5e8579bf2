"""On a first run the time courses run as plain Python, where lanes are arrays and `+=` changes them in place."""

import numpy as np
import pytest

import continuation
from continuation.curves.cycles.courses import delay_steps, rosenbrock
from continuation.curves.cycles.courses.eight_courses import EightCourses
from continuation.curves.cycles.transform_choice import make_transform
from continuation.curves.faces.problem import Problem
from continuation.model.model import configure
from continuation.numerics.jit.uncompiled import plain


@pytest.mark.parametrize(
    ("model", "module", "name"),
    [("limited_beds", rosenbrock, "_try_steps"), ("sirs_fixed_immunity", delay_steps, "_take_steps")],
)
def test_they_agree_with_the_compiled_ones(model, module, name, monkeypatch):
    problem = Problem(configure(continuation.load(model), vary={"beta": (1, 3)}))
    transform = make_transform(problem, problem.whole, np.append(np.full(problem.size, 0.3), 2.0), problem.sizes)
    starts = np.random.default_rng(0).uniform(-2, -1, (8, len(transform.free)))
    expected, _ = next(EightCourses(problem, transform, 2.0, starts).stretches())
    monkeypatch.setattr(module, name, plain(getattr(module, name).py_func))
    found, _ = next(EightCourses(problem, transform, 2.0, starts).stretches())
    assert np.abs(expected[:, -1, :-1] - starts).max() > 0.1
    assert found == pytest.approx(expected, rel=1e-9)
