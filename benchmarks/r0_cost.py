"""What R0 costs beside a run, and how `tbua check` grows, in a TB model by age, HIV status and strain."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

from tbua.analyses.overview.check import check_file
from tbua.model.study import Timeline
from tbua.readers.model.file import load_model
from tbua.simulators.factory import simulator_for
from tbua.symbolic.r0.attractors import probe_draws

TEMPLATE = Path(__file__).parents[1] / "tests/symbolic/stratified.yaml"
AGES = (4, 16, 40)  # each has 20 compartments, and they mix through a dense matrix


def write_model(folder, ages):
    contacts = [[round((0.2 + 1 / (1 + abs(i - j))) / ages**0.5, 3) for j in range(ages)] for i in range(ages)]
    text = TEMPLATE.read_text().replace("LAST", str(ages - 1)).replace("CONTACTS", str(contacts))
    path = Path(folder, f"{ages}.yaml")
    path.write_text(text.replace("AGEING", str(ages / 80)))
    return path


def seconds(function, *arguments, **keywords):
    began = time.process_time()
    function(*arguments, **keywords)
    return time.process_time() - began


def r0_cost():
    print("| Compartments | `check`, s | R0, µs a draw | A run of 36 years, µs | R0 over a run |")
    print("|-:|-:|-:|-:|-:|")
    with tempfile.TemporaryDirectory() as folder:
        check_file(write_model(folder, 2))  # the imports
        for ages in AGES:
            path = write_model(folder, ages)
            checking = seconds(check_file, path)
            model = replace(load_model(path), start=2000.0)
            simulator, count = simulator_for(model, Timeline(36.0), workers=1), 16_000 // ages
            draws = {name: x for name, x in probe_draws(model, count).items() if name in model.varying}
            simulator.run({name: x[:8] for name, x in draws.items()})
            r0, run = (seconds(simulator.run, draws, outcomes=[name]) / count * 1e6 for name in ("R0", "cases"))
            print(
                f"| {len(model.compartments)} | {checking:.2f} | {r0:,.0f} | {run:,.0f} | {r0 / run:.2f} |", flush=True
            )


if __name__ == "__main__":
    r0_cost()
