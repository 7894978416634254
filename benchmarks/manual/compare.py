"""Generated studies, run by tbua and by the plain reading of the manual. None may be both `ok` and wrong.

Run it as `python -m benchmarks.manual.compare`.
"""

import argparse
import tempfile
import warnings
from itertools import product
from pathlib import Path

import yaml

import tbua
from benchmarks.manual.equivalents import EQUIVALENTS
from benchmarks.manual.reading import Reading
from benchmarks.manual.studies import study

WORST_ERROR = 2e-5


class RunFailed(Exception):
    pass


def by_tbua(model, settings):
    """Return the outcomes of the study's run."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        path = Path(folder, "generated.yaml")
        path.write_text(yaml.safe_dump(model, sort_keys=False, allow_unicode=True), encoding="utf-8")
        found = tbua.evaluate(tbua.load_model(path), workers=1, **settings).iloc[0].to_dict()
    if (status := found.pop("status")) != "ok":
        raise RunFailed(status)
    return {"R0_final": found["R0"]} | found


def by_the_manual(model, settings):
    """Return the outcomes, and R0 at the start and at the end where the model has no cycle."""
    reading = Reading(model, **settings)
    found = reading.outcomes()
    if reading.has_cycle or any("every" in e and "until" not in e for e in model.get("events", {}).values()):
        return found
    return found | {"R0": reading.r0(), "R0_final": reading.r0(final=True)}


def errors(shape, numbers, equivalent=None):
    """Return each outcome's relative error: against the manual, and between the study and one of its equivalents."""
    written = study(shape, numbers)
    found = by_tbua(*written)
    errors = {name: abs(found[name] / value - 1) for name, value in by_the_manual(*written).items()}
    if equivalent:
        again = by_tbua(*EQUIVALENTS[equivalent](shape, numbers))
        errors |= {f"{name} {equivalent}": abs(again[name] / value - 1) for name, value in found.items()}
    return errors


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--shapes", type=int, nargs=2, default=(0, 200), metavar=("FROM", "TO"))
    parser.add_argument("--each", type=int, default=10, help="studies of each shape; the first is also rewritten")
    arguments = parser.parse_args()
    worst, failed, wrong = [], 0, 0
    for shape, numbers in product(range(*arguments.shapes), range(arguments.each)):
        try:
            found = errors(shape, numbers, None if numbers else list(EQUIVALENTS)[shape % len(EQUIVALENTS)])
        except (RunFailed, tbua.TbuaError) as error:
            failed += 1
            print(f"study({shape}, {numbers}): {error}")
            continue
        worst.append(max(found.values()))
        if off := {name: f"{error:.1e}" for name, error in found.items() if not error <= WORST_ERROR}:
            wrong += 1
            print(f"study({shape}, {numbers}) is ok and wrong: {off}")
    print(f"{len(worst) + failed} studies: {wrong} ok and wrong, {failed} failed; the worst error is {max(worst):.1e}")
    raise SystemExit(wrong > 0)


if __name__ == "__main__":
    main()
