"""The reasons in the notes of optimal controls."""

from tbua.results.codes import Reason

UNSETTLED = Reason("unsettled", "the schedule was still improving when the search reached its limit of knots")
RIVALS = Reason("rivals", "another start led to a worse schedule, so there are local optima and a better one may exist")
UNAFFORDABLE = Reason(
    "unaffordable", "no schedule within the bounds was found to keep the budget", ": the cheapest costs {cost:.5g} more"
)
NO_COST = Reason("no_cost", "the objective has no term that is a cost of the controls: add `economics` to name one")
NO_GAIN = Reason("no_gain", "it averts nothing, so it has no cost per unit averted")
TOO_LARGE = Reason("too_large", "the model is too large for its adjoint equations to be written out")
INSIDE = Reason(
    "inside",
    "the control lies between its bounds",
    " for {share:.0%} of the time, as on a singular arc, where the sign of its switching function does not decide it",
)
