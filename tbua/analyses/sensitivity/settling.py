"""Where a study that states no Sobol size spends its runs: on the parameters whose intervals are still wide."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.responses import Response
from tbua.model.study import BASELINE
from tbua.results import notes
from tbua.sampling.designs import SobolDesign
from tbua.stats.indices import Indices
from tbua.stats.methods import KINDS
from tbua.stats.sobol import WIDEST

SETTLED = 0.02  # the width of an interval
# Up to the usual size, runs are cheap enough to ask more of the baseline. A scenario's indices are read more roughly.
_OF_BASELINE, OF_SCENARIO = 0.01, 0.05
_RATE = 0.8  # a hopeful power of the rows by which widths fall: nets give from 0.5 to over 1
_MOST_ROWS = 2**20
_FURTHER_RUNS = 2**20  # for a small model, beside those saved on the way to the usual size
_MOST_COMPARTMENTS = 24
_TOTALS = ("sobol_total", "sobol_group_total", "shapley")


class Settling:
    """Chooses each doubling of a design: its responses, and the parameters and groups that still get runs.

    Past the usual size only the baseline goes on, for the outcomes whose total indices can be settled within the bound.
    """

    def __init__(self, ensemble: Ensemble, design: SobolDesign) -> None:
        experiment = ensemble.experiment
        self._usual, outcomes = experiment.sampling.sobol, experiment.model.outcomes
        marked = {name for name, outcome in outcomes.items() if outcome.main}
        self._lesser = set(outcomes) - marked if marked else set()
        is_small = 0 < len(experiment.model.compartments) <= _MOST_COMPARTMENTS
        saved = (1 + len(experiment.scenarios)) * (self._usual - design.base_rows) * design.stride
        self._runs_left = saved + _FURTHER_RUNS * is_small
        # Other kinds of index need every run of a base row.
        self._can_skip = not (design.second_order or design.shapley or design.split or design.skipped)

    def __call__(
        self, design: SobolDesign, found: Mapping[Response, list[Indices]]
    ) -> tuple[SobolDesign, list[Response]]:
        has_runs = design.total_runs > 0
        if design.base_rows < self._usual:
            wanted = {response: self._unsettled(design, response, methods) for response, methods in found.items()}
        else:
            wanted = self._within_reach(design, found)
        wanted = {response: subjects & has_runs for response, subjects in wanted.items()}
        going_on = {response.scenario.name for response, subjects in wanted.items() if subjects.any()}
        if not going_on:
            return design, []
        longer = replace(self._only(design, np.logical_or.reduce([*wanted.values()])), base_rows=2 * design.base_rows)
        self._runs_left -= len(going_on | {BASELINE.name}) * design.base_rows * longer.stride
        return longer, [response for response in found if response.scenario.name in going_on | {BASELINE.name}]

    def _unsettled(self, design: SobolDesign, response: Response, methods: list[Indices]) -> np.ndarray:
        """Mark the subjects with wide intervals; in the baseline also tied leaders, and all where the tail is heavy."""
        widths = _widths(design, methods)
        if response.scenario is not BASELINE:
            if response.outcome not in self._lesser:
                return widths > OF_SCENARIO
            # A lesser outcome gets runs only where they should make it fit to rank by.
            return (widths > WIDEST) & (widths.max() * np.sqrt(design.base_rows / self._usual) <= WIDEST / 2)
        total = next(indices for indices in methods if indices.method == "sobol_total")
        wide = (widths > _OF_BASELINE) | total.says(notes.HEAVY_TAIL).any()
        if np.count_nonzero(leading := total.high >= np.nan_to_num(total.low).max()) > 1:
            wide[: design.dimensions] |= leading
        return wide

    def _within_reach(self, design: SobolDesign, found: Mapping[Response, list[Indices]]) -> dict[Response, np.ndarray]:
        """Return the wide subjects of each baseline outcome that the runs left should settle."""
        wanted = {}
        for response, methods in found.items():
            widths = _widths(design, [indices for indices in methods if indices.method in _TOTALS])
            wide = widths > SETTLED
            if response.scenario is BASELINE and wide.any() and design.total_runs[wide].all():
                rows = design.base_rows * max(2, (widths.max() / SETTLED) ** (1 / _RATE))
                runs = (rows - design.base_rows) * self._only(design, wide).stride
                if rows <= _MOST_ROWS and runs <= self._runs_left:
                    wanted[response] = wide
        return wanted

    def _only(self, design: SobolDesign, subjects: np.ndarray) -> SobolDesign:
        return replace(design, skipped=tuple(np.flatnonzero(~subjects).tolist())) if self._can_skip else design


def _widths(design: SobolDesign, methods: list[Indices]) -> np.ndarray:
    """Return the widest interval of each parameter and group. A pair's counts for all."""
    widths = np.zeros(len(design.total_runs))
    for indices in methods:
        own, subjects = np.nan_to_num(indices.high - indices.low), KINDS[indices.method].subjects
        part = widths[design.dimensions :] if subjects == "groups" else widths[: design.dimensions]
        np.maximum(part, own.max() if subjects == "pairs" else own, out=part)
    return widths
