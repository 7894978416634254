import numpy as np
import pytest

from tbua.analyses.ensemble import designs


def test_draws_follow_each_distribution_in_every_design(ensemble_of, formulas):
    parameters = {"a": "{distribution: lognormal, ci95: [1, 4]}", "b": "{distribution: normal, mean: 5, sd: 0.5}"}
    ensemble = ensemble_of(formulas(parameters, y="a*b"), methods=["prcc", "sobol", "efast"])
    for design in designs(ensemble.experiment).values():
        draws = ensemble.draws(design, 0, design.size)
        assert np.quantile(draws["a"], [0.025, 0.975]) == pytest.approx([1, 4], rel=0.02)
        assert (draws["b"].mean(), draws["b"].std()) == pytest.approx((5, 0.5), rel=0.02)
