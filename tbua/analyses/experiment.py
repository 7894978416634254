"""Every table of one experiment. The workflow and the Python calls both come through here."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import pandas as pd

from tbua.analyses.audit.verdicts import audit_tables
from tbua.analyses.calibration.tables import calibration_tables
from tbua.analyses.chance.tables import chance_tables
from tbua.analyses.comparisons.draws import scenario_draws
from tbua.analyses.comparisons.paired import comparison_tables
from tbua.analyses.control.tables import control_tables
from tbua.analyses.dependence.tables import dependence_tables
from tbua.analyses.dynamics.closed_forms import closed_form_tables
from tbua.analyses.dynamics.equilibria import dynamics_tables
from tbua.analyses.dynamics.sweeps import sweep_tables
from tbua.analyses.economics.cost_effectiveness import economics_tables
from tbua.analyses.ensemble import Ensemble
from tbua.analyses.narrowing.tables import narrowing_tables
from tbua.analyses.optimisation.tables import optimise
from tbua.analyses.overview.description import describe, parameter_table
from tbua.analyses.regions.tables import region_tables
from tbua.analyses.robustness.tables import robustness_tables
from tbua.analyses.sensitivity.indices import sensitivity_tables
from tbua.analyses.strains.tables import strain_tables
from tbua.analyses.uncertainty.bands import band_tables
from tbua.analyses.uncertainty.outcomes import draws_table
from tbua.analyses.uncertainty.run_checks import run_check_tables
from tbua.model.chance import deterministic
from tbua.results.description import Description
from tbua.results.model_results import ModelResults, assemble, completed

Tables = dict[str, pd.DataFrame]


def analyze_experiment(ensemble: Ensemble) -> ModelResults:
    numbers = compute_numbers(ensemble)
    description, tables = words_of(ensemble)
    return replace(numbers, description=description, tables={**numbers.tables, **tables})


def words_of(ensemble: Ensemble) -> tuple[Description, Tables]:
    """Return the description, and the tables that show the model's titles, labels, units and sources."""
    experiment = ensemble.experiment
    return describe(ensemble), {"parameters": completed(parameter_table(experiment), "parameters", experiment.name)}


def _in_turn(tasks: Sequence[Callable[[], Tables]]) -> list[Tables]:
    return [task() for task in tasks]


def compute_numbers(
    ensemble: Ensemble, run_all: Callable[[Sequence[Callable[[], Tables]]], list[Tables]] = _in_turn
) -> ModelResults:
    """Return the results but for `words_of`. Each optimum joins the scenarios of the ensemble's experiment.

    `run_all` may run its tasks side by side: the first is mostly the kernels' work, and the second mostly Python's.
    """
    # First, since each optimum becomes a scenario.
    optima, scenarios = optimise(ensemble)
    ensemble.experiment = replace(ensemble.experiment, scenarios=(*ensemble.experiment.scenarios, *scenarios))
    # Fits, equilibria, chosen cases and claims are about the equations.
    model = ensemble.experiment.model
    equations = Ensemble(deterministic(ensemble.experiment), ensemble.workers) if model.is_stochastic else ensemble
    indices, algebra = run_all([partial(sensitivity_tables, ensemble), partial(_tables_of_equations, equations)])
    earlier = {**optima, **indices, **algebra}
    tables, checks = run_all([partial(_with_others, ensemble, equations, earlier), partial(run_check_tables, ensemble)])
    description = Description(name=ensemble.experiment.name)
    return assemble(description, tables | checks, draws_table(ensemble), scenario_draws(ensemble))


def _tables_of_equations(equations: Ensemble) -> Tables:
    """Return the tables that read none of the designs' runs."""
    return {
        **closed_form_tables(equations.experiment.model),
        **dynamics_tables(equations),
        **sweep_tables(equations),
        **audit_tables(equations),
    }


def _with_others(ensemble: Ensemble, equations: Ensemble, earlier: Tables) -> Tables:
    tables = {
        **earlier,
        **dependence_tables(ensemble),
        **comparison_tables(ensemble),
        **control_tables(ensemble),
        **strain_tables(ensemble),
        **economics_tables(ensemble),
        **region_tables(ensemble),
        **band_tables(ensemble),
        **chance_tables(ensemble),
    }
    tables |= calibration_tables(equations, tables["indices"])
    tables |= robustness_tables(ensemble, tables)
    return tables | narrowing_tables(ensemble, tables)
