"""Numbers as they are printed: no more digits than their uncertainty supports."""

import math
from collections.abc import Iterable, Sequence

from tbua.report.text.symbols import power_of_ten

MISSING, ABOUT_ZERO = "–", "≈0"
ROUNDING = 1e-9  # a difference that is a smaller share than this of its numbers counts as 0
_INDEX_DECIMALS = 4
_SMALLEST_INDEX = 10.0**-_INDEX_DECIMALS


def fixed(value: float, decimals: int) -> str:
    # Adding zero turns a rounded −0.0 into 0.0.
    return f"{round(value, decimals) + 0.0:,.{max(decimals, 0)}f}".replace("-", "−")


def number(value: float, digits: int = 3, *, trim: bool = False, scientific: bool = False) -> str:
    """Format a number to `digits` significant digits. `trim` drops trailing zeros, for values that are exact."""
    if math.isnan(value):
        return MISSING
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if value == 0:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    exponent = int(power)
    ordinary = exponent == 0 or not (scientific or needs_powers([value], digits))
    text = fixed(value, digits - 1 - exponent) if ordinary else mantissa.replace("-", "−")
    if trim and "." in text:
        text = text.rstrip("0").rstrip(".")
    return text if ordinary else f"{text}×{power_of_ten(exponent)}"


def needs_powers(values: Iterable[float], digits: int) -> bool:
    """Return whether any value is too large or small for plain digits, so that all should get powers of ten."""
    exponents = (int(f"{x:.{digits - 1}e}".split("e")[1]) for x in values if math.isfinite(x))
    return any(not -4 <= exponent < max(10, digits) for exponent in exponents)


def tick_labels(ticks: Sequence[float]) -> list[str]:
    """Format ticks in one notation, with the fewest digits that give each exactly."""
    top = max(map(abs, ticks), default=0.0)
    unit, word = (1e9, " billion") if 1e9 <= top < 1e13 else (1e6, " million") if 1e7 <= top < 1e9 else (1.0, "")
    for digits in range(1, 16):
        if all(math.isclose(float(f"{tick:.{digits - 1}e}"), tick, rel_tol=1e-13) for tick in ticks):
            break
    powers = needs_powers((tick / unit for tick in ticks), digits)
    return [number(tick / unit, digits, trim=True, scientific=powers) + word if tick else "0" for tick in ticks]


def exact(value: float) -> str:
    """Format an input as it was typed. One with more than six digits is rounded to four, or to its units."""
    if not math.isfinite(value) or math.isclose(float(f"{value:.6g}"), value, rel_tol=1e-12):
        return number(value, 7, trim=True)
    return fixed(value, 0) if 1e3 <= abs(value) < 1e12 else number(value, 4)


def on_clock(time: float) -> str:
    """Format a time; a year gets no thousands separator."""
    text = number(time, 7, trim=True)
    return text.replace(",", "") if abs(time) < 10_000 else text


def spread(middle: float, low: float, high: float) -> tuple[str, str]:
    """Format a median and its range, with three digits, or as many more as it takes to show the range's width."""
    digits, size = 3, max(abs(low), abs(high))
    if has_width(middle, low, high) and size < math.inf:
        digits = max(digits, 2 + math.floor(math.log10(size)) - math.floor(math.log10(high - low)))
    powers = needs_powers((middle, low, high), digits)
    # A count has no decimals.
    text, start, end = (
        number(x, digits, trim=x % 1 == 0 and not powers, scientific=powers) for x in (middle, low, high)
    )
    return text, f"{start} to {end}"


def has_width(middle: float, low: float, high: float) -> bool:
    """Return whether a range is wider than rounding error."""
    return bool(high - low > ROUNDING * abs(middle))


def with_range(median: float, low: float, high: float, unit: str = "") -> str:
    middle, limits = spread(median, low, high)
    size = f"{middle} {'person' if (middle, unit) == ('1', 'people') else unit}" if unit else middle
    return f"{size} (95% range {limits})" if has_width(median, low, high) else size


def index(estimate: float, low: float = math.nan, high: float = math.nan, *, scaled: bool = True) -> tuple[str, str]:
    """Format an index and its interval, rounded at the half-width's first digit (its second, if the first is 1).

    Four decimals are enough, unless the index is not `scaled` but in its outcome's unit.
    """
    half_width = (high - low) / 2
    if not math.isfinite(estimate) or (estimate == 0 and not half_width > 0):
        return number(estimate), ""
    if not math.isfinite(half_width) or (half_width == 0 and not scaled):
        return (fixed(estimate, _INDEX_DECIMALS) if 1e-3 <= abs(estimate) < 100 else number(estimate)), ""
    if scaled and max(abs(low), abs(high)) < _SMALLEST_INDEX:
        return f"<{_SMALLEST_INDEX}" if low > 0 else ABOUT_ZERO, ""
    decimals = -math.floor(math.log10(half_width / 2) + 1e-9) if half_width > 0 else _INDEX_DECIMALS
    middle, start, end = (
        _to_decimals(x, min(decimals, _INDEX_DECIMALS) if scaled else decimals) for x in (estimate, low, high)
    )
    return middle, f"{start} to {end}"


def short_index(estimate: float, low: float, high: float) -> tuple[str, str]:
    """Format an index for a sentence: at most three decimals, with the interval rounded outwards."""
    if not high - low < 0.004 or abs(estimate) < 0.01:
        return index(estimate, low, high)
    return fixed(estimate, 3), f"{fixed(math.floor(low * 1e3) / 1e3, 3)} to {fixed(math.ceil(high * 1e3) / 1e3, 3)}"


def _to_decimals(value: float, decimals: int) -> str:
    rounded = round(value, decimals)
    if decimals <= _INDEX_DECIMALS and abs(value) < 1e10:
        return fixed(value, decimals)
    return number(rounded, min(7, decimals + 1 + math.floor(math.log10(abs(rounded))))) if rounded else "0"


def percent(share: float) -> str:
    """Format a share as a percentage. Only none and all read 0% and 100%."""
    if math.isnan(share):
        return MISSING
    if 0 < share < 0.001:
        return "<0.1%"
    if 0.999 < share < 1:
        return ">99.9%"
    near_an_end = 0 < share < 0.01 or 0.99 < share < 1
    return f"{100 * share:.{int(near_an_end)}f}%"
