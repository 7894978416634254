"""Reasons in the notes of `robustness`, `robustness_scenarios` and `robustness_priors`."""

from tbua.results.codes import Reason

LEADER = Reason("leader", "leads with the ranges as given")
UNRIVALLED = Reason("unrivalled", "no other parameter overtakes it, however well it is known")
AS_IF_LINEAR = Reason(
    "as_if_linear", "approximate: with no runs to spare, each variance is taken to follow the square of its own spread"
)
ROUGH = Reason("rough", "approximate: the shares are not known to within 0.1")
RESCALED = Reason("rescaled", "", "for `{label}`, since the outcome's own indices do not settle")
WIDER_RUNS_FAIL = Reason("wider_runs_fail", "too many runs fail in the wider ranges", " ({share:.0%})")
TIED_RANGES = Reason("tied_ranges", "a dependent parameter's spread cannot be changed on its own")
REWEIGHTED = Reason(
    "reweighted", "by Shapley effects, with the posterior reweighted", " for {cases} changes of one prior each"
)
BOUNDED_PRIOR = Reason("bounded_prior", "the posterior has no draws beyond this prior's bounds: refit to widen it")
FEW_WEIGHTS = Reason("few_weights", "too few draws carry the weight: refit with this prior")
