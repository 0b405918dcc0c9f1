"""Max-cut's auto on graphs that are not like Gset, in multiples of its time on G55."""

import statistics
from itertools import product
from pathlib import Path

from .cuts import third_party
from .harness import Bench, Run
from .networks import FAMILIES, write


def solve(bench: Bench, graph: object) -> Run:
    return bench.rdrsom("maxcut", "--graph", graph, "--solver", "auto", "--cut-effort", 0)[0]


def in_units_of_g55(bench: Bench, graph: Path, repeats: int) -> float:
    """Infinite unless the graph is certified."""
    rounds = [(solve(bench, "G55"), solve(bench, graph), solve(bench, "G55")) for _ in range(repeats)]
    unit = statistics.median(run["time_s"] for runs in rounds for run in runs[::2])
    is_certified = all(run["certified"] and run["gap"] <= 1e-6 for _, run, _ in rounds)
    return float(statistics.median(run["time_s"] for _, run, _ in rounds) / unit) if is_certified else float("inf")


def real_networks(bench: Bench) -> None:
    """auto on real networks, spin glasses and seeded families, up to 100,000 vertices."""
    if (graphs := third_party("graphs")) and (ising := third_party("ising")):
        for name, most in [("power.graph", 10), ("hep-th.graph", 10), ("spaceStation_1.mtx", 3)]:
            bench.target(f"{name}, times G55", in_units_of_g55(bench, graphs / name, bench.repeats), most=most)
        slowest = max(in_units_of_g55(bench, path, bench.repeats) for path in ising.glob("*_6666"))
        bench.target("the slowest spin glass, times G55", slowest, most=3)
    for name, family in FAMILIES.items():
        files = (write(family(n, seed), bench.folder / "graph") for n, seed in product([100, 1000, 5000], range(2)))
        times = [in_units_of_g55(bench, file, 1) for file in files]
        bench.target(f"{name}, graphs not certified (slowest {max(times):.1f} times G55)", times.count(1e999), most=0)
    for seed in range(2):
        graph = FAMILIES["clustered power law"](100_000, seed)
        what = f"clustered power law, 100,000 vertices and {graph.number_of_edges():,} edges, times G55"
        bench.target(what, in_units_of_g55(bench, write(graph, bench.folder / "graph"), 1), most=300)
