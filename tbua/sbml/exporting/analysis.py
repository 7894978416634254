"""A model's ranges, outcomes and infections, for the annotation of its SBML file."""

import math
from typing import Any

from tbua.model.model import Model, Outcome
from tbua.model.time_table import TimeTable
from tbua.sbml.annotation import Annotation
from tbua.sbml.exporting.formulas import Formulas
from tbua.sbml.terms import Term, number_text


def annotation_of(model: Model, formulas: Formulas, start: float) -> Annotation:
    ids = formulas.ids
    settings = {
        "source": model.source,
        "time_unit": model.time_unit,
        "infected": [ids[name] for name in model.infected],
        "new_infections": {ids[name]: str(formulas.term(rate)) for name, rate in model.infection_rates.items()},
        "disease_free": {ids[name]: str(formulas.term(value)) for name, value in model.disease_free.items()},
        "period": "" if model.period is None else str(formulas.term(model.period)),
        "max_step": number_text(model.max_step) if math.isfinite(model.max_step) else "",
        "correlations": [[ids[a], ids[b], number_text(r)] for (a, b), r in model.dependence.correlations.items()],
        "shares": [{ids[name]: number_text(n) for name, n in counts.items()} for counts in model.dependence.shares],
        "constraints": [
            str(Term("<" if rule.is_strict else "<=", (formulas.term(rule.lesser), formulas.term(rule.greater))))
            for constraint in model.dependence.constraints
            for rule in constraint.inequalities
        ],
    }
    settings = {key: value for key, value in settings.items() if value} | _strains(model, formulas)
    return Annotation(
        parameters={ids[name]: _parameter(model.entries[name]) for name in model.parameters if name in model.entries},
        outcomes={ids[name]: _outcome(outcome, formulas, start) for name, outcome in model.outcomes.items()},
        tables={ids[name]: _table(table, formulas, start) for name, table in model.time_tables.items()},
        settings=settings,
    )


def _strains(model: Model, formulas: Formulas) -> dict[str, Any]:
    stated = {name: strain for name, strain in model.strains.items() if not strain.is_found}
    invaders = [name for name, strain in stated.items() if strain.has_invasion_number]
    members = {name: [formulas.ids[x] for x in strain.compartments] for name, strain in stated.items()}
    return ({"strains": members} if stated else {}) | ({"invasion": invaders} if len(invaders) < len(stated) else {})


def _parameter(entry: Any) -> dict[str, Any]:
    keys = {key: getattr(entry, key) for key in type(entry).model_fields if key != "value"}
    if isinstance(keys["range"], float):
        keys["range"] = f"{100 * keys['range']:.15g}%"
    if keys["distribution"] == "fixed":
        del keys["distribution"]
    if keys["lever"] is False:
        del keys["lever"]
    return {key: _written(value) for key, value in keys.items() if value is not None and value != ""}


def _outcome(outcome: Outcome, formulas: Formulas, start: float) -> dict[str, Any]:
    times = {"from": outcome.start, "to": outcome.end, "at": outcome.at}
    rest = {key: getattr(outcome, key) for key in ("discount", "higher_is_better", "main", "label", "unit")}
    return {
        outcome.kind: str(formulas.term(outcome.written)),
        **{key: number_text(time - start) for key, time in times.items() if time is not None},
        **{key: _written(value) for key, value in rest.items() if value},
        **({} if outcome.health is None else {"health": outcome.health}),
    }


def _table(table: TimeTable, formulas: Formulas, start: float) -> dict[str, Any]:
    values = {
        number_text(time - start): str(formulas.term(x)) for time, x in zip(table.times, table.values, strict=True)
    }
    return {"values": values, "between": table.between}


def _written(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_written(item) for item in value]
    return number_text(value) if isinstance(value, float) else value
