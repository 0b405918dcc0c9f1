"""rdrsom against itself: threads, memory, growth with size, and what auto gains."""

import statistics
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from .harness import Bench, Run, converged

PAPER_GRAPHS = [f"G{number}" for number in [*range(55, 68), 70, 72, 77, 81]]


def alternating(bench: Bench, *commands: Sequence[object]) -> list[Run]:
    """For each command, the run with the median time."""
    rounds = [[bench.rdrsom(*command)[0] for command in commands] for _ in range(bench.repeats)]
    return [sorted(runs, key=lambda run: run["time_s"])[len(runs) // 2] for runs in zip(*rounds, strict=True)]


def threads(bench: Bench) -> None:
    """Two threads against one on G55."""
    command = ["maxcut", "--graph", "G55", "--solver", "rdrsom", "--cut-effort", 0, "--threads"]
    one, two = alternating(bench, [*command, 1], [*command, 2])
    bench.target(f"G55, one thread's time ({one['time_s']:.2f} s) over two's", one["time_s"] / two["time_s"], least=1.6)


def growth(bench: Bench) -> None:
    """Time per iteration and peak memory for ten times the n."""
    problems = {"Kohn-Sham": "kohn-sham --rank 20", "k-means": "kmeans --data blobs --k 10", "SNL": "snl"}
    for name, command in problems.items():
        flags = [*command.split(), "--solver", "rdrsom", "--tol", 0, "--max-iter", 100, "--n"]
        small, large = alternating(bench, [*flags, 10_000], [*flags, 100_000])
        per_iteration = [run["time_s"] / run["iterations"] for run in (small, large)]
        bench.target(
            f"{name}, growth of time per iteration from n = 10,000 to 100,000",
            per_iteration[1] / per_iteration[0],
            most=15,
        )
        bench.target(f"{name}, growth of peak memory", large["peak_mb"] / small["peak_mb"], most=15)


def auto_gain(bench: Bench) -> None:
    """Max-cut's auto against RDRSOM on the paper's 17 graphs, and RDRSOM's memory on G81."""
    ratios = {}
    for name in PAPER_GRAPHS:
        rdrsom, auto = map(
            converged, bench.rdrsom("maxcut", "--graph", name, "--solver", "rdrsom,auto", "--cut-effort", 0)
        )
        print(f"{name}: RDRSOM's fval {rdrsom['fval']:.2f}, residue {rdrsom['residue']:.1e}")
        ratios[name] = rdrsom["time_s"] / auto["time_s"]
        print(f"{name}: RDRSOM {rdrsom['time_s']:.2f} s, auto {auto['time_s']:.3f} s: {ratios[name]:.1f} times faster")
    bench.target(
        "auto over the 17 graphs, geometric mean of times faster than RDRSOM",
        statistics.geometric_mean(ratios.values()),
        least=8,
    )
    bench.target("auto on G81, times faster than RDRSOM", ratios["G81"], least=20)
    bench.target("RDRSOM on G81, peak MB with residues", rdrsom["peak_mb"], most=500)


def write_graph(path: Path, family: str, n: int) -> Path:
    """A square torus with random signs, or a random graph of average degree 6."""
    random = np.random.default_rng(0)
    if family == "torus":
        grid = np.arange(round(n**0.5) ** 2).reshape(round(n**0.5), -1)
        ends = np.c_[np.tile(grid.ravel(), 2), np.r_[np.roll(grid, 1, 0).ravel(), np.roll(grid, 1, 1).ravel()]]
        n = grid.size
        weights = random.choice([-1, 1], len(ends))
    else:
        ends = random.integers(n, size=(3 * n, 2))
        weights = np.ones(3 * n, int)
    np.savetxt(path, np.c_[ends + 1, weights], fmt="%d", header=f"{n} {len(ends)}", comments="")
    return path


def large(bench: Bench) -> None:
    """auto's whole command on graphs of 1,000 to a million vertices, and on 100,000 sensors."""
    for family in ["torus", "random"]:
        seconds = []
        for n in [1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000]:
            graph = write_graph(bench.folder / "graph", family, n)
            run = converged(alternating(bench, ["maxcut", "--graph", graph, "--gap", 1e-3, "--cut-effort", 0])[0])
            print(f"{family}, n = {n}: {run['wall_s']:.2f} s, {run['peak_mb']:.0f} MB, proof: {run['proof']}")
            seconds.append(run["wall_s"])
        steepest = max(later / earlier for earlier, later in pairwise(seconds))
        bench.target(f"{family}, steepest growth in time from one size to the next", steepest, most=8)
        bench.target(f"{family}, a million vertices, peak MB", run["peak_mb"], most=1500)
    run = converged(bench.rdrsom("snl", "--n", 100_000, "--solver", "auto")[0])
    bench.target(f"100,000 sensors ({run['time_s']:.1f} s, RMSE {run['rmse']:.4f}), peak MB", run["peak_mb"], most=1000)


def reading(bench: Bench) -> None:
    """Time and peak memory of reading 1 and 10 million rows."""
    readers = {
        "edge list": (["maxcut", "--graph"], "from,to,weight"),
        "ranges": (["snl", "--ranges"], "a,b,distance"),
        "table": (["kmeans", "--data"], "x,y,z"),
    }
    for name, (command, header) in readers.items():
        figures = []
        for rows in (1_000_000, 10_000_000):
            ends = np.random.default_rng(0).integers(rows // 10, size=(rows, 2)) * 2 + [0, 1]
            path = bench.folder / "rows.csv"
            with path.open("w") as file:
                file.write(header + "\n")
                file.writelines(f"{a},{b},1.5\n" for a, b in ends.tolist())
            # The missing start ends the command once the whole file has been read.
            figures.append(bench.measure([*command, path, "--init", bench.folder / "missing.npy"])[1:])
        (small_mb, small_s), (big_mb, big_s) = figures
        bench.target(f"{name}, time for 10 million rows ({big_s:.1f} s) over 1 million", big_s / small_s, most=20)
        bench.target(f"{name}, peak memory ({big_mb:.0f} MB) likewise", big_mb / small_mb, most=12)
