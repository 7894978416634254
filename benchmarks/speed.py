"""Measure tbua's speed and accuracy. Run it on an idle machine, with the `benchmark` extra installed."""

import argparse

from growth import many_times, national_runs, ten_times
from interval_coverage import seconds_against_salib
from large_models import large_models
from limit import limit
from solvers import accuracy, closest_peers, scaling, side_by_side


def indices():
    ours, theirs = seconds_against_salib()
    print(f"Sobol indices and intervals for 10 outcomes: {ours:.3f} s; SALib {theirs:.1f} s, {theirs / ours:.0f} times")


KERNELS = side_by_side, closest_peers, many_times, ten_times, national_runs, limit, large_models
PARTS = {part.__name__: part for part in (*KERNELS, scaling, indices, accuracy)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS))
    for name in parser.parse_args().only:
        print(f"\n## {name}\n", flush=True)
        PARTS[name]()


if __name__ == "__main__":
    main()
