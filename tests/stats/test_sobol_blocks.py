import numpy as np
import pytest

from tbua.analyses.sensitivity.sobol_stream import blocks
from tbua.sampling.designs import SobolDesign
from tbua.stats.outputs import Outputs
from tbua.stats.sobol import SobolSums
from tbua.stats.sobol_blocks import SummedBlock, summed


@pytest.mark.parametrize("second_order", [False, True])
def test_stored_blocks_give_the_same_digits(second_order):
    design = SobolDesign(1, 5, 1024, second_order, ((0, 1),))
    direct, stored = SobolSums(design), SobolSums(design)
    for start, stop in blocks(design):
        x = design.rows(start * design.stride, stop * design.stride).T
        outputs = Outputs(np.where(x[4] < 0.001, np.nan, np.exp(x[0] * x[1]) + x[2] / (0.1 + x[3])))
        direct.add(outputs)
        stored.add_block(SummedBlock.unpacked(summed(design, outputs, start, stored.first).packed()))
    assert direct.failed == stored.failed > 0
    for one, other in zip(direct.indices(), stored.indices(), strict=True):
        np.testing.assert_array_equal([one.estimate, one.low, one.high], [other.estimate, other.low, other.high])
