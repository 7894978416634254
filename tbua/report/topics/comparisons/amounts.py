"""Large amounts in a sentence: "65.0 million US$", where a table has a power of ten."""

from tbua.report.text.numbers import number

_SCALES = ((1e9, "billion"), (1e6, "million"))


def scale_of(value: float, unit: str = "") -> tuple[float, str]:
    """Return what to divide by, and the unit that the quotient then has."""
    size, word = next(((size, word) for size, word in _SCALES if size <= abs(value) < 1e13), (1.0, ""))
    return size, f"{word} {unit}".strip()


def amount(value: float, unit: str = "") -> str:
    size, unit = scale_of(value, unit)
    return f"{number(value / size, trim=True)} {unit}".strip()
