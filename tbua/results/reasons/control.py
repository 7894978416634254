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
HARMFUL = Reason(
    "harmful", "not recommended", ": `{outcome}` is worse than in the baseline in {share:.0%} of the draws"
)
HARM_UNKNOWN = Reason("harm_unknown", "side effects are unknown", ": too many runs of `{outcome}` fail")
MOVES_FROM = Reason("moves_from", "the lever moves", " from t = {start:g}{gradually}")
NO_SEPARATION = Reason("no_separation", "cannot be told from no separation with this sample")

# About elimination.
ENDEMIC_DRAWS = Reason(
    "endemic_states",
    "R0 < 1 does not always end the disease",
    ": {lasting:,} of {judged:,} such draws have an endemic state",
)
ENDEMIC_STATES = Reason("endemic_states", "R0 < 1 is not enough, so this is for R0 < 1 with no endemic state")
IMPORTED = Reason("imported", "infection keeps arriving from outside, so no value of R0 ends it")
SOUGHT_IN_PART = Reason(
    "sought_in_part", "endemic states were sought", " in {judged:,} of the {below:,} draws with R0 < 1"
)
NOT_SOUGHT = Reason("not_sought", "only R0 < 1 is judged", ": endemic states are not sought, since {why}")
AVERAGED = Reason("averaged", "endemic states are those of the equations averaged over the cycle, without events")
