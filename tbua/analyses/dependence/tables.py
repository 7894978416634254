"""The tables `dependence`, of the pairs that are tied most closely, and `constraints`."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.joint import constraint_checks, pilot_draws
from tbua.model.model import Model
from tbua.results.codes import with_codes
from tbua.results.reasons import dependence
from tbua.sampling.inputs import Draws
from tbua.sampling.joint.block import TiedBlock
from tbua.stats.association import associations
from tbua.stats.outputs import standard_deviation

_MOST_DRAWS = 20_000
_MOST_PAIRS = 50  # of one block, besides each parameter's closest partner


def dependence_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    model = ensemble.experiment.model
    if not (model.dependence and model.varying):
        return {}
    part = HypercubePart(ensemble, _MOST_DRAWS)
    pairs = [row for block in ensemble.inputs.blocks for row in _pairs(model, block, part)]
    return {
        "dependence": pd.DataFrame(with_codes(sorted(pairs, key=lambda row: -np.nan_to_num(row["strength"])))),
        "constraints": pd.DataFrame(with_codes(_constraints(ensemble, part.draws))),
    }


def _pairs(model: Model, block: TiedBlock, part: HypercubePart) -> Iterator[dict]:
    """Yield the block's closest pairs. A table of one column gets a row with no partner."""
    names, table = block.names, block.table
    common = {"n": part.n, "ess": part.n, "note": ""}
    if table is not None:
        common |= {"ess": part.effective, "note": dependence.fewer_effective(len(table), table.effective)}
        if len(names) == 1:
            yield {"parameter": names[0], "tied_by": "draws", "strength": np.nan, **common}
    spearman, strength = associations(np.array([part.draws[name] for name in names]))
    ranked = sorted(combinations(range(len(names)), 2), key=lambda pair: -np.nan_to_num(strength[pair]))
    seen: set[int] = set()
    for place, (i, j) in enumerate(ranked):
        if place < _MOST_PAIRS or not seen >= {i, j}:
            seen |= {i, j}
            pair = {"parameter": names[i], "partner": names[j], "tied_by": _tie(model, {names[i], names[j]}, block)}
            yield {**pair, "spearman": spearman[i, j], "strength": strength[i, j], **common}


def _tie(model: Model, pair: set[str], block: TiedBlock) -> str:
    if block.table is not None and pair <= set(block.table.names):
        return "draws"
    if any(pair <= counts.keys() for counts in model.dependence.shares):
        return "shares"
    return "correlations" if any(pair <= set(part.names) for part in block.parts) else "constraints"


def _constraints(ensemble: Ensemble, after: Draws) -> Iterator[dict]:
    """Yield a row for each constraint and each parameter that it can move. `removed` is what it alone removes."""
    model, inputs = ensemble.experiment.model, ensemble.inputs
    checks = [check for check in constraint_checks(model) if check.names]
    if not checks:
        return
    before = pilot_draws(model)
    allowed = np.array([check(before) for check in checks])
    for check, own in zip(checks, allowed, strict=True):
        note = (
            ""
            if check({name: np.array([x]) for name, x in model.nominal.items()}).all()
            else dependence.NOMINAL_RULED_OUT
        )
        shares = {"removed": 1 - own.mean(), "removed_by_all": 1 - allowed.all(axis=0).mean()}
        moved = inputs.with_partners(check.names)
        for name in (name for name in inputs.names if name in moved):
            summaries = _summary(before[name], "_before") | _summary(after[name], "")
            yield {"constraint": check.constraint.text, **shares, "parameter": name, **summaries, "note": note}


def _summary(values: np.ndarray, suffix: str) -> dict[str, float]:
    numbers = values.mean(), standard_deviation(values), *np.quantile(values, [0.025, 0.5, 0.975])
    return {name + suffix: x for name, x in zip(("mean", "sd", "q025", "median", "q975"), numbers, strict=True)}
