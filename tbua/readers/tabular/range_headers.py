"""Which column of a range table holds what."""

import re
from functools import lru_cache

from tbua import limits
from tbua.expressions.names import NAME, canonical, closest
from tbua.problems import Problems, quoted
from tbua.readers.tabular.cells import Row

# Without spaces or signs. Of two headers for one role of text, the earlier here wins.
_HEADERS = {
    "name": "symbol parametersymbol symbols parameter parameters param parametername name names variable",
    "value": "value values baseline base basecase nominal default estimate pointestimate bestestimate parametervalue",
    "low": "min low lower minimum lo lb rangemin minrange rangelow lowerrange",
    "high": "max high upper maximum hi ub rangemax maxrange rangehigh upperrange",
    "range": "range ranges bounds interval minmax valuerange parameterrange plausiblerange uncertaintyrange",
    "distribution": "distribution dist distributions distributiontype",
    "mean": "mean",
    "sd": "sd std stdev stddev standarddeviation",
    "ci95": "ci95",
    "ci_low": "ci95low",
    "ci_high": "ci95high",
    "valid": "valid",
    "lever": "lever",
    "label": "label description meaning definition",
    "unit": "unit units",
    "source": "source sources reference references ref citation",
}
_ROLES = {header: role for role, headers in _HEADERS.items() for header in headers.split()}
_INTERVAL_ROLES = {"low": "ci95low", "high": "ci95high", "range": "ci95", None: "ci95"}
_CI95 = re.compile(r"95 ?%? ?(ci|cri|ui|(confidence|credible|uncertainty) interval)|ci ?95|95 ?%")
_NOTE = re.compile(r"[(\[].*[)\]]")
_SCALED = re.compile(r"%|percent|log|10|thousand|million")

TEXT_ROLES = ("label", "unit", "source")
NUMBER_ROLES = ("value", "low", "high", "range", "mean", "sd", "ci95", "ci_low", "ci_high")


@lru_cache(maxsize=10_000)
def _key(header: str) -> str:
    text = canonical(header[: limits.NAME_LENGTH]).casefold().replace("_", " ")
    words = re.sub(r"[\W]", "", _NOTE.sub("", _CI95.sub("", text)))
    key = words if words in _ROLES else re.sub(r"(values?|bounds?|limits?|estimate)$", "", words)
    if not _CI95.search(text):
        return key
    # An interval beside a value, as in "Mean (95% CI)", is no column of one number: the cells will say so.
    return _INTERVAL_ROLES.get(_ROLES.get(key), key) if key in _ROLES or not key else key


def is_header(cells: list[str]) -> bool:
    roles = {_ROLES.get(_key(cell)) for cell in cells[: limits.TABLE_COLUMNS]}
    return "name" in roles and not roles.isdisjoint(NUMBER_ROLES)


def columns_of(header: Row, body: list[Row], file: str, problems: Problems) -> dict[str, int]:
    """The column of each role that the header names."""
    found: dict[str, list[int]] = {}
    for column, text in enumerate(header.cells[: limits.TABLE_COLUMNS]):
        place, key = header.locate(file, column), _key(text)
        role = _ROLES.get(key, "")
        found.setdefault(role, []).append(column)
        if role in NUMBER_ROLES and _SCALED.search(_CI95.sub("", text.casefold())):
            fix = "Give the numbers in the parameter's own units, with % in the cell where it is meant."
            problems.add(f"The header {quoted(text)} puts its numbers on another scale.", fix, place)
        elif len(found[role]) > 1 and role not in ("", "name", *TEXT_ROLES):
            cause = f"The headers {quoted(header.cells[found[role][0]])} and {quoted(text)} mean the same."
            problems.add(cause, "Rename the column that is not to be read.", place)
    ignored = found.pop("", [])

    def precedence(column: int) -> int:
        return list(_ROLES).index(_key(header.cells[column]))

    def names_in(column: int) -> int:
        return sum(bool(re.fullmatch(NAME, row.cell(column))) for row in body)

    columns = {role: min(candidates, key=precedence) for role, candidates in found.items()}
    # Beside "Symbol", a column called "Parameter" or "Name" describes it.
    columns["name"], *others = sorted(found["name"], key=lambda column: (-names_in(column), precedence(column)))
    if others:
        columns.setdefault("label", others[0])
    _warn_of_ignored(header, ignored, body, columns, file, problems)
    return columns


def _warn_of_ignored(
    header: Row, ignored: list[int], body: list[Row], columns: dict[str, int], file: str, problems: Problems
) -> None:
    """A mistyped header would otherwise leave parameters fixed, or uniform, without a word."""
    has_spread = not columns.keys().isdisjoint(("low", "high", "range", "sd", "ci95", "ci_low"))
    absent = [key for key, role in _ROLES.items() if role not in columns and role not in TEXT_ROLES]
    for column in ignored:
        text = header.cells[column]
        meant = closest(_key(text), absent, cutoff=0.8) if text else None
        has_numbers = any(re.match(r"[-+±(\[ ]*[0-9.]", row.cell(column)) for row in body)
        if meant or (has_numbers and not has_spread and column > columns["name"]):
            fix = f"Did you mean `{meant}`?" if meant else "If it holds ranges, call it `min`, `max` or `range`."
            problems.warn(f"The column {quoted(text)} is not read.", fix, header.locate(file, column))
