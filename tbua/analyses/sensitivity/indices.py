"""Every method's indices for every response, checked against each other and laid out as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble, designs
from tbua.analyses.responses import Response, read_responses, responses_of
from tbua.analyses.sensitivity.elasticity import Elasticities, elasticities
from tbua.analyses.sensitivity.over_time import indices_over_time
from tbua.analyses.sensitivity.sobol_stream import sobol_results
from tbua.analyses.uncertainty.outcomes import outcomes_table
from tbua.model.study import BASELINE, Experiment
from tbua.results import notes
from tbua.results.codes import with_codes
from tbua.results.tables import COLUMNS
from tbua.sampling.designs import LARGEST_HYPERCUBE, EfastDesign, MorrisDesign, SobolDesign
from tbua.sampling.inputs import Draws
from tbua.stats import sampled, screening
from tbua.stats.disagreement import flag_non_monotonic, local_warnings
from tbua.stats.failures import failure_region
from tbua.stats.indices import Indices
from tbua.stats.outputs import Outputs, standard_deviation

_CONVERGING = ("prcc", "sobol_first", "sobol_total")
_HALVINGS = 6
_FEWEST_NESTED_DRAWS = 50


@dataclass
class _Findings:
    """What the sampling methods find for one response."""

    methods: dict[str, Indices] = field(default_factory=dict)
    nested: list[Indices] = field(default_factory=list)
    spread: float = np.nan

    def add(self, *found: Indices) -> None:
        self.methods |= {indices.method: indices for indices in found}


def sensitivity_tables(ensemble: Ensemble) -> dict[str, pd.DataFrame]:
    experiment = ensemble.experiment
    responses = responses_of(ensemble)
    findings = {response: _Findings() for response in responses}
    spreads = np.empty(0)
    if experiment.model.varying:
        spreads = _add_sampled(ensemble, findings)
        _add_sobol(ensemble, findings)
        _add_screening(ensemble, findings)
    local = elasticities(ensemble, responses)
    indices: list[dict] = []
    convergence: list[dict] = []
    for response, found in findings.items():
        _zero_absent(experiment, response, [*found.methods.values(), *found.nested, local[response].indices])
        _compare_methods(experiment, found, local[response], spreads)
        indices += _rows(experiment, response, [*found.methods.values(), local[response].indices])
        if response.scenario is BASELINE:
            convergence += _convergence_rows(experiment, response, found)
    return {
        "indices": pd.DataFrame(with_codes(indices), columns=COLUMNS["indices"][1:]),
        "outcomes": outcomes_table(ensemble, responses),
        "convergence": pd.DataFrame(convergence, columns=COLUMNS["convergence"][1:]),
        "indices_over_time": indices_over_time(ensemble),
    }


def _add_sampled(ensemble: Ensemble, findings: dict[Response, _Findings]) -> np.ndarray:
    """The methods that read the Latin hypercube. Returns the varying parameters' standard deviations."""
    sampling, design = ensemble.experiment.sampling, designs(ensemble.experiment)["lhs"]
    rows = min(design.size, LARGEST_HYPERCUBE)
    draws = ensemble.draws(design, 0, rows)
    methods = [method for method in sampled.METHODS if method in sampling.methods]
    for batch in read_responses(ensemble, list(findings), design, 0, rows) if methods else ():
        absent = [np.array([name not in response.reaching for name in draws]) for response in batch]
        for method in methods:
            found = sampled.sampled_indices(
                method, draws, list(batch.values()), sampling.seed, sliced=True, absent=absent
            )
            for response, indices in zip(batch, found, strict=True):
                indices.note(indices.available, notes.part_of_draws(rows, design.size))
                findings[response].add(indices)
        if "prcc" in methods and next(iter(batch)).scenario is BASELINE:
            for response, indices in _nested_prcc(draws, batch, rows, sampling.seed):
                findings[response].nested.append(indices)
    return np.array([standard_deviation(values) for values in draws.values()])


def _nested_prcc(
    draws: Draws, batch: dict[Response, Outputs], rows: int, seed: int
) -> Iterator[tuple[Response, Indices]]:
    """From the first half of the rows, the first quarter, and so on; the shortest first."""
    for part in (rows >> halvings for halvings in range(_HALVINGS, 0, -1)):
        if part >= _FEWEST_NESTED_DRAWS:
            first = {name: values[:part] for name, values in draws.items()}
            outcomes = [outputs[:part] for outputs in batch.values()]
            yield from zip(batch, sampled.sampled_indices("prcc", first, outcomes, seed, sliced=True), strict=True)


def _add_sobol(ensemble: Ensemble, findings: dict[Response, _Findings]) -> None:
    design = designs(ensemble.experiment).get("sobol")
    if isinstance(design, SobolDesign):
        for response, result in sobol_results(ensemble, design, list(findings)).items():
            findings[response].add(*result.indices)
            findings[response].nested += result.nested
            findings[response].spread = result.spread


def _add_screening(ensemble: Ensemble, findings: dict[Response, _Findings]) -> None:
    for design in designs(ensemble.experiment).values():
        if isinstance(design, MorrisDesign):
            analyse = partial(screening.morris, design)
        elif isinstance(design, EfastDesign):
            analyse = partial(screening.efast, design)
        else:
            continue
        draws = ensemble.draws(design, 0, design.size)
        for batch in read_responses(ensemble, list(findings), design, 0, design.size):
            for response, outputs in batch.items():
                findings[response].add(*analyse(outputs, partial(failure_region, draws, outputs.failed)))


def _subjects(experiment: Experiment, method: str) -> dict[str, Sequence[str]]:
    """What each of a method's indices is about: its name in the table, and the parameters behind it."""
    model = experiment.model
    if method == "sobol_second":
        return {":".join(pair): pair for pair in combinations(model.varying, 2)}
    if method.startswith("sobol_group"):
        return {name: [p for p in members if p in model.varying] for name, members in experiment.groups.items()}
    return {name: (name,) for name in (model.parameters if method == "elasticity" else model.varying)}


def _zero_absent(experiment: Experiment, response: Response, found: list[Indices]) -> None:
    """Set the indices of parameters that cannot affect the outcome to zero."""
    for indices in found:
        reached = all if indices.method == "sobol_second" else any
        subjects = _subjects(experiment, indices.method).values()
        absent = np.array([not reached(name in response.reaching for name in names) for names in subjects], dtype=bool)
        indices.mark_absent(absent)
        if response.undefined:
            indices.overrule(True, np.nan, response.undefined)


def _compare_methods(experiment: Experiment, found: _Findings, local: Elasticities, spreads: np.ndarray) -> None:
    model, forward = experiment.model, local.indices
    if not found.methods:
        return
    constant = all(indices.says(notes.CONSTANT).all() for indices in found.methods.values())
    if constant and not forward.ranked.any():
        forward.overrule(True, np.nan, notes.CONSTANT)
    if (total := found.methods.get("sobol_total")) is not None:
        # Sobol's paired runs show that a parameter does nothing, where other methods would rank their sampling error.
        for method in (*sampled.METHODS, "efast_first", "efast_total"):
            if (indices := found.methods.get(method)) is not None:
                indices.dismiss(total.says(notes.NO_EFFECT) & indices.available, notes.NO_EFFECT)
    flag_non_monotonic(found.methods)
    varies = np.array([name in model.varying for name in model.parameters])
    values = np.array([model.nominal[name] or np.nan for name in model.varying])
    warnings = local_warnings(found.methods, forward.estimate[varies] * local.nominal / values * spreads, found.spread)
    by_name = dict(zip(model.varying, warnings, strict=True))
    forward.note_each(by_name.get(name, "") for name in model.parameters)
    # Every method then ranks the same parameters, so that their ranks can be read side by side.
    forward.unrank(~varies & forward.ranked[varies].any(), notes.FIXED)


def _rows(experiment: Experiment, response: Response, found: list[Indices]) -> Iterator[dict]:
    levers = set(experiment.model.levers)
    for indices in found:
        subjects = _subjects(experiment, indices.method)
        for row, names in zip(indices.rows(list(subjects)), subjects.values(), strict=True):
            if indices.method == "elasticity":
                row["ci_low"] = row["ci_high"] = np.nan
            lever = bool(names) and levers.issuperset(names)
            yield {"scenario": response.scenario.name, "outcome": response.label, **row, "lever": lever}


def _convergence_rows(experiment: Experiment, response: Response, found: _Findings) -> list[dict]:
    steps = [
        indices
        for method in _CONVERGING
        if method in found.methods and found.methods[method].available.any()
        for indices in (*found.nested, found.methods[method])
        if indices.method == method
    ]
    return [row for row in _rows(experiment, response, steps) if not np.isnan(row["estimate"])]
