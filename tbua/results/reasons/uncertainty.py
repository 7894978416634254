"""The reasons in the notes of `run_checks`."""

from tbua.results.codes import Reason

SOLVERS_AGREE = Reason("solvers_agree", "an independent solver agrees", " within {difference:.1e} in {runs} runs")
SOLVERS_DISAGREE = Reason(
    "solvers_disagree",
    "an independent solver disagrees",
    ": {outcome} differs by {difference:.2%} in draw {draw} of draws.csv, the worst of {runs} runs. The model may be "
    "chaotic, or have a brief event that needs `max_step`",
)
NOT_CROSS_CHECKED = Reason("not_cross_checked", "the two solvers finished no run in common, so none is cross-checked")
WENT_NEGATIVE = Reason("went_negative", "a compartment went negative", ": {names}, in {runs:,} of {rows:,} runs{when}")
RESTARTED = Reason(
    "restarted",
    "the epidemic restarts from a fraction of a person",
    " in {runs:,} of {rows:,} runs: a real one would have died out",
)
ABSOLUTE_ERRORS = Reason(
    "absolute_errors",
    "the solver could not follow every compartment to a relative error",
    " in {runs:,} of {rows:,} runs: there, a value under 1e-5 of the largest compartment may be inexact, or 0",
)
_DRIFT = ": at its end {name} changes fastest, by a median of {median:.2g}% per unit of time, and at most {most:.2g}%"
SETTLED = Reason("settled", "the run-in has settled", _DRIFT)
UNSETTLED = Reason("unsettled", "the run-in has not settled", _DRIFT)
