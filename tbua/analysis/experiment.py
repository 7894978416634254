"""Every table of one experiment. The workflow and the Python calls both come through here."""

from tbua.analysis.audit import audit_tables
from tbua.analysis.bands import band_tables
from tbua.analysis.comparisons import comparison_tables
from tbua.analysis.control import control_tables
from tbua.analysis.description import describe, parameter_table
from tbua.analysis.dynamics import dynamics_tables
from tbua.analysis.ensemble import Ensemble
from tbua.analysis.outcomes import draws_table
from tbua.analysis.sensitivity import sensitivity_tables
from tbua.analysis.sweeps import sweep_tables
from tbua.storage.results import ModelResults, assemble


def analyze_experiment(ensemble: Ensemble) -> ModelResults:
    experiment = ensemble.experiment
    description = describe(experiment)
    tables = {
        "parameters": parameter_table(experiment),
        **sensitivity_tables(ensemble),
        **comparison_tables(ensemble),
        **control_tables(ensemble),
        **band_tables(ensemble),
        **dynamics_tables(experiment),
        **sweep_tables(experiment),
        **audit_tables(experiment),
    }
    return assemble(description, tables, draws_table(ensemble))
