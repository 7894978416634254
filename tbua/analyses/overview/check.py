"""The text of `tbua check`: what follows from a model before anything is run."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import sympy as sp

from tbua.analyses.chance.cost import long_wait
from tbua.analyses.joint import inputs_of
from tbua.analyses.overview.brief_events import doubtful_switches
from tbua.analyses.overview.r0_words import r0_assumptions, r0_remark
from tbua.analyses.strains.formulas import strain_facts
from tbua.collection import collection_paused
from tbua.equilibria.r0.reproduction import reproduction
from tbua.errors import Problem
from tbua.expressions.functions import TIME
from tbua.lint.flow_slips import are_flows_checked
from tbua.lint.slips import lint
from tbua.lint.timing import timing_slips
from tbua.model.chance import deterministic
from tbua.model.model import Model
from tbua.model.study import Experiment
from tbua.problems import Problems
from tbua.readers.model.file import read_model
from tbua.readers.study.file import is_study, load_study
from tbua.readers.study.final_r0 import with_final_r0
from tbua.readers.yaml.document import read_document
from tbua.results.typeset import split_element
from tbua.simulators.reproduction.number import number_of
from tbua.symbolic.algebra.terms import names_in, names_in_all
from tbua.symbolic.people import total_of
from tbua.symbolic.printing.notation import as_text
from tbua.symbolic.ranges import Reach
from tbua.symbolic.transitions import check_countable

_MOST_ELEMENTS, _MOST_LINES = 8, 60  # of the disease-free state


@collection_paused()
def check_file(path: str | Path) -> str:
    """Return the summary of a model file or a study file. Raise TbuaError if it is not valid."""
    problems = Problems()
    if not is_study(document := read_document(path, problems)):
        model = _over_its_tables(read_model(document, problems))
        inputs_of(model)
        return "\n".join([*_facts(model, str(path)), *_listed([*lint(model), *doubtful_switches(model)[0]])])
    study = load_study(path)
    validate_derived(study.experiments.values())
    parts = [
        "\n".join(
            [
                *_facts(deterministic(experiment).model, name),
                *_listed([*warnings_of(experiment), *long_wait(experiment)]),
            ]
        )
        for name, experiment in study.experiments.items()
    ]
    closing = [f"{path}: the study is valid.", *(_listed(study.warnings) if study.warnings else [])]
    return "\n\n".join([*parts, "\n".join(closing)])


def _over_its_tables(model: Model) -> Model:
    """Return the model on the clock of its tables: without a study, t = 0 may be far from the years it is about."""
    spans = [(x.times[0], x.times[-1]) for x in model.time_tables.values() if x.argument == TIME.name]
    firsts, lasts = zip(*spans or [(0.0, 0.0)], strict=True)
    start = max(min(firsts), 0.0)
    return with_final_r0(replace(model, start=start) if start else model, max(max(lasts) - start, 0.0))


def validate_derived(experiments: Iterable[Experiment]) -> None:
    """Raise, all at once, the errors that only the algebra or the claims show."""
    problems = Problems()
    for experiment in experiments:
        with problems.gathered():
            reproduction(experiment.model)
        with problems.gathered():
            inputs_of(experiment.model)
        if experiment.model.is_stochastic:
            with problems.gathered():
                check_countable(experiment.model)
        if experiment.claims:
            from tbua.readers.claims.file import load_claims

            with problems.gathered():
                load_claims(experiment.claims, experiment.model)
    problems.raise_any()


def warnings_of(experiment: Experiment) -> list[Problem]:
    """Return the warnings on the model and its settings. A parameter that only the study reads is not unused."""
    experiment = deterministic(experiment)
    model = experiment.model
    changes = (phase.to for scenario in experiment.scenarios for _, phase in scenario.phases)
    shown = (quantity for sweep in experiment.sweeps for quantity in sweep.quantities.values())
    others = [model.population.size, total_of(model)] if model.population else []
    for target in experiment.calibration.targets if experiment.calibration else ():
        others += [target.quantity, *target.error_expressions]
    used = names_in_all([*changes, *shown, *experiment.over_time.values(), *others])
    found = [*lint(model, used, Reach.of(experiment)), *timing_slips(experiment), *doubtful_switches(model)[0]]
    return [*found, *experiment.warnings]


def _facts(model: Model, name: str) -> Iterator[str]:
    yield f"{name}: {model.title}" if model.title else name
    yield (
        f"  {_counted(len(model.compartments), 'compartment')}, "
        f"{_counted(len(model.parameters), 'parameter')} ({len(model.varying)} varying), "
        f"{_counted(len(model.outcomes), 'outcome')}"
    )
    if model.sets:
        yield f"  Sets: {', '.join(f'{name} ({len(labels)})' for name, labels in model.sets.items())}"
    yield from (f"  Note: {sentence}" for sentence in doubtful_switches(model)[1])
    if model.rates and not are_flows_checked(model):
        yield "  Note: The equations are too many to be checked for slips in their flows. Declared `flows` cannot slip."
    if model.infected:
        yield from (f"  {line}" for line in _r0_facts(model))
    else:
        yield "  No R0: the model lists no `infected`."


def _r0_facts(model: Model) -> Iterator[str]:
    first, *later = (number_of(model, name) for name in model.whole_numbers)
    if remark := r0_remark(model):
        yield remark
    else:
        yield f"{first.number.label} = {as_text(model, first.autonomous.formula)}"
    for each in (first, *(x for x in later if x.number.time > model.start)):
        if math.isfinite(value := each.value_at(model.nominal)):
            yield f"{each.number.label} = {value:.7g} at the nominal values"
    yield from r0_assumptions(model)
    if not first.note:
        yield from strain_facts(model)
        yield "Disease-free state, as each cycle begins:" if first.is_periodic else "Disease-free state:"
        formulas = dict.fromkeys(model.infected, sp.S.Zero) if first.is_periodic else first.autonomous.state_formulas
        values = {name: x.item() for name, x in first.disease_free(first.nominal, 1).items()}
        yield from (f"  {line}" for line in _state(model, values, formulas))


def _state(model: Model, values: Mapping[str, float], formulas: Mapping[str, sp.Expr]) -> Iterator[str]:
    arrays: dict[str, list[str]] = {}
    for name in values:
        arrays.setdefault(split_element(name)[0], []).append(name)
    empty, lines = list[str](), list[str]()
    for array, names in arrays.items():
        filled = [name for name in names if formulas.get(name) != 0]
        if not filled:
            empty.append(array)
        elif len(names) > _MOST_ELEMENTS:
            lines.append(_value(f"sum({array})", sum(map(values.__getitem__, names))))
        else:
            empty += [name for name in names if name not in filled]
            for name in filled:
                has_formula = name in formulas and names_in(formulas[name])
                lines.append(
                    _value(f"{name} = {as_text(model, formulas[name])}" if has_formula else name, values[name])
                )
    yield from lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        yield f"… and {len(lines) - _MOST_LINES:,} more"
    yield " = ".join([*empty[:_MOST_LINES], *(["…"] if len(empty) > _MOST_LINES else []), "0"])


def _value(name: str, value: float) -> str:
    return f"{name} = {value:.7g}" if math.isfinite(value) else f"{name} has no steady value"


def _listed(warnings: Sequence[Problem]) -> list[str]:
    lines = [f"  {line}" for problem in warnings for line in f"Warning: {problem}".splitlines()]
    return lines or ["  No warnings."]


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
