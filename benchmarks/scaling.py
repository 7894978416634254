"""Time and peak memory of the workflow for ever larger Sobol designs of Andrawus's model.

python benchmarks/scaling.py [--millions 1 10 100] [--cores 2] [--scratch DIR]

A design has a power of two of base rows, so each size is the smallest design of at least that many runs.
"""

import argparse
import math
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
RUNS_PER_BASE_ROW = 10  # eight varying parameters, A and B
STUDY = """
format: 1
samples: {{lhs: 10000, sobol: {rows}}}
shard_size: {shard_size}
models:
  andrawus2020: {{file: '{model}', duration: 50}}
"""


def measure(folder: Path, millions: float, cores: int, shard_size: int) -> str:
    rows = 2 ** math.ceil(math.log2(millions * 1e6 / RUNS_PER_BASE_ROW))
    model = str(ROOT / "config" / "models" / "andrawus2020.yaml").replace("'", "''")
    (folder / "study.yaml").write_text(STUDY.format(rows=rows, shard_size=shard_size, model=model))
    command = [sys.executable, "-m", "tbua", "run", "study.yaml", "tables", "--cores", str(cores)]
    began = time.monotonic()
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
    seconds, runs = time.monotonic() - began, rows * RUNS_PER_BASE_ROW

    shards, analysis = logged(folder, "simulate", "seconds"), logged(folder, "analyze", "seconds")
    stored = sum(path.stat().st_size for path in folder.glob("results/store/runs/*/*"))
    cells = [
        f"{runs:,}",
        f"{seconds:.1f}",
        f"{seconds / runs * 1e6:.2f}",
        len(shards),
        f"{sum(shards) / len(shards):.1f}" if shards else "",
        f"{analysis[0]:.1f}",
        f"{max(logged(folder, '*', 'peak_mb')):.0f}",
        f"{stored / 1e6:.0f}",
    ]
    return f"| {' | '.join(map(str, cells))} |"


def logged(folder: Path, rule: str, measure: str) -> list[float]:
    """What each job of the rule measured of itself."""
    logs = [path.read_text() for path in folder.glob(f"results/logs/{rule}-*.log")]
    return [float(value) for log in logs for value in re.findall(rf"^{measure}: (.+)$", log, re.MULTILINE)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--millions", type=float, nargs="+", default=[1, 10, 100])
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--shard-size", type=int, default=2_000_000)
    parser.add_argument("--scratch", help="a folder with room for the runs (default: the temporary folder)")
    arguments = parser.parse_args()
    print("| Runs | Total, s | µs a run | Shards | A shard, s | Analysis, s | Largest job, MiB | Disk, MB |")
    print("|---:" * 8 + "|")
    for millions in arguments.millions:
        with tempfile.TemporaryDirectory(dir=arguments.scratch) as folder:
            print(measure(Path(folder), millions, arguments.cores, arguments.shard_size), flush=True)


if __name__ == "__main__":
    main()
