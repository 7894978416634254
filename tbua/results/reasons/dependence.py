"""The reasons in the notes of a study whose parameters depend on each other."""

from tbua.results.codes import Reason

# Why there is no estimate.
NEEDS_INDEPENDENCE = Reason(
    "needs_independence",
    "this method assumes independent parameters",
    ", and {names} are dependent or constrained: use the Sobol indices and Shapley effects",
)
FIXED_BY_SHARES = Reason(
    "fixed_by_shares", "this index holds the other parameters fixed, and a share cannot move while the others stay"
)
NOT_ITS_OWN = Reason(
    "not_its_own", "this input depends on others, so its PRCC would mix their effects with its own", ": {instead}"
)
NO_SHARE_OF_ITS_OWN = Reason(
    "no_share_of_its_own", "the other shares fix this one, so its total index is 0 whatever its effect"
)
POOR_FIT = Reason(
    "poor_fit",
    "the regression on the draws misses too much of the variance to share it out",
    " ({missed:.0%}): give more draws, or analyse a smoother outcome, such as its logarithm",
)

# How to read an estimate.
THROUGH_PARTNERS = Reason(
    "through_partners", "the outcome does not read this parameter, which matters only through those it depends on"
)
MAY_BE_OTHERS = Reason("may_be_others", "this input depends on others, so its PRCC need not show its own effect")
OTHERS_WITHHELD = Reason("others_withheld", "no rank, since dependent parameters have no PRCC to rank it among")
WITH_PARTNERS = Reason("with_partners", "the parameter is dependent, and this includes what it tells of its partners")
BY_REGRESSION = Reason("by_regression", "from a regression on the draws alone")
OTHERS_UNKNOWN = Reason("others_unknown", "not ranked, since some parameters have no estimate")
MISSED_VARIANCE = Reason(
    "missed_variance", "the regression misses part of the variance", " ({missed:.1%}), which the interval allows for"
)
FEWER_EFFECTIVE = Reason(
    "fewer_effective",
    "the draws are weighted, repeated or autocorrelated",
    ", so {rows:,} count as {effective:,.0f} independent ones",
)
PARTNERS_HELD = Reason(
    "partners_held", "the lever depends on other parameters, which keep their drawn values while it is moved"
)

# About a constraint.
NOMINAL_RULED_OUT = Reason("nominal_ruled_out", "the nominal values break this constraint")


def fewer_effective(rows: int, effective: float) -> str:
    return FEWER_EFFECTIVE(rows=rows, effective=effective) if effective < 0.9 * rows else ""
