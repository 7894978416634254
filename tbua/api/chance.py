"""The arguments `stochastic` and `seed` of `evaluate` and `simulate`."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral

import numpy as np
import pandas as pd

from tbua.api.arguments import wrong_type
from tbua.api.draws import DrawRows
from tbua.model.chance import with_chance
from tbua.model.model import Model
from tbua.model.study import Experiment
from tbua.problems import quoted, refusal
from tbua.results.chance import CHANCE


def runs_asked(
    experiment: Experiment, model: Model, draws: object, stochastic: object, seed: object
) -> tuple[Experiment, DrawRows]:
    """Return the experiment and its rows. A row without a `(chance)` gets one from the seed and its place."""
    if not isinstance(stochastic, bool | np.bool_):
        raise wrong_type("stochastic", stochastic, "Give True or False.")
    if not stochastic:
        if isinstance(draws, Mapping | pd.DataFrame) and CHANCE in draws:
            cause = f"`draws` has the column `{CHANCE}`, which seeds stochastic runs."
            raise refusal(cause, "Give `stochastic=True` to repeat those runs, or drop the column.")
        return experiment, DrawRows(draws, model)
    from tbua.sampling.joint.block import hashed_uniform
    from tbua.symbolic.transitions import check_countable

    if isinstance(seed, bool) or not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise refusal(f"`seed` is {quoted(repr(seed))}.", "Give a whole number from 0 up.")
    experiment = replace(experiment, model=with_chance(experiment.model))
    check_countable(experiment.model)
    given = DrawRows(draws, with_chance(model))
    given.columns.setdefault(CHANCE, hashed_uniform(int(seed), np.arange(len(given.index))))
    return experiment, given
