"""What the report shows of a model besides its results: equations, R0, flows, scenarios, warnings and parameters."""

import math
from collections.abc import Mapping

import pandas as pd
import sympy as sp

from tbua.analyses.dynamics.sweeps import sweeps_of
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.overview.check import warnings_of
from tbua.analyses.overview.r0_words import periodic_scenarios, r0_assumptions, r0_remark
from tbua.analyses.overview.scenario_words import changes_of, event_in_words, finite, scenario_in_words
from tbua.equilibria.r0.reproduction import reproduction
from tbua.expressions.functions import symbol
from tbua.expressions.numeric import Values, evaluate, evaluate_all
from tbua.model.model import Model
from tbua.model.reproduction_number import R0
from tbua.model.study import STEADY, Experiment
from tbua.results.description import (
    INVASION_NUMBER,
    REPRODUCTION_NUMBER,
    STRAIN_R0,
    ArrayInfo,
    Box,
    Description,
    OutcomeInfo,
    StrainInfo,
    TimeTableInfo,
)
from tbua.results.typeset import split_element
from tbua.symbolic.population import populations
from tbua.symbolic.printing.diagram import diagram
from tbua.symbolic.printing.indexed import indexed_equations
from tbua.symbolic.printing.notation import as_text
from tbua.symbolic.printing.typeset import Typesetter


def describe(ensemble: Ensemble) -> Description:
    experiment = ensemble.experiment
    model = experiment.model
    r0, typeset = reproduction(model), Typesetter(model)
    changes = {scenario.name: changes_of(model, scenario) for scenario in experiment.scenarios}
    point = {**model.nominal, **model.table_values(model.nominal)}
    initial = dict(zip(model.initial, map(float, evaluate_all(model.initial.values(), point)), strict=True))
    return Description(
        name=experiment.name,
        title=model.title,
        source=model.source,
        time_unit=model.time_unit,
        start=model.start,
        duration=experiment.duration,
        run_in=0.0 if experiment.run_in == STEADY else experiment.run_in,
        steady_run_in=experiment.run_in == STEADY,
        seed=experiment.sampling.seed,
        sets=dict(model.sets),
        arrays={
            name: ArrayInfo(sets=x.sets, elements=x.elements)
            for name, x in model.arrays.items()
            if x.kind in ("compartment", "parameter")
        },
        compartments=model.compartments,
        infected=model.infected,
        labels=dict(model.labels),
        initial={name: x for name, x in initial.items() if math.isfinite(x)},
        population=_population(ensemble, initial),
        boxes=_boxes(model, initial),
        flows=diagram(model),
        equations=tuple(typeset.rate_of_change(left, x) for left, x in indexed_equations(model)),
        definitions=tuple(typeset.definition(x.left, x.expression) for x in model.lines if x.section == "where"),
        flow_rates=tuple(
            typeset.flow(x.left, x.source, x.target, x.expression) for x in model.lines if x.section == "flows"
        ),
        r0=typeset.definition(R0, r0.formula) if r0 and r0.formula is not None else None,
        r0_note=" ".join(filter(None, [r0_remark(model), *r0_assumptions(model, experiment.scenarios)])) if r0 else "",
        periodic_scenarios=periodic_scenarios(model, experiment.scenarios),
        time_tables=_time_tables(model, point),
        events={name: event_in_words(model, name) for name in model.events},
        outcomes=_outcomes(model),
        units=_units(model),
        scenarios={name: scenario_in_words(each) for name, each in changes.items()},
        changes=changes,
        assumed=_assumed(experiment),
        strains={
            name: StrainInfo(compartments=x.compartments, is_found=x.is_found) for name, x in model.strains.items()
        },
        sweeps={sweep.name: sweep.title for sweep in sweeps_of(experiment)},
        portraits={x.name: not any(case.values for case in x.cases) for x in experiment.sweeps if x.is_portrait},
        # Without their places: a stored result must not change with the folder, or with a comment that moves a line.
        warnings=tuple(f"{problem.cause} {problem.fix}" for problem in warnings_of(experiment)),
    )


def _assumed(experiment: Experiment) -> tuple[str, ...]:
    """Return the varying parameters whose range, or prior, is an assumption. Given draws are none."""
    stated = (experiment.fit.prior if experiment.fit else experiment).model
    given = stated.dependence.table.names if stated.dependence.table else ()
    return tuple(name for name in stated.varying if stated.parameters[name].assumed and name not in given)


def _boxes(model: Model, initial: Mapping[str, float]) -> tuple[Box, ...]:
    arrays: dict[str, list[str]] = {}
    for name in model.compartments:
        arrays.setdefault(split_element(name)[0], []).append(name)
    infected = set(model.infected)
    return tuple(
        Box(
            name=name,
            label=model.arrays[name].label if name in model.arrays else model.labels.get(name, ""),
            sets=model.arrays[name].sets if name in model.arrays else (),
            infected=not infected.isdisjoint(elements),
            initial=finite(sum(initial[element] for element in elements)),
        )
        for name, elements in arrays.items()
    )


def _population(ensemble: Ensemble, initial: Mapping[str, float]) -> float | None:
    """Return the nominal population at the start; None if there are several, as of hosts and vectors."""
    experiment, model = ensemble.experiment, ensemble.experiment.model
    if model.population:
        return finite(
            evaluate(model.population.size, {**model.nominal, **model.table_values(model.nominal), "t": model.start})
        )
    found = populations(model)
    if len(found) != 1:
        return None
    if not experiment.run_in:
        return finite(sum(initial[name] for name in found[0].compartments))
    total = sp.Add(*map(symbol, found[0].compartments))
    return finite(ensemble.time_simulator.trajectories({}, [total], [model.start]).item())


def _time_tables(model: Model, point: Values) -> dict[str, TimeTableInfo]:
    found = {}
    for name, table in model.time_tables.items():
        values = tuple(map(float, evaluate_all(table.values, point)))
        if all(map(math.isfinite, values)):
            found[name] = TimeTableInfo(
                times=table.times,
                values=values,
                between=table.between,
                source=table.source,
                label=table.label,
                unit=table.unit,
            )
    return found


def _outcomes(model: Model) -> dict[str, OutcomeInfo]:
    written = {line.name: line.expression for line in model.lines if line.section == "outcomes"}
    outcomes = {}
    for name, number in model.reproduction_numbers.items():
        kind = INVASION_NUMBER if number.is_invasion else STRAIN_R0 if number.strain else REPRODUCTION_NUMBER
        outcomes[name] = OutcomeInfo(kind=kind, label=number.label, strain=number.strain)
    for name, x in model.outcomes.items():
        line = written.get(name, written.get(split_element(name)[0]))
        outcomes[name] = OutcomeInfo(
            kind=x.kind,
            label=x.label,
            unit=x.unit,
            higher_is_better=x.higher_is_better,
            expression="" if line is None else as_text(model, line),
            start=x.start,
            end=x.end,
            at=x.at,
            discount=x.discount,
            main=x.main,
            has_direction=x.has_direction,
        )
    return outcomes


def _units(model: Model) -> dict[str, str]:
    levels = (x for x in model.outcomes.values() if x.kind in ("peak", "final") and x.unit)
    return {x.written.name: x.unit for x in levels if x.written.is_Symbol and x.written.name in model.rates}


def parameter_table(experiment: Experiment) -> pd.DataFrame:
    """`low` and `high` are empty for a fixed parameter, and on a side where its distribution has no bound."""
    rows = []
    for name, parameter in experiment.model.parameters.items():
        spread = parameter.distribution
        low, high = (
            x if math.isfinite(x) else math.nan for x in ((spread.low, spread.high) if spread else [math.nan] * 2)
        )
        rows.append(
            {
                "parameter": name,
                "label": parameter.label,
                "unit": parameter.unit,
                "value": parameter.value,
                "distribution": spread.describe() if spread else "fixed",
                "low": low,
                "high": high,
                "lever": parameter.lever,
                "source": parameter.source,
            }
        )
    return pd.DataFrame(rows)
