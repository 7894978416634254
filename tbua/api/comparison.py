"""A study's `compare`, as a call."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Literal

from tbua.api.result import Result, results_of
from tbua.problems import refusal
from tbua.results.model_results import ModelResults
from tbua.results.reasons.calibration import SET_ASIDE

if TYPE_CHECKING:
    from tbua.readers.study.compare import Rival


def compare(
    results: Mapping[str, Result],
    *,
    weights: Literal["evidence", "equal"] | Sequence[float] = "equal",
    name: str = "pooled",
) -> Result:
    """Weigh rival models of one place, and pool their outcomes, goals and economics. No model is run again.

    `results` gives each model's result of `analyze` by a name. `weights` is as in a study's `compare`.
    """
    from tbua.analyses.study.pooling import pool
    from tbua.readers.study.compare import checked_rivals
    from tbua.readers.study.compare_keys import CompareEntry
    from tbua.readers.yaml.document import python_document

    if not isinstance(results, Mapping) or not all(map(_is_one_entry, results.values())):
        raise refusal("`results` must give results of `analyze` by name.", 'Write `{"plain": first, "slow": second}`.')
    entries = {str(key): _named(results_of(result), str(key)) for key, result in results.items()}
    keys = python_document({"models": list(entries), "weights": weights}).validate(CompareEntry)
    rivals = checked_rivals(name, list(map(_rival, entries.values())), keys.weights)
    return Result(replace(pool(rivals, entries), rivals=tuple(entries.values())))


def _is_one_entry(result: object) -> bool:
    return isinstance(result, Result) and not isinstance(result, Mapping) and len(result.draws) > 0


def _named(results: ModelResults, name: str) -> ModelResults:
    return replace(results, description=results.description.model_copy(update={"name": name}))


def _rival(results: ModelResults) -> "Rival":
    from tbua.model.decisions import Economics
    from tbua.readers.study.compare import Rival, target_data

    points, data = results.tables["fit"].rename(columns={"observed": "value"}), {}
    fitted = points.loc[[not SET_ASIDE.is_in(codes) for codes in points["codes"]]]
    for target in results.tables["fit_targets"].to_dict("records"):
        if len(own := fitted[fitted["target"] == target["target"]]):
            data[target["target"]] = target_data(target["error"], target["over"], own.to_dict("list"))
    settings = results.tables["cost_effectiveness"][["cost_outcome", "health_outcome", "willingness_to_pay"]]
    return Rival(results.description.name, data, Economics(*settings.iloc[0]) if len(settings) else None)
