"""Reasons in the notes of a stochastic model's tables."""

from tbua.results.codes import Reason

ONLY_VARIANCE = Reason("only_variance", "chance has no size or direction, so only Sobol indices measure it")
DETERMINISTIC = Reason("deterministic", "of the deterministic model")
NOT_REGRESSED = Reason(
    "not_regressed", "with given or fitted draws this index comes from a regression, which cannot follow chance"
)
NO_LEVER_SEARCH = Reason(
    "no_lever_search",
    "levers are not searched, since chance decides whether a run meets this goal: compare scenarios instead",
)
SOUGHT_WITHOUT_CHANCE = Reason(
    "sought_without_chance", "the schedule is the best for the deterministic model, and its results include chance"
)
BY_MEAN = Reason("by_mean", "judged by the mean, since chance acts")  # with the `low` and `high` of its 95% interval
HARMFUL_BY_MEAN = Reason("harmful", "not recommended", ": `{outcome}` is worse than in the baseline on average")
NO_BRANCHING = Reason("no_branching", "the branching process does not apply", ": {why}")
RATES_HELD = Reason("rates_held", "with the rates held as at the start, and without events")
