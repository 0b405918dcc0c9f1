"""k-means: the relaxation against pymanopt, and auto's inertia against scikit-learn."""

import statistics
import time
from itertools import product

import numpy as np
from sklearn.cluster import KMeans

from .harness import Array, Bench, Run, remembering
from .riemannian import Derivatives, Embedded, peers

TOLERANCE = 1e-4
PENALTY = 100.0


class FixedVectorStiefel(Embedded):
    """Orthonormal columns whose span holds the all-ones vector."""

    takes_riemannian = True

    def __init__(self, n: int, k: int) -> None:
        super().__init__("k-means manifold", k * (k - 1) // 2 + (n - k) * (k - 1))
        self.ones = np.full(n, n**-0.5)
        self.k = k

    @property
    def typical_dist(self) -> float:
        return float(np.sqrt(self.k))

    def projection(self, point: Array, vector: Array) -> Array:
        a = self.ones @ point
        c = point.T @ vector
        return np.asarray(vector @ (np.eye(self.k) - np.outer(a, a)) + point @ (np.outer(c @ a, a) - (c + c.T) / 2))

    def retraction(self, point: Array, vector: Array) -> Array:
        moved = point + vector
        q = self.ones @ moved
        q /= np.linalg.norm(q)
        across = np.eye(self.k) - np.outer(q, q)
        values, axes = np.linalg.eigh(across @ (moved.T @ moved) @ across + np.outer(q, q))
        return np.asarray(moved @ (across @ (axes / np.sqrt(values)) @ axes.T) + self.ones[0] * q)


def derivatives(data: Array, manifold: FixedVectorStiefel) -> Derivatives:
    ones = manifold.ones
    moments = remembering(lambda x: (data.T @ x, np.minimum(x, 0)))
    euclidean = remembering(lambda x: data @ (-2 * moments(x)[0]) + 2 * PENALTY * moments(x)[1])

    @remembering
    def curvature(x: Array) -> tuple[Array, Array, Array]:
        a = ones @ x
        c = x.T @ euclidean(x)
        return np.where(x < 0, 2 * PENALTY, 0.0), (c + c.T) / 2, euclidean(x) @ a - x @ (c @ a)

    def cost(x: Array) -> float:
        captured, negative = moments(x)
        return float(PENALTY * np.vdot(negative, negative) - np.vdot(captured, captured))

    def hessian(x: Array, v: Array) -> Array:
        active, symmetric, w = curvature(x)
        product = data @ (-2 * (data.T @ v)) + active * v - v @ symmetric - np.outer(w, ones @ v) - ones[0] * (w @ v)
        return manifold.projection(x, product)

    return cost, (lambda x: manifold.projection(x, euclidean(x))), hessian


def scaled_features(bench: Bench, name: str) -> Array:
    return np.ascontiguousarray(np.loadtxt(bench.export(name) / f"{name}.csv", delimiter=",", skiprows=1)[:, :-1])


def against_pymanopt(bench: Bench) -> None:
    """RDRSOM against pymanopt at K = 10. Needs the UCI files."""
    for name in ["yeast", "spambase", "magic04"]:
        data = scaled_features(bench, name)
        manifold = FixedVectorStiefel(len(data), 10)
        start = manifold.retraction(
            np.zeros((len(data), 10)), np.random.default_rng(0).standard_normal((len(data), 10))
        )
        command = ["kmeans", "--data", name, "--k", 10, "--solver", "rdrsom", "--init", bench.save_start(start)]
        ratios = bench.race(
            name, peers(manifold, derivatives(data, manifold), start, TOLERANCE), TOLERANCE, {"rdrsom": command}
        )
        bench.target(f"k-means on {name}, RDRSOM, times faster than pymanopt", ratios["rdrsom"], least=5)


def against_scikit_learn(bench: Bench) -> None:
    """auto's inertia against KMeans with 10 starts on the same matrix. Needs the UCI files."""
    for name in ["ecoli", "yeast", "segment", "spambase", "magic04"]:
        data = scaled_features(bench, name)
        for run in bench.rdrsom("kmeans", "--data", name, "--k", "5,10,20", "--solver", "auto"):
            theirs = KMeans(run["k"], n_init=10, random_state=0).fit(data).inertia_
            what = f"{name} K={run['k']}, auto's inertia over scikit-learn's ({run['time_s']:.2f} s)"
            bench.target(what, run["inertia"] / theirs, most=1.005)


def table(shape: str, rows: int) -> Array:
    random = np.random.default_rng(rows)
    if shape == "uniform":
        return random.random((rows, 10))
    centres = 1.5 * random.standard_normal((12, 10))
    noise = random.standard_normal((rows, 10)) if shape == "blobs" else random.standard_t(3, (rows, 10))
    return np.asarray(centres[random.integers(12, size=rows)] + noise)


def race_scikit_learn(bench: Bench, data: Array, k: int) -> tuple[Run, float, float]:
    """Our run, the inertia of KMeans with 10 starts, and the median of its time over ours in alternating runs."""
    data = data.round(5)
    path = bench.folder / "table.csv"
    ratios = []
    np.savetxt(path, data, "%.5f", ",")
    for _ in range(bench.repeats):
        run = bench.rdrsom("kmeans", "--data", path, "--k", k, "--scale", "none")[0]
        started = time.perf_counter()
        theirs = KMeans(k, n_init=10, random_state=0).fit(data).inertia_
        ratios.append((time.perf_counter() - started) / run["time_s"])
    return run, theirs, statistics.median(ratios)


def on_many_rows(bench: Bench) -> None:
    """auto against KMeans with 10 starts, on 100,000 and a million rows of 10 columns at K = 8."""
    for rows, shape in product([100_000, 1_000_000], ["blobs", "heavy tails", "uniform"]):
        run, theirs, speed = race_scikit_learn(bench, table(shape, rows), 8)
        what = f"{rows:,} rows, {shape} ({run['time_s']:.2f} s; {run['wall_s']:.2f} s with reading)"
        bench.target(f"{what}, times faster than scikit-learn", speed, least=2)
        bench.target(f"{what}, inertia over scikit-learn's, less 1", run["inertia"] / theirs - 1, most=1e-9)


def on_common_tables(bench: Bench) -> None:
    """auto against KMeans with 10 starts, from 1,000 to 20,000 rows, K from 5 to 200, and 2 to 60 columns."""
    sizes = [
        (1000, 2, 5),
        (1000, 60, 20),
        (3000, 2, 200),
        (5000, 10, 50),
        (20_000, 5, 10),
        (20_000, 60, 5),
        (10_000, 30, 100),
    ]
    speeds = []
    excesses = []
    for (rows, columns, k), shape in product(sizes, ["blobs", "uniform"]):
        random = np.random.default_rng(rows + k)
        centres = 2 * random.standard_normal((30, columns))[random.integers(30, size=rows)]
        data = random.random((rows, columns)) if shape == "uniform" else centres + random.standard_t(5, (rows, columns))
        run, theirs, speed = race_scikit_learn(bench, data, k)
        speeds.append(speed)
        excesses.append(run["inertia"] / theirs - 1)
        print(
            f"{rows} by {columns}, {shape}, K={k}: {run['time_s']:.3f} s ({run['wall_s']:.3f} s with reading), "
            f"{speed:.1f} times faster, inertia {run['inertia']:.7g}, {excesses[-1]:+.3%}"
        )
    bench.target("the least of the times faster than scikit-learn", min(speeds), least=2)
    bench.target("the greatest inertia over scikit-learn's, less 1", max(excesses), most=1e-4)
