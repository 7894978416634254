"""The reasons in the tables of control and of goals, and the verdicts on a lever's threshold."""

from tbua.results.codes import Reason

DEFAULT_GOAL = "R0 < 1"

# `verdict`. It is empty where the search could not tell.
OPTION = "option"
ALREADY_MET = "already_met"
NOT_ENOUGH = "not_enough"
WRONG_WAY_VERDICT = "wrong_way"
HARMFUL_VERDICT = "harmful"

WRONG_WAY = Reason("wrong_way", "not an option", ": the lever would have to {move}, and policy would {direction} it")
HARMFUL = Reason("harmful", "not recommended", ": at this value `{outcome}` is worse in {share:.0%} of the draws")
HARM_UNKNOWN = Reason("harm_unknown", "side effects are unknown", ": too many runs of `{outcome}` fail at this value")
MOVES_FROM = Reason("moves_from", "the lever moves", " from t = {start:g}{gradually}")
NO_SEPARATION = Reason("no_separation", "cannot be told from no separation with this sample")
