"""The constrained families: against SCS on the semidefinite programs, and against SciPy on the others."""

import json
import math
import os
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse as sparse
import scs
from threadpoolctl import threadpool_limits

from .constrained_models import MODELS, solve_by_scipy
from .harness import Array, Bench, converged

SDPLIB = {
    "theta1": ("theta", 23.0),
    "theta2": ("theta", 32.87917),
    "theta3": ("theta", 42.16698),
    "gpp100": ("bisection", 44.9435),
    "gpp250-1": ("bisection", 15.445),
}
ACCURACY = 1e-5
# A peer that has not finished by then is given this as its time, which can only favour it.
PEER_SECONDS = 20.0
# The sizes that SciPy can solve, since its methods hold dense matrices as large as the unknowns' square.
FOR_SCIPY = {
    "nonnegative": "n=200 condition=10000",
    "bounded-correlation": "n=50 rank=5 pairs=100",
    "compressed-modes": "n=48 p=3 mu=0.1",
    "sparse-pca": "n=60 m=20 p=3 mu=0.5",
    "robust-plane": "n=10 m=200 outliers=0.3",
}


@dataclass(frozen=True)
class Program:
    """The least `cost @ y` over `offset - matrix @ y` in the semidefinite cone. `sign` gives the usual value."""

    matrix: Any
    offset: Array
    cost: Array
    order: int
    sign: float


def _vectorized(symmetric: Array) -> Array:
    rows, cols = np.triu_indices(len(symmetric))
    return np.asarray(symmetric[rows, cols] * np.where(rows == cols, 1, math.sqrt(2)))


def program_of(family: str, adjacency: Any) -> Program:
    """The dual, which has one unknown for each constraint and is the form that SCS is made for."""
    n = adjacency.shape[0]
    places = np.zeros((n, n), int)
    places[np.triu_indices(n)] = range(n * (n + 1) // 2)
    units = sparse.eye_array(n * (n + 1) // 2, format="csc")
    ones = _vectorized(np.ones((n, n)))
    if family == "theta":
        edges = units[:, places[sparse.triu(adjacency).nonzero()]]
        matrix = -sparse.hstack([sparse.csc_array(_vectorized(np.eye(n))[:, None]), edges])
        return Program(matrix.tocsc(), -ones, np.eye(1, matrix.shape[1])[0], n, 1)
    laplacian = np.diag(adjacency.sum(axis=1)) - adjacency.toarray()
    matrix = sparse.hstack([units[:, np.diag(places)], sparse.csc_array(ones[:, None] / n)])
    return Program(matrix.tocsc(), _vectorized(laplacian / 4), np.append(-np.ones(n), 0), n, -1)


def scs_seconds(program: Program, value: float) -> tuple[float, float]:
    """The time and the error at the loosest of SCS's tolerances that gives the value."""
    for tolerance in [1e-4, 1e-5, 1e-6, 1e-7]:
        started = time.perf_counter()
        data = {"A": program.matrix, "b": program.offset, "c": program.cost}
        settings = {"eps_abs": tolerance, "eps_rel": tolerance, "time_limit_secs": PEER_SECONDS, "verbose": False}
        found = scs.solve(data, {"s": [program.order]}, **settings)["info"]
        seconds = time.perf_counter() - started
        error = max(abs(program.sign * found[side] / value - 1) for side in ["pobj", "dobj"])
        if error <= ACCURACY or seconds >= PEER_SECONDS:
            break
    return seconds, error


def our_run(bench: Bench, *arguments: object) -> tuple[float, dict[str, Any]]:
    runs = [converged(bench.rdrsom("bench", *arguments, "--solver", "auto")[0]) for _ in range(bench.repeats)]
    return statistics.median(run["time_s"] for run in runs), runs[0]


def read_rudy(path: Path) -> Any:
    size = int(path.read_text().split()[0])
    ends, others, weights = np.loadtxt(path, skiprows=1).T
    upper = sparse.coo_array((weights, (ends.astype(int) - 1, others.astype(int) - 1)), shape=(size, size))
    return (upper + upper.T).tocsr()


def against_scs(bench: Bench) -> None:
    """theta and bisection on five graphs of SDPLIB, against SCS at equal accuracy. Needs RDRSOM_TEST_DATA."""
    for name, (family, published) in SDPLIB.items():
        path = Path(os.environ["RDRSOM_TEST_DATA"], "sdplib", f"{name}.txt")
        seconds, run = our_run(bench, family, "--data", path)
        bench.target(f"{name}, error against SDPLIB", abs(run["sdp_value"] / published - 1), most=ACCURACY)
        theirs, error = scs_seconds(program_of(family, read_rudy(path)), run["sdp_value"])
        print(f"{name}: SCS {theirs:.3f} s, error {error:.0e}; auto {seconds:.4f} s, {run['cost_evals']} evaluations")
        bench.target(f"{name}, times faster", theirs / seconds, least=5)


def _timed(solve: Callable[[], tuple[float, float]]) -> tuple[float, float, float]:
    with threadpool_limits(1):
        started = time.perf_counter()
        cost, violation = solve()
        return time.perf_counter() - started, cost, violation


def against_scipy(bench: Bench) -> None:
    """The other five families against the faster of SciPy's SLSQP and trust-constr, from the same start."""
    for family, case in FOR_SCIPY.items():
        seconds, run = our_run(bench, family, "--case", case)
        (folder,) = bench.export(family, "--case", case).iterdir()
        data = {path.stem: np.load(path) for path in folder.glob("*.npy")}
        data |= {path.stem: scipy.io.mmread(path, spmatrix=False) for path in folder.glob("*.mtx")}
        name = json.loads((folder / "instance.json").read_text())["instance"]
        model = MODELS[family](data, {key: float(value) for key, value in (part.split("=") for part in name.split())})
        times = []
        for method in ["SLSQP", "trust-constr"]:
            theirs, cost, violation = _timed(partial(solve_by_scipy, model, method, PEER_SECONDS))
            print(f"{family}: {method} {theirs:.3f} s, cost {cost:.7g}, violation {violation:.0e}")
            times.append(theirs)
        print(f"{family}: auto {seconds:.4f} s, cost {run['fval']:.7g}")
        bench.target(f"{family}, times faster", min(times) / seconds, least=10)
