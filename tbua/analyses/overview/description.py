"""What the report shows of a model besides its results: equations, R0, flows, scenarios, warnings and parameters."""

import math

import pandas as pd

from tbua.analyses.dynamics.sweeps import sweeps_of
from tbua.analyses.overview.check import warnings_of
from tbua.model.model import Model
from tbua.model.study import Change, Experiment
from tbua.results.description import Description, OutcomeInfo
from tbua.symbolic.flows import diagram
from tbua.symbolic.printing.notation import as_text
from tbua.symbolic.printing.typeset import Typesetter
from tbua.symbolic.r0.reproduction import reproduction


def describe(experiment: Experiment) -> Description:
    model = experiment.model
    r0, typeset = reproduction(model), Typesetter(model)
    written = model.as_written
    return Description(
        name=experiment.name,
        title=model.title,
        source=model.source,
        time_unit=model.time_unit,
        duration=experiment.duration,
        run_in=experiment.run_in,
        seed=experiment.sampling.seed,
        compartments=model.compartments,
        infected=model.infected,
        equations=tuple(
            typeset.rate_of_change(n, written.get(("equations", n), x)) for n, x in model.equations.items()
        ),
        definitions=tuple(typeset.definition(n, written.get(("where", n), x)) for n, x in model.where.items()),
        r0=typeset.definition("R0", r0.formula) if r0 and r0.formula is not None else None,
        r0_note=r0.remark if r0 else "",
        flows=diagram(model),
        outcomes=_outcomes(model),
        units={
            x.expression.name: x.unit
            for x in model.outcomes.values()
            if x.kind in ("peak", "final")
            and x.unit
            and x.expression.is_Symbol
            and x.expression.name in model.equations
        },
        scenarios={
            scenario.name: "; ".join(_in_words(model, *change) for change in scenario.changes.items()) or "no change"
            for scenario in experiment.scenarios
        },
        sweeps={sweep.name: sweep.title for sweep in sweeps_of(experiment)},
        # Without their places: a stored result must not change with the folder, or with a comment that moves a line.
        warnings=tuple(f"{problem.cause} {problem.fix}" for problem in warnings_of(experiment)),
    )


def _outcomes(model: Model) -> dict[str, OutcomeInfo]:
    r0 = {"R0": OutcomeInfo(kind="R0")} if model.infected else {}
    return r0 | {
        name: OutcomeInfo(kind=x.kind, label=x.label, unit=x.unit, higher_is_better=x.higher_is_better)
        for name, x in model.outcomes.items()
    }


def _in_words(model: Model, parameter: str, change: Change) -> str:
    words = f"{parameter} becomes {as_text(model, change.to)}"
    if change.ramp:
        words += f", scaled up from t = {change.start:g} to {change.start + change.ramp:g}"
    elif change.start:
        words += f" from t = {change.start:g}"
    return words + (f", until t = {change.end:g}" if change.end < math.inf else "")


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
