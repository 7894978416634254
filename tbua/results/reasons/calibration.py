"""The notes of the calibration's tables."""

from tbua.results.codes import Reason

# About the fit as a whole, and about one parameter.
CANNOT_FIT = Reason("cannot_fit", "it cannot be fitted, and has no results", ": {why}")
DISAGREE = Reason("populations_disagree", "the sampler's populations disagree", " (R-hat {r_hat:.3f})")
FEW_EFFECTIVE = Reason("few_effective", "the draws are worth few independent ones", " ({ess:,.0f})")
EVIDENCE_DIFFERS = Reason(
    "evidence_differs", "the populations disagree on the log evidence", " (from {low:,.1f} to {high:,.1f})"
)
MODES_UNWEIGHED = Reason("modes_unweighed", "the draws do not pass freely between the posterior's modes")
SEARCH_INCOMPLETE = Reason("search_incomplete", "the search for modes ended before it had found each of them twice")
FAILED_IN_FIT = Reason("failed_in_fit", "runs that failed have no likelihood", " ({failed:,} of {runs:,}): {why}")
FAILED_NEAR_FIT = Reason(
    "failed_near_fit",
    "runs fail close to the posterior, which may cut it short",
    " ({share:.0%} of the last proposals)",
)

# About one parameter.
NOT_FITTED = Reason("not_fitted", "it cannot reach any target, so it keeps its prior")
UNCHANGED = Reason("unchanged", "the data taught next to nothing about it")
IN_COMBINATION = Reason("in_combination", "known only in combination", " with {partners}")
AT_LOWER_BOUND = Reason("at_lower_bound", "the posterior piles up against the prior's lower bound", " ({bound:.4g})")
AT_UPPER_BOUND = Reason("at_upper_bound", "the posterior piles up against the prior's upper bound", " ({bound:.4g})")
IN_PRIOR_TAIL = Reason("in_prior_tail", "the posterior's median lies outside the prior's central 99%")

# About one target.
OUT_OF_REACH = Reason(
    "out_of_reach", "the model cannot reach these data", " ({outside} of {count} outside the 95% predictive band)"
)
STREAKS = Reason("streaks", "the residuals run in streaks", " (correlation {correlation:.2f} with the next)")
TO_ONE_SIDE = Reason("to_one_side", "the model lies to one side of these data", " ({offset:+.0%})")
FORECAST = Reason("forecast", "of the data set aside", ", {inside} of {count} fall in the model's own 95% range")
FORECAST_TO_ONE_SIDE = Reason("forecast_to_one_side", "the forecast lies to one side of them", " ({offset:+.0%})")
CANNOT_FOLLOW = Reason("cannot_follow", "the model cannot follow these data", " at {times}")

# About one observation.
SET_ASIDE = Reason("set_aside", "set aside, and not fitted")
NOT_FOLLOWED = Reason("not_followed", "the model cannot follow the data here")
ABOVE_BAND = Reason("above_band", "above the 95% predictive band")
BELOW_BAND = Reason("below_band", "below the 95% predictive band")
