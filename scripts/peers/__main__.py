"""Runs the chosen benchmarks, and exits with 1 if a target is missed."""

import argparse
import sys
import tempfile
from pathlib import Path

from . import (
    collection,
    constrained,
    cuts,
    drop_in,
    examples,
    folds,
    graphs,
    hard,
    kmeans,
    kohn_sham,
    maxcut,
    outliers,
    penalty,
    radios,
    scaling,
    small_sites,
    snl,
)
from .harness import Bench

BENCHMARKS = {
    "general": collection.against_our_methods,
    "collection": collection.against_pymanopt,
    "worst": collection.worst_runs,
    "sdp": constrained.against_scs,
    "scipy": constrained.against_scipy,
    "hard": hard.real_files,
    "helped": hard.standard_families,
    "experts": hard.against_specialists,
    "maxcut": maxcut.against_pymanopt,
    "kohn-sham": kohn_sham.against_pymanopt,
    "kmeans": kmeans.against_pymanopt,
    "snl": snl.against_peers,
    "examples": examples.against_pymanopt,
    "python": drop_in.against_pymanopt,
    "inertia": kmeans.against_scikit_learn,
    "tables": kmeans.on_common_tables,
    "rows": kmeans.on_many_rows,
    "outliers": outliers.doubled_ranges,
    "radios": radios.systematic_errors,
    "harm": small_sites.harm,
    "doubts": radios.hidden_doubts,
    "alarms": radios.false_alarms,
    "sites": folds.sites,
    "trust": folds.trust,
    "graphs": graphs.real_networks,
    "cuts": cuts.against_best_known,
    "annealer": cuts.against_annealer,
    "penalty": penalty.against_dwave,
    "threads": scaling.threads,
    "growth": scaling.growth,
    "auto": scaling.auto_gain,
    "reading": scaling.reading,
    "large": scaling.large,
}


def main() -> int:
    listing = "\n".join(f"  {name:10} {benchmark.__doc__}" for name, benchmark in BENCHMARKS.items())
    parser = argparse.ArgumentParser(
        "scripts/bench-peers", epilog=f"benchmarks:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("benchmarks", nargs="*", help="default: all")
    parser.add_argument("--repeat", type=int, default=3, help="alternating runs to take the median of (default 3)")
    arguments = parser.parse_args()
    if unknown := set(arguments.benchmarks) - set(BENCHMARKS):
        parser.error(f"no benchmark is named {', '.join(sorted(unknown))}")
    if arguments.repeat < 1:
        parser.error("--repeat must be at least 1")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.repeat)
        for name in arguments.benchmarks or BENCHMARKS:
            BENCHMARKS[name](bench)
            sys.stdout.flush()
    return 1 if bench.missed else 0


sys.exit(main())
