"""The phrases of the `note` column of `indices`, `indices_over_time` and `outcomes`.

The analysis writes them and the report looks for them, with `PHRASE in note`. A note joins its parts with "; ".
A part starts with its phrase, which details may follow.
"""

SEPARATOR = "; "

# Why there is no estimate.
CONSTANT = "the outcome is constant up to solver noise or rounding, so it has no indices"
NOTHING_VARIES = "no parameter varies"
TOO_MANY_FAILED = "too many runs failed"
TOO_FEW_ROWS = "too few rows"
NOT_ESTIMABLE = "the outcome varies in too few runs, or over too many orders of magnitude, to estimate this index"
CONSTANT_INPUT = "this input is constant"
COLLINEAR = "this input cannot be told from others: its ranks are identical to or collinear with theirs"
FULLY_EXPLAINED = "the other inputs fix the outcome's ranks, which leaves nothing to correlate with"
NO_NOMINAL = "the run at the nominal values fails"
ZERO_OUTCOME = "the outcome is 0 at the nominal values, so it has no relative change"
KINK = "no forward index exists: the outcome has a kink or a jump at the nominal value"
NO_DERIVATIVE = "no forward index can be computed: runs near the nominal value fail, or differ by noise"

# Why there is an estimate and no rank.
ABSENT = "the outcome does not depend on this parameter"
NO_EFFECT = "no effect beyond solver noise or rounding"
NOT_SIGNIFICANT = "cannot be told from 0 with this sample"
ZERO_PARAMETER = "the parameter's nominal value is 0, so its forward index is 0 whatever its effect"
FIXED = "the parameter is fixed, and ranks are among those that vary"
NO_INTERVAL = "no interval, because the estimate rests on too few rows"

# How to read an estimate.
DROPPED = "rows with failed runs were dropped"
PART_OF_DRAWS = "uses part of the draws"
TOO_WIDE = "the interval is too wide to rank by: use more samples"
HEAVY_TAIL = "the outcome is heavy-tailed, so the interval is unreliable"
USE_LOGARITHM = "analyse it on the log scale"
LOG_SCALE = "the outcome is heavy-tailed: on the log scale its indices converge sooner"
BELOW_ZERO = "an estimate below 0 is sampling error: the index itself is at least 0"
ABOVE_ONE = "an estimate above 1 is sampling error: the index itself is at most 1"
BIASED = "this estimator has a bias, which its interval leaves out"
CAP_REACHED = "the tolerance was not met at the cap"
MANY_TIES = "most runs tie at one value of the outcome"
ONE_SIDED = "one-sided: the parameter is at the edge of its valid range, or runs on one side fail"
NON_MONOTONIC = "PRCC misses an effect that another method finds: it is non-monotonic, or acts through interactions"
LOCAL_MISLEADS = "the forward index at the nominal point misleads about the whole range"

# About an outcome.
CONSTANT_OUTCOME = "constant up to solver noise or rounding"
FAILED_RUNS = "failed runs are left out"
PEAK_AT_START = "the peak is at the start"
PEAK_AT_END = "the peak is at the horizon"


def join(*parts: str) -> str:
    return SEPARATOR.join(part for part in parts if part)


def part_of_draws(used: int, rows: int) -> str:
    return f"{PART_OF_DRAWS} (the first {used:,} of {rows:,} rows)" if used < rows else ""
