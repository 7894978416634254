"""The reasons in the notes of `cost_effectiveness` and `information`, and the verdicts on an option."""

from tbua.results.codes import Reason

FRONTIER = "frontier"
DOMINATED = "dominated"
EXTENDED_DOMINANCE = "extended_dominance"

CHEAPEST = Reason("cheapest", "the cheapest option on the frontier, which has no ICER")
DOMINATED_BY = Reason("dominated_by", "dominated", ": {other} costs no more and gives no less health")
MIX_IS_BETTER = Reason("mix_is_better", "a mix of other options gives more health for its cost", ": {others}")
SAME_AS = Reason("same_as", "the same cost and health as another option", ": {other}")
LEFT_OUT = Reason("left_out", "options where too many runs failed do not compete", ": {names}")

CANNOT_CHANGE = Reason("cannot_change", "it cannot change the choice: no option's net benefit depends on it")
NO_DOUBT = Reason("no_doubt", "the same option is best in every draw, so no information can change the choice")
NOT_DECISIVE = Reason("not_decisive", "no value of it changes the choice, as far as this sample shows")
