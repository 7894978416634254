"""How likely each strain's numbers are to be under 1, and what each lever needs for that."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from tbua.analyses.comparisons.paired import MOST_DRAWS
from tbua.analyses.control.aims import AimWords, ControlAim
from tbua.analyses.control.chances import chance_row
from tbua.analyses.control.response import AimSample
from tbua.analyses.control.side_effects import SideEffects
from tbua.analyses.control.thresholds import search_lever, threshold_rows
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.hypercube_part import HypercubePart
from tbua.model.reproduction_number import ReproductionNumber
from tbua.model.study import BASELINE
from tbua.results.codes import join, with_codes
from tbua.results.reasons.dependence import PARTNERS_HELD
from tbua.simulators.runs import Runs

_MOST_SOLVED_DRAWS = 400  # of a lever's search, which takes some hundred passes over them


class StrainAim(ControlAim):
    """One of a strain's numbers is under 1."""

    def __init__(self, ensemble: Ensemble, number: ReproductionNumber) -> None:
        super().__init__(ensemble, number.name)
        self.number, name = number, number.name
        self.words = AimWords(name, "under 1", "a value under 1", f"raises {name}", f"{name} both rises and falls")


def strain_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    model = ensemble.experiment.model
    aims = [StrainAim(ensemble, number) for number in model.reproduction_numbers.values() if number.strain]
    if not aims:
        return {}
    part = HypercubePart(ensemble, MOST_DRAWS)
    judged = [aim for aim in aims if aim.number.is_final == (model.final_time is not None) and not aim.undefined]
    rows = {
        "strains": list(_chance_rows(ensemble, part, aims)),
        "strain_thresholds": [row for aim in judged for row in _threshold_rows(ensemble, part, aim)],
    }
    return {name: pd.DataFrame(with_codes(own)) for name, own in rows.items() if own}


def _chance_rows(ensemble: Ensemble, part: HypercubePart, aims: list[StrainAim]) -> Iterator[dict[str, Any]]:
    for scenario in (BASELINE, *ensemble.experiment.scenarios):
        runs = part.runs(scenario)
        for aim in aims:
            row = chance_row(ensemble.experiment.model, part, aim, scenario, runs)
            yield {
                **{column: row.get(column, np.nan) for column in ("scenario", "ci_low", "ci_high", "n", "note")},
                "outcome": aim.outcome,
                "strain": aim.number.strain,
                "p_below_one": row["probability"],
                "p_largest": np.nan if np.isnan(row["probability"]) else _share_largest(aim, aims, runs),
            }


def _share_largest(aim: StrainAim, aims: list[StrainAim], runs: Runs) -> float:
    """Return the share of the draws in which a strain's R0 is the model's; NaN for an invasion number."""
    if aim.number.is_invasion:
        return np.nan
    rivals = (x for x in aims if not x.number.is_invasion and x.number.is_final == aim.number.is_final)
    own, largest = runs[aim.outcome], np.fmax.reduce([runs[x.outcome] for x in rivals])
    return float(np.mean((own >= largest)[~np.isnan(own)]))


def _threshold_rows(ensemble: Ensemble, part: HypercubePart, aim: StrainAim) -> Iterator[dict[str, Any]]:
    """Yield the thresholds of the levers that act on the number."""
    model = ensemble.experiment.model
    draws = min(aim.size.lever_draws, _MOST_SOLVED_DRAWS) if aim.needs_solver else aim.size.lever_draws
    sample = AimSample(aim, part.draws, part.n, part.total, ensemble.inputs.effective).first(draws)
    side_effects = SideEffects(ensemble, sample)
    for name in (name for name in model.levers if name in aim.depends_on):
        remark = PARTNERS_HELD if ensemble.inputs.partners(name) else ""
        for row in threshold_rows(search_lever(sample, name, model.parameters[name]), side_effects):
            yield {**row, "outcome": aim.outcome, "note": join(row["note"], remark)}
