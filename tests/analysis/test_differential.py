"""A seeded sample of the random models in benchmarks/differential.py, whose points are known exactly."""

import pytest
from differential import faults
from families import draw_case


@pytest.mark.parametrize("seed", range(160))
def test_against_exact_roots(seed):
    found, warnings = faults(draw_case(seed))
    # The one accepted excuse is a fold whose parameter value rounding error cannot tell from the threshold's.
    excused = any("too close to the threshold" in warning for warning in warnings)
    assert len(found) == len(warnings) == excused, (found, warnings)
