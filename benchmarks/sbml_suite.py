"""Imports and runs the cases of the SBML Test Suite, and counts those that pass, are refused and are wrong.

    python benchmarks/sbml_suite.py test-suite.tar.xz [--every 10] [--cases 00001 00028]

The archive has `index.csv` (columns `case` and `class`), and for each case `NNNNN/model.xml`, `settings.txt` and
`results.csv`. The exit status is 1 if a case is wrong, or if under 98% of the classes `plain` and `timed` pass.
"""

import argparse
import io
import sys
import tarfile
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import libsbml
import numpy as np
import pandas as pd

import tbua
from tbua.sbml.importing.translation import imported

REPRESENTABLE = ("plain", "timed")
LEAST_SHARE = 0.98


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("archive", type=Path)
    parser.add_argument("--every", type=int, default=1, help="run only every n-th case")
    parser.add_argument("--cases", nargs="+", help="run only these")
    arguments = parser.parse_args()
    with tarfile.open(arguments.archive) as archive:
        files = {
            member.name.removeprefix("./"): archive.extractfile(member).read() for member in archive if member.isfile()
        }
    index = pd.read_csv(io.BytesIO(files["index.csv"]), dtype=str)[:: arguments.every]
    if arguments.cases:
        index = index[index.case.isin(arguments.cases)]
    warnings.simplefilter("ignore", UserWarning)  # of negative compartments, which SBML allows
    counts: Counter[tuple[str, str]] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for case, kind in zip(index.case, index["class"], strict=True):
            verdict, detail = run_case(files, case, Path(folder))
            counts[kind, verdict] += 1
            if verdict != "passed":
                print(f"{case} {kind} {verdict}: {detail}", flush=True)
    table = (
        pd.Series(counts).unstack(fill_value=0).reindex(columns=["passed", "refused", "failed", "wrong"], fill_value=0)
    )
    print(f"\n{table}")
    required = table[table.index.isin(REPRESENTABLE)]
    return int(table.wrong.any() or required.passed.sum() < LEAST_SHARE * required.to_numpy().sum())


def run_case(files: dict[str, bytes], case: str, folder: Path) -> tuple[str, str]:
    """A case is `refused` by the import, `failed` if its run says so, and `wrong` if it gives other numbers."""
    lines = (line.partition(":") for line in files[f"{case}/settings.txt"].decode().splitlines())
    settings = {key.strip(): value.strip() for key, _, value in lines}
    # The first column is time, and a variable may have its name.
    header, *rows = (line.split(",")[1:] for line in files[f"{case}/results.csv"].decode().strip().splitlines())
    expected = pd.DataFrame(rows, columns=[name.strip() for name in header])
    (folder / "model.xml").write_bytes(files[f"{case}/model.xml"])
    try:
        result = imported(folder / "model.xml")
    except tbua.TbuaError as error:
        return "refused", str(error).split("\n")[0].split(": ", 1)[1]
    (folder / "model.yaml").write_text(result.text, encoding="utf-8")
    shown = reported(files[f"{case}/model.xml"].decode(), settings, result.names)
    times = np.linspace(0, float(settings["duration"]), int(settings["steps"]) + 1).round(12)
    try:
        found = tbua.simulate(tbua.load_model(folder / "model.yaml"), times=times, show=shown)
    except tbua.TbuaError as error:
        return "failed", " ".join(str(error).split())
    if (found.status != "ok").any():
        return "failed", found.status[found.status != "ok"].iloc[0]
    for column, id_ in zip(shown, listed(settings["variables"]), strict=True):
        truth, values = expected[id_].to_numpy(float), found[column].to_numpy()
        is_near = abs(truth - values) <= float(settings["absolute"]) + float(settings["relative"]) * abs(truth)
        if not is_near.all():
            row = int(np.argmin(is_near))
            return "wrong", f"{id_} is {values[row]:.8g} at t = {times[row]:g}, and should be {truth[row]:.8g}"
    return "passed", ""


def reported(xml: str, settings: dict[str, str], names: dict[str, str]) -> dict[str, str]:
    """An expression for each variable. The suite asks for some species as amounts and some as concentrations."""
    document = libsbml.readSBMLFromString(xml)
    model, shown = document.getModel(), {}
    for number, id_ in enumerate(listed(settings["variables"])):
        expression = names[id_]
        if (species := model.getSpecies(id_)) is not None:
            compartment = model.getCompartment(species.getCompartment())
            is_amount = species.getHasOnlySubstanceUnits() or compartment.getSpatialDimensionsAsDouble() == 0
            if id_ in listed(settings["amount"]) and not is_amount:
                expression += f"*{names[compartment.getId()]}"
            elif id_ in listed(settings["concentration"]) and is_amount:
                expression += f"/{names[compartment.getId()]}"
        shown[f"variable_{number}"] = expression
    return shown


def listed(text: str) -> list[str]:
    return [word.strip() for word in text.split(",") if word.strip()]


if __name__ == "__main__":
    sys.exit(main())
