"""The tables of a study's optima, and the scenarios that they become."""

from collections import defaultdict
from typing import Any

import pandas as pd

from tbua.analyses.ensemble import Ensemble
from tbua.analyses.optimisation.solution import Solution
from tbua.model.optimisation import OptimisationProblem
from tbua.model.study import Scenario
from tbua.results.codes import with_codes


def optimise(ensemble: Ensemble) -> tuple[dict[str, pd.DataFrame], list[Scenario]]:
    """Solve each problem of the study, and return the tables with a scenario for each optimum."""
    tables, scenarios = defaultdict[str, list[pd.DataFrame]](list), []
    for problem in ensemble.experiment.problems:
        solution = _solve(ensemble, problem)
        scenarios += solution.scenarios
        own = {
            "optima": pd.DataFrame(with_codes({**_stated(problem), **row} for row in solution.optima)),
            "optimal_levers": pd.DataFrame(solution.levers).assign(problem=problem.name),
        }
        for name, table in (own | solution.tables).items():
            tables[name] += [table] if len(table) else []
    return {name: pd.concat(parts, ignore_index=True) for name, parts in tables.items() if parts}, scenarios


def _solve(ensemble: Ensemble, problem: OptimisationProblem) -> Solution:
    # SciPy's optimisers load only in a study that needs them.
    if problem.has_controls:
        from tbua.analyses.optimal_control.tables import solve_controls

        return solve_controls(ensemble, problem)
    from tbua.analyses.optimisation.mixes import solve_mixes

    return solve_mixes(ensemble, problem)


def _stated(problem: OptimisationProblem) -> dict[str, Any]:
    """Return the columns of `optima` that repeat the problem."""
    return {
        "problem": problem.name,
        "objective_of": problem.objective.text,
        "direction": "maximise" if problem.maximise else "minimise",
        "free_as": "controls" if problem.has_controls else "levers",
    }
