"""The Python package's optimizers against pymanopt's, on unchanged problems. Needs that package installed."""

import importlib
import math
import statistics
import time
from typing import Any

import pymanopt

from .drop_in_problems import OTHER_GEOMETRIES, PROBLEMS, start_of
from .harness import Bench

THEIRS = ["TrustRegions", "ConjugateGradient"]
OURS = ["RDRSOM", "BFGS", "TrustRegions", "ConjugateGradient", "BarzilaiBorwein", "Auto"]


def solve(optimizer: Any, problem: Any) -> tuple[float, Any]:
    start = start_of(problem)
    started = time.perf_counter()
    is_fixed_rank = isinstance(problem.manifold, pymanopt.manifolds.FixedRankEmbedded)
    if is_fixed_rank and optimizer is pymanopt.optimizers.TrustRegions:
        # pymanopt has no Hessian there.
        return math.inf, None
    result = optimizer(verbosity=0, max_iterations=10_000).run(problem, initial_point=start)
    return time.perf_counter() - started, result


def callback_seconds(problem: Any) -> float:
    """Of one cost and one gradient."""
    x = start_of(problem)
    started = time.perf_counter()
    for _ in range(50):
        problem.cost(x), problem.euclidean_gradient(x)
    return (time.perf_counter() - started) / 50


def against_pymanopt(bench: Bench) -> None:
    """rdrsom.pymanopt's optimizers against the faster of pymanopt's. Installs the Python package."""
    ours = importlib.import_module("rdrsom.pymanopt")
    optimizers = [getattr(pymanopt.optimizers, name) for name in THEIRS] + [getattr(ours, name) for name in OURS]
    for make in PROBLEMS + OTHER_GEOMETRIES:
        problem = make()
        rounds = [[solve(optimizer, problem) for optimizer in optimizers] for _ in range(bench.repeats)]
        seconds = [statistics.median(run[0] for run in runs) for runs in zip(*rounds, strict=True)]
        results = [result for _, result in rounds[0]]
        theirs, label = min(zip(seconds, THEIRS, strict=False))
        ratios = ", ".join(f"{name} {theirs / own:.2f}" for name, own in zip(OURS, seconds[len(THEIRS) :], strict=True))
        share = (results[len(THEIRS)].cost_evaluations + results[len(THEIRS)].iterations) * callback_seconds(problem)
        print(f"{make.__name__}: {label} {theirs:.4f} s; times faster: {ratios}")
        print(f"{make.__name__}: callbacks take about {min(share / seconds[len(THEIRS)], 1):.0%} of RDRSOM's time")
        excess = max(result.cost for result in results[len(THEIRS) :]) - min(
            result.cost for result in results if result
        )
        bench.target(f"{make.__name__}, our worst cost over the best", excess, -math.inf, 1e-7)
        if make in OTHER_GEOMETRIES:
            bench.target(f"{make.__name__}, our best method, times faster", theirs / min(seconds[len(THEIRS) :]), 1)
