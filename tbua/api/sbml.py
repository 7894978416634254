"""The commands `tbua import` and `tbua export`."""

import math
import re
from pathlib import Path

from tbua.api.output import Output, print_warnings
from tbua.expressions.tokens import NUMBER
from tbua.problems import quoted, refusal


def import_sbml(file: Path, out: Output, percent: str | None = None) -> None:
    from tbua.sbml.importing.translation import imported

    out.check(file)
    result = imported(file, None if percent is None else _share(percent))
    print_warnings(result.warnings)
    model = result.model
    steps = [] if model.varying else ["give the uncertain parameters a `range`"]
    steps += [] if model.infected else ["for R0, set `infected` and `new_infections` (see the comment in the file)"]
    out.write(result.text, "".join(f"\nNext: {step}." for step in steps))


def export_sbml(file: Path, out: Output, start: float = 0.0) -> None:
    from tbua.readers.model.file import load_model
    from tbua.sbml.exporting.document import sbml_text

    out.check(file)
    if not math.isfinite(start):
        raise refusal(f"`--start` is {start}.", "Give a time, such as 2000.")
    model = load_model(file)
    out.check(*model.inputs)
    out.write(sbml_text(model, start))


def _share(percent: str) -> float:
    match = re.fullmatch(rf"±?\s*({NUMBER})\s*%", percent.strip())
    if match is None or not 0 < float(match[1]) <= 100:
        raise refusal(f"`--range` is {quoted(percent)}.", "Give a percentage above 0 and up to 100, such as 25%.")
    return float(match[1]) / 100
