"""The reasons in the notes of `optima`."""

from tbua.results.codes import Reason

NEARLY = 0.01  # a mix is nearly as good if it loses no more than this share of the optimum's gain

NOMINAL = Reason("nominal", "optimised and reported at the nominal values, and not over the draws")
ALL_FAIL = Reason("all_fail", "too many runs fail at the values that were tried")
IMPOSSIBLE = Reason("impossible", "no mix within the bounds was found to do what is asked", ": the nearest is {mix}")
OVER_BUDGET = Reason("over_budget", "the mean extra cost is", " {cost:.5g}, over the limit of {limit:.5g}")
SELDOM_WITHIN = Reason("seldom_within", "the budget holds in", " {share:.1%} of the draws, short of {wanted:.1%}")
SELDOM_MET = Reason("seldom_met", "the goal", " {goal} is met in {share:.1%} of the draws, short of {wanted:.1%}")
