"""The reasons in the notes of the economic tables, and the verdicts on an option."""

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
KNOWN_ALREADY = Reason("known_already", "the quantity is the same in every draw, so a study would tell nothing")
NO_SHARE = Reason(
    "no_share",
    "a binomial study needs a share from 0 to 1",
    ", and the quantity goes from {low:.4g} to {high:.4g}: divide it by its base, such as 1e5",
)
NO_RATE = Reason("no_rate", "a Poisson study needs a rate of 0 or more", ", and the quantity goes down to {low:.4g}")
OWN_HORIZON = Reason("own_horizon", "the horizon of the model's outcomes")
NOT_DECISIVE = Reason("not_decisive", "no value of it changes the choice, as far as this sample shows")
