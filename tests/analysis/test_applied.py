"""A seeded sample of the random models in benchmarks/applied.py, whose R0 is known by hand."""

from dataclasses import replace

import pytest
from applied import judge
from applied_models import draw_model

SEEDS = [seed for seed in range(60) if draw_model(seed).choices.groups <= 6]


@pytest.mark.parametrize("seed", SEEDS)
def test_against_r0_by_hand_and_time_courses(seed):
    verdict = judge(draw_model(seed))
    assert (verdict.faults, verdict.warnings) == ([], [])


def test_each_witness_can_object():
    """The engine is given one model, and the witnesses a slightly different one."""
    drawn = map(draw_model, SEEDS)
    model = next(m for m in drawn if m.choices.births == "constant" and "endemic" in judge(m).courses)
    values = model.values | {"gamma": 1.05 * model.values["gamma"]}
    faults = " ".join(judge(replace(model, R0=1.001 * model.R0, critical=1.001 * model.critical, values=values)).faults)
    for objection in ("R0 is", "the threshold is at", "is no equilibrium", "settles on an unknown endemic state"):
        assert objection in faults
