"""Which column of a range table holds what."""

import re
from dataclasses import replace
from functools import lru_cache

from tbua import limits
from tbua.expressions.names import NAME, canonical, closest
from tbua.problems import Problems, quoted, refusal
from tbua.readers.tabular.cells import FileRow
from tbua.readers.tabular.layout import MISSING, is_numeric
from tbua.readers.tabular.ranges.distributions import family_of

NAMED_ARGUMENTS = ("shape", "shape1", "shape2", "rate", "scale", "meanlog", "sdlog")
ARGUMENT_ROLES = (*NAMED_ARGUMENTS, "argument1", "argument2", "argument3")
# Without spaces or signs. Of two headers for one role of text, the earlier here wins.
_HEADERS = {
    "name": "symbol parametersymbol symbols parameter parameters param parametername name names variable "
    "paramname parname par variablename input factor",
    "value": "value values baseline base basecase nominal default estimate pointestimate bestestimate parametervalue",
    "low": "min low lower minimum lo lb rangemin minrange rangelow lowerrange",
    "high": "max high upper maximum hi ub rangemax maxrange rangehigh upperrange",
    "range": "range ranges bounds interval minmax valuerange parameterrange plausiblerange uncertaintyrange",
    "distribution": "distribution dist distributions distributiontype distr distri distname distributionname "
    "prior priors priordistribution samplingdistribution pdf family",
    "mode": "mode mostlikely likeliest likely peak",
    "mean": "mean",
    "se": "se sem stderr stderror standarderror",
    "sd": "sd std stdev stddev standarddeviation",
    "ci95": "ci95",
    "ci_low": "ci95low q025",
    "ci_high": "ci95high q975",
    **{argument: argument for argument in NAMED_ARGUMENTS},
    "argument1": "argument1 a alpha",
    "argument2": "argument2 b beta",
    "argument3": "argument3 c",
    "valid": "valid",
    "lever": "lever",
    "assumed": "assumed assumption",
    "label": "label description meaning definition",
    "unit": "unit units",
    "source": "source sources reference references ref citation",
}
_ROLES = {header: role for role, headers in _HEADERS.items() for header in headers.split()}
_INTERVAL_ROLES = {"low": "ci95low", "high": "ci95high", "range": "ci95", None: "ci95"}
_CI95 = re.compile(r"95 ?%? ?(ci|cri|ui|(confidence|credible|uncertainty) interval)|ci ?95|95 ?%")
_NO_TYPOS = ("", "median", "model", "variance", "level")  # near to a known header, and of another meaning
_QUANTILES = {"2.5%": "q025", "97.5%": "q975", "2,5%": "q025", "97,5%": "q975"}
_NUMBERED_ARGUMENT = re.compile(r"(?:dist[a-z]*)?(?:p|par|param|parameter|arg|argument)([123])")
_NOTE = re.compile(r"[(\[].*[)\]]")
_SCALED = re.compile(r"%|percent|log|10|thousand|million")

TEXT_ROLES = ("label", "unit", "source")
NUMBER_ROLES = ("value", "low", "high", "range", "mean", "sd", "ci95", "ci_low", "ci_high", "mode", "se")


@lru_cache(maxsize=10_000)
def _key(header: str) -> str:
    text = canonical(header[: limits.NAME_LENGTH]).casefold().replace("_", " ")
    if quantile := _QUANTILES.get(text.replace(" ", "")):
        return quantile
    words = re.sub(r"[\W]", "", _NOTE.sub("", _CI95.sub("", text)))
    if numbered := _NUMBERED_ARGUMENT.fullmatch(words):
        return f"argument{numbered[1]}"
    key = words if words in _ROLES else re.sub(r"(values?|bounds?|limits?|estimate)$", "", words)
    if not _CI95.search(text):
        return key
    # An interval beside a value, as in "Mean (95% CI)", is no column of one number: the cells will say so.
    return _INTERVAL_ROLES.get(_ROLES.get(key), key) if key in _ROLES or not key else key


def role_of(header: str) -> str:
    """Return what a column with this header holds; "" if that is not known."""
    return _ROLES.get(_key(header), "")


def is_header(cells: list[str]) -> bool:
    roles = {role_of(cell) for cell in cells[: limits.TABLE_COLUMNS]}
    numbers = len(roles & {*NUMBER_ROLES, "distribution"})
    # R and pandas leave the column of names without a header.
    return numbers >= 1 if "name" in roles else numbers >= 2 and not any(map(_is_plain_number, cells))


def _is_plain_number(cell: str) -> bool:
    return is_numeric(cell) and not role_of(cell)


def joined_header(upper: FileRow, lower: FileRow) -> FileRow | None:
    """Return the header that two rows make together, as `Range` over `min` and `max` do. None if they make none."""
    if lower.number != upper.number + 1 or any(map(_is_plain_number, [*upper.cells, *lower.cells])):
        return None
    if is_header(upper.cells) and any(re.search("[0-9]", c) and role_of(c) not in NUMBER_ROLES for c in lower.cells):
        return None  # the row of a parameter that is called `se` or `peak`
    if len(upper.filled) < 2 and not any(map(_CI95.search, map(str.casefold, upper.filled))):
        return None
    cells, group = [], ""
    for column in range(max(len(upper.cells), len(lower.cells))):
        top, bottom = upper.cell(column), lower.cell(column)
        group = top or group
        if role_of(bottom) in ("low", "high") and (_CI95.search(group.casefold()) or _SCALED.search(group.casefold())):
            cells.append(f"{group} {bottom}" if role_of(f"{group} {bottom}") else f"{bottom} ({group})")
        elif role_of(top) in NUMBER_ROLES and re.fullmatch(r"[(\[]? *(%|percent) *[)\]]?", bottom):
            cells.append(f"{top} (%)")
        elif role_of(bottom) in (*NUMBER_ROLES, "name", "distribution") or not role_of(top):
            cells.append(bottom or top)
        else:
            cells.append(top)
    is_part = any(role_of(cell) in NUMBER_ROLES for cell in lower.cells) or any(c.endswith("(%)") for c in cells)
    return replace(lower, cells=cells) if is_part and is_header(cells) else None


def columns_of(header: FileRow, body: list[FileRow], file: str, problems: Problems) -> dict[str, int]:
    """Return the column of each role that the header names."""
    found: dict[str, list[int]] = {}
    for column, text in enumerate(header.cells[: limits.TABLE_COLUMNS]):
        place, role = header.locate(file, column), role_of(text) if _bears_out(header, column, body) else ""
        found.setdefault(role, []).append(column)
        if (
            role in NUMBER_ROLES
            and text.replace(" ", "") not in _QUANTILES
            and _SCALED.search(_CI95.sub("", text.casefold()))
        ):
            fix = "Give the numbers in the parameter's own units, with % in the cell where it is meant."
            problems.add(f"The header {quoted(text)} puts its numbers on another scale.", fix, place)
        elif len(found[role]) > 1 and role not in ("", "name", *TEXT_ROLES):
            cause = f"The headers {quoted(header.cells[found[role][0]])} and {quoted(text)} mean the same."
            problems.add(cause, "Rename the column that is not to be read.", place)
    unknown = found.pop("", [])

    def precedence(column: int) -> int:
        return list(_ROLES).index(_key(header.cells[column]))

    def names_in(column: int) -> int:
        return sum(bool(is_parameter_name(row.cell(column))) for row in body)

    columns = {role: min(candidates, key=precedence) for role, candidates in found.items()}
    # Beside "Symbol", a column called "Parameter" or "Name" describes it.
    if "name" in found:
        columns["name"], *others = sorted(found["name"], key=lambda column: (-names_in(column), precedence(column)))
    elif unknown and 2 * names_in(best := max(unknown, key=names_in)) > len(body):
        columns["name"], others = best, []
    else:
        raise refusal("No column holds the parameters' names.", "Head it `parameter`.", header.locate(file, 0))
    if others:
        columns.setdefault("label", others[0])
    _warn_of_ignored(header, body, columns, file, problems)
    return columns


def _bears_out(header: FileRow, column: int, body: list[FileRow]) -> bool:
    """Whether the column's cells fit its header. `scale`, `mode` and `prior` have other meanings too."""
    key, role = _key(header.cells[column]), role_of(header.cells[column])
    cells = [cell for row in body if (cell := row.cell(column)).casefold() not in MISSING]
    if role in ARGUMENT_ROLES and "distribution" not in map(role_of, header.cells):
        return False
    if role in (*ARGUMENT_ROLES, "mode", "se"):
        return any(re.match(r"[-+−(' ]*[0-9.,]", cell) for cell in cells)
    if role == "assumed":
        return all(cell.casefold() in ("x", "✓", "yes", "no", "true", "false", "1", "0") for cell in cells)
    if key in ("prior", "priors", "pdf", "family"):
        return not any(_key(other).startswith("dist") and role_of(other) == role for other in header.cells) and any(
            family_of(re.split(r"[(\[]", cell.lstrip("~"))[0]) for cell in cells
        )
    return key not in ("input", "factor") or not any(map(is_numeric, cells))


def is_parameter_name(cell: str) -> bool:
    """Whether the cell is a name, also with indices as in `sigma[child]`, or with R's dots as in `beta.adult`."""
    return bool(re.fullmatch(rf"{NAME}(?:\.\w+)*(?: ?\[[^\[\]]+\])?", cell))


def _warn_of_ignored(
    header: FileRow, body: list[FileRow], columns: dict[str, int], file: str, problems: Problems
) -> None:
    """Warn of each column that is not read, since it may have been meant to give a spread."""
    absent = [key for key, role in _ROLES.items() if role not in (*columns, *TEXT_ROLES, *ARGUMENT_ROLES)]
    used = {column for row in body for column, cell in enumerate(row.cells) if cell}
    for column in sorted(used - set(columns.values()))[: limits.TABLE_COLUMNS]:
        text, place = header.cell(column), header.locate(file, column)
        if meant := closest(_key(text), absent, cutoff=0.8) if _key(text) not in _NO_TYPOS else None:
            fix = f"Did you mean `{meant}`?"
        elif any(re.match(r"[-+±(\[ ]*[0-9.]", row.cell(column)) for row in body):
            fix = "If its numbers matter, call it `value`, `min`, `max`, `mode`, `mean`, `sd` or `range`."
        else:
            fix = "If it matters, call it `distribution`, `label`, `unit` or `source`."
        private = f"It is headed {quoted(text)}." if text else "It has no header."
        problems.warn(f"The column {(place.cell or '').rstrip('0123456789')} is not read.", fix, place, private=private)
