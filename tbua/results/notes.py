"""The reasons in the notes of `indices`, `indices_over_time`, `outcomes` and `bands`, with their words.

A code is part of the stored format: it keeps its name and its meaning.
"""

from tbua.results.codes import SEPARATOR, Reason, join

__all__ = ["SEPARATOR", "join"]

# Why there is no estimate.
CONSTANT = Reason("constant", "the outcome is constant up to solver noise or rounding, so it has no indices")
NOTHING_VARIES = Reason("nothing_varies", "no parameter varies")
TOO_MANY_FAILED = Reason("too_many_failed", "too many runs failed", " ({failed:,} of {rows:,} {unit}): {region}")
TOO_FEW_ROWS = Reason("too_few_rows", "too few rows", ": {needed}")
NOT_ESTIMABLE = Reason(
    "not_estimable", "the outcome varies in too few runs, or over too many orders of magnitude, to estimate this index"
)
CONSTANT_INPUT = Reason("constant_input", "this input is constant")
COLLINEAR = Reason(
    "collinear", "this input cannot be told from others: its ranks are identical to or collinear with theirs"
)
FULLY_EXPLAINED = Reason(
    "fully_explained", "the other inputs fix the outcome's ranks, which leaves nothing to correlate with"
)
NO_NOMINAL = Reason("no_nominal", "the run at the nominal values fails")
ZERO_OUTCOME = Reason("zero_outcome", "the outcome is 0 at the nominal values, so it has no relative change")
KINK = Reason("kink", "no forward index exists: the outcome has a kink or a jump at the nominal value")
NO_DERIVATIVE = Reason(
    "no_derivative", "no forward index can be computed: runs near the nominal value fail, or differ by noise"
)

# Why there is an estimate and no rank.
ABSENT = Reason("absent", "the outcome does not depend on this parameter")
NO_EFFECT = Reason("no_effect", "no effect beyond solver noise or rounding", ", {where}")
NOT_SIGNIFICANT = Reason(
    "not_significant", "cannot be told from 0 with this sample", ": an input with no effect reaches {floor:.2g}"
)
FLIPPED = Reason(
    "flipped", "the parameter or the outcome is negative, so this index has the opposite sign to the slope"
)
ZERO_PARAMETER = Reason(
    "zero_parameter", "the parameter's nominal value is 0, so its forward index is 0 whatever its effect"
)
FIXED = Reason("fixed", "the parameter is fixed, and ranks are among those that vary")
NO_INTERVAL = Reason("no_interval", "no interval, because the estimate rests on too few rows")

# How to read an estimate.
DROPPED = Reason("dropped", "rows with failed runs were dropped", " ({failed:,} of {rows:,})")
PART_OF_DRAWS = Reason("part_of_draws", "uses part of the draws", " (a sample of {used:,} of {rows:,} rows)")
TOO_WIDE = Reason("too_wide", "the interval is too wide to rank by: use more samples")
HEAVY_TAIL = Reason("heavy_tail", "the outcome is heavy-tailed, so the interval is unreliable", ": {advice}")
USE_LOGARITHM = Reason("use_logarithm", "analyse it on the log scale")
LOG_SCALE = Reason("log_scale", "the outcome is heavy-tailed: on the log scale its indices converge sooner")
BELOW_ZERO = Reason("below_zero", "an estimate below 0 is sampling error: the index itself is at least 0")
ABOVE_ONE = Reason("above_one", "an estimate above 1 is sampling error: the index itself is at most 1")
BIASED = Reason("biased", "this estimator has a bias of unknown size, so it has no interval")
CAP_REACHED = Reason("cap_reached", "the tolerance was not met at the cap", " ({tolerance:g} at {rows:,} rows)")
MANY_TIES = Reason("many_ties", "most runs tie at one value of the outcome")
ONE_SIDED = Reason("one_sided", "one-sided: the parameter is at the edge of its valid range, or runs on one side fail")
NON_MONOTONIC = Reason(
    "non_monotonic",
    "PRCC misses an effect that another method finds: it is non-monotonic, or acts through interactions",
)
LOCAL_MISLEADS = Reason(
    "local_misleads", "the forward index at the nominal point misleads about the whole range", ": {how}"
)

# About an outcome.
CONSTANT_OUTCOME = Reason("constant_outcome", "constant up to solver noise or rounding")
FAILED_RUNS = Reason("failed_runs", "failed runs are left out", " ({failed:,} of {rows:,}): {causes}")
PEAK_AT_START = Reason(
    "peak_at_start", "the peak is at the start", " in {share:.1%} of the runs, where it is the initial value"
)
PEAK_AT_END = Reason(
    "peak_at_end", "the peak is at the horizon", " in {share:.1%} of the runs, where a longer duration may change it"
)
UNREPRESENTATIVE = Reason(
    "unrepresentative", "too many runs failed for these figures to describe the whole range", ": {region}"
)
NOT_APPLICABLE = Reason("not_applicable", "", "{why}")

# About a scenario.
INVALID_SCENARIO = Reason(
    "invalid_scenario", "the scenario takes a parameter outside its valid range", " in {invalid:,} of {rows:,} draws"
)
TEMPORARY = Reason("temporary", "R0 includes the change", ", which holds only until t = {until:g}")


def part_of_draws(used: int, rows: int) -> str:
    return PART_OF_DRAWS(used=used, rows=rows) if used < rows else ""
