"""Numbers as they are printed: no more digits than their uncertainty supports."""

import math

from tbua.report.symbols import power_of_ten

MISSING = "–"
_INDEX_DECIMALS = 4


def fixed(value: float, decimals: int) -> str:
    # Adding zero turns a rounded −0.0 into 0.0.
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def number(value: float, digits: int = 3, *, trim: bool = False) -> str:
    """To `digits` significant digits. `trim` drops trailing zeros, for values that are exact."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    exponent = int(power)
    ordinary = -4 <= exponent < max(7, digits)
    text = fixed(value, digits - 1 - exponent) if ordinary else mantissa.replace("-", "−")
    if trim and "." in text:
        text = text.rstrip("0").rstrip(".")
    return text if ordinary else f"{text}×{power_of_ten(exponent)}"


def exact(value: float) -> str:
    """An input, or a deterministic result."""
    return number(value, 7, trim=True)


def spread(middle: float, low: float, high: float) -> tuple[str, str]:
    """A median and its range, with three digits, or as many more as it takes to show the range's width."""
    digits, size = 3, max(abs(low), abs(high))
    if 1e-9 * size < high - low < math.inf:
        digits = max(digits, 2 + math.floor(math.log10(size)) - math.floor(math.log10(high - low)))
    return number(middle, digits), f"{number(low, digits)} to {number(high, digits)}"


def has_width(middle: float, low: float, high: float) -> bool:
    return bool(high - low > 1e-9 * abs(middle))


def with_range(median: float, low: float, high: float, unit: str = "") -> str:
    middle, limits = spread(median, low, high)
    return middle + f" {unit}" * bool(unit) + f" (95% range {limits})" * has_width(median, low, high)


def index(estimate: float, low: float = math.nan, high: float = math.nan) -> tuple[str, str]:
    """An index and its interval, rounded at the half-width's first digit (its second, if the first is 1)."""
    if not math.isfinite(estimate):
        return number(estimate), ""
    half_width = (high - low) / 2
    if estimate == 0 and not half_width > 0:
        return "0", ""
    decimals = _INDEX_DECIMALS
    if 0 < half_width < math.inf:
        decimals = min(decimals, -math.floor(math.log10(half_width / 2) + 1e-9))
    if not math.isfinite(half_width):
        return (fixed(estimate, decimals) if 1e-3 <= abs(estimate) < 100 else number(estimate)), ""
    return fixed(estimate, decimals), f"{fixed(low, decimals)} to {fixed(high, decimals)}"


def percent(share: float) -> str:
    """Only none and all read 0% and 100%."""
    if math.isnan(share):
        return MISSING
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1:
        return ">99.9%"
    near_an_end = 0 < share < 0.01 or 0.99 < share < 1
    return f"{100 * share:.{int(near_an_end)}f}%"
