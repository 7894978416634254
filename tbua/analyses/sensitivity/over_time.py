"""PRCC and Sobol indices of the baseline's chosen quantities, at evenly spaced times."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
import sympy as sp

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.responses import noise_floors
from tbua.analyses.sensitivity.sobol_stream import Tally, blocks
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.sampling.designs import Design, SobolDesign
from tbua.sampling.inputs import Draws
from tbua.simulators.runs import ACCURACY
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs
from tbua.stats.sampled import sampled_indices

_TIMES = 51
_MOST_DRAWS = 100_000
# These runs are simulated in one job, apart from the ensemble: a quarter of its base rows, within these limits.
_SOBOL_ROWS = (4_096, 65_536)


def indices_over_time(ensemble: Ensemble) -> pd.DataFrame:
    experiment = ensemble.experiment
    model = experiment.model
    rows = []
    for name, expression in experiment.over_time.items() if model.varying and model.compartments else ():
        reaching = ensemble.time_simulator.parameters_reaching(expression)
        absent = np.array([parameter not in reaching for parameter in model.varying])
        for time, indices in _IndicesOverTime(ensemble, expression).indices():
            indices.mark_absent(absent)
            rows += [{"quantity": name, "time": time, **row} for row in indices.rows(list(model.varying))]
    return pd.DataFrame(with_codes(rows)).drop(columns=["p_value", "rank"], errors="ignore")


class _IndicesOverTime:
    """One quantity over time."""

    def __init__(self, ensemble: Ensemble, expression: sp.Expr) -> None:
        self._ensemble, self._expression = ensemble, expression
        self._times = np.linspace(0, ensemble.experiment.duration, _TIMES)
        self._floors = noise_floors(ensemble, self._simulate)

    def indices(self) -> Iterator[tuple[float, Indices]]:
        experiment = self._ensemble.experiment
        chosen = designs(experiment)
        if "prcc" in experiment.sampling.methods:
            yield from self._prcc(chosen["lhs"])
        if isinstance(design := chosen.get("sobol"), SobolDesign):
            yield from self._sobol(design)

    def _simulate(self, draws: Draws, precise: bool) -> np.ndarray:
        return self._ensemble.time_simulator.trajectories(draws, [self._expression], self._times, precise=precise)[0]

    def _outputs(self, draws: Draws) -> list[Outputs]:
        values = self._simulate(draws, False)
        values[~np.isfinite(values)] = np.nan
        return [Outputs(row, ACCURACY, floor) for row, floor in zip(values, self._floors, strict=True)]

    def _prcc(self, design: Design) -> Iterator[tuple[float, Indices]]:
        rows = min(design.size, _MOST_DRAWS)
        draws = self._ensemble.draws(design, 0, rows)
        found = sampled_indices("prcc", draws, self._outputs(draws), design.seed, sliced=True)
        for time, indices in zip(self._times, found, strict=True):
            indices.note(indices.available, notes.part_of_draws(rows, design.size))
            yield time, indices

    def _sobol(self, whole: SobolDesign) -> Iterator[tuple[float, Indices]]:
        rows = min(whole.base_rows, int(np.clip(whole.base_rows // 4, *_SOBOL_ROWS)))
        design = replace(whole, base_rows=rows, second_order=False, groups=())
        tallies = [Tally(self._ensemble, design) for _ in self._times]
        for start, stop in blocks(design):
            draws = self._ensemble.draws(design, start * design.stride, stop * design.stride)
            for tally, outputs in zip(tallies, self._outputs(draws), strict=True):
                tally.add(outputs)
        for time, tally in zip(self._times, tallies, strict=True):
            for indices in tally.indices():
                indices.note(indices.available, notes.part_of_draws(rows, whole.base_rows))
                yield time, indices
