import numpy as np
from SALib.analyze import morris as salib_morris

from tbua.sampling.designs import MORRIS_SPAN, EfastDesign, MorrisDesign, salib_problem
from tbua.stats.outputs import Outputs
from tbua.stats.screening import efast, morris


def test_morris_indices_are_salibs():
    design = MorrisDesign(1, 4, 30)
    x = design.rows(0, design.size).T
    y = np.sin(5 * x[0]) * x[1] + x[2] ** 2
    expected = salib_morris.analyze(salib_problem(4), design.grid, y, num_resamples=2, seed=1)
    for indices, name in zip(morris(design, Outputs(y), str), ("mu_star", "sigma"), strict=True):
        np.testing.assert_allclose(indices.estimate * MORRIS_SPAN, expected[name], atol=1e-12)


def test_efast_ranks_no_parameter_that_only_gains_the_harmonics_of_others():
    design = EfastDesign(1, 4, 257)
    x = design.rows(0, design.size).T
    total = efast(design, Outputs(1 / (0.01 + x[0]) + 30 * x[1] + 0.01 * x[2]), str)[1]
    assert total.low[2] > 0
    assert total.ranked.tolist() == [True, True, False, False]
    assert "an input with no effect reaches" in list(total.rows("abcd"))[2]["note"]
