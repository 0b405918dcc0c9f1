"""The cut search against the best known cuts, and against an annealer."""

import csv
import os
import statistics
import time
from pathlib import Path

import numpy as np

from .harness import Bench

BEST_KNOWN = Path(__file__).parents[2] / "data" / "gset-best.csv"
ANNEALED = ["G1", "G11", "G14", "G22", "G32", "G39", "G55", "G59", "G70", "G81"]


def third_party(folder: str) -> Path | None:
    if root := os.environ.get("RDRSOM_TEST_DATA"):
        return Path(root) / folder
    print(f"skipped: the files in {folder} need RDRSOM_TEST_DATA")
    return None


def best_cuts(path: Path) -> dict[str, float]:
    with path.open() as file:
        return {name: float(cut) for name, cut in list(csv.reader(file))[1:]}


def against_best_known(bench: Bench) -> None:
    """auto's cuts on the 71 Gset graphs and on 16 spin glasses, and what more effort buys."""
    best = best_cuts(BEST_KNOWN)
    runs = {name: bench.rdrsom("maxcut", "--graph", name, "--solver", "auto")[0] for name in best}
    short = {name: 100 * (1 - run["cut"] / best[name]) for name, run in runs.items()}
    bench.target("Gset graphs certified", sum(run["certified"] and run["gap"] <= 1e-6 for run in runs.values()), 71)
    equal = sum(percent <= 0 for percent in short.values())
    worst = max(short, key=short.__getitem__)
    bench.target(f"per cent short on average ({equal} equal the best)", statistics.mean(short.values()), most=0.06)
    bench.target(f"per cent short at worst ({worst})", short[worst], most=0.5)
    for effort in [0.1, 1, 10]:
        flags = ["--solver", "auto", "--cut-effort", effort]
        found = bench.rdrsom("maxcut", "--graph", "G35,G55,G64,G81", *flags)
        print(f"effort {effort}:", ", ".join(f"{run['instance']} {run['cut']:.0f}" for run in found))
    if folder := third_party("ising"):
        optima = best_cuts(folder / "optima.csv")
        misses = [1 - bench.rdrsom("maxcut", "--graph", folder / name)[0]["cut"] / optima[name] for name in optima]
        bench.target("spin glasses cut optimally", sum(miss <= 0 for miss in misses), least=14)
        bench.target("spin glasses, per cent short at worst", 100 * max(misses), most=0.1)


def annealed(path: Path, seconds: float) -> float:
    """The best cut of dwave-samplers' annealer in about that time, whether spent on one, four or sixteen reads."""
    import dimod
    from dwave.samplers import SimulatedAnnealingSampler

    edges = np.loadtxt(path, skiprows=1)
    model = dimod.BQM.from_ising({}, {(int(u), int(v)): weight for u, v, weight in edges})

    def timed(reads: int, sweeps: int) -> tuple[float, float]:
        started = time.process_time()
        energy = SimulatedAnnealingSampler().sample(model, num_reads=reads, num_sweeps=sweeps, seed=1).first.energy
        return time.process_time() - started, (edges[:, 2].sum() - energy) / 2

    # Its setup is left off its clock.
    sweeps = 3000 * seconds / max(timed(1, 3100)[0] - timed(1, 100)[0], 1e-3)
    return max(timed(reads, round(sweeps / reads))[1] for reads in [1, 4, 16])


def against_annealer(bench: Bench) -> None:
    """auto's cuts against dwave-samplers' annealer, which gets the processor time of our whole solve."""
    wins = 0
    for name in ANNEALED:
        path = bench.export(name) / f"{name}.txt"
        ours = bench.rdrsom("maxcut", "--graph", path, "--threads", 1)[0]
        seconds = bench.wall_time("maxcut", "--graph", path, "--threads", 1)
        theirs = annealed(path, seconds)
        print(f"{name}: {ours['cut']:.0f} against {theirs:.0f}, in {seconds:.2f} s")
        wins += ours["cut"] >= theirs
    bench.target("share of graphs on which auto's cut is no worse", wins / len(ANNEALED), least=0.9)
