"""Finds the columns that were taken as inputs and look like outputs."""

import numpy as np
import pandas as pd
from scipy import stats

from tbua.analyses.sensitivity.given_data import checked_numbers
from tbua.errors import Problem
from tbua.expressions.names import listed
from tbua.problems import quoted
from tbua.readers.tabular.runs import GivenRuns

# The share of a column's ranks that the other inputs must explain; less will do for one that follows an output.
_EXPLAINED, _EXPLAINED_IF_LATE = 0.8, 0.3
_MOST_ROWS = 5000


def likely_outputs(runs: GivenRuns) -> dict[str, Problem]:
    """Find the input columns that look like outputs, since the other inputs predict them, each with a warning."""
    inputs = pd.DataFrame(checked_numbers(runs.inputs, "inputs")).dropna().drop_duplicates()
    inputs = inputs.iloc[:: max(1, len(inputs) // _MOST_ROWS)]
    ranks = inputs.loc[:, inputs.nunique() > 1].rank()
    outputs = pd.DataFrame(checked_numbers(runs.outputs, "outputs")).loc[ranks.index].rank()
    with np.errstate(all="ignore"):
        likeness = pd.concat([ranks.corrwith(output).abs() for _, output in outputs.items()], axis=1).max(axis=1)
    warnings = {}
    while (suspect := _best_explained(ranks, runs.after_outputs, likeness.fillna(0))) is not None:
        name, share = suspect
        ranks = ranks.drop(columns=name)
        cause = (
            f"{quoted(name)} is taken as an input, but looks like an output: the other inputs explain {share:.0%} of "
            f"its ranks. As an input it hides their effects. The inputs are: {listed(list(map(str, runs.inputs)), 50)}."
        )
        warnings[name] = Problem(cause, "If it is an output, name it as one, or name the inputs.", runs.location)
    return warnings


def _best_explained(ranks: pd.DataFrame, late: list[str], likeness: pd.Series) -> tuple[str, float] | None:
    """Return the column that the others explain best. Of a close pair, its place and likeness to an output decide."""
    rows, k = ranks.shape
    if k < 2 or rows <= k + 1:
        return None
    # The ridge keeps the inverse finite for collinear columns, and of two such it blames the later.
    ridge = np.diag(1e-9 * np.linspace(2, 1, k))
    shares = 1 - 1 / np.diag(np.linalg.inv(np.corrcoef(ranks.to_numpy().T) + ridge))
    is_beyond_chance = stats.beta.sf(shares, (k - 1) / 2, (rows - k) / 2) < 1e-3 / k
    is_late = ranks.columns.isin(late)
    suspects = is_beyond_chance & (shares > np.where(is_late, _EXPLAINED_IF_LATE, _EXPLAINED))
    best = int(np.argmax(np.where(suspects, shares + is_late + 0.2 * likeness[ranks.columns], -1)))
    return (str(ranks.columns[best]), float(shares[best])) if suspects.any() else None
