"""Badly conditioned problems: what the preconditioners gain, and the specialists beside us."""

import statistics
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import gtsam
import numpy as np
import pymanopt
import scipy.io
import scipy.sparse.linalg

from .collection import evaluations
from .cuts import third_party
from .harness import Array, Bench, Run, converged, remembering

MATRICES = ["bcsstk06", "bcsstk09", "1138_bus"]
POSE_GRAPHS = {"intel": False, "parking-garage": True}
PRECONDITIONED = ["rayleigh", "rotations", "modes", "joint-diagonalization", "brockett", "svd"]
COLUMNS = 5
ACCURACY = 1e-6


def auto(bench: Bench, *arguments: object) -> list[Run]:
    return [converged(run) for run in bench.rdrsom("bench", *arguments, "--solver", "auto", "--threads", 1)]


def real_files(bench: Bench) -> None:
    """auto's evaluations on real matrices and pose graphs, with the preconditioner and with a learned scaling."""
    root = third_party("")
    if root is None:
        return
    matrices = root / "matrices"
    limits: list[tuple[list[object], int]] = [
        *((["stiffness", "--data", matrices / f"{name}.mtx"], 100) for name in MATRICES),
        (["stiffness", "--data", matrices / "bcsstk06.mtx", "--data", f"M={matrices}/bcsstm06.mtx"], 150),
        *((["poses", "--data", root / "poses" / f"{name}.g2o"], 40) for name in POSE_GRAPHS),
    ]
    for arguments, most in limits:
        (run,) = auto(bench, *arguments, "--precondition")
        bench.target(f"{run['instance']}, relative error", run["relative_error"], most=ACCURACY)
        what = f"{run['instance']}, evaluations to 1e-6 ({evaluations(run)} in all)"
        bench.target(what, run["evals_to_1e-6"], most=most)
    for name in ["bcsstk06", "1138_bus"]:
        # These two are what auto would be without the scaling.
        flags = ["--data", matrices / f"{name}.mtx", "--solver", "auto,cg,bfgs"]
        counts = {run["solver"]: run["evals_to_1e-6"] for run in bench.rdrsom("bench", "stiffness", *flags)}
        own = counts.pop("auto")
        bench.target(f"{name}, times fewer with the learned scaling", min(filter(None, counts.values())) / own, 3)


def standard_families(bench: Bench) -> None:
    """What --precondition gains on the hard large instance of six standard families."""
    gains = []
    for family in PRECONDITIONED:
        plain, helped = (auto(bench, family, "--size", "large", *flag)[-1] for flag in [[], ["--precondition"]])
        gains.append(plain["time_s"] / helped["time_s"])
        bench.target(f"{family} {plain['instance']}, times faster", gains[-1], least=2)
    bench.target("all six, times faster", statistics.geometric_mean(gains), least=5)


def factor_of(stiffness: Any) -> Any:
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0, "options": {"SymmetricMode": True}}
    return scipy.sparse.linalg.splu(stiffness, **symmetric)


def shift_and_invert(stiffness: Any, start: Array) -> float:
    return float(scipy.sparse.linalg.eigsh(stiffness, COLUMNS, sigma=0, tol=1e-7, v0=start[:, 0])[0].sum())


def lobpcg(stiffness: Any, tolerance: float, start: Array) -> float:
    solve = factor_of(stiffness).solve
    found = scipy.sparse.linalg.lobpcg(stiffness, start.copy(), M=solve, tol=tolerance, maxiter=500, largest=False)
    return float(found[0].sum())


def pymanopt_cg(stiffness: Any, tolerance: float, start: Array) -> float:
    manifold = pymanopt.manifolds.Grassmann(*start.shape)
    function = pymanopt.function.numpy(manifold)
    image = remembering(lambda x: stiffness @ x)
    factor = factor_of(stiffness)
    problem = pymanopt.Problem(
        manifold,
        function(lambda x: np.vdot(x, image(x))),
        euclidean_gradient=function(lambda x: 2 * image(x)),
        preconditioner=lambda x, v: manifold.projection(x, factor.solve(v)),
    )
    optimizer = pymanopt.optimizers.ConjugateGradient(verbosity=0, min_gradient_norm=tolerance, max_time=20)
    return float(optimizer.run(problem, initial_point=start).cost)


def median_run(bench: Bench, solve: Callable[[], float]) -> tuple[float, float]:
    """The seconds, and the cost that was reached."""
    seconds = []
    for _ in range(bench.repeats):
        started = time.perf_counter()
        cost = solve()
        seconds.append(time.perf_counter() - started)
    return statistics.median(seconds), cost


def levenberg_marquardt(path: Path, is_spatial: bool) -> Callable[[], float]:
    """GTSAM minimises its own model of the errors, so its cost is not ours. It begins at the file's estimate."""
    graph, estimate = gtsam.readG2o(str(path), is_spatial)
    if is_spatial:
        graph.addPriorPose3(0, estimate.atPose3(0), gtsam.noiseModel.Isotropic.Sigma(6, 1e-3))
    else:
        graph.addPriorPose2(0, estimate.atPose2(0), gtsam.noiseModel.Isotropic.Sigma(3, 1e-3))
    return lambda: float(graph.error(gtsam.LevenbergMarquardtOptimizer(graph, estimate).optimize()))


def against_specialists(bench: Bench) -> None:
    """auto with its preconditioner against eigsh, lobpcg, pymanopt and GTSAM on real files, factoring included."""
    root = third_party("")
    if root is None:
        return
    flags = ["--precondition", "--repeat", bench.repeats]
    for name in MATRICES:
        path = root / "matrices" / f"{name}.mtx"
        (run,) = auto(bench, "stiffness", "--data", path, *flags)
        stiffness = scipy.io.mmread(path, spmatrix=False).tocsc()
        start = np.linalg.qr(np.random.default_rng(0).normal(size=(stiffness.shape[0], COLUMNS)))[0]
        peers = [
            ("eigsh", partial(shift_and_invert, stiffness, start), 0),
            ("lobpcg", partial(lobpcg, stiffness, run["tol"] / 2, start), 2),
            ("pymanopt", partial(pymanopt_cg, stiffness, run["tol"], start), 10),
        ]
        for label, solve, goal in peers:
            seconds, cost = median_run(bench, solve)
            what = f"{name}, times faster than {label}, whose error is {cost / run['optimum'] - 1:.0e}"
            if goal:
                bench.target(what, seconds / run["time_s"], least=goal)
            else:
                print(f"       {what}: {seconds / run['time_s']:.2f}")
    for name, is_spatial in POSE_GRAPHS.items():
        path = root / "poses" / f"{name}.g2o"
        (run,) = auto(bench, "poses", "--data", path, *flags)
        seconds, _ = median_run(bench, levenberg_marquardt(path, is_spatial))
        bench.target(f"{name}, times faster than GTSAM", seconds / run["time_s"], least=2)
