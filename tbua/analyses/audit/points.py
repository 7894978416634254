"""The random points at which a general claim is tested.

They ignore the parameters' ranges, since a formula or a theorem is about all values. They come from a seed of their
own, so that a verdict depends on nothing in the study.
"""

import numpy as np

from tbua.analyses.audit.readings import ClaimPoint, initial_point
from tbua.analyses.control.response import stated_range
from tbua.equilibria.r0.moments import is_periodic
from tbua.expressions.numeric import evaluate_all
from tbua.model.claims import Check, State
from tbua.model.model import Model, Parameter
from tbua.model.reproduction_number import R0

_SEED = 0
_CANDIDATES = 3_000
_NEAR_CANDIDATES = 750  # where each takes runs of the solver, which rates a million times as fast would stall
_ON_EACH_SIDE = 10
# A candidate lies within a factor of the nominal values. The factor grows along the list, and the first that fit
# are taken: as near as they can be, and as far as it takes to get R0 across 1.
_FACTORS = np.geomspace(2, 1e6, _CANDIDATES)


def random_points(model: Model, check: Check) -> list[ClaimPoint]:
    """Return parameter values that meet the claim's conditions, with R0 on both sides of 1. Those it sets stay."""
    random = np.random.default_rng(_SEED)
    candidates = {name: _candidates(parameter, random) for name, parameter in model.parameters.items()}
    candidates |= {name: np.full(_CANDIDATES, value) for name, value in check.values.items()}
    count = _NEAR_CANDIDATES if is_periodic(model) else _CANDIDATES
    point = initial_point(model, {name: values[:count] for name, values in candidates.items()})
    fits = np.ones(count, dtype=bool)
    for excess in evaluate_all(check.conditions, point):
        fits &= excess > 0
    r0 = np.broadcast_to(point.get(R0, np.nan), count)
    if np.isnan(r0).all():
        chosen = np.flatnonzero(fits)[: 2 * _ON_EACH_SIDE]
    else:
        above, below = (np.flatnonzero(fits & side)[:_ON_EACH_SIDE] for side in (r0 > 1, r0 < 1))
        chosen = above if len(above) and _needs_endemic_state(check) else np.union1d(above, below)
    return [{name: float(values[i]) for name, values in candidates.items()} for i in chosen]


def _needs_endemic_state(check: Check) -> bool:
    return check.subject is not None and check.subject.kind == "endemic" and not isinstance(check.statement, State)


def _candidates(parameter: Parameter, random: np.random.Generator) -> np.ndarray:
    least, most = parameter.valid
    # A term that a nominal 0 switches off must be tested too.
    centre = parameter.value or stated_range(parameter)[1] or min(0.1, most) or max(-0.1, least)
    values = centre * _FACTORS ** random.uniform(-1, 1, _CANDIDATES)
    inside = np.clip(values, least, most)
    return np.where(inside == values, values, centre + (inside - centre) * random.random(_CANDIDATES))
