"""Every method's indices for every response, checked against each other and laid out as tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np
import pandas as pd

from tbua.analyses.ensemble import Ensemble, designs, group_dimensions, settles, sobol_design, wants_variance_shares
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.responses import Response, by_scenario, read_responses, responses_of
from tbua.analyses.sensitivity.by_regression import combined, needs_regression
from tbua.analyses.sensitivity.elasticity import elasticities
from tbua.analyses.sensitivity.emulated import can_predict, designed_instead, emulated_results
from tbua.analyses.sensitivity.formulas import FORMULA_BLOCK, FormulaEnsemble, formula_responses
from tbua.analyses.sensitivity.heavy_tails import rescaled_results
from tbua.analyses.sensitivity.interpretation import Interpreter
from tbua.analyses.sensitivity.over_time import indices_over_time
from tbua.analyses.sensitivity.own_effects import own_effects
from tbua.analyses.sensitivity.repeats import Batch, estimated_once
from tbua.analyses.sensitivity.settling import Settling
from tbua.analyses.sensitivity.sobol_stream import SobolResult, sobol_results
from tbua.analyses.uncertainty.outcomes import outcomes_table
from tbua.model.study import BASELINE
from tbua.results.codes import with_codes
from tbua.results.reasons.sensitivity import NOISE_INFLATES
from tbua.results.tables import COLUMNS
from tbua.sampling.designs import LARGEST_HYPERCUBE, EfastDesign, MorrisDesign
from tbua.stats import sampled, screening
from tbua.stats.failures import failure_region
from tbua.stats.indices import Indices
from tbua.stats.methods import KINDS
from tbua.stats.outputs import Outputs, standard_deviation
from tbua.stats.regression.shares import MOST_ROWS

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
    responses, interpreter = responses_of(ensemble), Interpreter(ensemble)
    findings = {response: _Findings() for response in responses}
    spreads = np.empty(0)
    if ensemble.inputs.names:
        spreads = _add_sampled(ensemble, interpreter, findings)
        for response, indices in own_effects(ensemble, responses) if interpreter.needs_own_effects else ():
            findings[response].add(indices)
        _add_sobol(ensemble, findings)
        if needs_regression(ensemble):
            if can_predict(ensemble.inputs):
                lacking = [response for response in responses if "sobol_total" not in findings[response].methods]
                _add_results(findings, emulated_results(ensemble, lacking))
            else:
                _add_regressed(ensemble, interpreter, findings)
        _add_screening(ensemble, {response: findings[response] for response in responses})
    local, levers = elasticities(ensemble, responses), set(ensemble.experiment.model.levers)
    rows: list[dict] = []
    convergence: list[dict] = []
    for response in responses:
        found = findings.pop(response)
        for indices in (*found.methods.values(), *found.nested, local[response].indices):
            if response.is_noisy and KINDS[indices.method].counts_noise:
                indices.note(indices.available, NOISE_INFLATES)
            interpreter.apply_structure(indices, response.reaching)
            if response.undefined:
                indices.overrule(True, np.nan, response.undefined)
        interpreter.compare(found.methods, local[response], spreads, found.spread)
        listed = [*found.methods.values(), *interpreter.declined(), local[response].indices]
        rows += _rows(interpreter, levers, response, listed)
        if response.scenario is BASELINE:
            steps = _rows(interpreter, levers, response, _convergence_steps(found))
            convergence += [row for row in steps if not np.isnan(row["estimate"])]
    for response, found in findings.items():  # those on another scale, which have Sobol indices alone
        for indices in found.methods.values():
            interpreter.apply_structure(indices, response.reaching)
        rows += _rows(interpreter, levers, response, list(found.methods.values()))
    return {
        "indices": pd.DataFrame(with_codes(rows), columns=COLUMNS["indices"][1:]),
        "outcomes": outcomes_table(ensemble, responses),
        "convergence": pd.DataFrame(convergence, columns=COLUMNS["convergence"][1:]),
        "indices_over_time": indices_over_time(ensemble),
    }


def _add_sampled(ensemble: Ensemble, interpreter: Interpreter, findings: dict[Response, _Findings]) -> np.ndarray:
    """Add the indices that read the Latin hypercube, and return the varying parameters' standard deviations."""
    sampling, part = ensemble.experiment.sampling, HypercubePart(ensemble, LARGEST_HYPERCUBE)
    methods = [method for method in sampled.METHODS if method in sampling.methods]
    for batch in by_scenario(list(findings), part.runs) if methods else ():
        absent = [interpreter.irrelevant(response.reaching) for response in batch]
        for method in methods:
            found = sampled.sampled_indices(
                method, part.draws, list(batch.values()), sampling.seed, resampling=part.resampling, absent=absent
            )
            for response, indices in zip(batch, found, strict=True):
                indices.note(indices.available, part.note)
                findings[response].add(indices)
        if "prcc" in methods and next(iter(batch)).scenario is BASELINE and not interpreter.needs_own_effects:
            for response, indices in _nested_prcc(part, batch, sampling.seed):
                findings[response].nested.append(indices)
    return np.array([standard_deviation(values) for values in part.draws.values()])


def _nested_prcc(part: HypercubePart, batch: dict[Response, Outputs], seed: int) -> Iterator[tuple[Response, Indices]]:
    """Yield PRCC from half of the rows, a quarter, and so on, the fewest first."""
    for count in (part.n >> halvings for halvings in range(_HALVINGS, 0, -1)):
        if count >= _FEWEST_NESTED_DRAWS:
            rows, resampling = part.subsample(count)
            draws = {name: values[rows] for name, values in part.draws.items()}
            outcomes = [outputs[rows] for outputs in batch.values()]
            yield from zip(
                batch, sampled.sampled_indices("prcc", draws, outcomes, seed, resampling=resampling), strict=True
            )


def _add_sobol(ensemble: Ensemble, findings: dict[Response, _Findings]) -> None:
    experiment = ensemble.experiment
    if not wants_variance_shares(experiment) or experiment.sampling.runs:
        return
    design, formulas = sobol_design(experiment), formula_responses(ensemble, list(findings))
    grow, results = None, {}
    if "sobol" in designs(experiment):
        grow = Settling(ensemble, design) if settles(experiment) else None
        results = sobol_results(ensemble, design, [x for x in findings if x not in formulas], grow=grow)
    if formulas:
        own = FormulaEnsemble(ensemble, design, formulas)
        results |= sobol_results(own, own.design, formulas, FORMULA_BLOCK, own.grow)
    if grow:
        results |= rescaled_results(ensemble, design, results)
    _add_results(findings, results)


def _add_results(findings: dict[Response, _Findings], results: dict[Response, SobolResult]) -> None:
    for response, result in results.items():
        findings.setdefault(response, _Findings()).add(*result.indices)
        findings[response].nested += result.nested
        findings[response].spread = result.spread


def _add_regressed(ensemble: Ensemble, interpreter: Interpreter, findings: dict[Response, _Findings]) -> None:
    experiment = ensemble.experiment
    part, groups = HypercubePart(ensemble, MOST_ROWS), group_dimensions(experiment)

    def regress(batch: Batch) -> list[list[Indices]]:
        return sampled.regression_indices(
            part.draws,
            list(batch.values()),
            part.resampling,
            absent=[interpreter.irrelevant(response.reaching) for response in batch],
            groups=groups,
            shapley="shapley" in experiment.sampling.methods,
            workers=ensemble.workers,
        )

    for _, regressed in estimated_once(list(findings), part, regress):
        _add_results(findings, designed_instead(ensemble, regressed))
        for response, of_response in regressed.items():
            found = findings[response]
            for indices in of_response:
                indices.note(indices.available, part.note)
            designed = [indices for method, indices in found.methods.items() if KINDS[method].design == "sobol"]
            found.add(*combined(ensemble.inputs, groups, designed, of_response))
            # The shorter designs have no runs for these parameters either.
            found.nested = [indices for indices in found.nested if KINDS[indices.method].design != "sobol"]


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


def _rows(interpreter: Interpreter, levers: set[str], response: Response, found: list[Indices]) -> Iterator[dict]:
    for indices in found:
        subjects = interpreter.subjects(indices.method)
        for row, names in zip(indices.rows(list(subjects)), subjects.values(), strict=True):
            lever = bool(names) and levers.issuperset(names)
            yield {"scenario": response.scenario.name, "outcome": response.label, **row, "lever": lever}


def _convergence_steps(found: _Findings) -> list[Indices]:
    return [
        indices
        for method in _CONVERGING
        if method in found.methods and found.methods[method].available.any()
        for indices in (*found.nested, found.methods[method])
        if indices.method == method and not (method == "prcc" and "own_effect" in found.methods)
    ]
