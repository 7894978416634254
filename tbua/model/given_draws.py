"""What a table of joint draws, given or fitted, changes in a model and in its sampling."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tbua.model.model import Model
from tbua.model.study import Experiment, Sampling
from tbua.sampling.joint.draw_table import DrawTable

_MOST_ROWS_BY_DEFAULT = 100_000
_FEWEST_SOBOL_ROWS = 1_024


def with_table(model: Model, table: DrawTable, source: str) -> Model:
    """Return the model with the table in place of its parameters' distributions, correlations and shares.

    Their nominal values become its most central row, and a column that never varies fixes its parameter.
    """
    parameters, varies = dict(model.parameters), np.ptp(table.columns, axis=1) > 0
    for (name, value), is_varying in zip(table.central_row().items(), varies, strict=True):
        distribution = table.marginal(name) if is_varying else None
        parameters[name] = replace(parameters[name], value=value, distribution=distribution, source=source)
    given, earlier = set(table.names), model.dependence
    varying = tuple(name for name in table.names if parameters[name].distribution)
    dependence = replace(
        earlier,
        correlations={pair: value for pair, value in earlier.correlations.items() if given.isdisjoint(pair)},
        shares=tuple(counts for counts in earlier.shares if given.isdisjoint(counts)),
        table=replace(table, names=varying, columns=table.columns[varies]) if varying else None,
    )
    return replace(model, parameters=parameters, dependence=dependence)


def sampling_for(model: Model, sampling: Sampling) -> Sampling:
    """Return the settings that a study leaves unstated, as they suit this model's dependence."""
    table, stated = model.dependence.table, sampling.stated
    if model.dependence and "methods" not in stated:
        sampling = replace(sampling, methods=tuple(dict.fromkeys([*sampling.methods, "shapley"])))
    if table is not None and table.weights is None and "lhs" not in stated:
        sampling = replace(sampling, lhs=min(len(table), _MOST_ROWS_BY_DEFAULT))
    if table is not None and "sobol" not in stated:
        # The table's own sampling error outweighs that of a design with more base rows than it has rows.
        enough = max(_FEWEST_SOBOL_ROWS, 1 << (len(table) - 1).bit_length())
        sampling = replace(sampling, sobol=min(sampling.sobol, enough))
    return sampling


def with_posterior(experiment: Experiment, draws: Mapping[str, np.ndarray], effective: float) -> Experiment:
    """Return the experiment on equally weighted draws: its hypercube is those rows, each once, in order."""
    table = DrawTable(tuple(draws), np.array(list(draws.values()), dtype=float), None, effective)
    model = with_table(experiment.model, table, "Fitted: the value is that of the most central draw")
    sampling = replace(sampling_for(model, experiment.sampling), lhs=len(table))
    original = experiment.original_model or experiment.model
    return replace(experiment, model=model, sampling=sampling, original_model=original)
