"""What each strategy costs and averts, with its average and its incremental cost-effectiveness ratio."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.optimisation.measures import Measured
from tbua.expressions.functions import TIME, symbol
from tbua.model.definitions import names_read
from tbua.model.functional import Functional
from tbua.model.model import Model, Outcome
from tbua.model.optimisation import OptimisationProblem
from tbua.model.study import Scenario
from tbua.results.reasons import optimal_control as reasons
from tbua.stats.economics.frontier import frontier
from tbua.symbolic.pontryagin import as_measured
from tbua.symbolic.printing.notation import as_text

_COSTS = "cost terms"  # a name that no file can give an outcome
_NOISE = 1e-6  # of the largest effect


def strategy_rows(
    ensemble: Ensemble, problem: OptimisationProblem, scenarios: Sequence[Scenario], measured: Sequence[Measured]
) -> list[dict[str, Any]]:
    """Return the economic columns for each of the scenarios, of which the first is the baseline."""
    found, names = _costs_and_burdens(ensemble, problem, scenarios, measured)
    kept = np.isfinite(found).all(axis=(0, 1))
    if not kept.any():
        return [{"note": reasons.NO_COST} for _ in scenarios]
    means = found[..., kept].mean(axis=-1)
    costs, averted = means[:, 0] - means[0, 0], means[0, 1] - means[:, 1]
    averted[np.abs(averted) <= _NOISE * np.abs(means[:, 1]).max()] = 0.0
    costs[np.abs(costs) <= _NOISE * np.abs(means[:, 0]).max()] = 0.0
    rows = []
    for i, standing in enumerate(frontier(costs.tolist(), averted.tolist())):
        verdict = "efficient" if standing.on_frontier else "extendedly dominated" if standing.between else "dominated"
        row = {"extra_cost": costs[i], "averted": averted[i], "icer": standing.icer, "verdict": verdict, **names}
        row["icer_against"] = "" if standing.against is None else scenarios[standing.against].name
        rows.append(
            row
            | (
                {"acer": costs[i] / averted[i], "note": ""}
                if averted[i] > 0
                else {"note": reasons.NO_GAIN if i else ""}
            )
        )
    return rows


def _costs_and_burdens(
    ensemble: Ensemble, problem: OptimisationProblem, scenarios: Sequence[Scenario], measured: Sequence[Measured]
) -> tuple[np.ndarray, dict[str, str]]:
    """Return [scenario, cost or burden, draw], and what the two are. They are NaN where no cost is known."""
    model, draws, economics = ensemble.experiment.model, measured[0].sample.draws, ensemble.experiment.economics
    if economics:
        runs = [ensemble.simulator.run(draws, x, outcomes=(economics.cost, economics.health)) for x in scenarios]
        health = model.outcomes.get(economics.health)
        sign = -1 if health and health.higher_is_better else 1
        found = np.array([[x[economics.cost], sign * x[economics.health]] for x in runs])
        return found, {"cost_outcome": economics.cost, "health_outcome": economics.health}
    totals = np.array([x.every_objective for x in measured]) * (-1 if problem.maximise else 1)
    if (rate := _cost_rate(model, problem)) != 0:
        costed = replace(model, outcomes={_COSTS: Outcome("cumulative", rate, definitions=model.definitions)})
        simulator = ensemble.simulator_of(costed, ensemble.experiment.timeline)
        costs = np.array([simulator.run(draws, x, outcomes=[_COSTS])[_COSTS] for x in scenarios])
        return np.stack([costs, totals - costs], axis=1), {"cost_terms": as_text(model, rate)}
    if problem.budget:
        found = np.stack([[x.every_extra_cost for x in measured], totals], axis=1)
        return found, {"cost_outcome": problem.budget.cost.text, "health_outcome": problem.objective.text}
    return np.full((1, 1, 1), np.nan), {}


def _cost_rate(model: Model, problem: OptimisationProblem) -> sp.Expr:
    """Return the terms of the integrand that are costs: they count against the objective, and are 0 without control."""
    functional = Functional.of(model, problem.objective.expression * (-1 if problem.maximise else 1))
    known = {**model.nominal, **model.table_values(model.nominal), TIME.name: problem.start}
    known |= {name: 1 + i / 7 for i, name in enumerate(model.compartments)}
    # Without control, and with all of it.
    known |= {name: np.array([0.0, high]) for name, (_, high) in problem.bounds.items()}
    terms = []
    for name, outcome in functional.integrals.items():
        weight = functional.formula.diff(symbol(name))
        if not names_read([weight]) <= known.keys() - functional.outcomes.keys():
            return sp.S.Zero
        own = sp.Add(*_cost_terms(model, problem, known, weight, outcome.written))
        terms.append(as_measured(model, outcome, own))
    return sp.Add(*terms)


def _cost_terms(
    model: Model, problem: OptimisationProblem, known: Mapping[str, Any], weight: sp.Expr, expression: sp.Expr
) -> Iterator[sp.Expr]:
    for term in sp.Add.make_args(expression):
        moved = [x for x in sp.Mul.make_args(term) if not model.reads([x]).isdisjoint(problem.bounds)]
        if not moved:
            continue
        with np.errstate(all="ignore"):
            without, most = model.evaluate([weight * term], known)[0]
        if without == 0 and most > 0:
            yield weight * term
        elif len(moved) == 1 and (moved[0].is_Add or str(moved[0]) in model.definitions):
            inner = moved[0] if moved[0].is_Add else model.definitions[moved[0].name]
            yield from _cost_terms(model, problem, known, weight * term / moved[0], inner)
