"""SALib's parameter file: no header, and rows of name, two numbers, and optionally a group and a distribution."""

import math
import re

from tbua.expressions.names import suggestion
from tbua.problems import quoted, refusal
from tbua.readers.fields import read_interval, read_number
from tbua.readers.model.parameter_entry import ParameterEntry
from tbua.readers.tabular.cells import FileRow
from tbua.readers.tabular.decimals import Decimals

_KINDS = ("unif", "logunif", "triang", "norm", "lognorm")
_NUMERIC = re.compile(r"[-+−]?[0-9.,]+([eE][-+]?[0-9]+)?")


def is_salib_row(row: FileRow) -> bool:
    """Whether the row is SALib's. One with a number in the group's place is of a range table without its header."""
    numeric = [bool(_NUMERIC.fullmatch(row.cell(column))) for column in range(5)]
    return numeric == [False, True, True, False, False] and not any(row.cells[5:])


def salib_group(row: FileRow) -> str | None:
    return None if row.cell(3) in ("", "NA", row.cell(0)) else row.cell(3)


def salib_entry(row: FileRow, decimals: Decimals) -> ParameterEntry:
    """Return a row's entry. The two numbers mean what they mean to SALib, which depends on the distribution."""
    if not is_salib_row(row):
        raise refusal(
            "This row is not of SALib's form.", "Write `name low high`, then optionally `group distribution`."
        )
    if row.cell(3) in _KINDS and not row.cell(4):
        fix = f"Write `NA {row.cell(3)}` for that distribution, or rename the group."
        raise refusal(f"{quoted(row.cell(3))} stands where SALib reads a group.", fix)
    texts = [decimals.plain(cell) for cell in row.cells[1:3]]
    first, second = map(read_number, texts)
    entry = ParameterEntry.model_construct
    match row.cell(4) or "unif":
        case "unif":
            return entry(distribution="uniform", range=read_interval(texts))
        case "logunif":
            return entry(distribution="loguniform", range=read_interval(texts))
        case "triang":
            return entry(distribution="triangular", range=read_interval(["0", texts[0]]), value=first * second)
        case "norm":
            return entry(distribution="normal", mean=first, sd=second)
        case "lognorm" if abs(first) + second * second < 300 and second >= 0:
            mean = math.exp(first + second * second / 2)
            return entry(distribution="lognormal", mean=mean, sd=mean * math.sqrt(math.expm1(second * second)))
        case "lognorm":
            fix = "Give the mean and the sd of the natural logarithm, as SALib expects."
            raise refusal(f"{first:g} and {second:g} give no lognormal distribution that can be computed.", fix)
    raise refusal(f"Unknown distribution {quoted(row.cell(4))}.", suggestion(row.cell(4), _KINDS))
