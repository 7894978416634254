"""How likely an aim is to be met in a scenario, and how near it comes."""

from typing import Any

import numpy as np

from tbua.analyses.comparisons.paired import temporary_note
from tbua.analyses.control.aims import Aim
from tbua.analyses.control.response import share_met
from tbua.analyses.hypercube_part import HypercubePart
from tbua.analyses.quantities import by_name
from tbua.expressions.numeric import evaluate_all
from tbua.model.decisions import Comparison, Goal
from tbua.model.model import Model
from tbua.model.study import Scenario
from tbua.results import notes
from tbua.simulators.runs import Runs
from tbua.stats.paired import share_interval


def chance_row(model: Model, part: HypercubePart, aim: Aim, scenario: Scenario, runs: Runs) -> dict[str, Any]:
    """Return the share of the draws that meet the aim, with its interval and a note on the failed ones."""
    goal = aim.goal
    row = {"scenario": scenario.name, "goal": goal.name, "condition": goal.text, "label": goal.label}
    if aim.undefined:
        return {**row, "probability": np.nan, "n": 0, "note": aim.undefined}
    scores = aim.score(runs)
    failed, certain = np.isnan(scores), not part.draws
    share, n = share_met(scores), int((~failed).sum())
    low, high = (share, share) if certain or np.isnan(share) else share_interval(share, n * (part.effective / part.n))
    note = notes.join(
        part.failure_note(failed, runs.flags[runs.names.index(goal.outcomes[0])]),
        notes.NOTHING_VARIES if certain else "",
        temporary_note(model, scenario, goal.outcomes),
        part.note,
    )
    medians = {} if np.isnan(share) else _medians(goal, runs, scores)
    return {**row, "probability": share, "ci_low": low, "ci_high": high, "n": n, "note": note, **medians}


def _medians(goal: Goal, runs: Runs, scores: np.ndarray) -> dict[str, float]:
    """Return the median margin and sides of the goal, which a probability of 0 or 1 does not tell."""
    columns, condition = {"margin": 1 - scores}, goal.condition
    if isinstance(condition, Comparison):
        sides = evaluate_all([condition.lower, condition.upper], by_name(runs))
        columns["value"], columns["bound"] = sides[::-1] if condition.is_minimum else sides
    kept = ~np.isnan(scores)
    return {name: float(np.median(np.broadcast_to(column, kept.shape)[kept])) for name, column in columns.items()}
