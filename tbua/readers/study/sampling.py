"""A study's seed, sample sizes and methods."""

from tbua.model.study import Sampling
from tbua.problems import Problems
from tbua.readers.study.entries import SamplingEntry
from tbua.readers.yaml.document import Document

_FEWEST_ROWS = 16  # two for each of the scrambles that the intervals come from
_AUTO_START = 4_096
_AUTO_TOLERANCE = 0.01


def build_sampling(entry: SamplingEntry, document: Document, problems: Problems) -> Sampling:
    samples = entry.samples

    def rounded(key: str, rows: int) -> int:
        power = max(1 << (rows - 1).bit_length(), _FEWEST_ROWS)
        if power != rows:
            problems.warn(
                f"`{key}: {rows}` is rounded up to {power}: a Sobol design needs a power of two, from {_FEWEST_ROWS}.",
                f"Write `{key}: {power}`.",
                document.locate("samples", key),
            )
        return power

    most = rounded("max_sobol", samples.max_sobol)
    first = min(_AUTO_START, most) if samples.sobol is None else rounded("sobol", samples.sobol)
    tolerance = samples.tolerance or (_AUTO_TOLERANCE if samples.sobol is None else None)
    if "max_sobol" in samples.model_fields_set and (tolerance is None or most < first):
        cause = "`max_sobol` is below `sobol`." if tolerance else "`max_sobol` applies only to a design that grows."
        problems.add(cause, "Write `sobol: auto`, or remove `max_sobol`.", document.locate("samples", "max_sobol"))
    if not entry.methods:
        problems.add("`methods` is empty.", "List some, as in `[prcc, sobol]`.", document.locate("methods"))
    if samples.runs:
        _check_budget(entry, document, problems)
    return Sampling(
        seed=entry.seed,
        lhs=samples.runs or samples.lhs,
        sobol=first,
        tolerance=tolerance,
        max_sobol=max(most, first),
        morris=samples.morris,
        efast=samples.efast,
        runs=samples.runs,
        methods=tuple(dict.fromkeys(entry.methods)),
        formula_tolerance=None if samples.model_fields_set & {"sobol", "tolerance"} else _AUTO_TOLERANCE,
        stated=tuple(sorted(samples.model_fields_set | (entry.model_fields_set & {"methods"}))),
    )


def _check_budget(entry: SamplingEntry, document: Document, problems: Problems) -> None:
    """Report the sizes and methods that cannot stand beside `runs`."""
    for key in sorted(entry.samples.model_fields_set - {"runs"}):
        cause = f"`{key}` cannot be given with `runs`, which sets every size."
        problems.add(cause, f"Remove `{key}`, or `runs`.", document.locate("samples", key))
    for method in sorted({"morris", "efast"}.intersection(entry.methods)):
        cause = f"`{method}` needs runs of its own, and `runs` spends them all on one Latin hypercube."
        problems.add(cause, f"Remove `{method}`, or `runs`.", document.locate("methods"))
