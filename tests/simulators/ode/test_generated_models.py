"""A few of the hard models that benchmarks/hard_models.py makes by the thousand."""

import numpy as np
import pytest

from benchmarks.hard_models import hard_models, judge


@pytest.mark.slow
@pytest.mark.parametrize("seed", [2, 4, 10])
def test_no_model_is_both_ok_and_wrong(seed):
    verdicts = judge(hard_models(seed, 2)[1])
    assert np.all(verdicts.errors < 1e-4)
