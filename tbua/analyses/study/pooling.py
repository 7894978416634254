"""Every table of one comparison. The workflow and the Python call both come through here."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from tbua.analyses.study.economics import PooledEconomics, pooled_economics
from tbua.analyses.study.mixture import Mixture
from tbua.analyses.study.outcomes import outcome_tables
from tbua.analyses.study.weights import weight_rows
from tbua.model.rivals import Rivals
from tbua.results.codes import with_codes
from tbua.results.description import Description
from tbua.results.model_results import ModelResults, assemble
from tbua.results.tables import conform, kinds_of


def pool(rivals: Rivals, results: Mapping[str, ModelResults]) -> ModelResults:
    """Return the weights and the pooled results, from the `results` of those entries that have any."""
    rows = weight_rows(rivals, results)
    weights = {name: row["weight"] for name, row in rows.items() if row["weight"] > 0}
    description = Description(name=rivals.name, title=f"{len(rivals.models)} rival structures, pooled")
    tables, economics = {}, PooledEconomics()
    if weights:
        mixture = Mixture([results[name] for name in weights], list(weights.values()))
        description, economics = _described(description, mixture), pooled_economics(mixture)
        tables = outcome_tables(mixture) | economics.tables
    pooled = assemble(description, tables, pd.DataFrame())
    table = pd.DataFrame(with_codes(row | economics.choices.get(name, {}) for name, row in rows.items()))
    return replace(pooled, tables={**pooled.tables, "model_weights": conform(table, kinds_of("model_weights"))})


def _described(description: Description, mixture: Mixture) -> Description:
    """Return the description with the clock, and the words for the shared outcomes, of the first entry."""
    first = mixture.entries[0].description
    kept = {name: getattr(first, name) for name in ("time_unit", "start", "duration", "seed")}
    outcomes = {name: info for name, info in first.outcomes.items() if name in mixture.outcomes}
    return description.model_copy(update={**kept, "outcomes": outcomes})
